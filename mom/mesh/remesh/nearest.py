"""A tree of boxes, and the kernels that search it: for the nearest triangle, and for the nodes over a curved cell."""

import numpy as np

from mom.runtime.arrays import Array
from mom.runtime.jit import inline, kernel
from mom.runtime.triples import Point, add_scaled, cross, dot, minus

ANY_PATCH = -1
_LEAF, _DEPTH = 4, 64
_NORMAL, _PATCH = 3, 6  # a box spans three coordinates, the three of the normal, and the patch


class Tree:
    """Triangles or points, as (items, 3 or 1, xyz). Box i holds boxes 2i and 2i + 1."""

    def __init__(self, corners: Array, normals: Array, patches: Array) -> None:
        leaves = 1 << ((len(corners) - 1) // _LEAF).bit_length()
        self._order = order = _halving_order(corners.mean(axis=1), patches, leaves)
        self._corners, self._traits = corners[order], np.c_[normals, patches][order]
        self._boxes = np.empty((2 * leaves, 2, 7))
        for end, extreme in enumerate((np.minimum, np.maximum)):
            items = np.c_[extreme.reduce(self._corners, axis=1), self._traits]
            level = extreme.reduce(items.reshape(leaves, -1, 7), axis=1)
            while len(level):
                self._boxes[len(level) : 2 * len(level), end] = level
                level = extreme(level[:-1:2], level[1::2])

    def nearest(
        self, points: Array, patches: Array, facing: Array, cosine: float = 0.0, reach: float = 1e50
    ) -> tuple[Array, Array, Array]:
        """Find the nearest triangle of each point's patch whose normal is within `cosine` of its `facing`.

        Returns the triangle, the weights of its corners, and the distance, which is infinite if none is in reach."""
        found = np.zeros((len(points), 4))
        probes = np.ascontiguousarray(np.c_[points, facing, patches])
        _nearest(self._boxes, self._corners, self._traits, probes, cosine, reach, np.empty(_DEPTH, np.int64), found)
        weights = np.c_[1 - found[:, 1] - found[:, 2], found[:, 1:3]]
        return self._order[found[:, 0].astype(int)], weights, found[:, 3]

    def strays(self, allowed: Array, maps: Array, sides: Array, patches: Array, low: Array, high: Array) -> Array:
        """For each cell, the largest height over it of the points in its box, as a part of what each is `allowed`."""
        worst, probes = np.zeros(len(maps)), np.ascontiguousarray(np.c_[low, high, patches, sides])
        stack = np.empty(_DEPTH, np.int64)
        _strays(self._boxes, self._corners, self._traits, allowed[self._order], maps, probes, stack, worst)
        return worst


def _halving_order(centres: Array, patches: Array, leaves: int) -> Array:
    """An order in which each half, quarter and so on is compact. Some items are repeated to fill the leaves."""
    order: Array = np.resize(np.arange(len(centres)), -(-len(centres) // leaves) * leaves)
    places = np.r_[centres.T, [2 * np.ptp(centres) * patches]]
    for depth in range(leaves.bit_length() - 1):
        order = order.reshape(1 << depth, -1)
        own = places[:, order]
        widest = own[np.ptp(own, axis=2).argmax(axis=0), np.arange(len(order))]
        order = np.take_along_axis(order, np.argsort(widest, axis=1, kind="stable"), axis=1)
    return order.ravel()


@inline
def _vector(row: Array, start: int) -> Point:
    return row[start], row[start + 1], row[start + 2]


@inline
def _in_plane(offset: Point, a: Point, b: Point) -> tuple[float, float, Point]:
    """Resolve an offset along `a` and `b`, and return too their cross product."""
    normal = cross(a, b)
    on_a, on_b, skew, scale = dot(offset, a), dot(offset, b), dot(a, b), 1 / dot(normal, normal)
    return (on_a * dot(b, b) - on_b * skew) * scale, (on_b * dot(a, a) - on_a * skew) * scale, normal


@inline
def _on_segment(offset: Point, along: Point) -> tuple[float, float]:
    part = min(max(dot(offset, along) / dot(along, along), 0.0), 1.0)
    rest = add_scaled(offset, -part, along)
    return dot(rest, rest), part


@inline
def _on_triangle(point: Point, corners: Array, best: float) -> tuple[float, float, float]:
    """The squared distance to a triangle, and the parameters of its nearest point, unless it exceeds `best`."""
    origin = _vector(corners[0], 0)
    a, b = minus(_vector(corners[1], 0), origin), minus(_vector(corners[2], 0), origin)
    offset = minus(point, origin)
    u, v, normal = _in_plane(offset, a, b)
    squared = dot(offset, normal) ** 2 / dot(normal, normal)
    if squared >= best or (u >= 0 and v >= 0 and u + v <= 1):
        return squared, u, v
    first, u = _on_segment(offset, a)
    second, v = _on_segment(offset, b)
    third, w = _on_segment(minus(offset, a), minus(b, a))
    if third < min(first, second):
        return third, 1 - w, w
    return (first, u, 0.0) if first < second else (second, 0.0, v)


@inline
def _to_box(box: Array, probe: Array, cosine: float) -> float:
    """The squared distance to a box, which is infinite if it cannot hold the right patch and normal."""
    if probe[_PATCH] != ANY_PATCH and not box[0, _PATCH] <= probe[_PATCH] <= box[1, _PATCH]:
        return np.inf
    squared, agreement = 0.0, 0.0
    for x in range(3):
        squared += max(box[0, x] - probe[x], probe[x] - box[1, x], 0.0) ** 2
        agreement += max(box[0, _NORMAL + x] * probe[_NORMAL + x], box[1, _NORMAL + x] * probe[_NORMAL + x])
    return squared if agreement > cosine else np.inf


@kernel
def _nearest(
    boxes: Array, corners: Array, traits: Array, probes: Array, cosine: float, reach: float, stack: Array, found: Array
) -> None:
    leaves = len(boxes) // 2
    size = len(traits) // leaves
    for row in range(len(probes)):
        probe, best, height = probes[row], reach * reach, 1
        stack[0], found[row, 3] = 1, np.inf
        while height:
            height -= 1
            box = stack[height]
            if not _to_box(boxes[box], probe, cosine) < best:
                continue
            if box < leaves:
                nearer = _to_box(boxes[2 * box + 1], probe, cosine) < _to_box(boxes[2 * box], probe, cosine)
                stack[height], stack[height + 1] = 2 * box + 1 - nearer, 2 * box + nearer
                height += 2
                continue
            for item in range((box - leaves) * size, (box - leaves + 1) * size):
                own = probe[_PATCH] == ANY_PATCH or probe[_PATCH] == traits[item, 3]
                if own and dot(_vector(traits[item], 0), _vector(probe, _NORMAL)) > cosine:
                    squared, u, v = _on_triangle(_vector(probe, 0), corners[item], best)
                    if squared < best:
                        best = squared
                        found[row, 0], found[row, 1], found[row, 2], found[row, 3] = item, u, v, np.sqrt(squared)


@inline
def _height(coefficients: Array, sides: float, point: Point, facing: Point) -> float:
    """A point's distance from a cell by Newton's method, or 0 if it lies beside the cell or faces another way."""
    u = v = 0.5 if sides == 4 else 1 / 3
    for _ in range(6):
        place = along_u = along_v = (0.0, 0.0, 0.0)
        for i in range(len(coefficients) - 1, -1, -1):
            value = slope = (0.0, 0.0, 0.0)
            for j in range(len(coefficients) - 1, -1, -1):
                slope, value = add_scaled(value, v, slope), add_scaled(_vector(coefficients[i, j], 0), v, value)
            along_u, along_v = add_scaled(place, u, along_u), add_scaled(slope, u, along_v)
            place = add_scaled(value, u, place)
        offset = minus(point, place)
        step_u, step_v, normal = _in_plane(offset, along_u, along_v)
        u, v, step = u + step_u, v + step_v, abs(step_u) + abs(step_v)
        if not max(-u, -v, (max(u, v) if sides == 4 else u + v) - 1) < 0.02 + min(step / 2, 1.0):
            break
        if step < 2e-3:
            size = np.sqrt(dot(normal, normal))
            return abs(dot(offset, normal)) / size if dot(normal, facing) > 0.3 * size else 0.0
    return 0.0


@kernel
def _strays(
    boxes: Array, points: Array, traits: Array, allowed: Array, maps: Array, probes: Array, stack: Array, worst: Array
) -> None:
    leaves = len(boxes) // 2
    size = len(traits) // leaves
    for cell in range(len(maps)):
        probe, height = probes[cell], 1
        stack[0] = 1
        while height:
            height -= 1
            box = stack[height]
            meets = boxes[box, 0, _PATCH] <= probe[_PATCH] <= boxes[box, 1, _PATCH]
            for x in range(3):
                meets &= boxes[box, 0, x] <= probe[3 + x] and probe[x] <= boxes[box, 1, x]
            if meets and box < leaves:
                stack[height], stack[height + 1] = 2 * box, 2 * box + 1
                height += 2
            elif meets:
                for item in range((box - leaves) * size, (box - leaves + 1) * size):
                    inside = traits[item, 3] == probe[_PATCH]
                    for x in range(3):
                        inside &= probe[x] <= points[item, 0, x] <= probe[3 + x]
                    if inside:
                        stray = _height(maps[cell], probe[7], _vector(points[item, 0], 0), _vector(traits[item], 0))
                        worst[cell] = max(worst[cell], stray / allowed[item])
