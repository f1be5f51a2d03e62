"""One polarization, solved at finer resolutions until two in a row agree."""

import math
from typing import NamedTuple

import numpy as np

from mom.errors import InputError
from mom.io.quantities import format_frequency
from mom.runtime import parallel
from mom.runtime.arrays import Array
from mom.runtime.prefixes import format_bytes
from mom.runtime.progress import Progress, Stopwatch
from mom.section.currents import Currents
from mom.section.fields import Waves, whole_circle
from mom.section.plan import Plan
from mom.section.sparse import TooManyEntries
from mom.section.system import SectionSystem

_LARGEST_STEP = 2.0
_MOST_REFINEMENT = 12.0  # unless the nodes are still few
_FEW_NODES = 6000
_ONE_THREAD_BELOW = 400  # nodes, for which waking threads takes longer than the work
_PATIENCE = 3  # steps in which the error must halve
_ROUNDING = 1e-13  # the error below which refinement may stop helping
_LU_RESIDUAL = 1e-6  # the most that a sound LU solution has
_FAINTEST = 0.1  # of the pattern's r.m.s.: errors in fainter directions are measured against this


class Answer(NamedTuple):
    """The solution at one resolution. Arrays run over the incidences, and phases refer to the section's centre."""

    plan: Plan
    entries: int
    pattern: Array  # on the whole circle
    observed: Array  # at the observed angles, then back towards the source
    forward: Array
    currents: Array
    residuals: Array
    iterations: Array

    @property
    def solved(self) -> Array:
        return self.residuals <= (_LU_RESIDUAL if self.plan.solver == "lu" else self.plan.target_residual)


