"""Add the blocks of pairs of cells into a matrix of unknowns, dense or sparse."""

import threading
from typing import Protocol

import numpy as np
from scipy import sparse

from mom.basis.space import Space
from mom.runtime import parallel
from mom.runtime.arrays import Array, starts_of
from mom.runtime.jit import fast_kernel, inline, kernel
from mom.runtime.machine import return_free_memory
from mom.runtime.memo import remembered
from mom.runtime.simd import (
    BYTES,
    aligned_zeros,
    imag,
    lane_count,
    load,
    load_complex,
    real,
    spread,
    store,
    times_j,
    total,
)

# Where each row's values start, where its columns start, and the columns. Consecutive rows whose functions live on the
# same cells share one list of columns.
Pattern = tuple[Array, Array, Array]

_RUN = 768  # columns whose blocks stay in the first cache
_SHARING = 1.5  # rows for each list of columns, above which it pays to gather a vector first
_LEAST_IN_LANES = 4  # so many vectors or more share one pass over the sparse matrix


class Target(Protocol):
    def add(self, tests: Array, sources: Array, blocks: Array) -> None:
        """Add the pairs' blocks, from any thread. It is fastest if each test cell's pairs come together."""


class DenseTarget:
    def __init__(self, space: Space, dtype: np.dtype) -> None:
        self._space, self._lock = space, threading.Lock()
        self.matrix = np.zeros((space.unknowns, space.unknowns), dtype)

    def add(self, tests: Array, sources: Array, blocks: Array) -> None:
        with self._lock:
            self.add_unlocked(tests, sources, blocks)

    def add_unlocked(self, tests: Array, sources: Array, blocks: Array) -> None:
        """Add blocks without the lock. Only threads whose test cells share no unknowns may do so."""
        _add_dense(self._space.first, self._space.links, *_contiguous(tests, sources, blocks), self.matrix)


