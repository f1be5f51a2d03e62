"""Cubic curves, and where they come nearest to each other and to cells. A curve is (4, 3) evenly spaced points."""

from collections.abc import Iterator

import numpy as np

from mom.mesh.boxes import NO_GROUP, Boxes, BoxTree
from mom.mesh.maps import evaluate, tangents
from mom.mesh.nodes import CORNERS
from mom.mesh.vectors import cross, dot, norm
from mom.runtime.arrays import Array

STEPS = np.linspace(0, 1, 4)
_TO_POWERS = np.linalg.inv(np.vander(STEPS, increasing=True))
_TO_CONTROLS = np.array([(6, 0, 0, 0), (-5, 18, -9, 2), (2, -9, 18, -5), (0, 0, 0, 6)]) / 6
_NEWTON_STEPS = 8
_MOST_TESTS = 200_000_000
_TINY = np.finfo(float).tiny


def points_at(curves: Array, t: Array) -> Array:
    """The point of each curve at its own parameter."""
    weights = (t[..., None] ** np.arange(4)) @ _TO_POWERS
    return curves[..., 0, :] + np.einsum("...j,...jx->...x", weights, curves - curves[..., :1, :])


def tangents_at(curves: Array, t: Array) -> Array:
    weights = (np.arange(1, 4) * t[..., None] ** np.arange(3)) @ _TO_POWERS[1:]
    return np.einsum("...j,...jx->...x", weights, curves - curves[..., :1, :])


def chords(starts: Array, ends: Array) -> Array:
    """The straight curves between these points."""
    return starts[:, None] * (1 - STEPS[:, None]) + ends[:, None] * STEPS[:, None]


def as_curves(points: Array) -> Array:
    """Curves that stay at these points, so that a point can be searched for as a curve is."""
    return np.repeat(points[:, None], 4, axis=1)


def lengths_of(curves: Array) -> Array:
    return norm(np.diff(curves, axis=1)).sum(axis=1)


def bounds(curves: Array, margin: float = 0.0) -> tuple[Array, Array]:
    controls = _TO_CONTROLS @ curves
    return controls.min(axis=1) - margin, controls.max(axis=1) + margin


def overlaps(these: tuple[Array, Array], those: tuple[Array, Array]) -> Iterator[tuple[Array, Array]]:
    """Pair the boxes that overlap, in batches. Each set is given by its (boxes, 3) low and high corners."""
    tree = BoxTree(Boxes(those[0].T, those[1].T, np.full(len(those[0]), NO_GROUP)), _MOST_TESTS)
    return tree.matches(these[0].T, these[1].T)


def _nearest_on_segments(offset: Array, one: Array, other: Array) -> tuple[Array, Array]:
    """Find s and t from 0 to 1 that bring `offset + s * one` nearest to `t * other`."""
    normal, both = cross(one, other), dot(one, other)

    def fraction(above: Array, below: Array) -> Array:
        return np.clip(above, 0, below) / np.maximum(below, _TINY)

    s = fraction(dot(cross(other, offset), normal), dot(normal, normal))
    t = fraction(dot(offset, other) + s * both, dot(other, other))
    return fraction(t * both - dot(offset, one), dot(one, one)), t


def _tangent_segments(curves: Array, t: Array) -> tuple[Array, Array]:
    """The start and the span of the straight curve that touches each curve at its parameter."""
    along = tangents_at(curves, t)
    return points_at(curves, t) - t[:, None] * along, along


def nearest_on_curves(these: Array, those: Array) -> tuple[Array, Array]:
    """The parameters at which each of these curves comes nearest to its partner among those."""
    s = t = np.full(len(these), 0.5)
    for _ in range(_NEWTON_STEPS):
        (start, one), (origin, other) = _tangent_segments(these, s), _tangent_segments(those, t)
        s, t = _nearest_on_segments(start - origin, one, other)
    return s, t


def nearest_on_cells(curves: Array, maps: Array, quads: Array) -> tuple[Array, Array, Array]:
    """Find where each curve comes nearest to its cell: its parameter, the cell's (u, v), and the point on the cell."""
    loops = np.where(quads[:, None, None], CORNERS[4], CORNERS[3][[0, 1, 2, 0]]).astype(float)
    sides, rows = np.roll(loops, -1, axis=1) - loops, np.arange(len(curves))
    t, uv = np.full(len(curves), 0.5), loops.mean(axis=1)
    for _ in range(_NEWTON_STEPS if len(curves) else 0):
        # Each step solves the problem exactly for the curve's tangent and the cell's tangent plane.
        start, along = _tangent_segments(curves, t)
        axes = np.concatenate(tangents(maps, uv[:, None]), axis=1)
        start = start - (evaluate(maps, uv[:, None]) - uv[:, None] @ axes)[:, 0]
        on_curve, on_side = _nearest_on_segments(start[:, None] - loops @ axes, along[:, None], sides @ axes)
        normal = cross(axes[:, 0], axes[:, 1])
        height, rate = dot(start, normal), dot(along, normal)
        level = np.clip(-height * np.sign(rate), 0, abs(rate)) / np.maximum(abs(rate), _TINY)
        lowest, duals = start + level[:, None] * along, cross(axes[:, ::-1], normal[:, None]) * [[1], [-1]]
        inner = dot(duals, lowest[:, None]) / np.maximum(dot(normal, normal), _TINY)[:, None]
        inside = (inner.min(axis=1) >= 0) & (np.where(quads, inner.max(axis=1), inner.sum(axis=1)) <= 1)
        ts = np.c_[level, on_curve]
        uvs = np.concatenate([(inner * inside[:, None])[:, None], loops + on_side[..., None] * sides], axis=1)
        best = norm(start[:, None] + ts[..., None] * along[:, None] - uvs @ axes).argmin(axis=1)
        moved = np.maximum(abs(ts[rows, best] - t), abs(uvs[rows, best] - uv).max(axis=1))
        t, uv = ts[rows, best], uvs[rows, best]
        if moved.max() < 1e-12:
            break
    return t, uv, evaluate(maps, uv[:, None])[:, 0]
