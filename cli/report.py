"""Meshes, plans and results as text and as JSON."""

import dataclasses
import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mom.constants import LIGHT_SPEED
from mom.io.quantities import format_frequency
from mom.planning.settings import HIGHEST_ORDER
from mom.runtime.prefixes import format_bytes
from mom.solvers import SOLVERS

from . import interpolation, materials
from .output import stream

if TYPE_CHECKING:
    from mom.mesh.contour import Contour
    from mom.mesh.surface import Mesh
    from mom.results.base import BaseResult

_MOST_ROWS, _MOST_STATISTICS = 12, 4
_SHAPE_LEFT_OUT = "That is for the body as meshed, and does not cover the mesh's departure from the true shape."
_SOLVERS = {name: listing.title for name, listing in SOLVERS.items()} | {"sparse": "local cosines and GMRES"}


def print_json(facts: dict[str, Any]) -> None:
    stream([json.dumps(facts, allow_nan=False), "\n"])


def shape_lines(name: Path | str, shape: "Mesh | Contour") -> list[str]:
    import numpy as np

    from mom.mesh.contour import Contour
    from mom.mesh.summary import describe
    from mom.mesh.wording import counted

    if not isinstance(shape, Contour):
        return mesh_lines(name, describe(shape)) + materials.shape_lines(shape)
    points = np.concatenate(shape.curves)
    perimeter = sum(np.linalg.norm(curve - np.roll(curve, 1, axis=0), axis=1).sum() for curve in shape.curves)
    return [
        f"{name}: {counted(len(points), 'point')}, {counted(len(shape.curves), 'closed curve')}",
        "  {:.4g} x {:.4g} m, perimeter {:.4g} m".format(*np.ptp(points, axis=0), perimeter),
        *(f"  repaired: {repair}" for repair in shape.repairs),
    ]


def mesh_lines(name: Path | str, facts: dict[str, Any]) -> list[str]:
    from mom.mesh.wording import counted

    cells = " and ".join(counted(facts[f"{kind}s"], kind) for kind in ("triangle", "quad") if facts[f"{kind}s"])
    bodies = "1 body" if facts["bodies"] == 1 else f"{facts['bodies']:,} bodies"
    traits = [cells, bodies, "closed" if facts["closed"] else f"open ({counted(facts['boundary_edges'], 'free edge')})"]
    traits += [counted(facts["junction_edges"], "junction edge")] if facts["junction_edges"] else []
    sides = " x ".join(f"{high - low:.4g}" for low, high in zip(*facts["bounds"], strict=True))
    return [
        f"{name}: {', '.join(traits)}",
        f"  {sides} m, area {facts['area']:.5g} m^2",
        *(f"  repaired: {repair}" for repair in facts["repairs"]),
    ]


def plan_lines(plan: dict[str, Any]) -> list[str]:
    from mom.mesh.wording import counted

    orders = (
        f"order {plan['order']}"
        if plan["lowest_order"] == plan["order"]
        else f"orders {plan['lowest_order']} to {plan['order']}"
    )
    if plan["order"] > HIGHEST_ORDER:  # a section's own rule, which no number selects
        orders = "--order auto"
    # A section has no cells, and a corner that was missed or imagined is the likeliest surprise.
    where = f" on {plan['cells']:,} cells" if "cells" in plan else f", {counted(plan['corners'], 'corner')}"
    why = f" ({reason})" if (reason := plan.get("solver_reason")) else ""
    mirrors = f", {counted(planes, 'mirror plane')}" if (planes := plan.get("mirror_planes")) else ""
    ranks = f" on each of {count:,} ranks" if (count := plan.get("ranks_per_solve", 1)) > 1 else ""
    return [
        f"{format_frequency(plan['frequency'])}: {plan['wavelengths']:.3g} wavelengths across, "
        f"{plan['unknowns']:,} unknowns at {orders}{where}",
        f"  {_spoken(plan['formulation'])} ({plan['formulation_reason']}), {_SOLVERS[plan['solver']]}{why}{mirrors}, "
        f"about {format_bytes(plan['memory_bytes'])}{ranks}",
    ]


