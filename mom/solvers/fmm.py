"""GMRES with the FMM's product, preconditioned by self blocks or near blocks, and by the factors of any cavities."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mom.linalg.folded import SectorInverse
from mom.linalg.gmres import Limits, Operator, Solution
from mom.linalg.near_inverse import near_block_sizes, near_inverse
from mom.linalg.patch_inverse import FactorisedPatch, PatchInverse
from mom.operators.matrix import Matrix
from mom.operators.regions import Product
from mom.problem.costs import ENTRY_POINT_NUMBERS, Cost, CostModel, total
from mom.runtime.arrays import Array
from mom.runtime.progress import Advance, share
from mom.solvers.base import Solver
from mom.solvers.cavity_factors import CavityFactors, ways_to_factorise
from mom.solvers.compressed import peak_bytes

_NEAR_BLOCK_SIZES = (700, 350, 175)  # beside cavity factors, the second does as well as the first
_NEAR_SLOWNESS = 0.5  # their iterations against the self blocks'
_NEAR_AIM = 0.6  # of the tolerance. What near blocks leave is in the smooth currents, which radiate most
_CAVITY_MARGIN = 1.2  # in a cavity they are the safer guess


class _Design(NamedTuple):
    """A preconditioner, and the cost of the whole solve with it."""

    block_size: int  # of the near blocks' clusters; 0 for self blocks
    cavities: CavityFactors
    cost: Cost


class FastGmres(Solver):
    product = Product.FMM
    _patches: Sequence[FactorisedPatch] = ()

    def __init__(self, model: CostModel, designs: tuple[_Design, None] | None = None) -> None:
        """It starts with the first of two `designs`, or with the second if that is expected to pay."""
        super().__init__(model)
        self._design, self._with_near_blocks = designs or self._best_designs()
        self._patience = self.patience()
        if self._patience == 0 and self._with_near_blocks:
            self._design, self._with_near_blocks = self._with_near_blocks, None
        block_size, cavities, _ = self._design
        names = ["cavity factors"] * bool(cavities.patches)
        names += ["near blocks" if block_size else "self blocks"] * (not cavities.everything)
        self.preconditioner = " and ".join(names)

    def cost(self) -> Cost:
        return self._design.cost

    def set_up(self, matrix: Matrix, advance: Advance) -> None:
        inverse = self._inverse_with_halo(matrix, advance)
        self.inverse = lambda vectors: matrix.without_halo(inverse(matrix.with_halo(vectors)))

    def _inverse_with_halo(self, matrix: Matrix, advance: Advance) -> Operator:
        block_size, cavities, _ = self._design
        if not (block_size or cavities.patches):
            return matrix.self_block_inverse()
        entries, portion = matrix.entries(self.problem.rough_dtype), cavities.unknowns / self.model.n
        advance_patches = share(advance, portion if block_size else 1)
        self._patches = self._patches or cavities.factorise(self.problem, matrix, entries, advance_patches)
        wanted = np.setdiff1d(matrix.wanted, np.concatenate([[-1], *(patch.own for patch in self._patches)]))
        rest: Operator = np.zeros_like
        if len(wanted) and block_size:
            step = share(advance, 1 - portion)
            rows = near_inverse(entries, matrix.supports().centres, wanted, block_size, step, matrix.with_entries)
            rest = SectorInverse(matrix.parities, rows)
        elif len(wanted):
            rest = matrix.self_block_inverse()
        return PatchInverse(self._patches, rest)

    def solve(
        self, matrix: Matrix, sides: Array, shares: Array, guess: Array | None, limits: Limits, report: Callable
    ) -> Solution:
        aim = limits.tolerance * (_NEAR_AIM if self._design.block_size else 1)
        limits = limits._replace(tolerance=aim, patience=self._patience or None)
        return super().solve(matrix, sides, shares, guess, limits, report)

    def stronger(self) -> Solver | None:
        """The same with near blocks. It keeps the cavities' factors if it can."""
        if not (near := self._with_near_blocks):
            return None
        solver = FastGmres(self.model, (near, None))
        solver._patches = self._patches if near.cavities is self._design.cavities else ()
        return solver

    def patience(self) -> int | None:
        """After how many iterations with self blocks the near blocks' inverses are worth their making, if ever."""
        model, near = self.model, self._with_near_blocks
        if not near:
            return None
        margin = _CAVITY_MARGIN if model.cavity_iterations > model.outer_iterations else 1
        if near.cost.seconds < margin * self._design.cost.seconds:
            return 0
        step = model.krylov(model.fast_product_seconds()).seconds / (model.outer_iterations + model.cavity_steps)
        making = self._near_blocks(near.block_size, near.cavities).seconds
        making += near.cavities.costs.seconds * (near.cavities is not self._design.cavities)
        return math.ceil(max(making / step, model.outer_iterations))

    def _best_designs(self) -> tuple[_Design, _Design | None]:
        """The fastest design with self blocks, and the fastest with near blocks if any fits in memory."""
        available, with_self, with_near = self.problem.available, list[_Design](), list[_Design]()
        for cavities in ways_to_factorise(self.model):
            with_self.append(latest := self._costed(0, cavities))
            sizes = (self._costed(size, cavities) for size in _NEAR_BLOCK_SIZES[bool(cavities.patches) :])
            with_near += itertools.islice((design for design in sizes if design.cost.memory <= available), 1)
            if len(with_self) > 2 and not _is_progress(with_self[-2].cost, latest.cost, available):
                break
        fitting = [design for design in with_self if design.cost.memory <= available]
        fastest = functools.partial(min, key=lambda design: design.cost.seconds)
        return fastest(fitting or with_self[:1]), fastest(with_near) if with_near else None

    def _costed(self, block_size: int, cavities: CavityFactors) -> _Design:
        model, factors, itemsize = self.model, cavities.costs, self.problem.itemsize
        rest = self._near_blocks(block_size, cavities) if block_size else model.self_blocks()
        applied = model.parities * (factors.entries + bool(block_size) * rest.memory / itemsize) + factors.top
        product = model.fast_product_seconds() + model.stored_product_seconds(applied)
        slowness = cavities.slowness(model, _NEAR_SLOWNESS if block_size else 1)
        krylov = model.krylov(product, slowness, cavities=not cavities.patches)
        later = total(rest, model.fast_workspace(), krylov)
        tables = ENTRY_POINT_NUMBERS * model.points * self.problem.rough_itemsize * bool(block_size or cavities.patches)
        peak = peak_bytes(factors.working * itemsize, factors.top * itemsize + later.memory)
        own = Cost(factors.seconds + later.seconds, tables + factors.entries * itemsize + peak)
        return _Design(block_size, cavities, model.with_common(model.fast_operator(), own))

    def _near_blocks(self, largest: int, cavities: CavityFactors) -> Cost:
        """Of the unknowns outside the cavities."""
        model, rows = self.model, max(1, math.ceil((self.model.n - cavities.unknowns) / self.model.parities))
        count, size = near_block_sizes(rows, largest)
        seconds = model.entry_seconds(count * size**2) + model.gemm_seconds(count * size**3 / 2 + 1.5 * rows * size**2)
        return Cost(model.rough * seconds, rows * size * self.problem.rough_itemsize)


def _is_progress(before: Cost, after: Cost, available: float) -> bool:
    """Whether cutting the cavities once more has saved time, or memory that is lacking."""
    return after.seconds < before.seconds or (before.memory > available and after.memory < before.memory)
