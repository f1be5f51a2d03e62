"""Every wave of one frequency: solved in portions that fit in memory, and radiated."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from mom.basis.space import Space
from mom.basis.traces import Traces
from mom.fields.far import FarFields, Radiator
from mom.fields.shared_far import SharedRadiator
from mom.fmm.directions import Grid, unit_vectors
from mom.jobs.decibels import echoes_of
from mom.jobs.probes import probe_mixing
from mom.jobs.system import Currents, System
from mom.linalg.low_rank import combine
from mom.operators.excitation import tested_waves
from mom.physics.base import PlaneWaves
from mom.planning.plan import Plan
from mom.problem.settings import Settings
from mom.problem.sizes import waves_at_a_time
from mom.runtime import parallel
from mom.runtime.arrays import Array
from mom.runtime.progress import Stopwatch

_MIXTURES = 24


class Scattered(NamedTuple):
    """What is left of a solve once its matrix is freed. Arrays and lists have a row for each wave.

    Of a team, only the first rank gets the coefficients and the mixtures.
    """

    plan: Plan  # with the solver that finished
    space: Space | Traces
    waves: PlaneWaves
    fields: list[FarFields]  # on the bistatic grid if there is one, then on the probe if there is one
    absorption: Array  # m²
    residuals: Array
    iterations: Array
    coefficients: Array  # no rows unless the settings keep the currents
    start: Currents | None  # for the solve behind an error estimate
    mixtures: Array  # a few sums of the waves' currents: weighted by their errors' effect for --accuracy, or to probe
    fmm_error: float
    record: dict[str, Any]
    watch: Stopwatch

    @property
    def converged(self) -> bool:
        return bool((self.residuals <= self.plan.problem.target_residual).all())


def scatter(system: System, probe: Grid | None, start: Currents | None = None) -> Scattered:
    """Solve for all waves and find their far fields, on the `probe` too. `start` has their currents at lower orders."""
    problem, settings, samples = system.plan.problem, system.plan.problem.settings, system.samples
    matrix, absorption = system.matrix, np.empty(settings.waves)
    theta, phi = np.radians(np.repeat(settings.incidence_angles, settings.waves // settings.incidences, axis=1))
    frames, along = unit_vectors(theta, phi), [1 + ("theta", "phi").index(name) for name in settings.transmit]
    waves = PlaneWaves(
        frames[0], frames[np.tile(along, settings.incidences), range(len(phi))] if along else 0 * frames[0]
    )
    electric, magnetic, factor = problem.physics.drive(problem.formulation.equation, waves)

    def tested(first: int, chosen: Array) -> Array:
        """The equations of E, followed by those of −H where there are magnetic currents."""
        rows, equation = first + chosen, system.outer.equation
        equation = problem.formulation.equation._replace(magnetic_weights=equation.magnetic_weights)
        test = functools.partial(tested_waves, samples, equation, problem.dtype, waves.origins[rows])
        sides = test(electric[rows], magnetic[rows], factor)
        return sides if system.outer.impedance is None else np.c_[sides, test(-magnetic[rows], magnetic[rows], factor)]

    grids = [(np.radians(settings.observe[0]), np.radians(settings.observe[1]))] if settings.observe else []
    grids += [(probe.theta, probe.phi)] if probe else []
    with system.watch("fields"):
        strength, tolerance = problem.physics.radiation_factor(problem.k), settings.tolerance * problem.loop_weight
        wanted = samples, problem.k, strength, tolerance, grids, settings.bistatic_angle
        radiator = Radiator(*wanted) if system.team.size == 1 else SharedRadiator(system.team, *wanted)
    coefficients = np.empty((settings.waves * settings.keeps_currents, len(matrix.own_unknowns)), problem.dtype)
    residuals, iterations, fields = np.empty(settings.waves), np.empty(settings.waves, np.int64), []
    mixing = _mixing(settings) if settings.accuracy else np.empty((0, settings.waves))
    mixing = probe_mixing(problem.body.mesh, problem.k, waves.origins) if settings.sweep else mixing
    mixtures = np.zeros((len(mixing), coefficients.shape[1]), complex)
    portions = math.ceil(settings.waves / waves_at_a_time(problem))
    for part in parallel.slices(settings.waves, math.ceil(settings.waves / portions)):
        rough = start._replace(weights=start.weights[part]) if start else None
        found = system.solve(functools.partial(tested, part.start), part.stop - part.start, rough)
        residuals[part], iterations[part] = found.residuals, found.iterations
        if settings.keeps_currents:
            coefficients[part] = combine(found.weights, found.basis)
        with system.stage("fields", "radiating") as advance:
            radiating = system.outer.seen(matrix.with_halo(found.basis))
            fields += radiator(found.weights, radiating, theta[part], phi[part], waves.polarizations[part], advance)
            absorption[part] = matrix.absorbed(found.weights, found.basis)
        if settings.accuracy:
            scales = np.sqrt(echoes_of(problem, fields[part], part.start).sensitivities())
            mixtures += combine(mixing[:, part] * scales @ found.weights, found.basis)
        elif settings.sweep:
            mixtures += combine(mixing[:, part] @ found.weights, found.basis)
    kept = found if (settings.estimate_error or settings.accuracy) and portions == 1 else None
    how = matrix.whole(coefficients), kept, matrix.whole(mixtures), system.fmm_error, system.record(), system.watch
    return Scattered(system.plan, matrix.space, waves, fields, absorption, residuals, iterations, *how)


def _mixing(settings: Settings) -> Array:
    """Weights for a few sums of many waves, of each polarization in turn. With random phases, the sums' energy in each
    cell is the waves'."""
    if settings.waves <= _MIXTURES:
        return np.eye(settings.waves)
    alike = np.subtract.outer(range(_MIXTURES), range(settings.waves)) % (settings.waves // settings.incidences) == 0
    return alike * np.exp(2j * math.pi * np.random.default_rng(0).random(alike.shape))
