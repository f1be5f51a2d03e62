"""Cubic curves, each given as (4, 3): its start, its end, and the even and odd bends that a cell's side has."""

import numpy as np

from mom.mesh.vectors import cross, dot, norm, unit
from mom.runtime.arrays import Array

_TINY = np.finfo(float).tiny
_STEPS = 12


def along(curves: Array, t: Array | float) -> Array:
    start, end, even, odd = np.moveaxis(curves, -2, 0)
    s = np.asarray(t)[..., None]
    return start + s * (end - start) + s * (1 - s) * (even + (2 * s - 1) * odd)


def heading(curves: Array, t: Array | float) -> Array:
    """The derivative by t."""
    start, end, even, odd = np.moveaxis(curves, -2, 0)
    s = np.asarray(t)[..., None]
    return end - start + (1 - 2 * s) * even + (6 * s * (1 - s) - 1) * odd


def through(start: Array, first_third: Array, second_third: Array, end: Array) -> Array:
    one, other = first_third - start - (end - start) / 3, second_third - end + (end - start) / 3
    return np.stack([start, end, (one + other) * (9 / 4), (other - one) * (27 / 4)], axis=-2)


def part(curves: Array, start: Array, end: Array) -> Array:
    """The stretch of each curve between two parameters. That of a straight one has bends of exactly zero."""
    span, even, odd = (end - start)[:, None], curves[:, 2], curves[:, 3]
    bends = span**2 * (even + 3 * (start + end - 1)[:, None] * odd), span**3 * odd
    return np.stack([along(curves, start), along(curves, end), *bends], axis=1)


def chord_lengths(curves: Array) -> Array:
    return norm(curves[:, 1] - curves[:, 0])


def sags(curves: Array) -> Array:
    """At most how far each curve is from the line through its ends."""
    way = unit(curves[:, 1] - curves[:, 0])
    return norm(cross(curves[:, 2], way)) / 4 + norm(cross(curves[:, 3], way)) / 10


def nearest(curves: Array, points: Array) -> Array:
    """The parameter at which each curve comes nearest to its point."""
    chords = curves[:, 1] - curves[:, 0]
    t = np.clip(dot(points - curves[:, 0], chords) / (dot(chords, chords) + _TINY), 0, 1)
    rows = np.flatnonzero(curves[:, 2:].any(axis=(1, 2)))
    seeds = np.linspace(0, 1, 7)
    t[rows] = seeds[norm(along(curves[rows, None], seeds) - points[rows, None]).argmin(axis=1)]
    for _ in range(_STEPS):
        own, old = curves[rows], t[rows]
        way = heading(own, old)
        t[rows] = np.clip(old + dot(points[rows] - along(own, old), way) / (dot(way, way) + _TINY), 0, 1)
        if not len(rows := rows[abs(t[rows] - old) > 1e-12]):
            break
    return t


def approaches(these: Array, those: Array) -> tuple[Array, Array, Array]:
    """Find where pairs of curves pass each other at an angle, between their ends, as rows and both parameters.

    Bent curves may pass twice, so they are tried from several starts and a place may be listed more than once."""
    bent = (norm(these[:, 2:]) + norm(those[:, 2:])).sum(axis=1) > 0
    row = np.r_[np.flatnonzero(~bent), np.repeat(np.flatnonzero(bent), 4)]
    s, t = (np.r_[np.full((~bent).sum(), 0.5), np.tile(x, bent.sum())] for x in ([0.2, 0.2, 0.8, 0.8], [0.2, 0.8] * 2))
    rows, sines = np.arange(len(row)), np.zeros(len(row))
    for _ in range(_STEPS):
        one, other, before = these[row[rows]], those[row[rows]], np.stack([s[rows], t[rows]])
        ways = heading(one, before[0]), -heading(other, before[1])
        sines[rows] = norm(cross(unit(ways[0]), unit(ways[1])))
        steps = resolved(along(other, before[1]) - along(one, before[0]), *ways)
        s[rows], t[rows] = after = np.clip(before + steps.T, 0, 1)
        if not len(rows := rows[abs(after - before).max(axis=0, initial=0) > 1e-11]):
            break
    passing = (np.minimum(s, t) > 0) & (np.maximum(s, t) < 1) & (sines > np.where(bent[row], 1e-2, 1e-5))
    passing[rows] = False
    return row[passing], s[passing], t[passing]


def resolved(vectors: Array, first: Array, second: Array) -> Array:
    """The (rows, 2) multiples of two directions that come nearest to each vector; zero if they are parallel."""
    normals = cross(first, second)
    squares = dot(normals, normals)
    squares[squares <= 1e-24 * dot(first, first) * dot(second, second)] = np.inf
    return np.stack([dot(cross(vectors, second), normals), dot(cross(first, vectors), normals)], 1) / squares[:, None]
