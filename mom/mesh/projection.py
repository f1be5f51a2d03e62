"""Where points lie over cells."""

from typing import NamedTuple

import numpy as np

from mom.mesh.maps import evaluate, tangents
from mom.mesh.surface import Mesh
from mom.mesh.vectors import chunks, dot, norm
from mom.runtime.arrays import Array

_STEPS = 8
_BEYOND = 0.3  # of a cell: how far its map is followed past its sides


class Feet(NamedTuple):
    """The feet of the perpendiculars from (cells, points) to their cells."""

    positions: Array  # (cells, points, 2) on the reference cell
    heights: Array
    found: Array  # false where a point lies well beside its cell


def project(mesh: Mesh, cells: Array, points: Array) -> Feet:
    """Drop each row of (cells, points, 3) onto its cell, by Gauss and Newton's method."""
    shape = points.shape[:2]
    feet = Feet(np.empty((*shape, 2)), np.empty(shape), np.empty(shape, bool))
    for rows in chunks(len(cells), 512):
        maps, positions = mesh.maps[cells[rows]], feet.positions[rows]
        positions[:] = centres(mesh, cells[rows])[:, None]
        for _ in range(_STEPS):
            miss, (u, v) = points[rows] - evaluate(maps, positions), tangents(maps, positions)
            uu, uv, vv, along_u, along_v = dot(u, u), dot(u, v), dot(v, v), dot(miss, u), dot(miss, v)
            step = np.stack([vv * along_u - uv * along_v, uu * along_v - uv * along_u], axis=-1)
            step /= np.maximum(uu * vv - uv * uv, 1e-12 * uu * vv + np.finfo(float).tiny)[..., None]
            positions[:] = np.clip(positions + step, -_BEYOND, 1 + _BEYOND)
        feet.heights[rows], feet.found[rows] = norm(miss), abs(step).max(axis=-1) < 1e-5
    return feet


def centres(mesh: Mesh, cells: Array) -> Array:
    """The (cells, 2) centres of the reference cells."""
    return np.where(mesh.sides[cells, None] == 3, 1 / 3, [0.5, 0.5])


def margins(mesh: Mesh, cells: Array, positions: Array) -> Array:
    """How far (cells, points, 2) positions lie inside each of the 4 sides of their reference cells."""
    u, v, triangle = positions[..., 0], positions[..., 1], mesh.sides[cells, None] == 3
    return np.stack([v, 1 - u - v * triangle, np.where(triangle, u, 1 - v), u], axis=-1)
