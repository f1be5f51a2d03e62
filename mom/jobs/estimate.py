"""The far field's discretisation error, from a second solve with every cell one order higher."""

import dataclasses
import math

import numpy as np

from mom.fmm.directions import Grid
from mom.fmm.radiation import pattern_grid
from mom.jobs.scattering import Scattered, scatter
from mom.jobs.system import System
from mom.planning.orders import wave_error, widths
from mom.planning.plan import Plan, make_plan
from mom.runtime.arrays import Array
from mom.runtime.progress import Progress

_PROBE_VALUES = 3e6  # of all waves together


def probe_grid(plan: Plan) -> Grid:
    """Where the two far fields are compared: a grid that resolves them, or as fine a sample as memory allows."""
    problem = plan.problem
    resolved = pattern_grid(problem.k, problem.body.extent / 2, 0.1).degree
    return Grid(min(resolved, max(12, int(math.sqrt(_PROBE_VALUES / (2 * problem.settings.waves))))))


def finer_plan(plan: Plan) -> Plan:
    """The second solve's plan. It need only be much better than the error that it measures, so it may be looser."""
    problem, settings = plan.problem, plan.problem.settings
    errors = wave_error(problem.orders, problem.k * widths(problem.body)).max(axis=1)
    expected = np.average(np.minimum(errors, 1), weights=problem.body.measures.areas)
    tolerance = max(settings.tolerance, min(1e-3, 10 ** math.floor(math.log10(0.1 * expected + 1e-99))))
    loose = dataclasses.replace(settings, observe=None, currents=False, points=None, solver="auto", tolerance=tolerance)
    return make_plan(problem.body, plan.frequency, loose, 1, problem.orders + 1, problem.formulation)


def estimate_errors(solved: Scattered, probe: Grid, progress: Progress) -> Array:
    """Each wave's relative error, in the L2 norm over all directions; NaN where the second solve did not converge."""
    problem = solved.plan.problem
    finer = scatter(System(finer_plan(solved.plan), progress), probe, solved.start)
    solved.watch.seconds["estimate"] = sum(finer.watch.seconds.values()) - finer.watch.seconds["products"]
    pairs = zip(solved.fields, finer.fields, strict=True)
    change = np.sqrt(
        [(abs(new.grids[-1] - old.grids[-1]) ** 2).sum(axis=2).ravel() @ probe.weights for old, new in pairs]
    )
    size = np.sqrt([field.scattering for field in finer.fields])
    # At a sharp edge the error falls only as about 1 / order², so one more order removes just a part of it.
    beside_edges = problem.orders[problem.body.sharp.any(axis=1)]
    order = float(np.median(beside_edges)) if len(beside_edges) else 0.0
    removed = max(1 - (order / (order + 1)) ** 2, 0.4)
    converged = finer.residuals <= finer.plan.problem.target_residual
    return np.where(converged, change / np.where(size > 0, size, 1) / removed, np.nan)
