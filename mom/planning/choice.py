"""Which solver: the fastest that fits in memory."""

import math
import pkgutil
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mom.operators.regions import Product
from mom.planning.settings import DEFAULT_ITERATIONS
from mom.problem.costs import PROCESS_BYTES, Cost, CostModel
from mom.problem.problem import Problem
from mom.problem.sizes import is_crowded
from mom.runtime.prefixes import format_bytes
from mom.solvers import SOLVERS
from mom.solvers.base import Solver


class Choice(NamedTuple):
    name: str
    solver: Solver  # never set up: a solve works on a copy
    cost: Cost
    reason: str = ""
    fallback: "Choice | None" = None  # takes over if GMRES does not converge


class DoesNotFit(Exception):
    def __init__(self, needed: float, hint: str, fitting: str, ranks: int) -> None:
        """`hint` names the solvers that would fit, if any; `fitting` says how large a problem would."""
        self.needed, self.hint, self.fitting, self.ranks = needed, hint, fitting, ranks


def choose_solver(problem: Problem) -> Choice:
    settings, models = problem.settings, list(map(CostModel, _forms(problem)))
    names = [name for name, listing in SOLVERS.items() if listing.divides or problem.ranks == 1]
    asked = names if settings.solver == "auto" else [settings.solver]
    options = _options(models, asked, only_rivals=True)
    if not (fitting := _fitting(options)):
        raise _refusal(options, _fitting(_options(models, [name for name in names if name not in asked])))
    best = fitting[0]._replace(reason=_reason(fitting[0], options) if settings.solver == "auto" else "as asked")
    affordable = [option for option in fitting if option.cost.seconds < 20 * best.cost.seconds + 120]
    stronger = [option for option in affordable if option.solver.strength > best.solver.strength]
    if stronger and settings.max_iterations >= DEFAULT_ITERATIONS:
        best = best._replace(fallback=stronger[0]._replace(reason="GMRES did not converge"))
    return best


def _forms(problem: Problem) -> list[Problem]:
    """The ways to set up the FMM. Its two-component form needs cells that are not small in wavelengths. Where they
    crowd, its direct sums are best stored, which takes the potential form and a single rank."""
    coarse = True
    for part in problem.physics.parts(problem.body, problem.k, problem.orders):
        lengths = abs(part.k) * part.body.measures.longest
        coarse = coarse and lengths.min() > 0.12 and bool(np.median(lengths / np.maximum(*part.orders.T)) > 0.3)
    if is_crowded(problem.body, problem.k):
        return [problem, problem._replace(stored=True)][: 1 + (problem.ranks == 1)]
    return [problem._replace(dyadic=bool(coarse and problem.physics.dyadic))]


def _options(models: list[CostModel], names: Iterable[str], only_rivals: bool = False) -> list[Choice]:
    """Each solver's cost in each form that it can use. With `only_rivals`, those that cannot be fastest are skipped."""
    options: list[Choice] = []
    for name in names:
        fastest = min((option.cost.seconds for option in _fitting(options)), default=math.inf)
        for model in models:
            solver: Solver = pkgutil.resolve_name(SOLVERS[name].home)(model)
            usable = solver.product is Product.FMM or not model.problem.fmm_only
            if usable and not (only_rivals and solver.least_seconds() >= fastest):
                options.append(Choice(name, solver, solver.cost()))
            if solver.product is not Product.FMM:
                break
    return options


def _fitting(options: list[Choice]) -> list[Choice]:
    """The options that fit in memory, the fastest first."""
    fitting = [option for option in options if option.cost.memory <= option.solver.problem.available]
    return sorted(fitting, key=lambda option: option.cost.seconds)


def _reason(best: Choice, options: list[Choice]) -> str:
    if best.solver.problem.ranks > 1:
        return "which ranks can share"
    waves = best.solver.problem.settings.waves
    faster = [option for option in options if option.cost.seconds < best.cost.seconds and option.name != best.name]
    fits = " that fits in memory" if faster else ""
    return f"the fastest for {waves:,} wave{'s' * (waves > 1)}{fits}"


def _refusal(options: list[Choice], others: list[Choice]) -> DoesNotFit:
    smallest = min(options, key=lambda option: option.cost.memory)
    problem, needed = smallest.solver.problem, smallest.cost.memory
    least = {option.name: option.cost.memory for option in sorted(others, key=lambda option: -option.cost.memory)}
    hint = ", and ".join(f"--solver {name} would need {format_bytes(size)}" for name, size in reversed(least.items()))
    share = max(problem.available - PROCESS_BYTES, 0) / max(needed - PROCESS_BYTES, 1)
    unknowns = int(float(f"{problem.unknowns * share ** (1 / smallest.solver.memory_growth):.2g}"))
    fitting = f"about {unknowns:,} unknowns would fit" if unknowns else f"any solve takes {format_bytes(PROCESS_BYTES)}"
    return DoesNotFit(needed, hint, fitting, problem.ranks)
