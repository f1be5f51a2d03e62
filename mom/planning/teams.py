"""Over how many ranks each solve is divided: the number with which the whole job is expected to end first."""

import math

from mom.errors import InputError
from mom.mesh.mirrors import no_mirrors
from mom.planning.choice import Choice, DoesNotFit, choose_solver
from mom.planning.settings import undividable
from mom.planning.shares import WORTH_DIVIDING, seconds_of_block
from mom.problem.problem import Problem
from mom.problem.settings import Settings, Teams

_LEAST_CELLS = 50  # for each rank, unless the user asks for the ranks


def possible_teams(settings: Settings, ranks: int, frequencies: tuple[float, ...]) -> Teams:
    """The ways in which so many ranks could form teams of one size, for these frequencies."""
    if asked := settings.ranks_per_solve:
        return Teams((asked,))
    sizes = [size for size in range(1, ranks + 1) if ranks % size == 0]
    solves = sum((each / max(frequencies)) ** 2 for each in set(frequencies))
    return Teams((1,) if undividable(settings) else tuple(sizes), ranks, solves)


def choose_team(problem: Problem) -> tuple[Problem, Choice]:
    """Choose among the settings' teams, and choose the solver. Raises `DoesNotFit` if no team fits."""
    teams, cells = problem.settings.teams, len(problem.orders)
    if problem.projected and 1 not in teams.sizes:
        raise InputError(
            "A body this small in wavelengths needs the low-frequency projectors, which cannot be divided over ranks: "
            "leave out --ranks-per-solve."
        )
    best, refusals = None, []
    for size in teams.sizes:
        if size > teams.sizes[0] and (problem.projected or cells < _LEAST_CELLS * size):
            break
        own = _on_ranks(problem, size)
        try:
            choice = choose_solver(own)
        except DoesNotFit as refusal:
            refusals.append(refusal)
            continue
        seconds = _job_seconds(choice, teams, size) if teams.sizes[1:] else 0.0
        if best is None or seconds < WORTH_DIVIDING * best[0]:
            best = seconds, own, choice
        if teams.ranks <= teams.solves * size and teams.ranks > 1:  # every team has work, so larger ones only lose
            break
    if best is None:
        raise min(refusals, key=lambda refusal: refusal.needed)
    return best[1:]


def _on_ranks(problem: Problem, ranks: int) -> Problem:
    """A divided solve does not use the mirror planes."""
    if ranks == problem.ranks:
        return problem
    mirrors = problem.body.mirrors if ranks == 1 else None
    return problem._replace(ranks=ranks, mirrors=mirrors or no_mirrors(len(problem.orders)))


def _job_seconds(choice: Choice, teams: Teams, size: int) -> float:
    """When the job would end, if its teams share out the frequencies, and any teams left over the angles."""
    count = max(1, teams.ranks // size)
    blocks = min(math.floor(count / teams.solves), max(map(len, choice.solver.problem.settings.incidence)))
    if blocks > 1 and not choice.solver.strength:
        return seconds_of_block(choice.solver, blocks)
    return choice.cost.seconds * max(1, teams.solves / count)
