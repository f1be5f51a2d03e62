"""One frequency, from its plan to its result."""

import functools
import math

import numpy as np

from mom.basis.space import Space
from mom.fields.currents import expansion_of
from mom.fields.far import FarFields, Radiator
from mom.fmm.directions import Grid, unit_vectors
from mom.jobs.checks import power_balance
from mom.jobs.system import System
from mom.linalg.low_rank import combine
from mom.operators.excitation import PlaneWaves, right_hand_sides
from mom.planning.costs import waves_at_a_time
from mom.planning.plan import Plan
from mom.planning.settings import POLARIZATIONS
from mom.results.result import Result
from mom.runtime import parallel
from mom.runtime.arrays import Array
from mom.runtime.progress import Advance, Progress


def solve_plan(plan: Plan, progress: Progress, probe: Grid | None = None) -> tuple[Result, Array]:
    """The result, and the far fields on the `probe` as (waves, directions, components)."""
    problem, settings = plan.problem, plan.problem.settings
    incidence = [angles.ravel() for angles in np.meshgrid(*settings.incidence, indexing="ij")]
    theta, phi = np.radians(np.repeat(incidence, settings.waves // settings.incidences, axis=1))
    frames, component = unit_vectors(theta, phi), [1 + POLARIZATIONS.index(name) for name in settings.transmit]
    polarizations = (
        0 * frames[0] if settings.sound else frames[np.tile(component, settings.incidences), range(len(phi))]
    )
    waves = PlaneWaves(frames[0], polarizations)
    grids = [(np.radians(settings.observe[0]), np.radians(settings.observe[1]))] if settings.observe else []
    grids += [(probe.theta, probe.phi)] if probe else []

    system = System(plan, progress)
    with system.watch("fields"):
        radiator = Radiator(system.samples, problem.k, settings.tolerance * plan.smallness, grids)
    keep = settings.currents or settings.points is not None
    coefficients = np.empty((settings.waves * keep, problem.unknowns), plan.dtype)
    residual, iterations = np.empty(settings.waves), np.empty(settings.waves, np.int64)
    fields: list[FarFields] = []
    portions = math.ceil(settings.waves / waves_at_a_time(problem))
    for part in parallel.slices(settings.waves, math.ceil(settings.waves / portions)):
        own = PlaneWaves(waves.origins[part], waves.polarizations[part])
        sides = functools.partial(right_hand_sides, system.samples, plan.formulation.equation, plan.dtype, own)
        weights, basis, residual[part], iterations[part] = system.solve(sides, len(own.origins))
        if keep:
            coefficients[part] = combine(weights, basis)
        with system.watch("fields"), progress.stage("radiating") as advance:
            fields += radiator(weights, basis, theta[part], phi[part], own.polarizations, advance)

    def by_wave(values: Array | list) -> Array:
        return np.reshape(values, (1, *settings.wave_axes, *np.shape(values[0])))

    def received(values: list[Array]) -> Array:
        return by_wave(values)[..., 0] if settings.sound else by_wave(values)

    scattering = by_wave([field.scattering for field in fields])
    extinction, balance = power_balance(plan, scattering, by_wave([field.forward for field in fields]))
    result = Result(
        frequency=np.array([plan.frequency]),
        incidence_theta=incidence[0],
        incidence_phi=incidence[1],
        physics=settings.physics,
        speed=settings.speed,
        transmit=settings.transmit,
        monostatic_far_field=received([field.monostatic for field in fields]),
        scattering_cross_section=scattering,
        extinction_cross_section=extinction,
        power_balance=balance,
        converged=by_wave(residual <= plan.target_residual),
        iterations=by_wave(iterations),
        residual=by_wave(residual),
        fmm_error=np.array([system.fmm_error]),
        unknowns=np.array([problem.unknowns]),
        cell_centers=problem.body.measures.centres,
        cell_areas=problem.body.measures.areas,
        mesh=problem.body.mesh,
        tolerance=settings.tolerance,
        runs=[plan.summary() | system.record()],
    )
    if settings.observe:
        result.theta, result.phi = map(np.array, settings.observe)
        result.far_field = received([field.grids[0] for field in fields])
    space, watch = system.samples.space, system.watch
    del system  # the currents take its place in memory
    if settings.currents:
        with watch("fields"):
            result.expansions = [expansion_of(space, coefficients.reshape(*settings.wave_axes, -1))]
            surface = result.expansions[0].at_centres(space.mesh)[None]
            result.currents, result.normal_derivative = (None, surface) if settings.sound else (surface, None)
    if settings.points is not None:
        with watch("fields"), progress.stage("near field") as advance:
            _add_near_field(result, plan, space, waves, coefficients, advance)
    return result, np.array([np.concatenate(field.grids[-1]) for field in fields if probe])


def _add_near_field(
    result: Result, plan: Plan, space: Space, waves: PlaneWaves, coefficients: Array, advance: Advance
) -> None:
    from mom.fields.near import near_fields, near_pressures
    from mom.fields.surface_points import LIFT, lift_off_surface

    settings = plan.problem.settings
    assert settings.points is not None
    solved = space, plan.problem.k, settings.tolerance, waves, coefficients
    result.points, shape = settings.points, (1, *settings.wave_axes, len(settings.points))
    if settings.sound:
        result.pressure = near_pressures(*solved, settings.points, advance).reshape(shape)
        return
    points, lifted = lift_off_surface(space, settings.points)
    result.electric_field, result.magnetic_field = (
        field.reshape(*shape, 3) for field in near_fields(*solved, points, advance)
    )
    if lifted:
        result.warnings = (
            f"{lifted:,} of the near field's points lie on the surface, where the field jumps; they were taken "
            f"{LIFT:g} of a cell along its normal, which is outwards on a closed body.",
        )
