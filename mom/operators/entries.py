"""Any block of the matrix, made when it is asked for."""

import numpy as np

from mom.operators.correction import Correction
from mom.operators.point_blocks import PointBlocks
from mom.operators.samples import Samples
from mom.runtime import parallel
from mom.runtime.arrays import Array
from mom.singular.method import Request

_STRIP_ROWS, _STRIP_COLUMNS = 512, 8192


class Entries:
    def __init__(self, request: Request, samples: Samples, correction: Correction) -> None:
        self.symmetric, self.dtype, self.correction = request.equation.symmetric, request.dtype, correction
        self._sums = PointBlocks(samples, request.equation, request.dtype, correction.floors, correction.dyadic)

    def block(self, rows: Array, columns: Array, transposed: bool = False) -> Array:
        """Compute a block of the matrix or its transpose. Unknowns that are scattered about are cheaper as `rows`."""
        block = self._sums.block(self._sums.of_unknowns(rows), self._sums.of_unknowns(columns), transposed)
        self.correction.matrix.add_to_block(rows, columns, transposed and not self.symmetric, block)
        return block

    def __call__(self, vectors: Array) -> Array:
        """Multiply the matrix with each row of `vectors`, from blocks that are not kept."""
        unknowns, out = np.arange(vectors.shape[1]), np.zeros_like(vectors)

        def multiply(rows: slice) -> None:
            for columns in parallel.slices(len(unknowns), _STRIP_COLUMNS):
                out[:, rows] += vectors[:, columns] @ self.block(unknowns[rows], unknowns[columns]).T

        parallel.run(multiply, parallel.slices(len(unknowns), _STRIP_ROWS))
        return out
