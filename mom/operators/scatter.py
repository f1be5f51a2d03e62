"""Add the blocks of pairs of cells into a matrix of unknowns, dense or sparse."""

import threading
from typing import Protocol

import numpy as np
from scipy import sparse

from mom import parallel
from mom.arrays import Array, starts_of
from mom.basis.space import Space
from mom.jit import fast_kernel, inline, kernel


class Target(Protocol):
    def add(self, tests: Array, sources: Array, blocks: Array) -> None:
        """Safe to call from several threads."""


class DenseTarget:
    def __init__(self, space: Space, dtype: np.dtype) -> None:
        self._space, self._lock = space, threading.Lock()
        self.matrix = np.zeros((space.unknowns, space.unknowns), dtype)

    def add(self, tests: Array, sources: Array, blocks: Array) -> None:
        with self._lock:
            self.add_unlocked(tests, sources, blocks)

    def add_unlocked(self, tests: Array, sources: Array, blocks: Array) -> None:
        """For threads whose test cells share no unknowns."""
        _add_dense(self._space.first, self._space.links, *_contiguous(tests, sources, blocks), self.matrix)


class SparseTarget:
    """Holds the pairs of unknowns that live on the `linked` pairs of cells. Whatever else is added is dropped."""

    def __init__(self, space: Space, linked: sparse.csr_array, dtype: np.dtype) -> None:
        self._space, self._lock = space, threading.Lock()
        cells_of_unknowns = space.incidence.T.tocsr()

        def rows(part: slice) -> tuple[Array, Array]:
            pattern = cells_of_unknowns[part] @ linked @ space.incidence
            pattern.sort_indices()
            return np.diff(pattern.indptr), pattern.indices.astype(np.int32, copy=False)

        counts, columns = zip(*parallel.run(rows, parallel.slices(space.unknowns, 20_000)), strict=True)
        self.starts, self.columns = starts_of(np.concatenate(counts)), np.concatenate(columns)
        self.values = np.zeros(len(self.columns), dtype)

    def add(self, tests: Array, sources: Array, blocks: Array) -> None:
        pairs = _contiguous(tests, sources, blocks)
        with self._lock:
            _add_sparse(self._space.first, self._space.links, *pairs, self.starts, self.columns, self.values)

    def add_product(self, vector: Array, out: Array) -> None:
        parts = parallel.slices(len(out), 2e6 * len(out) / len(self.values))
        arrays = self.starts, self.columns, self.values, vector, out
        parallel.run(lambda part: _add_product(part.start, part.stop, *arrays), parts)


def _contiguous(tests: Array, sources: Array, blocks: Array) -> tuple[Array, Array, Array]:
    return np.ascontiguousarray(tests, np.int32), np.ascontiguousarray(sources, np.int32), np.ascontiguousarray(blocks)


@inline
def _signed(value: complex, row_link: int, column_link: int) -> complex:
    sign = np.float32(1 - 2 * ((row_link ^ column_link) < 0))
    return complex(value.real * sign, value.imag * sign)


@kernel
def _add_dense(first: Array, links: Array, tests: Array, sources: Array, blocks: Array, matrix: Array) -> None:
    for pair in range(len(tests)):
        rows, columns = first[np.uint32(tests[pair])], first[np.uint32(sources[pair])]
        for m in range(blocks.shape[1]):
            for row_slot in range(2):
                row = links[np.uint64(rows + m), row_slot]
                if not row:
                    break
                for n in range(blocks.shape[2]):
                    for slot in range(2):
                        column = links[np.uint64(columns + n), slot]
                        if not column:
                            break
                        value = _signed(blocks[pair, m, n], row, column)
                        matrix[np.uint32(abs(row) - 1), np.uint32(abs(column) - 1)] += value


@kernel
def _add_sparse(
    first: Array,
    links: Array,
    tests: Array,
    sources: Array,
    blocks: Array,
    starts: Array,
    columns: Array,
    values: Array,
) -> None:
    for pair in range(len(tests)):
        rows, functions = first[np.uint32(tests[pair])], first[np.uint32(sources[pair])]
        for m in range(blocks.shape[1]):
            for row_slot in range(2):
                row = links[np.uint64(rows + m), row_slot]
                if not row:
                    break
                low, high = starts[np.uint32(abs(row) - 1)], starts[np.uint32(abs(row))]
                place = low
                for n in range(blocks.shape[2]):
                    for slot in range(2):
                        column = links[np.uint64(functions + n), slot]
                        if not column:
                            break
                        wanted, place = abs(column) - 1, min(place + 1, high - 1)
                        if columns[np.uint64(place)] != wanted:  # a cell's own unknowns are mostly consecutive
                            place, length = low, high - low
                            while length > 1:
                                half = length >> 1
                                place += half * (columns[np.uint64(place + half)] <= wanted)
                                length -= half
                        if columns[np.uint64(place)] == wanted:
                            values[np.uint64(place)] += _signed(blocks[pair, m, n], row, column)


@fast_kernel
def _add_product(
    first: int, last: int, starts: Array, columns: Array, values: Array, vector: Array, out: Array
) -> None:
    for row in range(first, last):
        total = out[row]
        for place in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            total += values[place] * vector[np.uint32(columns[place])]
        out[row] = total