def pass_line(number: int, record: dict[str, Any]) -> str:
    error = record["error_estimate_db"]
    return (
        f"pass {number}{', on a closer mesh of the model' * record['meshed_again']}: {record['unknowns']:,} unknowns "
        f"on {record['cells']:,} cells, estimated error {'unknown' if error is None else f'{error:.2g} dB'}"
    )


def advice_lines(mesh: "Mesh", plan: dict[str, Any], speed: float | None) -> list[str]:
    """A hint, if `--remesh` would save much on this plan."""
    from mom.mesh.remesh.advice import remesh_advice

    advice = remesh_advice(mesh, (speed or LIGHT_SPEED) / plan["frequency"], plan["unknowns"])
    return [f"  Hint: {advice}"] if advice else []


def _spoken(formulation: str) -> str:
    return formulation.upper() if formulation.endswith(("fie", "pmchwt")) else formulation


def _worst(values: Any) -> float | None:
    """The largest number that is not NaN."""
    if values is None:
        return None
    known = values[values == values]
    return float(known.max()) if known.size and math.isfinite(known.max()) else None


def _checks(result: "BaseResult", frequencies: slice) -> dict[str, float | None]:
    names = "residual", "power_balance", "fmm_error", "error_estimate", "error_estimate_db"
    found = {name: getattr(result, name) for name in names if name in result.datasets}
    return {name: _worst(None if values is None else values[frequencies]) for name, values in found.items()}


def _levels(result: "BaseResult", sizes: Any) -> dict[str, float | None]:
    """The peak, mean and median of these echoes in decibels, under their keys in the JSON."""
    from mom.results.highlights import statistics

    echo, found = result.kind.echo, statistics(sizes)
    # Sound's file holds an RCS too, beside its target strength.
    references = ({"rcs_dbsm": 1.0} if "monostatic_rcs" in result.datasets else {}) | {echo.columns[1]: echo.reference}
    return {
        f"{statistic}_{name}": 10 * math.log10(size / reference) if 0 < size < math.inf else None
        for name, reference in references.items()
        for statistic, size in found.items()
    }


def _echo_facts(result: "BaseResult") -> list[dict[str, Any]]:
    """Each frequency's `_levels` over all angles: of the co-polar echoes together, and of each."""
    import numpy as np

    from mom.results.highlights import co_polar_sizes

    sizes = {sent: values for (sent, _), values in co_polar_sizes(result).items()}
    return [
        _levels(result, together)
        | {"by_polarization": {name: _levels(result, values[index]) for name, values in sizes.items() if name}}
        for index, together in enumerate(np.hstack(list(sizes.values())))
    ]


def _statistics_lines(result: "BaseResult") -> list[str]:
    """Each co-polar echo's peak, mean and median: over the angles at a few frequencies, or else over the band."""
    import numpy as np

    from mom.results import axes, highlights

    echo, (frequencies, incidences) = result.kind.echo, result.converged.shape[:2]
    if frequencies * incidences == 1:
        return []
    shown = sorted({round(n * (frequencies - 1) / (_MOST_STATISTICS - 1)) for n in range(_MOST_STATISTICS)})
    chosen = [(format_frequency(result.frequency[f]), f) for f in shown] if incidences > 1 else [("all", slice(None))]
    rows = [["frequency", "", "peak", "mean", "median"]]
    for label, index in chosen:
        for pair, sizes in highlights.co_polar_sizes(result).items():
            levels = echo.level(np.array([*highlights.statistics(sizes[index]).values()]))
            rows.append([label, axes.pair_label(pair, "->"), *(f"{level:.2f}" for level in levels)])
    over = f"{incidences:,} angles" if incidences > 1 else f"{frequencies:,} frequencies"
    part = f", at {len(shown)} of {frequencies:,} frequencies" * (incidences > 1 and len(shown) < frequencies)
    return [f"Over the {over}{part} (the mean is of power)", *aligned(rows)]


def aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(text.rjust(width) for text, width in zip(row, widths, strict=True)).rstrip() for row in rows]


def _as_received(result: "BaseResult") -> "BaseResult | None":
    """For summaries alone: the result with its following receiver's echo, if any, in the backscatter's place."""
    field = getattr(result, "receiver_far_field", None)
    return None if field is None else dataclasses.replace(result, monostatic_far_field=field)


