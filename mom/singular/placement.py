"""How the cells of pairs lie to each other, judged from their corners."""

import numpy as np

from mom.mesh.surface import Mesh
from mom.mesh.vectors import cross, dot
from mom.runtime.arrays import Array

_ROUNDING = 4e-15


def corners_of(mesh: Mesh, cells: Array) -> Array:
    """Return the cells' corners as (cells, 4, 3), with a triangle's first corner repeated."""
    indices = mesh.cells[cells]
    return mesh.vertices[np.where(indices < 0, indices[:, :1], indices)]


def are_curved(mesh: Mesh, cells: Array) -> Array:
    """Whether the cells have curved lines, as a twisted bilinear quad has not."""
    if mesh.maps.shape[1] == 2:
        return np.zeros(len(cells), bool)
    present = np.asarray(mesh.maps[cells].any(axis=3))
    present[:, 1, 1] &= mesh.cells[cells, 3] < 0
    return present[:, 2:].any(axis=(1, 2)) | present[:, :, 2:].any(axis=(1, 2)) | present[:, 1, 1]


def _heights(mesh: Mesh, cells: Array, others: Array) -> Array:
    """Measure both cells' corners from the plane of the first, as (pairs, 8) in units of their rounding errors."""
    corners = np.concatenate([corners_of(mesh, cells), corners_of(mesh, others)], axis=1)
    normals = cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])
    rounding = _ROUNDING * dot(abs(corners).max(axis=1), abs(normals)) + np.finfo(float).tiny
    return dot(corners - corners[:, :1], normals[:, None]) / rounding[:, None]


def are_coplanar(mesh: Mesh, tests: Array, sources: Array) -> Array:
    """Whether pairs lie in one plane to rounding, so that their magnetic term vanishes."""
    # A sliver's plane is uncertain, so either cell's will do.
    heights = np.stack([_heights(mesh, tests, sources), _heights(mesh, sources, tests)])
    level = (abs(heights) <= 1).all(axis=2).any(axis=0)
    return level & ~are_curved(mesh, tests) & ~are_curved(mesh, sources)


def may_cut(mesh: Mesh, tests: Array, sources: Array) -> Array:
    """Whether each cell has corners on both sides of the other's plane."""
    heights = np.stack([_heights(mesh, tests, sources), _heights(mesh, sources, tests)])[..., 4:]
    return np.asarray(((heights.max(axis=2) > 1) & (heights.min(axis=2) < -1)).all(axis=0))
