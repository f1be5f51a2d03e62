"""The system's matrix, as a sum over regions. It gives the solvers products and blocks of entries."""

import functools
import time
from collections import Counter
from typing import Any

import numpy as np
from scipy import sparse

from mom.basis.space import Space
from mom.basis.symmetry import find_parities, supports_of
from mom.basis.traces import Traces
from mom.linalg.blocks import Blocks, SummedBlocks, Supports
from mom.linalg.folded import FoldedOperator, folded_matrices, times
from mom.linalg.gmres import Operator
from mom.linalg.parities import Parities
from mom.mesh.mirrors import Mirrors
from mom.operators.dense import dense_matrix
from mom.operators.regions import FastForm, Product, RegionOperator
from mom.runtime.arrays import Array
from mom.runtime.progress import Advance, share
from mom.runtime.team import ALONE


class Matrix:
    """Z = Σ Rᵀ Zᵣ R + local, whose unknowns are those of `space`. Vectors are rows.

    This one holds them all. `mom.operators.divided` has the case of several ranks.
    """

    team = ALONE
    with_entries: Array | None = None  # the unknowns among which `entries` can be had, if not all

    def __init__(
        self,
        space: Space | Traces,
        mirrors: Mirrors,
        operators: list[RegionOperator],
        local: sparse.csr_array | None = None,
        absorption: sparse.csr_array | None = None,
    ) -> None:
        self.space, self.mirrors, self.operators, self.local = space, mirrors, operators, local
        self._absorption, self._added = absorption, local
        self.products, self.product_seconds = 0, 0.0
        self._weights = [1.0] * len(operators)  # of each in a preconditioner
        self._alone = len(operators) == 1 and operators[0].region.currents is None and local is None
        self._assembled: tuple[Product, FastForm | None] | None = None
        self._dense: list[Array] = []  # of each parity

    @functools.cached_property
    def parities(self) -> Parities:
        return find_parities(self.space, self.mirrors)

    def assemble(self, product: Product, form: FastForm, advance: Advance) -> None:
        """Make the matrix ready for this kind of product, from all that an earlier call left."""
        wanted, first = (product, form if product is Product.FMM else None), self.operators[0]
        if wanted == self._assembled:
            return
        self._assembled, self._dense, dense = wanted, [], product is Product.DENSE
        if dense and self._alone and not len(self.mirrors.normals) and not first.correction:
            whole, first.record = dense_matrix(first.request, advance)
            self._dense = [whole]
            return
        for operator in self.operators:
            operator.assemble(wanted[1], share(advance, (0.5 if dense else 1) / len(self.operators)))
        if dense:
            entries = first.product if self._alone else self.entries(first.request.dtype)
            self._dense = folded_matrices(
                entries, self.parities, np.arange(len(self.parities.free)), share(advance, 0.5)
            )
            for operator in self.operators:
                operator.release()

    def __call__(self, vectors: Array) -> Array:
        if self._dense:
            return FoldedOperator(self.parities, self._dense)(vectors)
        first, *others = (each.region.tested(each.product(each.region.seen(vectors))) for each in self.operators)
        return sum(others if self._added is None else [*others, (vectors @ self._added.T).astype(first.dtype)], first)

    @property
    def wanted(self) -> Array:
        """The unknowns whose solution a preconditioner must give."""
        return self.parities.sector

    @property
    def own_unknowns(self) -> Array:
        """Those of the `space` that its vectors hold."""
        return np.arange(self.space.unknowns)

    def with_halo(self, vectors: Array) -> Array:
        """The vectors as its regions and preconditioners take them."""
        return vectors

    def without_halo(self, vectors: Array) -> Array:
        return vectors

    def whole(self, vectors: Array) -> Array:
        """The vectors over all unknowns of the `space`. Ranks other than the first get no rows."""
        return vectors

    def carried(self, vectors: Array, held: Array, transfer: sparse.csr_array) -> Array:
        """Its own vectors, by a `transfer` from those of another matrix whose `own_unknowns` are `held`."""
        return times(vectors, transfer.T)

    def counted(self, vectors: Array) -> Array:
        """The product, added to the count and the time that a result records."""
        start, found = time.perf_counter(), self(vectors)
        self.products += len(vectors)
        self.product_seconds += time.perf_counter() - start
        return found

    def entries(self, dtype: np.dtype) -> Blocks:
        """Any blocks of the matrix, in this precision. The product must not be dense."""
        terms = [operator.entries(dtype) for operator in self.operators]
        return terms[0] if len(terms) == 1 and self.local is None else SummedBlocks(terms, self._weights, self.local)

    def copies(self) -> list[Array]:
        """Each parity's dense matrix, for a factorisation to overwrite. The product must be dense."""
        return [part.copy() for part in self._dense]

    def supports(self) -> Supports:
        return Supports(*supports_of(self.space))

    def diagonal(self) -> Array:
        """About the sizes of the diagonal entries."""
        sizes: Any = 0 if self.local is None else abs(self.local.diagonal())
        for operator, weight in zip(self.operators, self._weights, strict=True):
            sizes = sizes + weight * operator.diagonal()
        return sizes

    def self_block_inverse(self) -> Operator:
        """A cheap preconditioner from the cells' self blocks."""
        from mom.operators.self_blocks import self_block_inverse  # which loads SuperLU

        return self_block_inverse(self.operators, self._weights, self.local, mirrored=len(self.mirrors.normals) > 0)

    def sampled_error(self, vector: Array, product: Array) -> float:
        """The FMM's relative error in the `product` with one row `vector`, in the worst region; NaN without the FMM."""
        if not self._assembled or self._assembled[0] is not Product.FMM:
            return np.nan
        if self._alone:
            return self.operators[0].product.sampled_error(self.with_halo(vector)[0], self.with_halo(product)[0])
        probes = zip((operator.product for operator in self.operators), self._seen(self.with_halo(vector)), strict=True)
        return float(np.fmax.reduce([fast.sampled_error(seen[0], fast(seen)[0]) for fast, seen in probes]))

    def _seen(self, vector: Array) -> list[Array]:
        return [operator.region.seen(vector) for operator in self.operators]

    def integration(self) -> dict[str, int]:
        """How many pairs of cells each method has integrated."""
        own = sum((Counter(operator.record.integration) for operator in self.operators), Counter())
        return dict(sum(self.team.gather(own), Counter()))

    def absorbed(self, weights: Array, basis: Array) -> Array:
        """The absorption cross sections of the currents `weights @ basis`."""
        if self._absorption is None:
            return np.zeros(len(weights))
        basis = basis.astype(complex)
        form = self.team.sum(basis.conj() @ self.without_halo(times(self.with_halo(basis), self._absorption.T)).T)
        return np.maximum(((weights.conj() @ form) * weights).sum(axis=1).real, 0)

    def right_hand_sides(self, tested: Array) -> Array:
        """The system's right-hand sides, from incident waves that are tested on the outer region's boundary."""
        return self.operators[0].region.tested(tested)

    def currents(self, solutions: Array) -> Array:
        """The coefficients of the `space`'s functions, from the system's solutions."""
        return solutions

    def solutions(self, currents: Array) -> Array:
        """The inverse of `currents`."""
        return currents
