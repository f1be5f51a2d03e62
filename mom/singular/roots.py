"""Where, at complex values of a patch's parameters, a distance vanishes. The graded rules are built around these.

Each search linearises a vector W that vanishes on contact, and returns the root of W·W = 0 as its real part and the
size of its imaginary part. On straight lines that takes one step and is exact. A *curve* is (patch, axis, the value
of the other parameter).
"""

import math
from typing import Any

import numpy as np

from mom.runtime.arrays import Array
from mom.runtime.jit import helper, inline
from mom.runtime.triples import Point, add_scaled, cross, dot, minus, scaled

Curve = tuple[int, int, float]

ALONG_S: Any = np.int64(0)  # the axes of curves. Numba would compile a callee anew for each plain literal
ALONG_T: Any = np.int64(1)
NOWHERE = 1e9  # the distance of a root that does not exist

_STEPS = 40


@inline
def unit(a: Point) -> Point:
    return scaled(1 / math.sqrt(dot(a, a) + 1e-300), a)


@inline
def _term(maps: Array, patch: int, i: int, j: int) -> Point:
    return maps[patch, i, j, 0], maps[patch, i, j, 1], maps[patch, i, j, 2]


@inline
def frame(maps: Array, patch: int, s: float, t: float) -> tuple[Point, Point, Point, Point]:
    """Evaluate r, ∂r/∂s, ∂r/∂t and ∂²r/∂s∂t on a patch."""
    if maps.shape[1] > 2:
        return _curved_frame(maps, patch, s, t)
    mixed, across = _term(maps, patch, 1, 1), _term(maps, patch, 0, 1)
    along_s = add_scaled(_term(maps, patch, 1, 0), t, mixed)
    point = add_scaled(add_scaled(_term(maps, patch, 0, 0), t, across), s, along_s)
    return point, along_s, add_scaled(across, s, mixed), mixed


@helper
def _curved_frame(maps: Array, patch: int, s: float, t: float) -> tuple[Point, Point, Point, Point]:
    top = maps.shape[1] - 1
    point = along_s = along_t = mixed = (0.0, 0.0, 0.0)
    for i in range(top, -1, -1):
        row, slope = _term(maps, patch, i, top), (0.0, 0.0, 0.0)
        for j in range(top - 1, -1, -1):
            row, slope = add_scaled(_term(maps, patch, i, j), t, row), add_scaled(row, t, slope)
        along_s, mixed = add_scaled(point, s, along_s), add_scaled(along_t, s, mixed)
        point, along_t = add_scaled(row, s, point), add_scaled(slope, s, along_t)
    return point, along_s, along_t, mixed


@inline
def on_curve(maps: Array, curve: Curve, at: float) -> tuple[Point, Point]:
    """Evaluate a curve's point and tangent."""
    patch, axis, fixed = curve
    point, along_s, along_t, _ = frame(maps, patch, fixed if axis else at, at if axis else fixed)
    return point, along_t if axis else along_s


@inline
def linear_root(value: Point, slope: Point) -> tuple[float, float]:
    square = dot(slope, slope)
    if not square * NOWHERE**2 > dot(value, value):
        return 0.0, NOWHERE
    normal = cross(value, slope)
    return -dot(value, slope) / square, math.sqrt(dot(normal, normal)) / square


@inline
def inside(x: float) -> float:
    return min(max(x, 0.0), 1.0)


@inline
def _near_inside(x: float) -> float:
    """Clamp a parameter well beyond a curve's ends, since a tangent would stray by more than a sliver's width."""
    return min(max(x, -0.6), 1.6)


@inline
def _settled(move: float, distance: float) -> bool:
    return abs(move) <= 1e-3 * distance + 1e-14


@inline
def point_root(maps: Array, curve: Curve, target: Point) -> tuple[float, float]:
    """Find where the curve passes through `target`."""
    if maps.shape[1] > 2:
        return _curved_point_root(maps, curve, target)
    point, tangent = on_curve(maps, curve, 0.0)
    return linear_root(minus(point, target), tangent)


