"""Quasi-Helmholtz projectors, which keep the EFIE accurate as the frequency falls.

Divergence-free currents (loops) see only the vector potential, which is (kh)² smaller than the scalar one and drowns
in its rounding. So the two are kept apart, the scalar one acts only between the other currents (stars), and both kinds
are scaled to the same size (Andriulli, Cools, Bogaert and Michielssen, "On a Well-Conditioned Electric Field Integral
Operator for Multiply Connected Geometries"). No loops are searched for, so handles and any order need no special care.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from mom.basis.space import Space
from mom.linalg.folded import times
from mom.operators.matrix import Matrix
from mom.operators.regions import FastForm, Product, RegionOperator
from mom.runtime import parallel
from mom.runtime.arrays import Array, groups
from mom.runtime.progress import Advance, share


class ProjectedMatrix(Matrix):
    """The one region's A + Φ as L (A + Φ) R, where L = Λ/s + Σ and R = Λ + sΣ. Λ and Σ project onto loops and stars.

    Its entries and self blocks, which only preconditioners use, are those of A/s + sΦ.
    """

    def __init__(self, whole: RegionOperator, scale: float) -> None:
        region, request = whole.region, whole.request
        potentials = region.equation._replace(scalar_weight=0.0), region.equation._replace(vector_weight=0.0)
        operators = [
            RegionOperator(region._replace(equation=potential), request.tolerance, request.dtype, whole.samples)
            for potential in potentials
        ]
        super().__init__(region.space, region.mirrors, operators)
        self._parts = [Matrix(region.space, region.mirrors, [operator]) for operator in operators]
        self._scale, self._weights, self._divergence = scale, [1 / scale, scale], _independent_divergences(region.space)
        laplacian = (self._divergence @ self._divergence.T).tocsc()
        self._factors = splu(
            laplacian, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )

    def assemble(self, product: Product, form: FastForm, advance: Advance) -> None:
        self._assembled = product, form
        for part in self._parts:
            part.assemble(product, form, share(advance, 1 / 2))

    def __call__(self, vectors: Array) -> Array:
        (vector_part, scalar_part), stars, scale = self._parts, self._stars(vectors), self._scale
        inductive = vector_part(vectors - stars + scale * stars) / scale
        return inductive + self._stars(scalar_part(scale * stars) - (1 - scale) * inductive)

    def copies(self) -> list[Array]:
        bases = [part.basis for part in self.parities.parts]
        matrices = [np.empty((basis.shape[1], basis.shape[1]), complex) for basis in bases]
        for matrix, basis in zip(matrices, bases, strict=True):
            for part in parallel.slices(len(matrix), 256):
                matrix[:, part] = times(self(basis[:, part].T.toarray().astype(complex)), basis).T
        return matrices

    def right_hand_sides(self, tested: Array) -> Array:
        return self._scaled(tested, 1 / self._scale, 1)

    def currents(self, solutions: Array) -> Array:
        return self._scaled(solutions, 1, self._scale)

    def solutions(self, currents: Array) -> Array:
        return self._scaled(currents, 1, 1 / self._scale)

    def _seen(self, vector: Array) -> list[Array]:
        return [currents := self.currents(vector), self._stars(currents)]

    def _scaled(self, vectors: Array, loop_factor: float, star_factor: float) -> Array:
        stars = self._stars(vectors)
        return loop_factor * (vectors - stars) + star_factor * stars

    def _stars(self, vectors: Array) -> Array:
        parts = np.ascontiguousarray(vectors.T).view(float)
        stars = np.zeros_like(parts)
        for _ in range(2):  # the second pass removes the error of the ill-conditioned solve
            stars += self._divergence.T @ self._factors.solve(self._divergence @ (parts - stars))
        return np.ascontiguousarray(stars.view(complex).T)


def _independent_divergences(space: Space) -> sparse.csr_array:
    """From unknowns to the polynomial coefficients of their divergence, less one row for each body's total charge."""
    pieces, constant = [], []
    for (index,), cells in groups(space.element_of):
        element = space.elements[index]
        rows = element.functions.expansion[element.scalars.starts[2] :]
        rows = rows / (2 if element.sides == 3 else 1)  # so that the first is the cell's charge
        pieces.append(
            sparse.kron(sparse.eye_array(len(cells)), sparse.csr_array(rows))
            @ space.to_local[space.local_functions(cells).ravel()]
        )
        constant.append(np.tile(np.arange(len(rows)) == 0, len(cells)))
    divergence, charges = sparse.vstack(pieces, format="csr"), np.flatnonzero(np.concatenate(constant))
    bodies = connected_components(divergence[charges] @ divergence[charges].T, directed=False)[1]
    return divergence[np.delete(np.arange(divergence.shape[0]), charges[np.unique(bodies, return_index=True)[1]])]
