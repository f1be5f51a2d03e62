"""Ways to cut one reference cell, given the number of pieces on each of its sides."""

import math
from typing import NamedTuple

import numpy as np

from mom.mesh.nodes import CORNERS
from mom.runtime.arrays import Array, ranges


class Pattern(NamedTuple):
    positions: Array  # (nodes, 2) round the rim from corner 0, and then inside
    cells: Array  # (cells, 3 or 4) anticlockwise; among quads, a triangle's fourth is -1


def grid_quads(index: Array) -> Array:
    """The quads of a table of node indices, wound from its first axis to its second."""
    return np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], axis=-1).reshape(-1, 4)


def _rim(pieces: tuple[int, ...]) -> Array:
    corners = CORNERS[len(pieces)]
    steps = np.roll(corners, -1, axis=0) - corners
    return np.concatenate([corners[s] + np.outer(np.arange(n) / n, steps[s]) for s, n in enumerate(pieces)])


def regular(pieces: tuple[int, ...]) -> Pattern:
    """Cut an even grid into a quad whose opposite sides agree, or a triangle whose sides all do."""
    scale = np.array(pieces[:2])
    inside = 1 + np.indices(tuple(scale - 1)).reshape(2, -1).T
    if len(pieces) == 3:
        inside = inside[inside.sum(axis=1) < pieces[0]]
    positions = np.vstack([_rim(pieces), inside / scale])
    index = np.full(tuple(scale + 1), -1)
    index[tuple(np.rint(positions * scale).astype(int).T)] = np.arange(len(positions))
    cells = grid_quads(index)
    if len(pieces) == 3:
        cells = cells[:, [0, 1, 3, 1, 2, 3]].reshape(-1, 3)
    return Pattern(positions, cells[(cells >= 0).all(axis=1)])


def irregular(pieces: tuple[int, ...], base: float, apex: tuple[float, float], longest: float) -> Pattern:
    """Cut the triangle (0, 0), (base, 0), apex, aiming at sides within `longest`. The base is its longest side."""
    frame, rim = np.array([(base, 0), apex]), _rim(pieces)
    strip = _strip(pieces, rim @ frame)
    if apex[1] > longest / 2 and _inner_sides(rim @ frame, strip, len(rim)).max() > longest:
        return _filled(rim, frame, base / pieces[0], longest) or Pattern(rim, strip)
    return Pattern(rim, strip)


def _strip(pieces: tuple[int, ...], rim: Array) -> Array:
    """Cut triangles that run straight across from the base to the other two sides."""
    base, apex = pieces[0], pieces[0] + pieces[1]
    if base == 1:
        # Only a row of quads cuts a shorter side and not the base. Then the strip runs out from the base instead.
        lower, upper = np.arange(1, apex), np.arange(len(rim), apex, -1) % len(rim)
        progress = [(np.arange(1, n) - 0.5) / n for n in pieces[1:]]
        return np.vstack([_zip_chains(lower, upper, *progress), [lower[-1], apex, upper[-1]]])
    lower, upper = np.arange(1, base), np.arange(len(rim) - 1, base, -1)
    progress = [rim[chain[:-1], 0] + rim[chain[1:], 0] for chain in (lower, upper)]
    return np.vstack([[0, 1, upper[0]], _zip_chains(lower, upper, *progress), [base - 1, base, upper[-1]]])


def _zip_chains(lower: Array, upper: Array, *progress: Array) -> Array:
    """Join two chains of nodes by triangles, taking the links of both in the order of their `progress`."""
    on_lower = np.argsort(np.concatenate(progress), kind="stable") < len(lower) - 1
    i, j = np.cumsum(on_lower), np.cumsum(~on_lower)
    return np.stack([lower[i - on_lower], np.where(on_lower, lower[i], upper[j]), upper[j - ~on_lower]], axis=1)


def _inner_sides(points: Array, triangles: Array, rim_count: int) -> Array:
    """The (triangles, 3) lengths of the sides, with zero for those on the rim."""
    following = np.roll(triangles, -1, axis=1)
    on_rim = (triangles < rim_count) & (following == (triangles + 1) % rim_count)
    return np.linalg.norm(points[following] - points[triangles], axis=2) * ~on_rim


def _filled(rim: Array, frame: Array, spacing: float, longest: float) -> Pattern | None:
    """Fill a triangle with staggered rows of nodes, and add more wherever a Delaunay side is still too long."""
    from scipy.spatial import Delaunay

    (base, _), (peak, height) = frame
    spacing = min(spacing, longest)
    rise = 0.999 * math.sqrt(longest**2 - spacing**2 / 4)
    row = np.arange(1, math.ceil(height / rise))
    y, shift = row * rise, row % 2 / 2
    clearance = 0.4 * longest / height
    left = y * peak / height + clearance * math.hypot(peak, height)
    right = base - y * (base - peak) / height - clearance * math.hypot(base - peak, height)
    first = np.ceil(left / spacing - shift).astype(int)
    counts = np.maximum(np.floor(right / spacing - shift).astype(int) + 1 - first, 0)
    x = (ranges(first, counts) + np.repeat(shift, counts)) * spacing
    points = np.vstack([rim @ frame, np.stack([x, np.repeat(y, counts)], axis=1)])
    # Distant points take the place of the rim on the convex hull, where nodes in line would give empty triangles.
    distant = 30 * base * np.array([(0, -1), (1, 1), (-1, 1)])
    pattern = None
    for _ in range(8):
        triangles = Delaunay(np.vstack([distant, points])).simplices.astype(int) - 3
        triangles = triangles[(triangles >= 0).all(axis=1)]
        (a, b), (c, d) = (points[triangles[:, 1:]] - points[triangles[:, :1]]).transpose(1, 2, 0)
        if len(triangles) != 2 * len(points) - len(rim) - 2 or (a * d - b * c).min() < 1e-9 * height / base:
            break
        pattern = Pattern(np.vstack([rim, points[len(rim) :] @ np.linalg.inv(frame)]), triangles)
        lengths = _inner_sides(points, triangles, len(rim))
        rows = np.flatnonzero(lengths.max(axis=1) > longest)
        if not len(rows):
            break
        side = lengths[rows].argmax(axis=1)
        ends = np.sort(np.stack([triangles[rows, side], triangles[rows, (side + 1) % 3]], axis=1), axis=1)
        ends, votes = np.unique(ends, axis=0, return_counts=True)
        points = np.vstack([points, points[ends[votes == votes.max()]].mean(axis=1)])
    return pattern
