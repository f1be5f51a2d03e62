"""An approximate inverse of a sparse matrix, from the LU factors of overlapping pieces."""

import math
from typing import Protocol

import numpy as np
from scipy import sparse

from mom.linalg.sparse_lu import SparseLU
from mom.runtime import parallel
from mom.runtime.arrays import Array

_MOST_OVERLAP = 0.5  # of a piece's own unknowns


class SparsePieces(Protocol):
    """A square sparse matrix that need never be held whole."""

    size: int

    def neighbours(self, unknowns: Array) -> Array:
        """The columns that these rows have entries in, with any repeats."""

    def piece(self, unknowns: Array) -> sparse.csc_array:
        """Its entries between these unknowns."""


class SparseInverse:
    """Restricted additive Schwarz on pieces of at most `largest` unknowns, each widened by `rings` of neighbours."""

    def __init__(self, matrix: SparsePieces, largest: int, rings: int, wanted: Array, exact: bool = False) -> None:
        """It gives only the `wanted` unknowns of a solution. The factors are thinned, unless they must be `exact`."""
        self._count = count = len(wanted)

        def factorise(own: slice) -> tuple[slice, Array, SparseLU]:
            members = frontier = wanted[own]
            taken = np.zeros(matrix.size, bool)
            for _ in range(rings if len(members) < matrix.size else 0):
                taken[frontier] = True
                reached = matrix.neighbours(frontier)
                frontier = np.unique(reached[~taken[reached]])
                members = np.r_[members, frontier]
                if not len(frontier) or len(members) > (1 + _MOST_OVERLAP) * (own.stop - own.start):
                    break
            return own, members, SparseLU(matrix.piece(members), exact)

        pieces = max(1, math.ceil(count / largest))
        self._pieces = parallel.run(factorise, parallel.slices(count, math.ceil(count / pieces)))

    def __call__(self, vectors: Array) -> Array:
        out = np.empty((len(vectors), self._count), vectors.dtype)

        def solve(own: slice, members: Array, factors: SparseLU) -> None:
            out[:, own] = factors(vectors.take(members, axis=1))[:, : own.stop - own.start]

        parallel.run(lambda piece: solve(*piece), self._pieces)
        return out
