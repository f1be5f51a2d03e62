"""The linear system of one frequency, and the loop that solves it to the tolerance."""

import contextlib
import copy
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mom.basis.space import Space
from mom.basis.traces import Traces
from mom.basis.transfer import to_higher_orders
from mom.errors import InputError
from mom.fmm.tuning import tunings_for
from mom.io.quantities import format_frequency
from mom.linalg.gmres import Limits, Solution
from mom.linalg.low_rank import FEWEST_COMBINED, Rows, combine, find_span, misses, norms_of_combinations
from mom.operators.divided import DividedMatrix
from mom.operators.division import Division, Overlaps
from mom.operators.matrix import Matrix
from mom.operators.regions import FastForm, Regions
from mom.operators.samples import point_counts
from mom.operators.two_currents import operator_of
from mom.planning.plan import Plan
from mom.problem.problem import Problem
from mom.problem.sizes import basis_vectors
from mom.runtime.arrays import Array
from mom.runtime.domains import cut_space
from mom.runtime.progress import Advance, Progress, Stopwatch
from mom.runtime.team import ALONE, Team, active_team
from mom.singular.degrees import own_extras
from mom.solvers import SOLVERS
from mom.solvers.base import Solver

_DROPPED = 0.01  # the share of the tolerance by which a sweep's basis may miss a wave
_RESTARTED_AIM = 0.3  # of the tolerance, so that a solve which starts from another also removes that one's error
_ENTRY_RINGS = 3  # of cells at order 1, by which a rank's near blocks and cavity factors overlap its neighbours'


class Currents(NamedTuple):
    """The currents of some waves: the coefficients of wave i are `weights[i] @ basis`."""

    space: Space | Traces
    unknowns: Array  # those of the space that the basis has on this rank
    weights: Array
    basis: Array
    residuals: Array  # of each wave, against the uncompressed operator
    iterations: int


def build_matrix(problem: Problem, team: Team = ALONE) -> Matrix:
    """The problem's matrix, or this rank's part of it, not yet assembled."""
    equation = problem.formulation.equation
    space, whole = problem.physics.discretise(problem.body, problem.orders, equation, problem.mirrors)
    if team.size > 1:
        regions, terms, holding = division_of(problem, whole).part(team)
    else:
        regions, terms = whole.regions, whole.sparse_terms(None)
    del whole
    operators = [operator_of(region, problem.tolerance, problem.dtype) for region in regions]
    if team.size > 1:
        return DividedMatrix(space, problem.mirrors, operators, terms, holding, team)
    if not problem.projected:
        return Matrix(space, problem.mirrors, operators, *terms)
    from mom.operators.projectors import ProjectedMatrix  # which loads SuperLU

    if len(operators) > 1 or terms.local is not None or regions[0].currents is not None:
        raise InputError(f"The body is too small in wavelengths for --physics {problem.physics.name}.")
    return ProjectedMatrix(operators[0], problem.loop_weight)


def division_of(problem: Problem, terms: Regions) -> Division:
    """Cut space so that each of the problem's ranks gets as many quadrature points, over all regions."""
    from mom.operators.self_blocks import overlap_rings  # which loads SuperLU

    centres, work = [], []
    for region in terms.regions:
        points = point_counts(region.space, own_extras(region.space, region.equation.k, problem.tolerance))
        centres.append(region.space.measures.centres)
        work.append(points * (1 + (region.impedance is not None)))
    domains = cut_space(np.concatenate(centres), np.concatenate(work), problem.ranks, problem.physics.ground)
    order = int(np.median(problem.orders))
    overlaps = Overlaps(math.ceil(_ENTRY_RINGS / order), overlap_rings(terms.regions[0].equation, order))
    return Division(terms, domains, problem.tolerance, problem.dyadic, overlaps)


