"""The solvers that hold the whole matrix."""

from mom.linalg.folded import FoldedInverse
from mom.linalg.lu import DenseInverse
from mom.operators.matrix import Matrix
from mom.operators.regions import Product
from mom.problem.costs import Cost, total
from mom.runtime.progress import Advance
from mom.solvers.base import Solver


class DenseLU(Solver):
    product, strength, memory_growth = Product.DENSE, 2, 2
    stage, clock = "factorising", "solve"

    def cost(self) -> Cost:
        model, entries = self.model, self.model.n**2 / self.model.parities
        factors = Cost(model.gemm_seconds(entries * model.n / model.parities / 3), entries * self.problem.itemsize)
        solves = Cost(model.portions * model.stored_product_seconds(2 * entries) * model.rank, 0)
        return total(model.common(), model.dense_matrix(), factors, solves, model.vectors(3))

    def set_up(self, matrix: Matrix, advance: Advance) -> None:
        self.inverse = FoldedInverse(matrix.parities, [DenseInverse(part, overwrite=True) for part in matrix.copies()])


class DenseGmres(Solver):
    product, memory_growth, preconditioner = Product.DENSE, 2, "self blocks"

    def cost(self) -> Cost:
        model = self.model
        product = model.matrices * model.stored_product_seconds(model.n**2 / model.parities)
        return total(model.common(), model.dense_matrix(), model.self_blocks(), model.krylov(product))

    def set_up(self, matrix: Matrix, advance: Advance) -> None:
        self.inverse = matrix.self_block_inverse()
