"""An approximate inverse of a sparse matrix, from the LU factors of overlapping pieces."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from mom.runtime import parallel
from mom.runtime.arrays import Array

_MOST_OVERLAP = 0.5  # of a piece's own unknowns


class SparseInverse:
    """Restricted additive Schwarz on pieces of at most `largest` unknowns, each widened by `rings` of neighbours."""

    def __init__(self, matrix: sparse.csr_array, largest: int, rings: int, wanted: Array) -> None:
        """It gives only the `wanted` unknowns of a solution."""
        size = matrix.shape[0]
        self._count = count = len(wanted)
        # The pattern is symmetric and the diagonal strong, so pivots stay on it unless they are tiny.
        options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 1e-3, "options": {"SymmetricMode": True}}
        options |= {"relax": 1, "panel_size": 1}  # a surface's supernodes are small, and padding them only adds work

        def factorise(own: slice) -> tuple[slice, Array, Any]:
            members = frontier = wanted[own]
            taken = np.zeros(size, bool)
            for _ in range(rings if len(members) < size else 0):
                taken[frontier] = True
                reached = matrix[frontier].indices
                frontier = np.unique(reached[~taken[reached]])
                members = np.r_[members, frontier]
                if len(members) > (1 + _MOST_OVERLAP) * (own.stop - own.start):
                    break
            return own, members, splu(matrix[members][:, members].tocsc(), **options)

        self._pieces = parallel.run(
            factorise, parallel.slices(count, np.ceil(count / np.ceil(max(count, 1) / largest)))
        )

    def __call__(self, vectors: Array) -> Array:
        out = np.empty((len(vectors), self._count), vectors.dtype)

        def solve(own: slice, members: Array, factors: Any) -> None:
            out[:, own] = factors.solve(vectors[:, members].T)[: own.stop - own.start].T

        parallel.run(lambda piece: solve(*piece), self._pieces)
        return out
