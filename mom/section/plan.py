"""The solver and the memory for one resolution, or the reason why there are none."""

import math
from typing import Any, NamedTuple

import numpy as np

from mom.constants import LIGHT_SPEED
from mom.errors import InputError
from mom.io.quantities import format_frequency
from mom.planning.plan import SMALLEST_BODY
from mom.planning.settings import DEFAULT_ITERATIONS
from mom.problem.costs import PROCESS_BYTES, Cost
from mom.runtime import parallel
from mom.runtime.machine import memory_limit
from mom.runtime.prefixes import format_bytes
from mom.section.cosines import wanted_width
from mom.section.fields import angles_around
from mom.section.nodes import Resolution, count_nodes
from mom.section.rule import rule_of
from mom.section.settings import SectionSettings
from mom.section.sparse import strip_entries
from mom.section.survey import Section

_BASIS_BYTES = 5e8
_WAVE_BYTES = 3e8
_GMRES_WAVES = 16  # at a time. A wider block saves few products, and its basis costs more than they do.
_SMALL = 600  # nodes, below which a large step of refinement costs nothing
_UNIT_HINT = "if the contour is not in metres, say so with --unit"


class Problem(NamedTuple):
    section: Section
    settings: SectionSettings
    frequency: float
    held: int = 1  # frequencies whose results share the memory

    @property
    def k(self) -> float:
        return 2 * math.pi * self.frequency / LIGHT_SPEED

    @property
    def radius(self) -> float:
        """The section's radius, in radians of phase."""
        return self.k * self.section.radius

    @property
    def wavelengths(self) -> float:
        """The length of all curves together, in wavelengths."""
        return self.k * self.section.perimeter / (2 * math.pi)

    @property
    def memory(self) -> tuple[int, str]:
        return memory_limit(self.settings.memory)

    @property
    def sized(self) -> str:
        return (
            f"The contour is {self.section.perimeter:.4g} m around, or {self.wavelengths:.3g} wavelengths "
            f"at {format_frequency(self.frequency)}"
        )


class Plan(NamedTuple):
    problem: Problem
    resolution: Resolution
    unknowns: int
    costs: dict[str, Cost]
    solver: str

    @property
    def cost(self) -> Cost:
        return self.costs[self.solver]

    @property
    def fits(self) -> bool:
        return self.cost.memory <= self.problem.memory[0]

    @property
    def may_fall_back(self) -> bool:
        """Whether LU may take over if GMRES does not converge."""
        lu, settings = self.costs["lu"], self.problem.settings
        free = settings.solver == "auto" and settings.max_iterations >= DEFAULT_ITERATIONS and self.solver != "lu"
        return free and lu.memory <= self.problem.memory[0] and lu.seconds < 20 * self.cost.seconds + 120

    @property
    def smallest_step(self) -> float:
        """The least factor of refinement. It at least halves an error that falls as the cube of the spacing."""
        return 1.4 if self.unknowns < _SMALL else 1.26

    @property
    def varying_share(self) -> float:
        """On a small body, the share of TE's current that varies, and so radiates."""
        return min(1.0, self.problem.radius) if self.resolution.polarization == "TE" else 1.0

    @property
    def target_residual(self) -> float:
        return max(0.1 * self.resolution.slack * self.varying_share, 1e-14)

    @property
    def strong(self) -> float:
        """The size above which an entry joins the preconditioner. The matrix's rows shrink with the mean spacing."""
        return 0.02 * self.varying_share * min(1.0, 2 * math.pi * self.problem.wavelengths / self.unknowns)

    @property
    def threshold(self) -> float:
        """The size below which an entry of the sparse matrix is dropped."""
        return max(1.5 * self.resolution.slack * self.strong, 1e-16)

    @property
    def single(self) -> bool:
        """Whether the sparse matrix and its Krylov space are held in single precision."""
        return self.threshold > 3e-6

    @property
    def window(self) -> float:
        return wanted_width(self.unknowns, self.problem.section.turning)

    @property
    def crowding(self) -> float:
        """How far nodes serve the shape and not the wave, which makes the matrix less sparse and GMRES slower."""
        by_wave = self.resolution.per_wavelength * self.resolution.refinement * self.problem.wavelengths
        return max(1.0, math.sqrt(self.unknowns / (by_wave + 100)))

    @property
    def entries(self) -> float:
        """The sparse matrix's size, fitted to measured contours. One that faces itself, like a duct, can have more."""
        section = self.problem.section
        turns = section.turning + np.mean([abs(curve.turns).sum() for curve in section.curves]) / math.pi
        in_a_row = 0.15 * math.log(self.unknowns) * math.log(self.threshold) ** 2 * turns**1.3 * self.crowding
        return self.unknowns * min(self.unknowns, float(in_a_row))

    @property
    def entry_bytes(self) -> int:
        return 12 if self.single else 20

    def waves_at_a_time(self, solver: str) -> int:
        fitting = min(_WAVE_BYTES, self.problem.memory[0] / 10) / (100 * self.unknowns)
        return int(max(1, min(len(self.problem.settings.incidence), fitting, 1024 if solver == "lu" else _GMRES_WAVES)))

    @property
    def basis_vectors(self) -> int:
        """How many vectors GMRES holds before it restarts."""
        fitting = min(_BASIS_BYTES, self.problem.memory[0] / 6) / (16 * self.unknowns)
        return int(min(max(60, fitting), 450 + 50 * self.waves_at_a_time("gmres")))

    def finer(self, step: float) -> "Plan":
        return make_plan(self.problem, self.resolution._replace(refinement=self.resolution.refinement * step))

    def summary(self) -> dict[str, Any]:
        problem, order = self.problem, rule_of(self.resolution.order).order
        return {
            "frequency": problem.frequency,
            "wavelengths": problem.radius / math.pi,
            "perimeter_wavelengths": problem.wavelengths,
            "corners": sum(len(curve.corners) for curve in problem.section.curves),
            "unknowns": self.unknowns,
            "formulation": "cfie",
            "formulation_reason": "free of interior resonances",
            "solver": self.solver,
            "order": order,
            "lowest_order": order,
            "precision": "single" if self.solver == "sparse" and self.single else "double",
            "memory_bytes": int(self.cost.memory),
        }