class System:
    """A plan's matrix and solver, set up. `watch.seconds["solve"]` includes the products and a dense factorisation."""

    def __init__(self, plan: Plan, progress: Progress) -> None:
        self.plan, self.progress, self.watch, self.fmm_error = plan, progress, Stopwatch(), np.nan
        self._tunings = tunings_for(plan.problem.tolerance)
        self.team = active_team() if plan.problem.ranks > 1 else ALONE
        assert self.team.size == plan.problem.ranks
        with self.watch("assembly"):
            self.matrix = build_matrix(plan.problem._replace(dyadic=plan.choice.solver.problem.dyadic), self.team)
        self.samples, self.outer = self.matrix.operators[0].samples, self.matrix.operators[0].region
        self._take_on(plan.choice.solver)

    def record(self) -> dict[str, Any]:
        """How it was solved, as the result stores it."""
        self.watch.seconds["products"] = self.matrix.product_seconds
        counts = {"products": self.matrix.products, "integration": self.matrix.integration()}
        how = {"preconditioner": self._solver.preconditioner, "seconds": self.watch.seconds}
        return self.plan.summary() | counts | how

    def solve(self, tested: Rows, count: int, rough: Currents | None = None) -> Currents:
        """Solve for `count` waves through one basis of them all. `rough` has their currents at lower orders."""

        def sides(waves: Array) -> Array:
            return self.matrix.right_hand_sides(tested(waves))

        target, known = self.plan.problem.target_residual, None
        with self.stage("solve", "solving"):
            span = find_span(sides, count, _DROPPED * target, self.team)
            if rough:
                currents = combine(span.shares.conj().T / span.scales @ rough.weights, rough.basis)
                transfer = to_higher_orders(rough.space, self.matrix.space)
                known = self.matrix.carried(currents.astype(span.basis.dtype), rough.unknowns, transfer)
                known = self.matrix.solutions(known)
        found = self._converge(span.basis, span.shares, (1 - 2 * _DROPPED) * target, known)
        with self.watch("solve"):
            residuals = found.residuals if count < FEWEST_COMBINED else misses(sides, span, found.products, self.team)
            basis = self.matrix.currents(found.vectors)
        weights = span.scales[:, None] * span.shares
        return Currents(self.matrix.space, self.matrix.own_unknowns, weights, basis, residuals, found.iterations)

    def _converge(self, sides: Array, shares: Array, tolerance: float, known: Array | None) -> Solution:
        """Solve, check, and mend what falls short: the preconditioner, then the solver, or the FMM's accuracy.

        Each remedy keeps all that is still good: the near integrals, the product, the factors, the solution so far.
        """
        problem, guess, iterations = self.plan.problem, None, 0
        aim, most = tolerance * (1 if known is None else _RESTARTED_AIM), problem.settings.max_iterations
        while True:
            with self.stage("solve", "solving"):
                guess = self._solver.first_guess(sides, known) if guess is None else guess
                limits = Limits(aim, most - iterations, basis_vectors(problem))
                found = self._solver.solve(self.matrix, sides, shares, guess, limits, self.progress.iterated)
            guess, iterations, stuck = (
                found.vectors,
                iterations + found.iterations,
                not found.residuals.max() <= tolerance,
            )
            if stuck and iterations < most and (stronger := self._solver.stronger()):
                self._take_on(stronger)
            elif stuck and (fallback := self.plan.choice.fallback):
                at, title = format_frequency(self.plan.frequency), SOLVERS[fallback.name].title
                self.progress.warn(f"GMRES did not converge at {at}, so the {title} takes over.")
                self.plan, guess, iterations = self.plan._replace(choice=fallback), None, 0
                self._take_on(fallback.solver)
            elif (error := self._fmm_error(found, shares)) > problem.tolerance and self._tunings[1:] and not stuck:
                self._tunings = self._tunings[1:]
                self._assemble()
            else:
                self.fmm_error = float(np.fmax(self.fmm_error, error))
                return found._replace(iterations=iterations)

    def _take_on(self, solver: Solver) -> None:
        self._solver = copy.copy(solver)  # the plan's own stays light, and the last one's inverse is freed
        self._assemble()
        with self.stage(solver.clock, solver.stage) as advance:
            self._solver.set_up(self.matrix, advance)

    def _assemble(self) -> None:
        form = FastForm(self._tunings[0], self._solver.problem.dyadic, self._solver.problem.stored)
        with self.stage("assembly", "assembling") as advance:
            self.matrix.assemble(self._solver.product, form, advance)

    def _fmm_error(self, solution: Solution, shares: Array) -> float:
        """The FMM's sampled error, on the wave whose currents are the largest."""
        with self.watch("solve"):
            wave = shares[[norms_of_combinations(shares, solution.vectors, self.team).argmax()]]
            return self.matrix.sampled_error(combine(wave, solution.vectors), combine(wave, solution.products))

    @contextlib.contextmanager
    def stage(self, clock: str, name: str) -> Iterator[Advance]:
        """A stage of the work, timed under `clock` and shown as `name`."""
        with self.watch(clock), self.progress.stage(name) as advance:
            yield advance
