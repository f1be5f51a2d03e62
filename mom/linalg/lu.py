"""A dense matrix and its inverse, as operators on vectors in rows."""

import numpy as np

from mom.linalg.lapack import Factors
from mom.runtime import parallel
from mom.runtime.arrays import Array


class DenseOperator:
    def __init__(self, matrix: Array) -> None:
        self.matrix = matrix

    def __call__(self, vectors: Array) -> Array:
        out = np.empty_like(vectors)
        parts = parallel.slices(len(self.matrix), 512)
        parallel.run(lambda rows: np.matmul(vectors, self.matrix[rows].T, out=out[:, rows]), parts)
        return out


class DenseInverse:
    """Solves by LU. Unless told to `overwrite` the matrix, it factorises a copy, since residuals need the original."""

    def __init__(self, matrix: Array, overwrite: bool = False) -> None:
        self.dtype = matrix.dtype
        with parallel.threaded_blas():
            self._factors = Factors(matrix if overwrite else matrix.copy())

    def __call__(self, vectors: Array) -> Array:
        with parallel.threaded_blas():
            return self._factors.solve(vectors)
