"""Two triangles in the coordinates of one plane, and how well they fit it."""

import math

import numpy as np

from mom.runtime.arrays import Array
from mom.runtime.jit import inline, kernel
from mom.runtime.triples import Point, cross, dot, minus, scaled

EPSILON = float(np.finfo(float).eps)


@inline
def corner_of(vertices: Array, corners: Array, cell: int, corner: int) -> Point:
    index = corners[cell, corner % 3]
    return vertices[index, 0], vertices[index, 1], vertices[index, 2]


@inline
def _frame(vertices: Array, corners: Array, cell: int) -> tuple[Point, Point, Point, float]:
    """Return a corner, unit vectors along the longest side and across it, and the triangle's width."""
    a, b = corner_of(vertices, corners, cell, 0), corner_of(vertices, corners, cell, 1)
    c = corner_of(vertices, corners, cell, 2)
    origin, side, apex = a, minus(b, a), c
    for start, end, opposite in ((b, c, a), (c, a, b)):
        if dot(minus(end, start), minus(end, start)) > dot(side, side):
            origin, side, apex = start, minus(end, start), opposite
    along = scaled(1 / math.sqrt(dot(side, side)), side)
    across = cross(cross(along, minus(apex, origin)), along)
    width = math.sqrt(dot(across, across))
    return origin, along, scaled(1 / width, across), width


@kernel
def flatten(vertices: Array, corners: Array, test: int, source: int, points: Array) -> tuple[float, ...]:
    """Write the six corners' coordinates in the plane of the wider triangle into `points`.

    Returns the narrower width, the wider one, the diagonal of a box around both, and the largest distance of a corner
    from the plane.
    """
    wide, narrow = _frame(vertices, corners, test), _frame(vertices, corners, source)
    if wide[3] < narrow[3]:
        wide, narrow = narrow, wide
    origin, along, across, width = wide
    normal = cross(along, across)
    left = right = bottom = top = height = 0.0
    for index in range(6):
        offset = minus(corner_of(vertices, corners, test if index < 3 else source, index), origin)
        x, y = dot(offset, along), dot(offset, across)
        points[index, 0], points[index, 1] = x, y
        left, right, bottom, top = min(left, x), max(right, x), min(bottom, y), max(top, y)
        height = max(height, abs(dot(offset, normal)))
    return narrow[3], width, math.sqrt((right - left) ** 2 + (top - bottom) ** 2), height


@inline
def _turning(points: Array, start: int, end: int, other: int) -> float:
    x, y = points[end, 0] - points[start, 0], points[end, 1] - points[start, 1]
    return x * (points[other, 1] - points[start, 1]) - y * (points[other, 0] - points[start, 0])


@inline
def doubled_area(points: Array, first: int) -> float:
    return abs(_turning(points, first, first + 1, first + 2))


@kernel
def overlap(points: Array, extent: float) -> bool:
    """Whether two triangles overlap: no side of either separates them, to within rounding."""
    for first in (0, 3):
        inward = math.copysign(1.0, _turning(points, first, first + 1, first + 2))
        for side in range(3):
            start, end, depth = first + side, first + (side + 1) % 3, 0.0
            for other in range(3 - first, 6 - first):
                depth = max(depth, inward * _turning(points, start, end, other))
            length = abs(points[end, 0] - points[start, 0]) + abs(points[end, 1] - points[start, 1])
            if depth <= 4 * EPSILON * extent * length:
                return False
    return True


@kernel
def negligible_angle(tolerance: float, width: float, extent: float) -> float:
    """The range of directions whose lines carry only a small part of the tolerance. `width` is the larger one."""
    return max(0.02 * tolerance * width / extent, EPSILON)
