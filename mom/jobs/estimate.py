"""The far field's discretisation error, from a second solve with every cell one order higher."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from mom.fmm.directions import Grid
from mom.fmm.radiation import pattern_grid
from mom.jobs.decibels import Echoes, echoes_of
from mom.jobs.scattering import Scattered, scatter
from mom.jobs.system import System
from mom.planning.interior import with_interior_points
from mom.planning.orders import wave_error, wave_widths
from mom.planning.plan import Plan, make_plan
from mom.problem.settings import Teams
from mom.problem.sizes import group_radii
from mom.runtime.arrays import Array
from mom.runtime.progress import Progress

_PROBE_VALUES = 3e6  # of all waves together
_FRINGE_DEGREE = 150
_QUADRATURE = 0.3  # of the tolerance: the error that the integrals are taken to leave


class Estimated(NamedTuple):
    """A solution with the estimates of its error that were asked for. They are NaN where none could be made."""

    solved: Scattered
    relative: Array | None = None  # of each wave's far field, in the L2 norm over all directions
    decibels: Array | None = None  # of the requested echoes, for each polarization
    warnings: tuple[str, ...] = ()


def probe_grid(plan: Plan) -> Grid:
    """Where the two far fields are compared: a grid that resolves them, or as fine a sample as memory allows."""
    problem = plan.problem
    resolved = pattern_grid(problem.k, problem.body.extent / 2, 0.1).degree
    if len(radii := group_radii(problem)) > 1:
        # The fringes between distant groups average out of a norm, so they are only sampled.
        widest = pattern_grid(problem.k, radii.max() + 1 / problem.k, 0.1).degree
        resolved = min(resolved, max(widest, _FRINGE_DEGREE))
    return Grid(min(resolved, max(12, int(math.sqrt(_PROBE_VALUES / (2 * problem.settings.waves))))))


def finer_plan(plan: Plan) -> Plan:
    """The second solve's plan. It need only be much better than the error that it measures, so it may be looser."""
    problem, settings = plan.problem, plan.problem.settings
    errors = wave_error(problem.orders, problem.k * wave_widths(problem.body, problem.physics)).max(axis=1)
    expected = np.average(np.minimum(errors, 1), weights=problem.body.measures.areas)
    tolerance = max(settings.tolerance, min(1e-3, 10 ** math.floor(math.log10(0.1 * expected + 1e-99))))
    loose = dataclasses.replace(settings, currents=False, points=None, solver="auto", tolerance=tolerance)
    loose = dataclasses.replace(loose, teams=Teams((problem.ranks,)))
    return make_plan(problem.body, plan.frequency, loose, 1, problem.orders + 1, problem.formulation, plan.kept_bytes)


def solve_once(plan: Plan, progress: Progress) -> Estimated:
    """Solve the plan as it is, and estimate the error if that is asked for."""
    problem = plan.problem
    probe = probe_grid(plan) if problem.settings.estimate_error else None
    solved = scatter(System(with_interior_points(plan), progress), probe)
    if probe is None:
        return Estimated(solved)
    finer = scatter(System(finer_plan(solved.plan), progress), probe, solved.start)
    solved.watch.seconds["estimate"] = finer.watch.total()
    # At a sharp edge the error falls only as about 1 / order², so one more order removes just a part of it.
    beside_edges = problem.orders[problem.body.sharp.any(axis=1)]
    order = float(np.median(beside_edges)) if len(beside_edges) else 0.0
    removed = max(1 - (order / (order + 1)) ** 2, 0.4)
    converged, echoes = finer.residuals <= finer.plan.problem.target_residual, echoes_of(problem, finer.fields)
    decibels = echoes.difference(echoes_of(problem, solved.fields)) / removed + solver_error(solved, echoes)
    return Estimated(
        solved,
        np.where(converged, relative_changes(solved, finer, probe) / removed, np.nan),
        np.where(converged.reshape(-1, len(decibels)).all(axis=0), decibels, np.nan),
    )


def relative_changes(solved: Scattered, finer: Scattered, probe: Grid) -> Array:
    """The difference of each wave's two far fields, in the relative L2 norm over all directions."""
    pairs = zip(solved.fields, finer.fields, strict=True)
    change = np.sqrt(
        [(abs(new.grids[-1] - old.grids[-1]) ** 2).sum(axis=2).ravel() @ probe.weights for old, new in pairs]
    )
    size = np.sqrt([field.scattering for field in finer.fields])
    return change / np.where(size > 0, size, 1)


def solver_error(solved: Scattered, echoes: Echoes) -> Array:
    """The dB that the residual, the FMM and the quadrature may add. Two solves may share these errors, and so not show
    them in their difference."""
    problem = solved.plan.problem
    reached = np.fmax(solved.residuals / problem.target_residual, solved.fmm_error / problem.tolerance)
    return echoes.effect(problem.settings.tolerance * np.maximum(reached, _QUADRATURE))
