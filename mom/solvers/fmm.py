"""GMRES with the FMM's product, preconditioned by the cells' self blocks or by the inverses of near blocks."""

import functools
import math
from collections.abc import Callable

from mom.linalg.folded import SectorInverse
from mom.linalg.gmres import Limits, Solution
from mom.linalg.near_inverse import near_block_sizes, near_inverse
from mom.operators.matrix import Matrix
from mom.operators.regions import Product
from mom.problem.costs import ENTRY_POINT_NUMBERS, Cost, CostModel, total
from mom.runtime.arrays import Array
from mom.runtime.progress import Advance
from mom.solvers.base import Solver

_NEAR_BLOCK_SIZES = (700, 350, 175)
_NEAR_SLOWNESS = 0.5  # their iterations against the self blocks'
_NEAR_AIM = 0.6  # of the tolerance. What near blocks leave is in the smooth currents, which radiate most
_CAVITY_MARGIN = 1.2  # in a cavity they are the safer guess


class FastGmres(Solver):
    product = Product.FMM

    def __init__(self, model: CostModel, near: bool = False) -> None:
        super().__init__(model)
        self._patience = 0 if near else self.patience()
        self.preconditioner = "near blocks" if self._patience == 0 else "self blocks"

    def cost(self) -> Cost:
        return self._with_near_blocks(self._block_size) if self._patience == 0 else self._with_self_blocks()

    def set_up(self, matrix: Matrix, advance: Advance) -> None:
        if self._patience != 0:
            self.inverse = matrix.self_block_inverse()
            return
        entries, centres = matrix.entries(self.problem.rough_dtype), matrix.supports().centres
        rows = near_inverse(entries, centres, matrix.parities.sector, self._block_size, advance)
        self.inverse = SectorInverse(matrix.parities, rows)

    def solve(
        self, matrix: Matrix, sides: Array, shares: Array, guess: Array | None, limits: Limits, report: Callable
    ) -> Solution:
        aim = limits.tolerance * (_NEAR_AIM if self._patience == 0 else 1)
        limits = limits._replace(tolerance=aim, patience=self._patience or None)
        return super().solve(matrix, sides, shares, guess, limits, report)

    def stronger(self) -> Solver | None:
        return FastGmres(self.model, near=True) if self._patience else None

    def patience(self) -> int | None:
        """After how many iterations with self blocks the near blocks' inverses are worth their making, if ever."""
        model, size = self.model, self._block_size
        if not size:
            return None
        margin = _CAVITY_MARGIN if model.cavity_iterations > model.outer_iterations else 1
        if self._with_near_blocks(size).seconds < margin * self._with_self_blocks().seconds:
            return 0
        step = model.krylov(model.fast_product_seconds()).seconds / (model.outer_iterations + model.cavity_steps)
        return math.ceil(max(self._near_blocks(size).seconds / step, model.outer_iterations))

    @functools.cached_property
    def _block_size(self) -> int:
        """The largest clusters for the near blocks' inverses that fit in memory; 0 if none do."""
        fitting = (size for size in _NEAR_BLOCK_SIZES if self._with_near_blocks(size).memory <= self.problem.available)
        return next(fitting, 0)

    def _with_self_blocks(self) -> Cost:
        return self._iterated(self.model.self_blocks(), 0, 1)

    def _with_near_blocks(self, size: int) -> Cost:
        model, blocks = self.model, self._near_blocks(size)
        applying = model.stored_product_seconds(model.parities * blocks.memory / self.problem.itemsize)
        return self._iterated(blocks, applying, _NEAR_SLOWNESS)

    def _iterated(self, preconditioner: Cost, applying_seconds: float, slowness: float) -> Cost:
        model = self.model
        krylov = model.krylov(model.fast_product_seconds() + applying_seconds, slowness)
        return total(model.common(), model.fast_workspace(), model.fast_operator(), preconditioner, krylov)

    def _near_blocks(self, largest: int) -> Cost:
        model, rows = self.model, math.ceil(self.model.n / self.model.parities)
        count, size = near_block_sizes(rows, largest)
        seconds = model.entry_seconds(count * size**2) + model.gemm_seconds(count * size**3 / 2 + 1.5 * rows * size**2)
        numbers = rows * size + ENTRY_POINT_NUMBERS * model.points
        return Cost(model.rough * seconds, numbers * self.problem.rough_itemsize)
