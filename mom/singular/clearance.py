"""How hard a pair of cells is to integrate.

Along a segment PQ, an n-point Gauss rule for a kernel that is singular at X converges like exp(−2n·acosh(a)), with
a = (|PX| + |QX|) / |PQ|. A cell's *clearance* is the least such a between its segments and the parts of another cell
that they do not touch. It falls towards 1 across thin gaps, in narrow wedges, on slivers and beside tiny neighbours.
"""

import math

import numpy as np

from mom.runtime.arrays import Array
from mom.runtime.jit import fast_kernel, inline
from mom.runtime.triples import Point, cross, dot, minus, scaled


@inline
def _vertex(vertices: Array, index: int) -> Point:
    return vertices[index, 0], vertices[index, 1], vertices[index, 2]


@inline
def _ellipse_to_segment(p: Point, q: Point, start: Point, end: Point) -> float:
    """Find the least a of PQ for X from `start` to `end`: unfold P and Q about that line, and join them."""
    line, p, q = minus(end, start), minus(p, start), minus(q, start)
    square = dot(line, line)
    if square > 0:
        along_p, along_q = dot(p, line) / square, dot(q, line) / square
        off_p, off_q = minus(p, scaled(along_p, line)), minus(q, scaled(along_q, line))
        height_p, height_q = math.sqrt(dot(off_p, off_p)), math.sqrt(dot(off_q, off_q))
        share = height_p / (height_p + height_q) if height_p + height_q > 0 else 0.5
        x = scaled(min(max(along_p + share * (along_q - along_p), 0.0), 1.0), line)
        p, q = minus(p, x), minus(q, x)
    return (math.sqrt(dot(p, p)) + math.sqrt(dot(q, q))) / math.sqrt(dot(minus(p, q), minus(p, q)))


@inline
def _height_over(vertices: Array, corners: Array, cell: int, point: Point) -> float:
    """The point's height over the cell's polygon, or infinity if its foot is outside."""
    sides = 3 if corners[cell, 3] < 0 else 4
    first = _vertex(vertices, corners[cell, 0])
    normal = cross(
        minus(_vertex(vertices, corners[cell, 2]), first),
        minus(_vertex(vertices, corners[cell, sides - 1]), _vertex(vertices, corners[cell, 1])),
    )
    for side in range(sides):
        start = _vertex(vertices, corners[cell, side])
        end = _vertex(vertices, corners[cell, side + 1 if side + 1 < sides else 0])
        if dot(cross(minus(end, start), minus(point, start)), normal) < 0:
            return np.inf
    return abs(dot(minus(point, first), normal)) / math.sqrt(dot(normal, normal))


@inline
def _has_corner(corners: Array, cell: int, vertex: int) -> bool:
    a, b, c, d = corners[cell, 0], corners[cell, 1], corners[cell, 2], corners[cell, 3]
    return (a == vertex) | (b == vertex) | (c == vertex) | (d == vertex)


@inline
def shared_corners(corners: Array, cell: int, other: int) -> int:
    count = 0
    for corner in range(4):
        count += corners[cell, corner] >= 0 and _has_corner(corners, other, corners[cell, corner])
    return count


@fast_kernel
def clearance(vertices: Array, corners: Array, radius: float, cell: int, other: int) -> float:
    """Measure a cell's clearance from another, taking both as the polygons through their corners."""
    sides, other_sides = 3 if corners[cell, 3] < 0 else 4, 3 if corners[other, 3] < 0 else 4
    least, height = np.inf, np.inf
    for side in range(sides):
        p, q = corners[cell, side], corners[cell, side + 1 if side + 1 < sides else 0]
        for other_side in range(other_sides):
            start = corners[other, other_side]
            end = corners[other, other_side + 1 if other_side + 1 < other_sides else 0]
            if start != p and start != q:
                end = start if end in (p, q) else end
                ends = _vertex(vertices, p), _vertex(vertices, q), _vertex(vertices, start), _vertex(vertices, end)
                least = min(least, _ellipse_to_segment(*ends))
        if not _has_corner(corners, other, p):
            height = min(height, _height_over(vertices, corners, other, _vertex(vertices, p)))
    for corner in range(other_sides):
        if not _has_corner(corners, cell, corners[other, corner]):
            height = min(height, _height_over(vertices, corners, cell, _vertex(vertices, corners[other, corner])))
    return min(least, math.sqrt(1 + (height / radius) ** 2))
