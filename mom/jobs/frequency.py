"""One frequency, from its plan to its result."""

import numpy as np

from mom.fields.currents import expansion_of
from mom.jobs.checks import accuracy_warnings, power_balance, resonance_warnings
from mom.jobs.estimate import Estimated, solve_once
from mom.jobs.probes import probes_of
from mom.jobs.scattering import Scattered
from mom.linalg.folded import times
from mom.planning.plan import Plan
from mom.results.result import Result
from mom.results.settled import Settled
from mom.runtime.arrays import Array
from mom.runtime.progress import Progress


def solve_frequency(plan: Plan, progress: Progress, settled: Settled | None = None, held: int = 1) -> Result:
    """Solve the planned mesh, or refine it to the accuracy, find what is asked for, and check it.

    Refining starts from the mesh that another frequency has `settled`, and leaves room for `held` results.
    """
    settings = plan.problem.settings
    progress.planned(plan.summary())
    for warning in plan.warnings:
        progress.warn(warning)
    found = _refined(plan, progress, settled, held) if settings.accuracy else solve_once(plan, progress)
    solved, result = found.solved, _far_field_result(found, settings.tolerance)
    if settings.currents:
        _add_currents(result, solved)
    doubts = [*found.warnings, *_add_near_field(result, solved, progress)]
    doubts += resonance_warnings(solved.plan, result, settings.points) + accuracy_warnings(solved.plan, result)
    result.warnings = (*solved.plan.problem.body.mesh.warnings, *solved.plan.warnings, *doubts)
    for warning in result.warnings:
        if warning not in (*plan.problem.body.mesh.warnings, *plan.warnings):
            progress.warn(warning)
    return result


def _refined(plan: Plan, progress: Progress, settled: Settled | None, held: int) -> Estimated:
    from mom.jobs.adaptive import refine_to_accuracy  # which a plain solve need not load

    return refine_to_accuracy(plan, progress, settled, held)


def _far_field_result(found: Estimated, tolerance: float) -> Result:
    solved = found.solved
    problem, settings, fields = solved.plan.problem, solved.plan.problem.settings, solved.fields

    def by_wave(values: Array | list) -> Array:
        return np.reshape(values, (1, *settings.wave_axes, *np.shape(values[0])))

    def received(values: list[Array]) -> Array:
        return by_wave(values) if problem.physics.polarizations else by_wave(values)[..., 0]

    theta, phi = settings.incidence_angles.copy()
    # Over a ground, half of the pattern is the image's.
    scattering = by_wave([field.scattering for field in fields]) / (1 if problem.physics.ground is None else 2)
    absorption, forward = by_wave(solved.absorption), by_wave([field.forward for field in fields])
    extinction, balance = power_balance(problem, scattering + absorption, forward)
    result = Result(
        frequency=np.array([solved.plan.frequency]),
        incidence_theta=theta,
        incidence_phi=phi,
        physics=problem.physics.name,
        speed=settings.speed,
        transmit=settings.transmit,
        monostatic_far_field=received([field.monostatic for field in fields]),
        scattering_cross_section=scattering,
        extinction_cross_section=extinction,
        absorption_cross_section=absorption if problem.body.mesh.materials else None,
        power_balance=balance,
        converged=by_wave(solved.residuals <= problem.target_residual),
        iterations=by_wave(solved.iterations),
        residual=by_wave(solved.residuals),
        fmm_error=np.array([solved.fmm_error]),
        unknowns=np.array([problem.unknowns]),
        cell_centers=problem.body.measures.centres,
        cell_areas=problem.body.measures.areas,
        mesh=problem.body.mesh,
        tolerance=tolerance,
        error_estimate=None if found.relative is None else by_wave(found.relative),
        error_estimate_db=None if found.decibels is None else found.decibels.reshape(1, *settings.wave_axes[1:]),
        runs=[solved.record],
    )
    if settings.bistatic_angle:
        result.receiver_theta, result.receiver_phi = settings.receiver_angles
        result.receiver_far_field = received([field.followed for field in fields])
    if settings.observe:
        result.theta, result.phi = map(np.array, settings.observe)
        result.far_field = received([field.grids[0] for field in fields])
    if settings.sweep:
        result.forward_far_field = by_wave([field.forward for field in fields])
        result.current_probes = probes_of(solved.mixtures)[None]
    return result


def _add_currents(result: Result, solved: Scattered) -> None:
    with solved.watch("fields"):
        space, maps = solved.plan.problem.physics.surface_currents(solved.space)
        names = ("expansions", result.kind.surface.dataset), ("magnetic_expansions", "magnetic_currents")
        for (listed, dataset), mapping in zip(names, maps, strict=False):
            coefficients = solved.coefficients if mapping is None else times(solved.coefficients, mapping.T)
            expansion = expansion_of(space, coefficients.reshape(*result.converged.shape[1:], -1))
            setattr(result, listed, [expansion])
            setattr(result, dataset, expansion.at_centres(space.mesh)[None])


def _add_near_field(result: Result, solved: Scattered, progress: Progress) -> list[str]:
    """Add the total fields at the plan's points, if it has any, and return the warnings about them."""
    problem, points = solved.plan.problem, solved.plan.problem.settings.points
    if points is None:
        return []
    from mom.fields.near import NearProblem

    space = solved.space
    near = NearProblem(space.local, problem.k, problem.settings.tolerance, solved.coefficients, points, space)
    with solved.watch("fields"), progress.stage("near field") as advance:
        fields, warnings = problem.physics.total_fields(near, solved.waves, advance)
    result.points = points
    for field, values in zip(problem.physics.near_fields, fields, strict=True):
        setattr(result, field.dataset, values.reshape(*result.converged.shape, *values.shape[1:]))
    return warnings