def result_summary(result: "BaseResult") -> dict[str, Any]:
    from mom.results.samples import RECEIVER, receiver_turn

    echoes = _echo_facts(result)
    if received := _as_received(result):
        for facts, own in zip(echoes, _echo_facts(received), strict=True):
            facts["receiver"] = {"bistatic_angle": round(sum(receiver_turn(result, RECEIVER).values()), 9), **own}
    runs = [
        {"resumed": False, "rank": 0}
        | run
        | {"converged": bool(result.converged[index].all()), "iterations": int(result.iterations[index].max())}
        | _checks(result, slice(index, index + 1))
        | materials.frequency_facts(result, index)
        | interpolation.frequency_facts(result, index)
        | echoes[index]
        for index, run in enumerate(result.runs)
    ]
    kind = {"physics": result.physics} | ({"speed": speed} if (speed := getattr(result, "speed", None)) else {})
    kind |= materials.shape_facts(result.shape)
    return kind | {"converged": bool(result.converged.all()), "frequencies": runs, "warnings": list(result.warnings)}


def result_table(result: "BaseResult") -> list[str]:
    """The monostatic or followed echo, in at most a screenful of rows with its peaks, and the run's own checks."""
    from mom.results import axes, highlights
    from mom.results.samples import MONOSTATIC, RECEIVER, view_title

    received = _as_received(result)
    result, title = received or result, view_title(result, RECEIVER if received else MONOSTATIC)
    echo, (frequencies, incidences) = result.kind.echo, result.converged.shape[:2]
    count, unit = frequencies * incidences, echo.unit.replace("²", "^2")
    sizes, noise = highlights.echo_sizes(result), highlights.noise(result)
    peaks = highlights.peak_rows(result) if count > 1 else set()
    spread = _MOST_ROWS - len(peaks)
    even = range(count) if count <= _MOST_ROWS else (round(n * (count - 1) / (spread - 1)) for n in range(spread))
    shown = sorted({*even, *peaks})
    pairs = [axes.pair_label(pair, "->") or "dB" for pair in axes.polarization_pairs(result)]
    rows = [["frequency", *axes.angle_names(result), *pairs, "iterations", ""]]
    for row in shown:
        f, i = divmod(row, incidences)
        angles = [f"{values[i]:g}" for values in axes.incidence_angles(result).values()]
        decibels = [
            "-" if faint else f"{level:.2f}" for level, faint in zip(echo.level(sizes[row]), noise[row], strict=True)
        ]
        flags = ["peak"] * (row in peaks) + ["NOT CONVERGED"] * (not result.converged[f, i].all())
        flags += ["interpolated"] * interpolation.frequency_facts(result, f)["interpolated"]
        rows.append(
            [
                format_frequency(result.frequency[f]),
                *angles,
                *decibels,
                str(result.iterations[f, i].max()),
                " ".join(flags),
            ]
        )
    lines = [
        f"{title[0].upper()}{title[1:]}{',' * bool(received)} in {unit}"
        + (" (transmit->receive)" if axes.received(result) else "")
        + (f", {len(shown)} of {count:,} rows" if count > len(shown) else "")
    ]
    lines += aligned(rows)
    lines += ["A dash is a cross-polar echo too weak to tell from zero at this --tolerance."] * bool(noise[shown].any())
    lines += _statistics_lines(result)
    lines += materials.absorption_lines(result)
    lines += interpolation.summary_lines(result)

    checks = _checks(result, slice(None))
    labels = {"residual": "residual", "power_balance": "power balance", "fmm_error": "FMM error"}
    lines.append(
        "Checks: "
        + ", ".join(f"{label} {checks[name]:.1e}" for name, label in labels.items() if checks.get(name) is not None)
    )
    if checks["error_estimate"] is not None:
        lines.append(
            f"Estimated error of the far field: {checks['error_estimate']:.1e} at worst. "
            f"It leaves out the {'mesh' if hasattr(result, 'mesh') else 'contour'}'s departure from the true shape."
        )
    if (decibels_off := checks.get("error_estimate_db")) is not None:
        covered = all(run.get("shape_error_db") is not None for run in result.runs)
        lines.append(
            f"Estimated error of the {echo.name}: {decibels_off:.2g} dB, as a mean over the angles. "
            + ("That covers the model's shape too." if covered else _SHAPE_LEFT_OUT)
        )
    return lines
