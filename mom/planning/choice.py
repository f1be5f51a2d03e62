"""Which solver: the fastest that fits in memory."""

import math
from typing import NamedTuple

import numpy as np

from mom.planning.costs import PROCESS_BYTES, Cost, CostModel, uses_fmm
from mom.planning.settings import DEFAULT_ITERATIONS, SOLVERS
from mom.planning.sizes import Problem, is_crowded
from mom.runtime.prefixes import format_bytes

_DIRECT = ("lu", "compressed")
_COMPRESSED_SECONDS = 1.2e-4  # for each unknown of a sector: less than any compressed LU takes


class Choice(NamedTuple):
    problem: Problem  # with the FMM's form
    solver: str
    cost: Cost
    reason: str = ""
    near_block_size: int = 0  # of the FMM's stronger preconditioner
    patience: int | None = None  # iterations before that takes over, if it ever may
    fallback: "Choice | None" = None  # takes over if GMRES does not converge


class DoesNotFit(Exception):
    def __init__(self, needed: float, hint: str, fitting: str) -> None:
        """`hint` names the solvers that would fit, if any; `fitting` says how large a problem would."""
        self.needed, self.hint, self.fitting = needed, hint, fitting


def choose_solver(problem: Problem) -> Choice:
    settings, models = problem.settings, list(map(CostModel, _forms(problem)))
    asked = SOLVERS[1:] if settings.solver == "auto" else (settings.solver,)
    options = _options(models, [name for name in asked if name != "compressed" or len(asked) == 1])
    # Sizing the compressed LU takes a while on a large body, so it is done only where that could matter.
    fastest = min((option.cost.seconds for option in _fitting(options)), default=math.inf)
    if len(asked) > 1 and fastest > _COMPRESSED_SECONDS * problem.unknowns / len(problem.mirrors.cells):
        options += _options(models, ["compressed"])
    if not (fitting := _fitting(options)):
        raise _refusal(options, _fitting(_options(models, [name for name in SOLVERS[1:] if name not in asked])))
    best = fitting[0]._replace(reason=_reason(fitting[0], options) if len(asked) > 1 else "as asked")
    if best.solver == "fmm":
        model = next(model for model in models if model.problem is best.problem)
        best = best._replace(near_block_size=model.near_block_size(), patience=model.patience())
    affordable = [option for option in fitting if option.cost.seconds < 20 * best.cost.seconds + 120]
    stronger = [option for option in affordable if option.solver in _DIRECT[: 1 + (best.solver not in _DIRECT)]]
    if best.solver != "lu" and stronger and settings.max_iterations >= DEFAULT_ITERATIONS:
        best = best._replace(fallback=stronger[0]._replace(reason="GMRES did not converge"))
    return best


def _forms(problem: Problem) -> list[Problem]:
    """The ways to set up the FMM. Its two-component form needs cells that are not small in wavelengths. Where they
    crowd, its direct sums are best stored, which takes the potential form."""
    lengths = problem.k * problem.body.measures.lengths.max(axis=1)
    coarse = lengths.min() > 0.12 and np.median(lengths / problem.orders.max(axis=1)) > 0.3
    if is_crowded(problem.body, problem.k):
        return [problem, problem._replace(stored=True)]
    return [problem._replace(dyadic=bool(coarse and not problem.settings.sound))]


def _options(models: list[CostModel], solvers: list[str]) -> list[Choice]:
    return [
        Choice(model.problem, solver, getattr(model, solver)())
        for solver in solvers
        for model in (models if uses_fmm(models[0].problem, solver) else models[:1])
    ]


def _fitting(options: list[Choice]) -> list[Choice]:
    """The fastest first."""
    fitting = [option for option in options if option.cost.memory <= option.problem.available]
    return sorted(fitting, key=lambda option: option.cost.seconds)


def _reason(best: Choice, options: list[Choice]) -> str:
    waves = best.problem.settings.waves
    faster = [option for option in options if option.cost.seconds < best.cost.seconds and option.solver != best.solver]
    fits = " that fits in memory" if faster else ""
    return f"the fastest for {waves:,} wave{'s' * (waves > 1)}{fits}"


def _refusal(options: list[Choice], others: list[Choice]) -> DoesNotFit:
    smallest = min(options, key=lambda option: option.cost.memory)
    problem, needed = smallest.problem, smallest.cost.memory
    least = {option.solver: option.cost.memory for option in sorted(others, key=lambda option: -option.cost.memory)}
    hint = ", and ".join(f"--solver {name} would need {format_bytes(size)}" for name, size in reversed(least.items()))
    share = max(problem.available - PROCESS_BYTES, 0) / max(needed - PROCESS_BYTES, 1)
    unknowns = int(float(f"{problem.unknowns * share ** (0.5 if smallest.solver in ('lu', 'gmres') else 1):.2g}"))
    fitting = f"about {unknowns:,} unknowns would fit" if unknowns else f"any solve takes {format_bytes(PROCESS_BYTES)}"
    return DoesNotFit(needed, hint, fitting)
