"""A sparse matrix that is a sum of dense blocks, so that its product with many vectors is made of GEMMs."""

import numpy as np
from scipy import sparse

from mom.runtime import parallel
from mom.runtime.arrays import Array, starts_of

_TASK_ENTRIES = 2e6


class RowBlocks:
    def __init__(self, size: int, blocks: list[tuple[Array, ...]]) -> None:
        """Each block is (row indices, column indices, entries), in a square matrix of that `size`."""
        rows, self._columns, self._blocks = zip(*blocks, strict=True)
        self._starts, joined = starts_of(np.array(list(map(len, rows)))).tolist(), np.concatenate(rows)
        ones = np.ones(len(joined), self._blocks[0].real.dtype)
        self._joins = sparse.csr_array((ones, (joined, np.arange(len(joined)))), (size, len(joined)))
        self._tasks = parallel.balanced(np.array([block.size for block in self._blocks]), _TASK_ENTRIES)

    def __call__(self, vectors: Array) -> Array:
        """The product with each row of `vectors`."""
        columns = np.ascontiguousarray(vectors.T, self._blocks[0].dtype)
        found = np.empty((self._starts[-1], len(vectors)), columns.dtype)

        def multiply(part: slice) -> None:
            for index in range(part.start, part.stop):
                own = found[self._starts[index] : self._starts[index + 1]]
                np.dot(self._blocks[index], columns.take(self._columns[index], axis=0), out=own)

        parallel.run(multiply, self._tasks)
        return np.ascontiguousarray((self._joins @ found.view(found.real.dtype)).view(found.dtype).T, vectors.dtype)
