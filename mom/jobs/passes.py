"""One pass towards a stated accuracy: its plans, its two solves, and the error that they show."""

import contextlib
import dataclasses
import math
from typing import NamedTuple

import numpy as np

from mom.constants import TOLERANCES
from mom.jobs.decibels import Echoes, echoes_of
from mom.jobs.estimate import probe_grid, relative_changes, solver_error
from mom.jobs.scattering import Scattered, scatter
from mom.jobs.surplus import cell_errors
from mom.jobs.system import System
from mom.mesh.body import Body
from mom.physics.composite import physics_on
from mom.planning.interior import with_interior_points
from mom.planning.orders import choose_orders
from mom.planning.plan import Plan, TooLarge, make_plan, with_mirrors
from mom.planning.refinement import Refinement, with_short_ends
from mom.planning.settings import HIGHEST_ORDER
from mom.runtime.arrays import Array
from mom.runtime.progress import Progress

_TOLERANCE_PER_DB, _FIRST_TOLERANCES = 4e-3, (1e-4, 1e-3)
_WAVES_PER_DB, _FOR_WAVES = 1e-2, (1e-3, 0.1)  # the tolerance that the first lower orders are chosen for
_AIM = 0.6  # of the error that is allowed, so that the next pass is likely to be the last
_LEAST_LEFT, _MOST_LEFT = 0.08, 0.5  # of the error, after one refinement
_MISLED = 0.8  # of the error: a refinement that leaves more has missed its source
_SOLVER_SHARE = 0.15  # of the next pass's error


class Stuck(Exception):
    """No further pass can be made. The message gives the cause, and any remedy."""


class Pair(NamedTuple):
    """The plans of one pass: the same cells and equation, at higher orders and at lower ones."""

    fine: Plan
    coarse: Plan
    refinement: Refinement


class Pass(NamedTuple):
    """The finer solution of a pair, and its estimated errors. Those in dB have a value for each polarization."""

    solved: Scattered
    echoes: Echoes
    of_cells: Array  # dB
    of_solver: Array  # dB
    shares: list[Array]  # (cells, 2) in proportion to each cell's part in `of_cells`, along u and along v
    relative: Array | None  # of each wave's far field, if that is asked for too
    converged: bool
    seconds: float

    @property
    def error(self) -> Array:
        return self.of_cells + self.of_solver


def solve_pair(pair: Pair, progress: Progress) -> Pass:
    """Solve at the lower orders and then at the higher, and estimate the error that is left from their difference."""
    problem = pair.fine.problem
    probe = probe_grid(pair.fine) if problem.settings.estimate_error else None
    rough = scatter(System(pair.coarse, progress), probe)
    solved = scatter(System(with_interior_points(pair.fine), progress), probe, rough.start)._replace(start=None)
    echoes, lower = echoes_of(problem, solved.fields), pair.coarse.problem.orders
    mixtures = [solved.mixtures[first :: echoes.transmits] for first in range(echoes.transmits)]
    shares = [cell_errors(solved.space, own, lower, problem.k) for own in mixtures]
    remainder = np.array([pair.refinement.remainder(problem.orders, own) for own in shares])
    return Pass(
        solved,
        echoes,
        remainder * echoes.difference(echoes_of(problem, rough.fields)),
        solver_error(solved, echoes),
        shares,
        np.resize(remainder, len(solved.fields)) * relative_changes(rough, solved, probe) if probe else None,
        rough.converged and solved.converged,
        rough.watch.total() + solved.watch.total(),
    )


