"""Cutting polygons into triangles by clipping ears, from all polygons of one size at once."""

from collections.abc import Iterator

import numpy as np

from mom.errors import InputError
from mom.mesh.limits import MAX_POLYGON_CORNERS
from mom.mesh.vectors import chunks, cross, dot, norm, unit
from mom.mesh.wording import place
from mom.runtime.arrays import Array

# Twice the area, in units of the polygon's size, below which three corners are in line.
IN_LINE = 1e-12


def triangulate(points: Array, polygons: Array) -> tuple[Array, Array]:
    """The triangles, and the polygon that each is part of."""
    if polygons.shape[1] > MAX_POLYGON_CORNERS:
        raise InputError(f"a polygon has {polygons.shape[1]:,} corners, beyond the limit of {MAX_POLYGON_CORNERS:,}")
    parts = chunks(len(polygons), 2**18 // polygons.shape[1])
    ears = [(ear, rows.start + own) for rows in parts for ear, own in _clip_ears(points, polygons[rows])]
    return np.concatenate([ear for ear, _ in ears]), np.concatenate([own for _, own in ears])


def _flattened(corners: Array) -> Array:
    """Give the corners complex coordinates in their polygon's plane, anticlockwise and of size 1."""
    offsets = corners - corners[:, :1]
    rows, lengths = np.arange(len(corners)), norm(offsets)
    offsets /= np.maximum(lengths.max(axis=1), np.finfo(float).tiny)[:, None, None]
    fan = cross(offsets, np.roll(offsets, -1, axis=1))
    normal = fan.sum(axis=1)
    # The lobes of a figure of eight may cancel.
    normal = unit(np.where(norm(normal)[:, None] > IN_LINE, normal, fan[rows, norm(fan).argmax(axis=1)]))
    y = unit(cross(normal, offsets[rows, lengths.argmax(axis=1)]))
    return dot(offsets, cross(y, normal)[:, None]) + 1j * dot(offsets, y[:, None])


def _turn(a: Array, b: Array, c: Array) -> Array:
    return ((b - a).conj() * (c - a)).imag


def _merit(a: Array, b: Array, c: Array) -> Array:
    """Rate the ears at corners `b`: well-shaped ones go first, then corners in line, and reflex ones never."""
    turn = _turn(a, b, c)
    shape = turn / (abs(a - b) ** 2 + abs(b - c) ** 2 + abs(c - a) ** 2 + IN_LINE)
    return np.where(turn > IN_LINE, shape, np.where(turn >= -IN_LINE, 0, -1))


def _clip_ears(points: Array, polygons: Array) -> Iterator[tuple[Array, Array]]:
    """Yield round after round of ears, and the polygons that they were clipped from."""
    count, size = polygons.shape
    z = _flattened(points[polygons])
    before, after = (np.tile(np.roll(np.arange(size), shift), (count, 1)) for shift in (1, -1))
    merit = _merit(np.roll(z, 1, axis=1), z, np.roll(z, -1, axis=1))
    alive, left = np.ones(z.shape, bool), np.full(count, size)
    while len(rows := np.flatnonzero(left > 2)):
        tip = merit[rows].argmax(axis=1)
        best = merit[rows, tip]
        if (best < 0).any():
            raise InputError(f"a polygon crosses itself near {place(points[polygons[rows[best.argmin()], 0]])}")
        ear = np.stack([before[rows, tip], tip, after[rows, tip]], axis=1)
        others = z[rows]
        a, b, c = np.take_along_axis(others, ear, axis=1).T[..., None]
        inside = np.minimum(np.minimum(_turn(a, b, others), _turn(b, c, others)), _turn(c, a, others)) >= -IN_LINE
        # A polygon with a hole passes twice through the ends of the cut that leads to it.
        blocked = (inside & alive[rows] & (others != a) & (others != b) & (others != c)).any(axis=1) & (best > 0)
        merit[rows, tip] = -1
        rows, ear = rows[~blocked], ear[~blocked]
        yield polygons[rows[:, None], ear], rows
        first, tip, last = ear.T
        alive[rows, tip], after[rows, first], before[rows, last] = False, last, first
        left[rows] -= 1
        for end in (first, last):
            merit[rows, end] = _merit(z[rows, before[rows, end]], z[rows, end], z[rows, after[rows, end]])
