"""Whether triangles meet, and how near a point comes to one. Triangles are (3 corners, count, 3)."""

import numpy as np

from mom.mesh.vectors import cross, dot, norm, unit
from mom.runtime.arrays import Array

# Flags. A sheet that stands on a face touches it, though the face cuts the sheet's plane.
APART, TOUCHING, CUTTING, AT_A_POINT, FACING, DOUBTFUL = 0, 1, 2, 4, 8, 16


def _normals(triangles: Array) -> Array:
    return unit(cross(triangles[1] - triangles[0], triangles[2] - triangles[0]))


def _sides(triangles: Array) -> Array:
    return np.roll(triangles, -1, axis=0) - triangles


def _depths(triangles: Array, points: Array) -> Array:
    """How far inside each side some (points, count, 3) lie in the triangle's plane, as (3 sides, points, count)."""
    inward = unit(cross(_normals(triangles), _sides(triangles)))
    return dot(points - triangles[:, None], inward[:, None])


def overlap(one: Array, other: Array, margin: Array) -> Array:
    """Whether nearly parallel triangles cover each other by more than this, seen along their normals."""
    return np.minimum(*(_depths(a, b).max(axis=1).min(axis=0) for a, b in ((one, other), (other, one)))) > margin


def contact(host: Array, guest: Array, slack: Array, adjoining: Array) -> Array:
    """How each guest meets its host along a line or over an area. Those `adjoining` share a side, as they may."""
    heights = dot(guest - host[0], _normals(host))
    heights[abs(heights) <= slack] = 0
    level, following = heights == 0, np.roll(heights, -1, axis=0)
    result = np.full(len(slack), APART)

    rows = np.flatnonzero(level.all(axis=0))
    for one, other in ((host, guest), (guest, host)):
        rows = rows[_depths(one[:, rows], other[:, rows]).max(axis=1).min(axis=0) > 2 * slack[rows]]
    result[rows] = CUTTING

    # Otherwise the guest meets the host's plane in a segment between two of its sides, if at all.
    crossing = heights * following < 0
    meets = level | crossing
    rows = np.flatnonzero((meets.sum(axis=0) == 2) & ~adjoining)
    if not len(rows):
        return result
    host, guest, heights = host[:, rows], guest[:, rows], heights[:, rows]
    fraction = heights / np.where(crossing[:, rows], heights - following[:, rows], 1)
    ends = (guest + fraction[..., None] * _sides(guest)).swapaxes(0, 1)[meets[:, rows].T]
    ends = ends.reshape(-1, 2, 3).swapaxes(0, 1)
    start, end = (_depths(host, ends) + slack[rows]).swapaxes(0, 1)
    through_side = start / np.where(start == end, 1, start - end)
    inside = np.where(end < 0, through_side, 1).min(axis=0) - np.where(start < 0, through_side, 0).max(axis=0)
    length = norm(ends[1] - ends[0])
    # Neighbours meet at a corner, which the slack stretches into a very short segment.
    met = inside * length > 0.05 * np.minimum(length, norm(_sides(host)).max(axis=0))
    met &= ((start >= 0) | (end >= 0)).all(axis=0) & (length > 10 * slack[rows])
    result[rows[met]] = np.where(crossing[:, rows[met]].any(axis=0), CUTTING, TOUCHING)
    return result


def offsets_to(triangles: Array, points: Array) -> Array:
    """The vector from each point to the nearest point of its triangle."""
    sides, relative, normals = _sides(triangles), points - triangles, _normals(triangles)
    along = np.clip(dot(relative, sides) / np.maximum(dot(sides, sides), np.finfo(float).tiny), 0, 1)
    to_sides = along[..., None] * sides - relative
    nearest = to_sides[norm(to_sides).argmin(axis=0), np.arange(len(points))]
    above = np.all(_depths(triangles, points[None])[:, 0] > 0, axis=0)
    return np.where(above[:, None], -dot(relative[0], normals)[:, None] * normals, nearest)