class Planner:
    """Plans the passes of one frequency. The results of `held` frequencies share the memory."""

    def __init__(self, plan: Plan, may_split: bool, held: int) -> None:
        self._frequency, self._k, self._settings = plan.frequency, plan.problem.k, plan.problem.settings
        self._may_split, self._held = may_split, max(held, 2)  # the best pass so far is kept too
        self._error_before = math.inf
        self._opening: tuple[Refinement, Pass] | None = None

    def first(self, body: Body, accuracy: float, unrefined: bool = True) -> Pair:
        """Start from the orders of a plain solve, or from higher ones if those cannot show so small an error."""
        if unrefined and (split := with_short_ends(body)) is not body:
            body = with_mirrors(split, self._k, self._settings, body)
        self._error_before = math.inf

        def orders_for(tolerance: float, edges: bool = True) -> Array:
            physics = physics_on(self._settings.physics, body, self._k, tolerance)
            return choose_orders(body, physics, self._k, tolerance, edges)

        orders, given = orders_for(self._settings.tolerance), self._settings.tolerance
        # The estimate is about the lower solve's error, so that one must follow the wave well enough already.
        for_waves = orders_for(float(np.clip(_WAVES_PER_DB * accuracy, *_FOR_WAVES)), edges=False)
        raised = Refinement(body, self._k, self._may_split).above(for_waves)
        tolerance = min(given, float(np.clip(_TOLERANCE_PER_DB * accuracy, *_FIRST_TOLERANCES)))
        try:
            return self._pair(body, np.maximum(orders, raised), tolerance)
        except Stuck:
            return self._pair(body, orders, given)

    def closer(self, pair: Pair, last: Pass, body: Body, accuracy: float) -> Pair:
        """Start on a closer mesh of the model, refined as the very first pass would have this one refined."""
        refinement, opening = self._opening or (pair.refinement, last)
        pair = self.first(body, accuracy)
        if opening.error.max() > accuracy:
            with contextlib.suppress(Stuck):
                shares = pair.refinement.carried(refinement, opening.shares)
                return self.following(pair, opening._replace(shares=shares), accuracy)
        return pair

    def following(self, pair: Pair, last: Pass, allowed: float) -> Pair:
        """Refine towards the `allowed` error: by a smaller step, if memory does not allow the whole one."""
        if not last.converged:
            raise Stuck("the solver did not converge; raise --max-iterations or use --solver lu")
        if self._opening is None:  # only its errors are needed, and its results may be large
            bare = last.solved._replace(fields=[], coefficients=np.empty(0))
            self._opening = pair.refinement, last._replace(solved=bare, echoes=last.echoes._replace(patterns=[]))
        error, before = float(last.error.max()), self._error_before
        # The shares of the cells ignore phase, so at a null they can mislead. Then cells are marked more widely.
        left = min(_AIM * allowed / error, _MOST_LEFT) ** (2 if error > _MISLED * before else 1)
        left, self._error_before = max(left, _LEAST_LEFT), error
        try:
            return self._refined(pair, last, left)
        except Stuck:
            return self._refined(pair, last, max(math.sqrt(left), _MOST_LEFT))

    def _refined(self, pair: Pair, last: Pass, left: float) -> Pair:
        problem, goal = pair.fine.problem, left * last.error.max()
        body, orders, tolerance = problem.body, problem.orders, problem.settings.tolerance
        if (excess := last.of_solver.max() / (_SOLVER_SHARE * goal)) > 1.5:
            tolerance = max(float(f"{tolerance / excess:.0e}"), TOLERANCES[0])
        if last.of_cells.max() > (room := (1 - _SOLVER_SHARE) * goal):
            wanting = [(own, error) for own, error in zip(last.shares, last.of_cells, strict=True) if error > room]
            steps = np.max([pair.refinement.mark(orders, own, room / error) for own, error in wanting], axis=0)
            if not steps.any():
                remedy = "" if self._may_split else "; solve this frequency alone, so that cells may be split for it"
                raise Stuck(f"the cells that matter have reached order {HIGHEST_ORDER}{remedy}")
            body, orders = pair.refinement.refined(orders, steps)
        elif tolerance == problem.settings.tolerance:
            raise Stuck(f"the solver's tolerance cannot go below {tolerance:g}")
        if body is not problem.body:
            body = with_mirrors(body, self._k, self._settings, problem.body)
        return self._pair(body, orders, tolerance)

    def _pair(self, body: Body, orders: Array, tolerance: float) -> Pair:
        refinement = Refinement(body, self._k, self._may_split)
        settings = dataclasses.replace(self._settings, tolerance=tolerance)
        bare, orders = dataclasses.replace(settings, currents=False, points=None), refinement.comparable(orders)
        try:
            fine = make_plan(body, self._frequency, settings, self._held, orders)
            lower = refinement.lower(fine.problem.orders)
            coarse = make_plan(body, self._frequency, bare, self._held, lower, fine.problem.formulation)
        except TooLarge as refusal:
            raise Stuck(f"a further pass does not fit: {refusal.shortage}") from None
        return Pair(fine, coarse, refinement)
