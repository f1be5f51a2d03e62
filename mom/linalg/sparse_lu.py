"""The LU factors of a sparse matrix, without the small entries that a preconditioner does not need."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from mom.runtime import parallel
from mom.runtime.arrays import Array
from mom.runtime.jit import fast_kernel, kernel
from mom.runtime.simd import BYTES, aligned_zeros, load_complex, store

Triangle = tuple[Array, Array, Array]  # the start of each column, rows and values. Its diagonal of ones is left out

_THRESHOLDS = (1e-2, 1e-3, 0.0)  # of an entry over the geometric mean of its row's and its column's pivots
_MOST_RESIDUAL = 0.4  # in any one equation
_LEAST_IN_LANES = 3  # so many vectors or more share one pass over the factors


class SparseLU:
    """SuperLU's factors, thinned as far as a trial solve allows. Cells that are small in wavelengths allow little."""

    def __init__(self, matrix: sparse.csc_array, exact: bool = False) -> None:
        # The pattern is symmetric and the diagonal strong, so pivots stay on it unless they are tiny.
        options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 1e-3, "options": {"SymmetricMode": True}}
        options |= {"relax": 1, "panel_size": 1}  # a surface's supernodes are small, and padding them only adds work
        factors = splu(matrix, **options)
        lower, upper = factors.L, factors.U
        self._rows, self._columns = factors.perm_r.copy(), factors.perm_c.copy()  # a view would keep all of SuperLU's
        del factors
        pivots, scales = upper.diagonal(), np.sqrt(abs(matrix.diagonal()))
        self._scales, sizes = (1 / pivots)[self._columns], abs(pivots).astype(float)
        trial = (scales * np.exp(2j * np.pi * np.random.default_rng(0).random(len(scales)))).astype(matrix.dtype)
        for threshold in _THRESHOLDS[-1:] if exact else _THRESHOLDS:
            self._lower, self._upper = (
                _thinned(each.indptr, each.indices, each.data, factor, sizes, threshold)
                for each, factor in ((lower, np.ones_like(pivots)), (upper, 1 / pivots))
            )
            if not threshold or (abs(matrix @ self(trial[None])[0] - trial) <= _MOST_RESIDUAL * scales).all():
                break

    @property
    def entries(self) -> int:
        return len(self._lower[2]) + len(self._upper[2]) + len(self._scales)

    def __call__(self, vectors: Array) -> Array:
        """Solve for each row of `vectors`."""
        out = np.array(vectors, self._scales.dtype, order="C")
        factors = self._lower, self._upper, self._rows, self._columns, self._scales
        for batch in parallel.slices(len(out), width := BYTES // out.real.itemsize):
            if batch.stop - batch.start < _LEAST_IN_LANES:
                _solve(*factors, out[batch])
            else:
                _solve_in_lanes(*factors, out[batch], aligned_zeros((out.shape[1], 2, width), out.real.dtype))
        return out


@kernel
def _thinned(starts: Array, rows: Array, values: Array, factors: Array, pivots: Array, threshold: float) -> Triangle:
    """Scale the columns of a triangle by `factors` to a diagonal of ones, and keep the entries above the threshold."""
    new_starts, places, count = np.zeros(len(starts), np.uint32), np.empty(len(rows) + 1, np.uint32), 0
    for column in range(len(factors)):
        weight = pivots[column] * abs(factors[column]) * abs(factors[column])
        for entry in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
            row, real, imaginary = (
                np.uint32(rows[entry]),
                np.float64(values[entry].real),
                np.float64(values[entry].imag),
            )
            places[count] = entry
            count += (row != column) & ((real**2 + imaginary**2) * weight > threshold**2 * pivots[row])
        new_starts[column + 1] = count
    new_rows, new_values = np.empty(count, np.uint32), np.empty(count, values.dtype)
    for column in range(len(factors)):
        for entry in range(new_starts[column], new_starts[column + 1]):
            new_rows[entry], new_values[entry] = rows[places[entry]], values[places[entry]] * factors[column]
    return new_starts, new_rows, new_values


@fast_kernel
def _solve(lower: Triangle, upper: Triangle, rows: Array, columns: Array, scales: Array, vectors: Array) -> None:
    size, work = len(rows), np.empty(len(rows), vectors.dtype)
    for vector in vectors:
        for n in range(size):
            work[rows[n]] = vector[n]
        for backward in range(2):
            starts, places, values = upper if backward else lower
            for step in range(size):
                column = np.uint64(size - 1 - step if backward else step)
                known = work[column]
                for entry in range(np.uint64(starts[column]), np.uint64(starts[column + np.uint64(1)])):
                    work[places[entry]] -= values[entry] * known
        for n in range(size):
            vector[n] = work[columns[n]] * scales[n]


@fast_kernel
def _solve_in_lanes(
    lower: Triangle, upper: Triangle, rows: Array, columns: Array, scales: Array, vectors: Array, work: Array
) -> None:
    """Like `_solve`, with one vector in each SIMD lane of `work`."""
    size = len(rows)
    for n in range(size):
        for lane in range(len(vectors)):
            work[rows[n], 0, lane], work[rows[n], 1, lane] = vectors[lane, n].real, vectors[lane, n].imag
    for backward in range(2):
        starts, places, values = upper if backward else lower
        for step in range(size):
            column = np.uint64(size - 1 - step if backward else step)
            known = load_complex(work, (column, 0))
            for entry in range(np.uint64(starts[column]), np.uint64(starts[column + np.uint64(1)])):
                store(work, (places[entry], 0), load_complex(work, (places[entry], 0)) - values[entry] * known)
    for n in range(size):
        for lane in range(len(vectors)):
            vectors[lane, n] = complex(work[columns[n], 0, lane], work[columns[n], 1, lane]) * scales[n]
