"""Vectors in space whose three components are SIMD lanes, for use inside kernels."""

from mom.runtime.arrays import Array, Index
from mom.runtime.jit import inline
from mom.runtime.simd import Lanes, load, spread

Triple = tuple[Lanes, Lanes, Lanes]
Point = tuple[float, float, float]  # the arithmetic below serves these too


@inline
def load_vector(array: Array, row: int, start: int) -> Triple:
    """Load the lanes of x, y and z from `array[row, :, start:]`."""
    return load(array, (row, 0, start)), load(array, (row, 1, start)), load(array, (row, 2, start))


@inline
def spread_vector(array: Array, row: int, index: Index) -> Triple:
    """Put the one vector `array[row, :, index]` in every lane."""
    x, y, z = array[row, 0, index], array[row, 1, index], array[row, 2, index]
    return spread(array, x), spread(array, y), spread(array, z)


@inline
def dot(a: Triple, b: Triple) -> Lanes:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def cross(a: Triple, b: Triple) -> Triple:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def minus(a: Triple, b: Triple) -> Triple:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inline
def scaled(factor: Lanes, a: Triple) -> Triple:
    return factor * a[0], factor * a[1], factor * a[2]


@inline
def add_scaled(a: Triple, factor: Lanes, b: Triple) -> Triple:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]
