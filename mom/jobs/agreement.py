"""The check that the ranks of a team will take the same steps."""

from mom.errors import InputError
from mom.planning.plan import Plan
from mom.problem.sizes import basis_vectors, waves_at_a_time
from mom.runtime import parallel
from mom.runtime.team import Team


def check_agreement(plan: Plan, team: Team) -> None:
    """Refuse a team whose ranks would not take the same steps. Each repeats the small dense algebra of GMRES, so they
    must also round alike."""
    if team.size == 1:
        return
    problem, solver = plan.problem, plan.choice.solver
    sizes = problem.ranks, problem.unknowns, waves_at_a_time(problem), basis_vectors(problem)
    steps = *sizes, solver.preconditioner, solver.cost().seconds
    libraries = sorted((str(each["version"]), str(each.get("architecture"))) for each in parallel.blas_libraries())
    plans, kinds = zip(*team.gather((steps, libraries)), strict=True)
    if any(kind != kinds[0] for kind in kinds):
        raise InputError(
            "The ranks that share a solve have different processors or BLAS libraries: use nodes of one kind, or set "
            "OPENBLAS_CORETYPE to a type that all have, or give --ranks-per-solve 1."
        )
    if len(set(plans)) > 1:
        raise InputError(
            "The ranks that share a solve have planned it differently: give all the same limits and options."
        )