class SparseTarget:
    """A sparse matrix of the unknowns on the `linked` pairs of cells. Whatever else is added to it is dropped."""

    def __init__(self, space: Space, linked: sparse.csr_array, dtype: np.dtype, rows: Array | None = None) -> None:
        """If the mask `rows` is given, the other rows stay empty."""
        self._space, self._lock = space, threading.Lock()
        self._pattern = _pattern(space, linked, np.ones(space.unknowns, bool) if rows is None else rows)
        return_free_memory(int(self._pattern[0][-1]))
        self.values = np.zeros(self._pattern[0][-1] + BYTES, dtype)[:-BYTES]  # with room to read on past the end
        self._places = np.zeros(space.unknowns, np.uint32)

    def add(self, tests: Array, sources: Array, blocks: Array) -> None:
        pairs = _contiguous(tests, sources, blocks)
        with self._lock:
            _add_sparse(self._space.first, self._space.links, *pairs, self._pattern, self.values, self._places)

    def add_to_block(self, rows: Array, columns: Array, transposed: bool, block: Array) -> None:
        """Add its entries in these rows and columns to a dense block, or those of its transpose."""
        listed, looked_up = (columns, rows) if transposed else (rows, columns)
        places = np.full(self._space.unknowns, -1, np.int32)
        places[looked_up] = np.arange(len(looked_up))
        _add_to_block(self._pattern, self.values, listed.astype(np.int64), places, transposed, block)

    def add_products(self, vectors: Array, out: Array) -> None:
        """Add its product with each row of `vectors` to that row of `out`."""
        arrays = self._pattern, self.values
        if len(vectors) < _LEAST_IN_LANES:
            slices = parallel.slices(self._space.unknowns, 2e6 * self._space.unknowns / (len(self.values) or 1))
            ranges = [(part.start, part.stop) for part in slices]
            product = _add_gathered_product if _SHARING * len(self._pattern[2]) < len(self.values) else _add_product
            for vector, row in zip(np.ascontiguousarray(vectors), out, strict=True):
                parallel.each(product, ranges, *arrays, vector, row)
            return
        width = BYTES // vectors.real.itemsize

        def multiply(task: tuple[slice, slice]) -> None:
            batch, rows = task
            sums = np.empty((rows.stop - rows.start, 2, width), out.real.dtype)
            _multiply_lanes(rows.start, *arrays, lanes[batch.start // width], sums)
            out[batch, rows].real += sums[:, 0, : batch.stop - batch.start].T
            out[batch, rows].imag += sums[:, 1, : batch.stop - batch.start].T

        def as_lanes(batch: slice) -> Array:
            found = aligned_zeros((vectors.shape[1], 2, width), vectors.real.dtype)
            found[:, 0, : batch.stop - batch.start] = vectors[batch].real.T
            found[:, 1, : batch.stop - batch.start] = vectors[batch].imag.T
            return found

        batches = parallel.slices(len(vectors), width)
        lanes = parallel.run(as_lanes, batches)
        parallel.run(multiply, [(batch, rows) for rows in parallel.slices(out.shape[1], 2048) for batch in batches])


@remembered
def _pattern(space: Space, linked: sparse.csr_array, wanted: Array) -> Pattern:
    """Where the entries of a `SparseTarget` are."""
    if not space.unknowns:
        return np.zeros(1, np.int64), np.zeros(1, np.int64), np.zeros(0, np.int32)
    cells = space.incidence.T.tocsr()
    cells.data = np.repeat(wanted, np.diff(cells.indptr))
    cells.eliminate_zeros()
    leads = np.r_[True, np.diff((cells[1:] != cells[:-1]).indptr) > 0]
    leaders, group = np.flatnonzero(leads), np.cumsum(leads) - 1

    def rows(part: slice) -> tuple[Array, Array]:
        pattern = cells[leaders[part]] @ linked @ space.incidence
        return np.diff(pattern.indptr), pattern.indices.astype(np.int32, copy=False)

    parts = parallel.run(rows, parallel.slices(len(leaders), 20_000))
    counts, columns = map(np.concatenate, zip(*parts, strict=True))
    starts = starts_of(counts[group])
    return starts, starts if leads.all() else starts_of(counts)[np.r_[group, -1]], columns


def _contiguous(tests: Array, sources: Array, blocks: Array) -> tuple[Array, Array, Array]:
    return np.ascontiguousarray(tests, np.int32), np.ascontiguousarray(sources, np.int32), np.ascontiguousarray(blocks)


@inline
def _list_unknowns(
    first: Array, links: Array, cell: int, size: int, found: Array, signs: Array, count: int, offset: int
) -> int:
    """Append (offset + function, unknown) for each of the cell's links after `count` others. Return the new count."""
    start = first[np.uint32(cell)]
    for function in range(size):
        for slot in range(2):
            link = links[np.uint64(start + function), slot]
            if link:
                place = np.uint32(count)
                found[place, 0], found[place, 1], signs[place] = offset + function, abs(link) - 1, 1 + 2 * (link >> 31)
                count += 1
    return count


@inline
def _list_run(
    first: Array, links: Array, tests: Array, sources: Array, blocks: Array, start: int, columns: Array, signs: Array
) -> tuple[int, int]:
    """List the columns of the pairs from `start` on that have one test cell. Return the next pair and their count."""
    pair, count = start, 0
    while pair < len(tests) and tests[pair] == tests[start] and count < _RUN:
        offset = (pair - start) * blocks.shape[1] * blocks.shape[2]
        count = _list_unknowns(first, links, sources[pair], blocks.shape[2], columns, signs, count, offset)
        pair += 1
    return pair, count


@inline
def _signed(value: complex, sign: float) -> complex:
    return complex(value.real * sign, value.imag * sign)


@kernel
def _add_dense(first: Array, links: Array, tests: Array, sources: Array, blocks: Array, matrix: Array) -> None:
    """Add blocks to a dense matrix. A run of pairs with one test cell goes row by row, in one long loop each."""
    height, width, entries = blocks.shape[1], blocks.shape[2], blocks.reshape(-1)
    rows, row_signs = np.empty((2 * height, 2), np.uint32), np.empty(2 * height, np.float32)
    columns, signs = np.empty((_RUN + 2 * width, 2), np.uint32), np.empty(_RUN + 2 * width, np.float32)
    pair = 0
    while pair < len(tests):
        start = pair
        pair, count = _list_run(first, links, tests, sources, blocks, start, columns, signs)
        for m in range(_list_unknowns(first, links, tests[start], height, rows, row_signs, 0, 0)):
            row, sign, base = matrix[rows[m, 1]], row_signs[m], np.uint64((start * height + rows[m, 0]) * width)
            for n in range(count):
                row[columns[n, 1]] += _signed(entries[base + columns[n, 0]], sign * signs[n])


@kernel
def _add_sparse(
    first: Array,
    links: Array,
    tests: Array,
    sources: Array,
    blocks: Array,
    pattern: Pattern,
    values: Array,
    places: Array,
) -> None:
    """Add blocks like `_add_dense`, where the sparse matrix has room for them. `places` is scratch for each column."""
    (starts, lists, indices), placed = pattern, -1
    height, width, entries = blocks.shape[1], blocks.shape[2], blocks.reshape(-1)
    rows, row_signs = np.empty((2 * height, 2), np.uint32), np.empty(2 * height, np.float32)
    columns, signs = np.empty((_RUN + 2 * width, 2), np.uint32), np.empty(_RUN + 2 * width, np.float32)
    pair = 0
    while pair < len(tests):
        start = pair
        pair, count = _list_run(first, links, tests, sources, blocks, start, columns, signs)
        for m in range(_list_unknowns(first, links, tests[start], height, rows, row_signs, 0, 0)):
            low, high = np.uint64(starts[rows[m, 1]]), np.uint64(starts[rows[m, 1] + np.uint32(1)])
            if low == high:
                continue
            listed = np.uint64(lists[rows[m, 1]])
            if lists[rows[m, 1]] != placed:
                placed = lists[rows[m, 1]]
                for entry in range(listed, listed + high - low):
                    places[np.uint32(indices[entry])] = entry - listed
            sign, base = row_signs[m], np.uint64((start * height + rows[m, 0]) * width)
            for n in range(count):
                # A column that this row lacks has a stale place, which holds another one.
                place = min(np.uint64(places[columns[n, 1]]), high - low - np.uint64(1))
                weight = sign * signs[n] * np.float32(np.uint32(indices[listed + place]) == columns[n, 1])
                values[low + place] += _signed(entries[base + columns[n, 0]], weight)


@fast_kernel
def _add_product(rows: tuple[int, int], pattern: Pattern, values: Array, vector: Array, out: Array) -> None:
    starts, lists, columns = pattern
    for row in range(np.uint64(rows[0]), np.uint64(rows[1])):
        found, shift = out[row], np.uint64(starts[row] - lists[row])
        for place in range(np.uint64(starts[row]), np.uint64(starts[row + np.uint64(1)])):
            found += values[place] * vector[np.uint32(columns[place - shift])]
        out[row] = found


@fast_kernel
def _add_gathered_product(rows: tuple[int, int], pattern: Pattern, values: Array, vector: Array, out: Array) -> None:
    """Like `_add_product`, but gather the vector once for each list of columns. It reads a lane past the `values`."""
    (starts, lists, columns), lanes, longest, held = pattern, lane_count(values), 0, -1
    for row in range(rows[0], rows[1]):
        longest = max(longest, starts[row + 1] - starts[row])
    gathered = np.zeros(longest + lanes, values.dtype)
    for row in range(rows[0], rows[1]):
        start, count = starts[row], starts[row + 1] - starts[row]
        if count and lists[row] != held:
            held = lists[row]
            for n in range(count):
                gathered[n] = vector[np.uint32(columns[np.uint64(held + n)])]
            for n in range(lanes):
                gathered[np.uint64(count + n)] = 0
        found = spread(values, 0j)
        for n in range(0, count, lanes):
            found += load(values, (start + n,)) * load(gathered, (n,))
        out[row] += complex(total(real(found)), total(imag(found)))


@fast_kernel
def _multiply_lanes(first: int, pattern: Pattern, values: Array, vectors: Array, sums: Array) -> None:
    """Multiply the sparse rows from `first` on with one vector in each SIMD lane."""
    starts, lists, columns = pattern
    for row in range(len(sums)):
        by_real = by_imaginary = complex(spread(sums, 0.0), 0.0)
        shift = np.uint64(starts[first + row] - lists[first + row])
        for place in range(np.uint64(starts[first + row]), np.uint64(starts[first + row + 1])):
            vector, value = load_complex(vectors, (np.uint32(columns[place - shift]), 0)), values[place]
            by_real, by_imaginary = by_real + value.real * vector, by_imaginary + value.imag * vector
        store(sums, (row, 0), by_real + times_j(by_imaginary))


@kernel
def _add_to_block(pattern: Pattern, values: Array, rows: Array, places: Array, transposed: bool, block: Array) -> None:
    starts, lists, columns = pattern
    for index, row in enumerate(rows):
        shift = np.uint64(starts[row] - lists[row])
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            place = places[np.uint32(columns[entry - shift])]
            if place >= 0 and transposed:
                block[place, index] += values[entry]
            elif place >= 0:
                block[index, place] += values[entry]
