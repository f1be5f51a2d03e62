"""The parts that the kernels of touching rules share. Each SIMD lane works on one point."""

import numpy as np

from mom.basis.polynomials import Scalars
from mom.quadrature.touching import EDGE, SELF
from mom.runtime.arrays import Array
from mom.runtime.jit import inline
from mom.runtime.simd import Lanes, imag, lane_count, load, load_complex, real, spread, store, total

CHUNK = 256  # points whose tables stay in the processor's cache together
_CORNER_U = np.array([(0.0, 1, 0, 0), (0, 1, 1, 0)])  # by sides − 3, then by corner
_CORNER_V = np.array([(0.0, 0, 1, 0), (0, 0, 1, 1)])


@inline
def alignments(corners: Array, test: int, source: int, contact: int) -> tuple[tuple, tuple]:
    """The maps from a touching rule's coordinates to each cell's own."""
    origin, towards = _shared_vertices(corners, test, source, contact)
    if contact == SELF:
        origin = corners[test, 0]
    return _alignment(corners, test, origin, towards), _alignment(corners, source, origin, towards)


@inline
def _alignment(corners: Array, cell: int, origin: int, towards: int) -> tuple[float, float, float, float, float, float]:
    """Find the reference cell's symmetry that puts vertex `origin` at (0, 0), and a neighbour `towards` at (1, 0)."""
    shape = 0 if corners[cell, 3] < 0 else 1
    sides, first = 3 + shape, 0
    while corners[cell, first] != origin:
        first += 1
    second, last = (first + 1) % sides, (first + sides - 1) % sides
    if corners[cell, last] == towards:
        second, last = last, second
    u, v = _CORNER_U[shape, first], _CORNER_V[shape, first]
    along = _CORNER_U[shape, second] - u, _CORNER_V[shape, second] - v
    return u, along[0], _CORNER_U[shape, last] - u, v, along[1], _CORNER_V[shape, last] - v


@inline
def aligned(alignment: tuple, u: Lanes, v: Lanes) -> tuple[Lanes, Lanes]:
    return alignment[0] + alignment[1] * u + alignment[2] * v, alignment[3] + alignment[4] * u + alignment[5] * v


@inline
def _shared_vertices(corners: Array, test: int, source: int, contact: int) -> tuple[int, int]:
    first = second = -1
    for a in range(4):
        for b in range(4):
            if corners[test, a] == corners[source, b] and corners[test, a] >= 0:
                first, second = corners[test, a], first
    return first, second if contact == EDGE else -1


@inline
def accumulate(weighted: Array, table: Array, count: int, first: int, last: int, sums: Array, row: int) -> None:
    """Add weighted · table[b] to sums[row, b], lane by lane, for b from `first` to `last`. It reads 3 rows more."""
    for b in range(first, last, 4):
        s0, s1 = load_complex(sums, (row, b, 0)), load_complex(sums, (row, b + 1, 0))
        s2, s3 = load_complex(sums, (row, b + 2, 0)), load_complex(sums, (row, b + 3, 0))
        for column in range(0, count, lane_count(table)):
            term = load_complex(weighted, (column,))
            s0 += term * load(table, (b, column))
            s1 += term * load(table, (b + 1, column))
            s2 += term * load(table, (b + 2, column))
            s3 += term * load(table, (b + 3, column))
        store(sums, (row, b, 0), s0)
        if b + 1 < last:
            store(sums, (row, b + 1, 0), s1)
        if b + 2 < last:
            store(sums, (row, b + 2, 0), s2)
        if b + 3 < last:
            store(sums, (row, b + 3, 0), s3)


@inline
def take_moments(sums: Array, rows: Scalars, columns: Scalars, pair: int, moments: Array) -> None:
    """Add up the lanes of `sums` into the moments of this pair, and clear them for the next."""
    zero = spread(sums, 0.0)
    for a in range(rows.starts[3]):
        currents = a < rows.starts[2]
        for b in range(0 if currents else columns.starts[2], columns.starts[2 if currents else 3]):
            value = load_complex(sums, (a, b, 0))
            moments[a, b, 2 * pair], moments[a, b, 2 * pair + 1] = total(real(value)), total(imag(value))
            store(sums, (a, b, 0), complex(zero, zero))
