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
from mom.linalg.gmres import Operator
from mom.runtime.arrays import Array, groups


class Projectors:
    """With s = `scale`, the system (A + Φ) x = b becomes L (A + Φ) R y = L b, where L = Λ/s + Σ and R = Λ + sΣ."""

    def __init__(self, space: Space, scale: float) -> None:
        self.scale, self._divergence = scale, _independent_divergences(space)
        laplacian = (self._divergence @ self._divergence.T).tocsc()
        self._factors = splu(
            laplacian, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )

    def stars(self, vectors: Array) -> Array:
        """Σ, for vectors in rows."""
        parts = np.ascontiguousarray(vectors.T).view(float)
        stars = np.zeros_like(parts)
        for _ in range(2):  # the second pass removes the error of the ill-conditioned solve
            stars += self._divergence.T @ self._factors.solve(self._divergence @ (parts - stars))
        return np.ascontiguousarray(stars.view(complex).T)

    def left(self, vectors: Array) -> Array:
        stars = self.stars(vectors)
        return (vectors - stars) / self.scale + stars

    def right(self, vectors: Array) -> Array:
        stars = self.stars(vectors)
        return vectors - stars + self.scale * stars

    def product(self, vector_part: Operator, scalar_part: Operator, vectors: Array) -> Array:
        stars = self.stars(vectors)
        inductive = vector_part(vectors - stars + self.scale * stars) / self.scale
        return inductive + self.stars(scalar_part(self.scale * stars) - (1 - self.scale) * inductive)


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
