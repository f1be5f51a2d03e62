"""Where closed polygons cross, touch or enclose one another."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mom.errors import InputError
from mom.mesh.boxes import NO_GROUP, Boxes, BoxTree, SearchTooLongError
from mom.mesh.vectors import turning
from mom.runtime.arrays import Array, starts_of


class Crossing(NamedTuple):
    curves: tuple[int, int]
    sides: tuple[int, int]  # side i of a curve runs from its point i to the next
    point: Array
    touching: bool


def lengths(vectors: Array) -> Array:
    return np.hypot(vectors[..., 0], vectors[..., 1])


def angle_between(a: Array, b: Array) -> Array:
    """The signed angle from `a` to `b`, positive if counter-clockwise."""
    return np.arctan2(turning(a, b), (a * b).sum(axis=-1))


def roundoff(points: Array) -> float:
    """A distance that arithmetic on these coordinates cannot tell from zero."""
    return 2e-15 * float(abs(points).max())


def distance_to_side(points: Array, start: Array, end: Array) -> Array:
    side, offset = end - start, points - start
    along = (offset * side).sum(axis=-1) / np.maximum((side * side).sum(axis=-1), np.finfo(float).tiny)
    return lengths(offset - along.clip(0, 1)[..., None] * side)


def find_crossing(curves: Sequence[Array]) -> Crossing | None:
    """Find one place where two sides cross or touch, other than neighbours at their common point."""
    firsts = starts_of(np.array([len(curve) for curve in curves]))
    start = np.concatenate(curves)
    following = np.arange(1, len(start) + 1)
    following[firsts[1:] - 1] = firsts[:-1]
    end, reach = start[following], roundoff(start)
    low, high = (
        np.pad(bound.T, ((0, 1), (0, 0))) for bound in (np.minimum(start, end) - reach, np.maximum(start, end) + reach)
    )
    tree = BoxTree(Boxes(low, high, np.full(len(start), NO_GROUP)), 30_000_000 + 200 * len(start))
    try:
        for i, j in tree.pairs():
            a, b, c, d = start[i], end[i], start[j], end[j]
            ends = np.stack([a, b, c, d])
            gaps = distance_to_side(ends, np.stack([c, c, a, a]), np.stack([d, d, b, b]))
            leads, trails = following[i] == j, following[j] == i
            gaps[np.stack([trails, leads, leads, trails])] = np.inf
            touching = gaps.min(axis=0) <= reach
            from_a, from_b = turning(d - c, a - c), turning(d - c, b - c)
            # Sides in one line have signs that are roundoff alone.
            crossing = (from_a * from_b < 0) & (np.maximum(abs(from_a), abs(from_b)) > reach * lengths(d - c))
            crossing &= (turning(b - a, c - a) * turning(b - a, d - a) < 0) & ~leads & ~trails
            for row in np.flatnonzero(touching | crossing)[:1]:
                if touching[row]:
                    point = ends[gaps[:, row].argmin(), row]
                else:
                    point = a[row] + (b - a)[row] * from_a[row] / (from_a - from_b)[row]
                sides = np.sort([i[row], j[row]])
                owners = np.searchsorted(firsts, sides, side="right") - 1
                first, second = sides - firsts[owners]
                return Crossing((int(owners[0]), int(owners[1])), (int(first), int(second)), point, bool(touching[row]))
    except SearchTooLongError:
        raise InputError("so many long sides lie side by side that crossings cannot be ruled out") from None
    return None


def find_enclosed(curves: Sequence[Array]) -> tuple[int, int] | None:
    """Find a curve that lies inside another, as (inner, outer). The curves must not cross."""
    probes = np.array([curve[0] for curve in curves])
    for outer, curve in enumerate(curves):
        for inner in np.flatnonzero(((probes >= curve.min(axis=0)) & (probes <= curve.max(axis=0))).all(axis=1)):
            if inner != outer and _encloses(curve, probes[inner]):
                return int(inner), outer
    return None


def _encloses(curve: Array, point: Array) -> bool:
    above = curve[:, 1] > point[1]
    sides = np.flatnonzero(above != np.roll(above, -1))
    start, end = curve[sides] - point, curve[(sides + 1) % len(curve)] - point
    return bool(((turning(start, end) > 0) != above[sides]).sum() % 2)
