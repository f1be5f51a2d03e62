"""The matrix in the local cosine basis, without its small entries. It is built in strips, so it is never dense.

The method is that of "Fast Numerical Computations of Oscillatory Integrals Related to Acoustic Scattering I".
"""

import functools
import itertools
import math
from collections.abc import Callable

import numpy as np
import scipy.fft
import scipy.sparse
import scipy.sparse.linalg

from mom.linalg.gmres import Operator
from mom.runtime import parallel
from mom.runtime.arrays import Array
from mom.runtime.jit import fast_kernel, kernel
from mom.runtime.progress import Advance, share
from mom.runtime.simd import BYTES, aligned_zeros, load_complex, spread, store, times_j
from mom.section.cosines import CosineBasis, Windows, fold_columns, fold_rows
from mom.section.matrix import Matrix

_CACHED_ENTRIES = 3e4


class TooManyEntries(Exception):
    """The matrix is less sparse than was foreseen, and outgrows its memory."""


class SparseOperator:
    """The product with the matrix in the cosine basis. Beyond `most_entries`, assembly raises `TooManyEntries`."""

    def __init__(
        self,
        matrix: Matrix,
        basis: CosineBasis,
        threshold: float,
        dtype: np.dtype,
        most_entries: float,
        advance: Advance,
    ) -> None:
        self._matrix, self._basis, self._threshold, self._dtype = matrix, basis, threshold, dtype
        self._most_entries, self._counts = most_entries, list[int]()
        self._tasks = [(own, group) for own in basis.windows for group in _window_groups(own)]
        self._advance = share(advance, 1 / len(self._tasks) / sum(own.number for own in basis.windows))
        self._failure: BaseException | None = None
        self._pieces = parallel.run(self._piece, self._tasks)
        self.entries = sum(self._counts)

    def __call__(self, vectors: Array) -> Array:
        real, size = np.finfo(self._dtype).dtype, vectors.shape[1]
        out, lanes = np.empty_like(vectors), BYTES // real.itemsize
        parts = parallel.slices(size, size / min(4 * parallel.thread_count(), 1 + self.entries // 200_000) + 1)
        for batch in parallel.slices(len(vectors), lanes):
            count, (given, sums) = batch.stop - batch.start, aligned_zeros((2, size, 2, lanes), real)
            given[:, 0, :count], given[:, 1, :count] = vectors[batch].real.T, vectors[batch].imag.T
            parallel.run(functools.partial(self._multiply_rows, given, sums), parts)
            out[batch].real, out[batch].imag = sums[:, 0, :count].T, sums[:, 1, :count].T
        return out

    def _multiply_rows(self, given: Array, sums: Array, rows: slice) -> None:
        for part, piece in self._pieces:
            _multiply(piece.data, piece.indices, piece.indptr[rows.start :], given[part], sums[rows])

    def diagonal_inverse(self, strong: float) -> Operator:
        """Precondition by LU of the strong entries within each window. Joining windows would fill in without bound."""

        def blocks(task: int) -> list[scipy.sparse.csr_array]:
            (part, piece), width = self._pieces[task], self._tasks[task][0].width
            square = piece[part]
            square.data[abs(square.data) < strong] = 0
            square.eliminate_zeros()
            return [square[window, window] for window in parallel.slices(square.shape[0], width)]

        found = itertools.chain.from_iterable(parallel.run(blocks, range(len(self._tasks))))
        try:
            factors = scipy.sparse.linalg.splu(scipy.sparse.block_diag(list(found), "csc"))
        except RuntimeError:  # what was kept is singular
            return lambda vectors: vectors
        return lambda vectors: np.ascontiguousarray(factors.solve(vectors.T).T)

    def _piece(self, task: tuple[Windows, slice]) -> tuple[slice, scipy.sparse.csr_array]:
        """Run `_columns`, and let a failure or an interruption stop the running tasks too, which can take minutes."""
        try:
            return self._columns(*task)
        except BaseException as failure:
            self._failure = failure
            raise

    def _columns(self, own: Windows, group: slice) -> tuple[slice, scipy.sparse.csr_array]:
        """Assemble the columns of a group of windows. Returns their range, and their entries in all rows."""
        found, count = [], group.stop - group.start
        block = self._matrix.columns(own.curve, group.start * own.width - own.width // 2, (count + 1) * own.width)
        for tested in self._basis.windows:
            half = tested.width // 2
            first = behind, behind_energies = self._strip(block, count, own, tested, 0)
            for edge in range(1, tested.number + 1):
                ahead, energies = self._strip(block, count, own, tested, edge) if edge < tested.number else first
                found.append(self._thresholded(behind[half:], ahead[:half], behind_energies[1] + energies[0]))
                behind, behind_energies = ahead, energies
                self._advance(1)
                if self._failure:
                    raise self._failure
        values, columns, counts = map(np.concatenate, zip(*found, strict=True))
        part = slice(own.curve.start + group.start * own.width, own.curve.start + group.stop * own.width)
        starts = np.r_[0, np.cumsum(counts)].astype(np.int32)
        return part, scipy.sparse.csr_array((values, columns, starts), (len(counts), part.stop - part.start))

    def _strip(
        self, block: Callable[[Array], Array], count: int, own: Windows, tested: Windows, edge: int
    ) -> tuple[Array, Array]:
        """Fold the rows around an edge, against `count` windows' cosines. Also gives each half column's energy."""
        rows, real = tested.around_edge(edge), np.finfo(self._dtype).dtype
        strip = np.empty((len(rows), 2, count * own.width), real)
        for part in parallel.slices(len(rows), max(8, _CACHED_ENTRIES / strip.shape[2])):
            folded = strip[part].reshape(-1, count, own.width)
            fold_columns(block(rows[part]).reshape(len(folded), -1), own.bell, folded)
            if not np.may_share_memory(cosines := scipy.fft.dct(folded, 4, norm="ortho", overwrite_x=True), folded):
                folded[:] = cosines
        energies = np.empty((2, 2 * count * own.width), real)
        fold_rows(strip.reshape(len(rows), -1), tested.bell, energies)
        return strip, energies.reshape(2, 2, -1).sum(axis=1)

    def _thresholded(self, upper: Array, lower: Array, energies: Array) -> tuple[Array, Array, Array]:
        """Transform one window's rows, and keep the large entries: their values, columns, and number in each row."""
        # The transform keeps a column's energy, so most columns can be dropped before it.
        columns = np.flatnonzero(energies > self._threshold**2).astype(np.int32)
        parts = np.empty((2 * len(upper), 2, len(columns)), upper.dtype)
        _gather(upper, columns, parts[: len(upper)])
        _gather(lower, columns, parts[len(upper) :])
        parts = scipy.fft.dct(parts, 4, axis=0, norm="ortho", overwrite_x=True)
        values, kept, counts = _entries_above(parts, columns, self._threshold)
        self._counts.append(len(kept))
        if sum(self._counts) > self._most_entries:
            raise TooManyEntries
        return values.view(self._dtype), kept, counts


@kernel
def _gather(strip: Array, columns: Array, out: Array) -> None:
    for row in range(len(strip)):
        for part in range(2):
            for n in range(len(columns)):
                out[row, part, n] = strip[row, part, np.uint64(columns[n])]


@kernel
def _entries_above(parts: Array, columns: Array, threshold: float) -> tuple[Array, Array, Array]:
    counts = np.zeros(len(parts), np.int64)
    for row in range(len(parts)):
        count = 0
        for n in range(len(columns)):
            count += parts[row, 0, n] ** 2 + parts[row, 1, n] ** 2 > threshold**2
        counts[row] = count
    values, kept, count = np.empty(2 * counts.sum(), parts.dtype), np.empty(counts.sum(), np.int32), 0
    for row in range(len(parts)):
        for n in range(len(columns) if counts[row] else 0):
            if parts[row, 0, n] ** 2 + parts[row, 1, n] ** 2 > threshold**2:
                values[2 * count], values[2 * count + 1], kept[count] = parts[row, 0, n], parts[row, 1, n], columns[n]
                count += 1
    return values, kept, counts


@fast_kernel
def _multiply(values: Array, columns: Array, starts: Array, given: Array, sums: Array) -> None:
    """Add a CSR matrix times `given` to `sums`. Both are (unknowns, re and im, a vector in each lane)."""
    for row in range(len(sums)):
        by_real = load_complex(sums, (row, 0))
        by_imaginary = complex(spread(sums, 0.0), spread(sums, 0.0))
        for n in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            vectors = load_complex(given, (columns[n], 0))
            by_real += vectors * values[n].real
            by_imaginary += vectors * values[n].imag
        store(sums, (row, 0), by_real + times_j(by_imaginary))


def strip_entries(width: float) -> float:
    """The entries in one strip, of which a thread holds three. A group of windows computes one more than it has."""
    return max(3e6, 5 * width**2)


def _window_groups(windows: Windows) -> list[slice]:
    threads = parallel.thread_count()
    count = math.ceil(windows.number * windows.width**2 / strip_entries(windows.width) / threads) * threads
    ends = np.unique(np.linspace(0, windows.number, count + 1).round().astype(int)).tolist()
    return [slice(start, stop) for start, stop in itertools.pairwise(ends)]
