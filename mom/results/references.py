"""Tables of RCS, target strength or echo width from elsewhere, to be drawn over a result's curves."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mom.errors import InputError
from mom.io.quantities import HERTZ
from mom.io.tables import Table, read_table
from mom.physics import kinds
from mom.physics.kind import STRENGTH, Echo
from mom.results.axes import LETTERS, Pair
from mom.results.patterns import MOST_UNSWEPT, Pattern, gridded, to_decibels
from mom.results.selection import close
from mom.results.tidy import axis_column
from mom.runtime.arrays import Array


def read_reference(path: Path, name: str, plotted: Sequence[Pattern], along: str) -> Pattern:
    """Read a table's samples along this axis. Where it also holds the plotted cuts, only those are kept."""
    table, echo, bistatic = read_table(path), plotted[0].echo, plotted[0].bistatic
    header = next((one.names for one in table.headings if table.fits(one)), [])
    angles = [axis.removeprefix("incidence_") for axis in plotted[0].axes if axis.startswith("incidence_")]
    axes, count = ["frequency", *(f"incidence_{angle}" for angle in angles), *angles], len(table.rows)
    pairs, pair, converged, kept = [("", "")], np.zeros(count, int), np.ones(count, bool), np.ones(count, bool)
    for other in (kind.echo for kind in kinds().values()):
        if other != echo and other.columns[1] in header and echo.columns[1] not in header:
            raise InputError(f"{path} holds {other.name}, but the plot is of {echo.name}.")
    numbers, words = [*map(axis_column, axes), echo.columns[0]], echo.polarization_columns
    if {*numbers, *words} <= set(header):
        *columns, size = table.numbers([header.index(name) for name in numbers]).T
        places, decibels = dict(zip(axes, columns, strict=True)), to_decibels(echo, size)
        pairs, pair = _pairs([table.words(header.index(name)) for name in words], count, plotted)
        kept = pair >= 0
        if "converged" in header:
            converged = np.array(
                [word.lower() not in ("false", "0") for word in table.words(header.index("converged"))]
            )
        for angle in () if bistatic else angles:
            kept &= places.pop(angle) == places[f"incidence_{angle}"]
        if not kept.any():
            where = " in the plotted polarization" if words else ""
            raise InputError(f"{path} has no {'' if bistatic else 'monostatic '}{echo.name}{where}.")
    else:
        places, decibels = _plain_columns(table, echo, along, angles, "" if bistatic else "incidence_")

    for axis, values in places.items():
        if axis != along:
            shared = np.any([close(values, value) for one in plotted for value in one.axes[axis]], axis=0)
            kept &= shared if (kept & shared).any() else True
            if len(np.unique(values[kept])) > MOST_UNSWEPT:
                raise InputError(f"{path} sweeps {_spoken(axis)}, but the plot is against {_spoken(along)}.")
    _check_overlap(path, places[along][kept], plotted, along)
    places = {axis: values[kept] for axis, values in places.items()}
    pattern = gridded(name, echo, places, pairs, pair[kept], decibels[kept], converged[kept])
    index = (*(np.searchsorted(pattern.axes[axis], values) for axis, values in places.items()), pair[kept])
    for row in np.flatnonzero(abs(pattern.decibels[index] - decibels[kept]) > 1e-6)[:1]:
        raise table.error(table.lines[kept][row], "a later row gives another value for the same angle and frequency")
    return pattern._replace(reference=True)


def _pairs(columns: list[list[str]], count: int, plotted: Sequence[Pattern]) -> tuple[list[Pair], Array]:
    """An export's polarization pairs whose incident one is plotted, and each row's number among them, or −1."""
    transmit, receive, *_ = *columns, [""] * count, [""] * count
    named = list(zip(transmit, receive, strict=True))
    sent = {pair[0] for one in plotted for pair in one.pairs}
    pairs = [one for one in dict.fromkeys(named) if one[0] in sent and (one[1] in LETTERS or len(columns) < 2)]
    return pairs, np.array([pairs.index(one) if one in pairs else -1 for one in named])


def _plain_columns(
    table: Table, echo: Echo, along: str, angles: list[str], prefix: str
) -> tuple[dict[str, Array], Array]:
    columns = table.filled_columns()
    axes = {2: [along], 2 + len(angles): ["frequency", *(prefix + angle for angle in angles)]}.get(len(columns), [])
    if along not in axes:
        raise InputError(
            f"Cannot draw {table.path} against {_spoken(along)}: a reference is a CSV from `mom-solve export`, "
            f"or has the columns (the plot's axis, {echo.unit}) or (Hz, {', '.join(angles)}, {echo.unit})."
        )
    # A comment with as many words as there are columns may well be prose.
    headings = [
        one
        for one in table.headings
        if table.fits(one)
        and (not one.comment or re.search(f"rcs|db|sigma|σ|width|{STRENGTH}", one.names[columns[-1]]))
    ]
    names = [" ".join(one.names[column] for one in headings) for column in columns]
    line = headings[0].line if headings else 0
    *values, last = table.numbers(columns).T

    places = {}
    for axis, name, numbers in zip(axes, names, values, strict=False):
        words = set(re.findall(r"[a-zθφϕ]+", name))
        said = {
            "frequency": words & {"frequency", "freq", *HERTZ},
            "theta": words & {"theta", "θ"},
            "phi": words & {"phi", "φ", "ϕ"},
            "angle": words & {"angle", "deg", "degrees", "rad", "radians"} if axis == "frequency" else None,
            "echo": words & {"rcs", "dbsm", "db", "ts", "strength", "width"},
        }
        if any(found for kind, found in said.items() if kind != axis.removeprefix("incidence_")):
            raise table.error(line, f"the column {name!r} stands where {_spoken(axis)} is expected")
        factor = max((HERTZ[word] for word in words & set(HERTZ)), default=1)
        places[axis] = np.degrees(numbers) if words & {"rad", "radians"} else numbers * factor
    if re.search(echo.foreign_heading, names[-1]):
        raise table.error(line, f"{names[-1]!r} must be the {echo.name} in {echo.table_units}")
    if echo.linear_heading and "db" not in names[-1] and re.search(echo.linear_heading, names[-1]):
        for row in np.flatnonzero(last < 0)[:1]:
            raise table.error(table.lines[row], f"{last[row]:g} is negative, so it cannot be {names[-1]!r}")
        return places, to_decibels(echo, last)
    return places, last


def _check_overlap(path: Path, values: Array, plotted: Sequence[Pattern], along: str) -> None:
    """Refuse a table that lies outside the plot, as one in gigahertz does if it is taken for hertz."""
    low, high = min(one.axes[along][0] for one in plotted), max(one.axes[along][-1] for one in plotted)
    if values.max() < low - 1e-6 * abs(low) or values.min() > high + 1e-6 * abs(high):
        unit = "Hz (name another unit in its header)" if along == "frequency" else "degrees"
        raise InputError(
            f"{path} covers {_spoken(along)} {values.min():g} to {values.max():g} {unit}, "
            f"but the plot covers {low:g} to {high:g}."
        )


def _spoken(axis: str) -> str:
    return axis.replace("_", " ")