class Refinement:
    """Solves at ever finer resolutions. `answer` is the finest, and `errors` its distance from the one before.
    If it stops short of the tolerance, `doubt` says why, as the end of a sentence."""

    def __init__(self, coarse: Plan, progress: Progress, watch: Stopwatch) -> None:
        self._progress, self._watch, self._fallen_back = progress, watch, False
        self.products, self.doubt = 0, ""
        problem, history = coarse.problem, list[float]()
        try:
            self.answer = self._solve(coarse)
        except TooManyEntries:
            raise InputError(f"{problem.sized}, and its sparse matrix {_memory_complaint(coarse)}.") from None
        self.errors = np.full(len(problem.settings.incidence), np.nan)
        tolerance, step = problem.settings.tolerance, coarse.smallest_step
        while not self.doubt:
            plan = self.answer.plan.finer(step)
            if not plan.fits and step > self.answer.plan.smallest_step:
                plan = self.answer.plan.finer(self.answer.plan.smallest_step)
            self.doubt = self._obstacle(plan, history)
            if self.doubt:
                break
            try:
                finer = self._solve(plan)
            except TooManyEntries:
                self.doubt = f"could not be checked further, since a finer sparse matrix {_memory_complaint(plan)}"
                break
            self.answer, self.errors = finer, _relative_changes(self.answer, finer)
            history.append(float(self.errors.max()))
            if self.converged.all():
                break
            step = min(max((history[-1] / tolerance) ** 0.2, plan.smallest_step), _LARGEST_STEP)

    @property
    def converged(self) -> Array:
        return self.answer.solved & (self.errors <= self.answer.plan.problem.settings.tolerance)

    def _obstacle(self, finer: Plan, history: list[float]) -> str:
        """Say why refinement cannot go on to the `finer` plan, or nothing. `history` holds the errors so far."""
        answer, settings = self.answer, finer.problem.settings
        if not (np.isfinite(answer.residuals).all() and np.isfinite(history).all()):
            return "is not finite; check the contour for parts that nearly touch"
        if not answer.solved.all():
            limited = answer.iterations.max() >= settings.max_iterations
            remedy = "raise --max-iterations" if limited else "loosen --tolerance"
            return (
                f"did not converge: the residual is {answer.residuals.max():.2g}, "
                f"not {answer.plan.target_residual:.2g}; {remedy}"
                + (" or use --solver lu" if answer.plan.solver != "lu" else "")
            )
        missed = "could not be checked"
        if history:
            missed = f"has an estimated error of {history[-1]:.2g}, not {settings.tolerance:g}"
        remedy = "loosen --tolerance" + ("" if settings.order is None else " or use --order auto")
        if not finer.fits:
            return f"{missed}, and more nodes need {format_bytes(finer.cost.memory)}; allow more memory or {remedy}"
        if len(history) > 1 and history[-2] / 2 < history[-1] < _ROUNDING / answer.plan.varying_share:
            return f"{missed}, which is the limit of rounding; {remedy}"
        stalled = len(history) > _PATIENCE and history[-1] > history[-1 - _PATIENCE] / 2
        if stalled or (finer.resolution.refinement > _MOST_REFINEMENT and finer.unknowns > _FEW_NODES):
            return f"{missed}, with {answer.plan.unknowns:,} nodes; {remedy}, or give smoother points with more digits"
        return ""

    def _solve(self, plan: Plan) -> Answer:
        if not (self._fallen_back and plan.may_fall_back):
            answer = self._attempt(plan)
            if answer.solved.all() or not plan.may_fall_back:
                return answer
            self._fallen_back, frequency = True, format_frequency(plan.problem.frequency)
            self._progress.warn(f"GMRES did not converge at {frequency}, so LU takes over.")
        return self._attempt(plan._replace(solver="lu"))

    def _attempt(self, plan: Plan) -> Answer:
        with parallel.limit_threads(1 if plan.unknowns < _ONE_THREAD_BELOW else parallel.thread_count()):
            return self._answer(plan)

    def _answer(self, plan: Plan) -> Answer:
        problem, settings, polarization = plan.problem, plan.problem.settings, plan.resolution.polarization
        system = SectionSystem(plan, self._progress, self._watch)
        with self._watch("fields"):
            waves = Waves(system.nodes, polarization, problem.k)
            currents = Currents(problem.section, system.nodes, polarization) if settings.currents else None
        incidence, circle = np.radians(settings.incidence), whole_circle(problem.radius)
        angles, count = np.r_[circle, np.radians(settings.observe or ())], len(incidence)
        fields, forward = np.empty((count, len(angles) + 1), complex), np.empty(count, complex)
        on_points = np.empty((count, sum(map(len, problem.section.knots)) if currents else 0), complex)
        residuals, iterations = np.empty(count), np.empty(count, np.int64)
        with self._progress.stage("solving") as advance:
            for part in parallel.slices(count, plan.waves_at_a_time("lu")):
                with self._watch("solve"):
                    vectors = waves.sides(incidence[part])
                    for batch in parallel.slices(len(vectors), plan.waves_at_a_time(plan.solver)):
                        solution = system.solve(vectors[batch])
                        vectors[batch] = solution.vectors
                        residuals[part][batch], iterations[part][batch] = solution.residuals, solution.iterations
                        advance((batch.stop - batch.start) / count)
                with self._watch("fields"):
                    fields[part, :-1] = waves.far_fields(vectors, angles)
                    fields[part, -1] = waves.paired_far_fields(vectors, incidence[part])
                    forward[part] = waves.paired_far_fields(vectors, incidence[part] + math.pi)
                    if currents:
                        on_points[part] = currents(vectors)
        self.products += system.products
        pattern, observed = np.hsplit(fields, [len(circle)])
        plan = plan._replace(unknowns=system.nodes.size)
        return Answer(plan, system.entries, pattern, observed, forward, on_points, residuals, iterations)


def _memory_complaint(plan: Plan) -> str:
    available, owner = plan.problem.memory
    return f"needs more memory than the {format_bytes(available)} that {owner}; allow more or loosen --tolerance"


def _relative_changes(coarse: Answer, fine: Answer) -> Array:
    """The relative change for each incidence, over the whole circle or the stored directions, whichever is worse."""

    def rms(fields: Array) -> Array:
        return np.sqrt(np.mean(abs(fields) ** 2, axis=1))

    size = rms(fine.pattern)
    stored = rms(fine.observed - coarse.observed) / np.maximum(rms(fine.observed), _FAINTEST * size)
    # Once the residual is at its floor, both resolutions may stop with the same error.
    unsolved = fine.residuals / fine.plan.varying_share * (fine.plan.solver != "lu")
    return np.maximum.reduce([rms(fine.pattern - coarse.pattern) / size, stored, unsolved])
