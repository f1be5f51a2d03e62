"""What every solver provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from mom.linalg.folded import subspaces_of
from mom.linalg.gmres import Limits, Operator, Solution, gmres
from mom.operators.matrix import Matrix
from mom.operators.regions import Product
from mom.problem.costs import Cost, CostModel
from mom.runtime.arrays import Array
from mom.runtime.progress import Advance


class Solver(ABC):
    """One way to invert a matrix that is given as a product and blocks of entries.

    The planner asks for its `cost`. Then `set_up` makes an inverse, exact or rough, and `solve` wraps it in GMRES, so
    that every solver reports a true residual.
    """

    product: Product  # how it wants the matrix applied
    strength = 0  # above 0 it factorises, and may take over from weaker solvers that do not converge
    memory_growth = 1  # the power of the unknowns
    stage, clock = "preconditioning", "preconditioner"  # under which its set-up is shown and timed
    preconditioner: str | None = None  # as the result records it
    inverse: Operator

    def __init__(self, model: CostModel) -> None:
        self.model, self.problem = model, model.problem

    @abstractmethod
    def cost(self) -> Cost:
        """The whole solve's time and memory."""

    def least_seconds(self) -> float:
        """A quick lower bound on its time. If another solver is faster, the planner does not ask for the `cost`."""
        return 0.0

    @abstractmethod
    def set_up(self, matrix: Matrix, advance: Advance) -> None:
        """Make the `inverse`."""

    def first_guess(self, sides: Array, known: Array | None) -> Array | None:
        """Where GMRES starts: from the factors' answer, or else from what is `known` of the solution."""
        return self.inverse(sides) if self.strength else known

    def solve(
        self, matrix: Matrix, sides: Array, shares: Array, guess: Array | None, limits: Limits, report: Callable
    ) -> Solution:
        """Improve the `guess` until the waves `shares @ sides` meet the tolerance, or the `limits` stop it."""
        subspaces = subspaces_of(matrix.parities)
        return gmres(matrix.counted, self.inverse, sides, limits, report, guess, shares, subspaces, matrix.team)

    def stronger(self) -> "Solver | None":
        """The same solver with a better preconditioner, to go on from where this one gave up."""
        return None