def first_plans(problem: Problem, polarization: str) -> tuple[Plan, Plan]:
    """The resolution that should just meet the tolerance, and the finer one that it is compared with."""
    settings = problem.settings
    if 2 * problem.radius < SMALLEST_BODY:
        raise InputError(f"{problem.sized}, which is too small to solve accurately; check -f and --unit.")
    if not problem.wavelengths + problem.radius < 1e12:
        raise InputError(f"{problem.sized}, which is beyond the memory of any machine; {_UNIT_HINT}.")
    coarse = make_plan(problem, Resolution(settings.tolerance, settings.order, polarization))
    fine = coarse.finer(coarse.smallest_step)
    if not fine.fits:
        raise InputError(refusal(fine))
    return coarse, fine


def make_plan(problem: Problem, resolution: Resolution) -> Plan:
    """Plan one resolution, with the quickest solver that fits, or else the smallest."""
    plan = Plan(problem, resolution, count_nodes(problem.section, problem.k, resolution), {}, "lu")
    costs, wanted = _costs(plan), problem.settings.solver
    allowed = list(costs) if wanted == "auto" else [wanted]
    fitting = [name for name in allowed if costs[name].memory <= problem.memory[0]]
    solver = min(fitting or allowed, key=lambda name: costs[name].seconds if fitting else costs[name].memory)
    return plan._replace(costs=costs, solver=solver)


def refusal(plan: Plan) -> str:
    problem, (available, owner), hint = plan.problem, plan.problem.memory, _UNIT_HINT
    if _result_bytes(problem) > plan.cost.memory / 2:
        hint = "most of that is for far fields and currents, so ask for fewer angles, or use --monostatic"
    elif plan.costs["sparse"].memory <= available:
        hint = f"--solver sparse would need {format_bytes(plan.costs['sparse'].memory)}"
    elif plan.resolution.order is not None:
        hint = "--order auto needs fewer"
    elif problem.settings.memory and plan.cost.memory < 2 * available + PROCESS_BYTES:
        hint = "allow more"
    elif plan.crowding > 2:
        hint = "most of them are for corners and thin parts, so loosen --tolerance"
    return (
        f"{problem.sized}, and its {plan.unknowns:,} unknowns need {format_bytes(plan.cost.memory)} of memory "
        f"where {owner} {format_bytes(available)}; {hint}."
    )


def _result_bytes(problem: Problem) -> float:
    """The memory of the results, and of the patterns of two resolutions while they are compared."""
    settings = problem.settings
    stored = len(settings.observe or ()) + settings.currents * sum(map(len, problem.section.knots)) + 8
    patterns = (3 * len(settings.incidence) + 2) * (angles_around(problem.radius) + len(settings.observe or ()))
    return 16.0 * (patterns + 2 * settings.waves * stored * problem.held)


def _costs(plan: Plan) -> dict[str, Cost]:
    """Each solver's cost. The seconds are rough, and serve only to rank solvers and frequencies."""
    size, waves, threads = float(plan.unknowns), len(plan.problem.settings.incidence), parallel.thread_count()
    band = 32 * (2 * rule_of(plan.resolution.order).reach + 1)
    shared = PROCESS_BYTES + _result_bytes(plan.problem) + (band + 400) * size + threads * 3e7 * min(1, size / 2000)
    lu, krylov = (100 * size * plan.waves_at_a_time(solver) for solver in ("lu", "gmres"))
    krylov += 16 * size * min(plan.basis_vectors, size) + 64 * min(plan.basis_vectors, size) ** 2
    strips = 4 * (plan.entry_bytes - 4) * min(size * plan.window, threads * strip_entries(plan.window))

    iterations = (5 if plan.resolution.order is None else 10) * plan.crowding * math.log10(1 / plan.target_residual)
    steps, fill = iterations * math.ceil(waves / plan.waves_at_a_time("gmres")), 4e-9 * size**2 / threads
    # LU cannot fail to converge, which is worth a tenth of a second.
    iterating = 0.1 + 6e-4 * steps + 1e-7 * size * waves * iterations
    dense_products = (1e-9 * steps + 2e-10 * waves * iterations) * size**2 / threads
    return {
        "lu": Cost(fill + (8e-11 * size + 5e-10 * waves) * size**2 / threads, shared + lu + 32 * size**2),
        "gmres": Cost(fill + iterating + dense_products, shared + krylov + 16 * size**2),
        "sparse": Cost(
            3 * fill + iterating + 2e-9 * steps * plan.entries / threads,
            shared + krylov + strips + 1.3 * plan.entry_bytes * plan.entries,
        ),
    }
