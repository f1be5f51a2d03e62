"""Checks that cost next to nothing, and what to tell the user when one of them is poor."""

import math

import numpy as np

from mom.constants import IMPEDANCE
from mom.io.quantities import format_frequency
from mom.mesh.wording import place
from mom.planning.doubts import facet_limit, faceting_error
from mom.planning.interior import affordable, may_resonate
from mom.planning.plan import Plan
from mom.results.result import Result
from mom.runtime.arrays import Array

POOR_BALANCE = 0.05
GOOD_BALANCE = 0.01
_MAGNETIC_ACCURACY = 3e-3
# A share of the MFIE below the first leaves errors up to the second in a null, as a part of the pattern's level.
_SLIGHT_MAGNETIC, _NULL_ACCURACY = 0.1, 0.02
# The field that may be left inside a body. Near a resonance the MFIE's far field is wrong by about as much; the other
# equations' currents are wrong by a third of it, in a mode that does not radiate.
_MAGNETIC_LEAK, _ELECTRIC_LEAK = 0.04, 0.12


def power_balance(plan: Plan, scattering: Array, forward: Array) -> tuple[Array, Array]:
    """The extinction cross section by the optical theorem, and how far it is from the scattering one.

    The theorem takes the imaginary part of the forward field, which on a small or nearly invisible body is below that
    field's own error. There the balance is NaN, and the extinction is the scattering, as a lossless body's must be.
    """
    k, tolerance = plan.problem.k, plan.problem.settings.tolerance
    extinction = -4 * math.pi / k * forward.imag
    # The EFIE conserves power on any mesh; the MFIE does so only as well as the mesh resolves the current.
    accuracy = max(tolerance, 1e-13 / plan.smallness if plan.formulation.equation.symmetric else _MAGNETIC_ACCURACY)
    mismatch, uncertainty = abs(extinction - scattering), 4 * math.pi / k * accuracy * abs(forward)
    # The forward field may lie in a null, as along a thin tube, but its error is that of the pattern around it.
    null_depth = np.maximum(np.sqrt(scattering / (4 * math.pi)) - abs(forward), 0)
    slight = 0 < plan.formulation.equation.magnetic_weights.max() < _SLIGHT_MAGNETIC
    uncertainty += 4 * math.pi / k * max(accuracy, _NULL_ACCURACY * slight) * null_depth
    body = plan.problem.body
    negligible = 0.1 * tolerance * body.measures.areas.sum() * min(1.0, k * body.size / 4) ** 4
    unresolved = (mismatch >= GOOD_BALANCE * scattering) & (mismatch <= np.maximum(uncertainty, negligible))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(unresolved, scattering, extinction), np.where(unresolved, np.nan, mismatch / scattering)


def accuracy_warnings(plan: Plan, result: Result) -> list[str]:
    tolerance, at = result.tolerance, f"At {format_frequency(plan.frequency)}"
    warnings = []
    if not result.converged.all():
        limited = result.iterations.max() >= plan.problem.settings.max_iterations
        remedy = (
            "raise --max-iterations or use --solver lu" if limited else "loosen --tolerance or mend the worst cells"
        )
        warnings.append(
            f"{at} the solve did not converge: the residual is {result.residual.max():.2g}, "
            f"not {plan.target_residual:.2g}; {remedy}."
        )
    elif (balance := np.nan_to_num(result.power_balance).max()) > POOR_BALANCE:
        remedy = "raise --order or refine the mesh" + ", or use the EFIE" * (plan.formulation.name in ("mfie", "cfie"))
        warnings.append(f"{at} scattered and extinguished power differ by {balance:.0%}; {remedy}.")
    if result.fmm_error[0] > tolerance:
        warnings.append(
            f"{at} the FMM's sampled error is {result.fmm_error[0]:.2g}, not {tolerance:g}; "
            "loosen --tolerance or use --solver lu."
        )
    if result.error_estimate is not None:
        if not np.isfinite(result.error_estimate).all():
            warnings.append(f"{at} the solve behind the error estimate did not converge; raise --max-iterations.")
        elif (
            result.error_estimate.max()
            < (faceting := faceting_error(plan.problem.body, plan.problem.k))
            <= (facet_limit(tolerance))
        ):
            warnings.append(
                f"{at} flat facets seem to stand for a curved surface. That adds an error of roughly {faceting:.2g}, "
                "which the estimate leaves out; use curved (second-order) or smaller cells."
            )
    return warnings


def resonance_warnings(plan: Plan, result: Result, points: Array | None) -> list[str]:
    """Judge the field at the plan's interior points, and leave the result with that at the user's `points` alone."""
    if not may_resonate(plan):
        return []
    name, at = plan.formulation.name, f"At {format_frequency(plan.frequency)}"
    equation, other = ("single layer", "combined-field") if name == "single-layer" else (name.upper(), "cfie")
    remedy = f"use --formulation auto or {other}"
    if not affordable(plan):
        return [f"There are too many incidences to check the {equation} for interior resonances; {remedy}."]
    own = 0 if points is None else len(points)
    if result.points is None or len(result.points) == own:
        return []
    inside, squares = result.points[own:], []
    for field, scale in ("electric_field", 1), ("magnetic_field", IMPEDANCE), ("pressure", 1):
        if (values := getattr(result, field)) is not None:
            axis = 1 + len(plan.problem.settings.wave_axes)
            kept, probed = np.split(values, [own], axis)
            squares.append((abs(scale * probed.reshape(plan.problem.settings.waves, len(inside), -1)) ** 2).sum(axis=2))
            setattr(result, field, kept.copy() if own else None)
    result.points, levels = points, np.mean(squares, axis=0)
    if (leak := math.sqrt(levels.mean(axis=1).max())) <= (_MAGNETIC_LEAK if name == "mfie" else _ELECTRIC_LEAK):
        return []
    spoilt = "the far field and the currents" if name == "mfie" else "the currents, though not the far field,"
    return [
        f"{at} the {equation} is near an interior resonance, or too coarse: the field inside the body, as near "
        f"{place(inside[levels.max(axis=0).argmax()])}, is {leak:.0%} of the incident one and not zero, so {spoilt} "
        f"may be wrong; {remedy}."
    ]
