"""Checks that cost next to nothing, and what to tell the user when one of them is poor."""

import math

import numpy as np

from mom.fields.balance import GOOD_BALANCE, POOR_BALANCE, optical_theorem
from mom.io.quantities import format_frequency
from mom.mesh.wording import place
from mom.planning.doubts import facet_limit, faceting_error
from mom.planning.interior import affordable, may_resonate
from mom.planning.plan import Plan
from mom.problem.problem import Problem
from mom.results.result import Result
from mom.runtime.arrays import Array

_MAGNETIC_ACCURACY = 3e-3
# A share of the MFIE below the first leaves errors up to the second in a null, as a part of the pattern's level.
_SLIGHT_MAGNETIC, _NULL_ACCURACY = 0.1, 0.02
# The field that may be left inside a body. Near a resonance the MFIE's far field is wrong by about as much; the other
# equations' currents are wrong by a third of it, in a mode that does not radiate.
_RADIATING_LEAK, _SILENT_LEAK = 0.04, 0.12
_POOR_ABSORPTION = 0.2  # the share of itself by which the absorbed power may miss the balance


def power_balance(problem: Problem, scattering: Array, forward: Array) -> tuple[Array, Array]:
    """The extinction cross section and the balance of power, allowing for the forward field's likely error.

    `scattering` includes any absorption.
    """
    k, tolerance, body = problem.k, problem.settings.tolerance, problem.body
    # The EFIE conserves power on any mesh; the MFIE does so only as well as the mesh resolves the current.
    magnetic = problem.formulation.equation.magnetic_weights.max()
    inexact = magnetic or problem.physics.penetrable
    accuracy = max(tolerance, _MAGNETIC_ACCURACY if inexact else 1e-13 / problem.loop_weight)
    # The forward field may lie in a null, as along a thin tube, but its error is that of the pattern around it.
    null_depth = np.maximum(np.sqrt(scattering / (4 * math.pi)) - abs(forward), 0)
    error = accuracy * abs(forward) + max(accuracy, _NULL_ACCURACY * (0 < magnetic < _SLIGHT_MAGNETIC)) * null_depth
    negligible_area = 0.1 * tolerance * body.measures.areas.sum() * min(1.0, k * body.size / 4) ** 4
    return optical_theorem(k, 3, scattering, forward, np.maximum(error, negligible_area * k / (4 * math.pi)))


def accuracy_warnings(plan: Plan, result: Result) -> list[str]:
    """Warn of a poor residual, power balance or FMM, and of an error estimate that cannot be trusted."""
    tolerance, at = result.tolerance, f"At {format_frequency(plan.frequency)}"
    warnings, direct = [], "--solver lu" + " with --ranks-per-solve 1" * (plan.problem.ranks > 1)
    if not result.converged.all():
        limited = result.iterations.max() >= plan.problem.settings.max_iterations
        remedy = f"raise --max-iterations or use {direct}" if limited else "loosen --tolerance or mend the worst cells"
        warnings.append(
            f"{at} the solve did not converge: the residual is {result.residual.max():.2g}, "
            f"not {plan.problem.target_residual:.2g}; {remedy}."
        )
    elif (balance := np.nan_to_num(result.power_balance).max()) > POOR_BALANCE:
        other = plan.problem.formulation.more_accurate
        remedy = "raise --order or refine the mesh" + (f", or use {other}" if other else "")
        lost = "scattered" if result.absorption_cross_section is None else "scattered plus absorbed"
        warnings.append(f"{at} {lost} and extinguished power differ by {balance:.0%}; {remedy}.")
    elif plan.problem.physics.lossy_media:
        warnings += _absorption_warnings(result, at)
    if result.fmm_error[0] > tolerance:
        warnings.append(
            f"{at} the FMM's sampled error is {result.fmm_error[0]:.2g}, not {tolerance:g}; "
            f"loosen --tolerance or use {direct}."
        )
    if result.error_estimate is not None:
        faceting = faceting_error(plan.problem.body, plan.problem.k)
        if not np.isfinite(result.error_estimate).all():
            warnings.append(f"{at} the solve behind the error estimate did not converge; raise --max-iterations.")
        elif result.error_estimate.max() < faceting <= facet_limit(tolerance):
            warnings.append(
                f"{at} flat facets seem to stand for a curved surface. That adds an error of roughly {faceting:.2g}, "
                "which the estimate leaves out; use curved (second-order) or smaller cells."
            )
    return warnings


def _absorption_warnings(result: Result, at: str) -> list[str]:
    """Beside the edges of resonant metal the flux into a medium converges much more slowly than the far field."""
    assert result.absorption_cross_section is not None
    absorbed = result.absorption_cross_section.ravel()
    missing = (result.extinction_cross_section - result.scattering_cross_section).ravel()
    misses = abs(missing - absorbed) * (result.power_balance.ravel() > GOOD_BALANCE)
    worst = np.argmax(misses - _POOR_ABSORPTION * absorbed)
    if not misses[worst] > _POOR_ABSORPTION * absorbed[worst]:
        return []
    return [
        f"{at} the absorbed power is in doubt: the currents give {absorbed[worst]:.2g} m^2, and extinction less "
        f"scattering, which is usually nearer, gives {missing[worst]:.2g} m^2; lower --tolerance or refine the mesh."
    ]


def resonance_warnings(plan: Plan, result: Result, points: Array | None) -> list[str]:
    """Judge the field at the plan's interior points, and leave the result with that at the user's `points` alone."""
    resonance, settings = plan.problem.formulation.resonance, plan.problem.settings
    if resonance is None or not may_resonate(plan):
        return []
    remedy = f"use --formulation auto or {resonance.cure}" if resonance.cure else "shift the frequency a little"
    if not affordable(plan):
        return [f"There are too many incidences to check the {resonance.equation} for interior resonances; {remedy}."]
    own = 0 if points is None else len(points)
    if result.points is None or len(result.points) == own:
        return []
    inside, squares = result.points[own:], []
    for field in settings.physics.near_fields:
        kept, probed = np.split(getattr(result, field.dataset), [own], 1 + len(settings.wave_axes))
        squares.append((abs(probed.reshape(settings.waves, len(inside), -1) / field.incident) ** 2).sum(axis=2))
        setattr(result, field.dataset, kept.copy() if own else None)
    result.points, levels = points, np.mean(squares, axis=0)
    if (leak := math.sqrt(levels.mean(axis=1).max())) <= (_RADIATING_LEAK if resonance.radiates else _SILENT_LEAK):
        return []
    spoilt = "the far field and the currents" if resonance.radiates else "the currents, though not the far field,"
    return [
        f"At {format_frequency(plan.frequency)} the {resonance.equation} is near an interior resonance, or too coarse: "
        f"the field inside the body, as near {place(inside[levels.max(axis=0).argmax()])}, is {leak:.0%} of the "
        f"incident one and not zero, so {spoilt} may be wrong; {remedy}."
    ]
