"""Dense products and factors."""

import numpy as np
import scipy.linalg

from mom import parallel
from mom.arrays import Array


class DenseOperator:
    def __init__(self, matrix: Array) -> None:
        self.matrix = matrix

    def __call__(self, vectors: Array) -> Array:
        out = np.empty_like(vectors)
        parts = parallel.slices(len(self.matrix), 512)
        parallel.run(lambda rows: np.matmul(vectors, self.matrix[rows].T, out=out[:, rows]), parts)
        return out


class DenseInverse:
    """The matrix is left as it is, for the residual."""

    def __init__(self, matrix: Array) -> None:
        factorise, self._solve = scipy.linalg.get_lapack_funcs(("getrf", "getrs"), (matrix,))
        with parallel.threaded_blas():
            # LAPACK takes rows for columns, so these are the factors of the transpose.
            self._factors, self._pivots, _ = factorise(matrix.T)

    def __call__(self, vectors: Array) -> Array:
        with parallel.threaded_blas():
            return self._solve(self._factors, self._pivots, vectors.T, trans=1)[0].T
