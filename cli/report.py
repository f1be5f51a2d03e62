"""Meshes, plans and results as text and as JSON."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mom.quantities import format_bytes, format_frequency

if TYPE_CHECKING:
    from mom.results.result import Result

_MOST_ROWS = 12
_SOLVERS = {"lu": "dense LU", "gmres": "dense GMRES", "fmm": "FMM and GMRES"}
_LETTERS = {"theta": "V", "phi": "H"}


def print_json(facts: dict[str, Any]) -> None:
    click.echo(json.dumps(facts, allow_nan=False))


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
    orders = (
        f"order {plan['order']}"
        if plan["lowest_order"] == plan["order"]
        else f"orders {plan['lowest_order']} to {plan['order']}"
    )
    return [
        f"{format_frequency(plan['frequency'])}: {plan['wavelengths']:.3g} wavelengths across, "
        f"{plan['unknowns']:,} unknowns at {orders} on {plan['cells']:,} cells",
        f"  {plan['formulation'].upper()} ({plan['formulation_reason']}), {_SOLVERS[plan['solver']]}, "
        f"about {format_bytes(plan['memory_bytes'])}",
    ]


def _worst(values: Any) -> float | None:
    """The largest number that is not NaN."""
    if values is None:
        return None
    known = values[values == values]
    return float(known.max()) if known.size and math.isfinite(known.max()) else None


def _checks(result: "Result", frequencies: slice) -> dict[str, float | None]:
    names = "residual", "power_balance", "fmm_error", "error_estimate"
    return {name: _worst(None if (values := getattr(result, name)) is None else values[frequencies]) for name in names}


def result_summary(result: "Result") -> dict[str, Any]:
    runs = [
        {"resumed": False, "rank": 0}
        | run
        | {"converged": bool(result.converged[index].all()), "iterations": int(result.iterations[index].max())}
        | _checks(result, slice(index, index + 1))
        for index, run in enumerate(result.runs)
    ]
    return {"converged": bool(result.converged.all()), "frequencies": runs, "warnings": list(result.warnings)}


def result_table(result: "Result") -> str:
    """Monostatic RCS, in at most a screenful of rows, and the run's own checks."""
    frequencies, incidences, _ = result.converged.shape
    count, rcs = frequencies * incidences, result.monostatic_rcs
    shown = (
        range(count) if count <= _MOST_ROWS else [round(n * (count - 1) / (_MOST_ROWS - 1)) for n in range(_MOST_ROWS)]
    )
    pairs = [f"{_LETTERS[sent]}->{_LETTERS[received]}" for sent in result.transmit for received in result.receive]
    rows = [["frequency", "theta", "phi", *pairs, "iterations", ""]]
    for f, i in (divmod(row, incidences) for row in shown):
        angles = f"{result.incidence_theta[i]:g}", f"{result.incidence_phi[i]:g}"
        decibels = [f"{10 * math.log10(value):.2f}" if value else "-inf" for value in rcs[f, i].ravel()]
        flag = "" if result.converged[f, i].all() else "NOT CONVERGED"
        rows.append(
            [format_frequency(result.frequency[f]), *angles, *decibels, str(result.iterations[f, i].max()), flag]
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "Monostatic RCS in dBsm (transmit->receive)"
        + (f", {len(shown)} of {count:,} rows" if count > _MOST_ROWS else "")
    ]
    lines += ["  ".join(text.rjust(width) for text, width in zip(row, widths, strict=True)).rstrip() for row in rows]

    checks = _checks(result, slice(None))
    labels = {"residual": "residual", "power_balance": "power balance", "fmm_error": "FMM error"}
    lines.append(
        "Checks: "
        + ", ".join(f"{label} {checks[name]:.1e}" for name, label in labels.items() if checks[name] is not None)
    )
    if checks["error_estimate"] is not None:
        lines.append(
            f"Estimated error of the far field: {checks['error_estimate']:.1e} at worst. "
            "It leaves out the mesh's departure from the true shape."
        )
    return "\n".join(lines)
