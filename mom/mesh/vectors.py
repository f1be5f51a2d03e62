"""Arithmetic on arrays of 3-vectors, without the copies that numpy's general routines make."""

import numpy as np

from mom.runtime.arrays import Array


def dot(a: Array, b: Array) -> Array:
    return np.einsum("...x,...x->...", a, b)


def norm(a: Array) -> Array:
    return np.sqrt(dot(a, a))


def cross(a: Array, b: Array) -> Array:
    product = np.empty(np.broadcast_shapes(a.shape, b.shape))
    for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        product[..., i] = a[..., j] * b[..., k] - a[..., k] * b[..., j]
    return product


def turning(a: Array, b: Array) -> Array:
    """The cross product of vectors in the plane."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def unit(a: Array) -> Array:
    """Scale vectors to length 1. Zero stays zero."""
    return a / np.maximum(norm(a), np.finfo(float).tiny)[..., None]


def extent(points: Array) -> float:
    """The longest side of the bounding box."""
    return max(float(np.ptp(column)) for column in points.T)


def chunks(count: int, size: int = 16_384) -> list[slice]:
    """Cut a range into slices small enough for temporaries to stay in the cache."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]
