"""Tables of RCS from elsewhere, to be drawn over a result's curves."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mom.arrays import Array
from mom.errors import InputError
from mom.quantities import HERTZ
from mom.results.patterns import LETTERS, MOST_UNSWEPT, Pattern, gridded, to_decibels
from mom.results.selection import close
from mom.tables import Table, read_table

_OWN_AXES = {"frequency": "frequency_hz"} | {
    axis: f"{axis}_deg" for axis in ("incidence_theta", "incidence_phi", "theta", "phi")
}
_LAYOUTS = "a CSV from `mom-solve export`, two columns (the plot's axis, dBsm) or four (Hz, theta, phi, dBsm)"


def read_reference(path: Path, name: str, plotted: Sequence[Pattern], along: str) -> Pattern:
    """The table's samples along this axis. Where it also holds the plotted cuts, only those."""
    table, bistatic = read_table(path), "theta" in plotted[0].axes
    header = next((one.names for one in table.headings if table.fits(one)), [])
    count = len(table.rows)
    pairs, pair, converged, kept = [("", "")], np.zeros(count, int), np.ones(count, bool), np.ones(count, bool)
    if {*_OWN_AXES.values(), "transmit", "receive", "rcs_m2"} <= set(header):
        *columns, rcs = table.numbers([header.index(name) for name in (*_OWN_AXES.values(), "rcs_m2")]).T
        places, decibels = dict(zip(_OWN_AXES, columns, strict=True)), to_decibels(rcs)
        named = list(zip(*(table.words(header.index(name)) for name in ("transmit", "receive")), strict=True))
        sent = {transmit for one in plotted for transmit, _ in one.pairs}
        pairs = [one for one in dict.fromkeys(named) if one[0] in sent and one[1] in LETTERS]
        pair = np.array([pairs.index(one) if one in pairs else -1 for one in named])
        kept = pair >= 0
        if "converged" in header:
            converged = np.array(
                [word.lower() not in ("false", "0") for word in table.words(header.index("converged"))]
            )
        if not bistatic:
            kept &= (places.pop("theta") == places["incidence_theta"]) & (places.pop("phi") == places["incidence_phi"])
        if not kept.any():
            raise InputError(f"{path} has no {'' if bistatic else 'monostatic '}RCS in the plotted polarization.")
    else:
        places, decibels = _plain_columns(table, along, "" if bistatic else "incidence_")

    for axis, values in places.items():
        if axis != along:
            shared = np.any([close(values, value) for one in plotted for value in one.axes[axis]], axis=0)
            kept &= shared if (kept & shared).any() else True
            if len(np.unique(values[kept])) > MOST_UNSWEPT:
                raise InputError(f"{path} sweeps {_spoken(axis)}, but the plot is against {_spoken(along)}.")
    _check_overlap(path, places[along][kept], plotted, along)
    places = {axis: values[kept] for axis, values in places.items()}
    pattern = gridded(name, places, pairs, pair[kept], decibels[kept], converged[kept])
    index = (*(np.searchsorted(pattern.axes[axis], values) for axis, values in places.items()), pair[kept])
    for row in np.flatnonzero(abs(pattern.decibels[index] - decibels[kept]) > 1e-6)[:1]:
        raise table.error(table.lines[kept][row], "a later row gives another RCS for the same angle and frequency")
    return pattern._replace(reference=True)


def _plain_columns(table: Table, along: str, prefix: str) -> tuple[dict[str, Array], Array]:
    columns = table.filled_columns()
    axes = {2: [along], 4: ["frequency", f"{prefix}theta", f"{prefix}phi"]}.get(len(columns), [])
    if along not in axes:
        raise InputError(f"Cannot draw {table.path} against {_spoken(along)}: a reference is {_LAYOUTS}.")
    # A comment with as many words as there are columns may well be prose.
    headings = [
        one
        for one in table.headings
        if table.fits(one) and (not one.comment or re.search("rcs|db|sigma|σ", one.names[columns[-1]]))
    ]
    names = [" ".join(one.names[column] for one in headings) for column in columns]
    line = headings[0].line if headings else 0
    *values, rcs = table.numbers(columns).T

    places = {}
    for axis, name, numbers in zip(axes, names, values, strict=False):
        words = set(re.findall(r"[a-zθφϕ]+", name))
        said = {
            "frequency": words & {"frequency", "freq", *HERTZ},
            "theta": words & {"theta", "θ"},
            "phi": words & {"phi", "φ", "ϕ"},
            "angle": words & {"angle", "deg", "degrees", "rad", "radians"} if axis == "frequency" else None,
            "rcs": words & {"rcs", "dbsm"},
        }
        if any(found for kind, found in said.items() if kind != axis.removeprefix("incidence_")):
            raise table.error(line, f"the column {name!r} stands where {_spoken(axis)} is expected")
        factor = max((HERTZ[word] for word in words & set(HERTZ)), default=1)
        places[axis] = np.degrees(numbers) if words & {"rad", "radians"} else numbers * factor
    if re.search(r"(?<![a-z])[cm]m\W?[2²]|λ|lambda", names[-1]):
        raise table.error(line, f"{names[-1]!r} must be in dBsm or m2")
    if "db" not in names[-1] and re.search(r"m\W{0,2}[2²]|sqm|square m", names[-1]):
        for row in np.flatnonzero(rcs < 0)[:1]:
            raise table.error(table.lines[row], f"{rcs[row]:g} cannot be an RCS in square metres")
        rcs = to_decibels(rcs)
    return places, rcs


def _check_overlap(path: Path, values: Array, plotted: Sequence[Pattern], along: str) -> None:
    """Catches gigahertz that were taken for hertz, too."""
    low, high = min(one.axes[along][0] for one in plotted), max(one.axes[along][-1] for one in plotted)
    if values.max() < low - 1e-6 * abs(low) or values.min() > high + 1e-6 * abs(high):
        unit = "Hz (name another unit in its header)" if along == "frequency" else "degrees"
        raise InputError(
            f"{path} covers {_spoken(along)} {values.min():g} to {values.max():g} {unit}, "
            f"but the plot covers {low:g} to {high:g}."
        )


def _spoken(axis: str) -> str:
    return axis.replace("_", " ")