@helper
def _curved_point_root(maps: Array, curve: Curve, target: Point) -> tuple[float, float]:
    at, step, distance = 0.5, 0.0, 0.0
    for attempt in range(_STEPS):
        at = _near_inside(at + step)
        point, tangent = on_curve(maps, curve, at)
        step, distance = linear_root(minus(point, target), tangent)
        if _settled(_near_inside(at + step) - at, distance) or (attempt > 2 and distance > 0.3):
            break
    return at + step, distance


@helper
def line_root(maps: Array, patch: int, target: Point) -> tuple[float, float, float]:
    """Find the t at which a line of the patch passes through `target`, and the s, which may be beyond an end."""
    s, t, step, distance = 0.5, 0.5, 0.0, 0.0
    for attempt in range(_STEPS):
        t = inside(t + step)
        s = point_root(maps, (patch, ALONG_S, t), target)[0]
        point, along_s, along_t, mixed = frame(maps, patch, s if maps.shape[1] == 2 else _near_inside(s), t)
        offset = minus(point, target)
        step, distance = linear_root(cross(offset, along_s), minus(cross(offset, mixed), cross(along_s, along_t)))
        if _settled(inside(t + step) - t, distance) or (attempt > 4 and distance > 0.3):
            break
    return t + step, distance, s


@helper
def _gap(maps: Array, curve: Curve, at: float, others: Array, edge: Curve) -> tuple[Point, Point, bool]:
    """Return W and its slope from an edge, or from the whole patch if its axis is −1, and whether the foot is on it."""
    point, tangent = on_curve(maps, curve, at)
    if edge[1] < 0:
        t, _, s = line_root(others, edge[0], point)
        foot, along_s, along_t, _ = frame(others, edge[0], max(inside(s), 1e-6), inside(t))
        normal = unit(cross(along_s, along_t))
        value, slope = (dot(minus(point, foot), normal), 0.0, 0.0), (dot(tangent, normal), 0.0, 0.0)
        within = 0 <= s <= 1 and 0 <= t <= 1
    else:
        along = point_root(others, edge, point)[0]
        foot, direction = on_curve(others, edge, _near_inside(along))
        value, slope = cross(minus(point, foot), unit(direction)), cross(tangent, unit(direction))
        within = 0 <= along <= 1
    # Along a shared edge both are rounding errors.
    return value, slope, within and dot(value, value) + dot(slope, slope) > 1e-22 * dot(tangent, tangent)


@helper
def crossing_root(
    maps: Array, curve: Curve, low: float, high: float, others: Array, edge: Curve
) -> tuple[float, float]:
    """Find where a curve meets another patch's edge or face, between `low` and `high` or beyond the curve's ends."""
    first, last = low, high
    at, before, slope_before, curvature = (low + high) / 2, -1.0, (0.0, 0.0, 0.0), 0.0
    for _ in range(_STEPS):
        value, slope, within = _gap(maps, curve, at, others, edge)
        step, distance = linear_root(value, slope)
        if abs(at - before) > 1e-3 and before >= 0:
            change = minus(slope, slope_before)
            curvature = math.sqrt(dot(change, change)) / abs(at - before) / 2
        if curvature > 0:  # curves that graze each other have two roots, which the tangents do not show
            distance = min(distance, math.sqrt(math.sqrt(dot(value, value)) / curvature))
        following = min(max(at + step, first), last)
        if _settled(following - at, distance) and before >= 0:
            if (at + step < first and first > 0) or (at + step > last and last < 1) or not within:
                break
            return at + step, distance
        low, high = (at, high) if step > 0 else (low, at)
        if before >= 0 and not low < following < high and following != (last if step > 0 else first):
            following = (low + high) / 2
        if high - low < 1e-9 * distance:
            return at, distance if within else NOWHERE
        before, slope_before, at = at, slope, following
    return 0.0, NOWHERE
