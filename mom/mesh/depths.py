"""How thin the regions beside cells are."""

import numpy as np

from mom.mesh.body import Body
from mom.mesh.refine import side_lengths
from mom.mesh.vectors import norm
from mom.runtime.arrays import Array

_NEIGHBOURS = 12
_OPPOSED = -0.7  # the cosine between the normals of two faces of a layer


def layer_depths(body: Body, cells: Array, sides: Array) -> tuple[Array, Array]:
    """The distance from each face of a region to the face opposite, and that one's cell.

    A face is one of the `cells` with its side, +1 along the normal. Where no opposite one is among its nearest
    neighbours, the region is at least about as deep as the cell is wide, and the distance is infinite.
    """
    from scipy.spatial import KDTree

    normals, centres = body.normals(cells) * sides[:, None], body.measures.centres[cells]
    near = KDTree(centres).query(centres, range(1, min(_NEIGHBOURS, len(cells)) + 1))[1]
    offsets = centres[near] - centres[:, None]
    heights, slack = np.einsum("cnx,cx->cn", offsets, normals), body.measures.bulges[cells]
    beneath = norm(offsets - heights[..., None] * normals[:, None]) <= body.measures.radii[cells[near]]
    opposed = (np.einsum("cnx,cx->cn", normals[near], normals) < _OPPOSED) & (cells[near] != cells[:, None])
    depths = np.where(beneath & opposed & (heights > -slack[near] / 2), abs(heights), np.inf)
    nearest = np.arange(len(cells)), depths.argmin(axis=1)
    depths, opposite = depths[nearest], cells[near[nearest]]
    if (ground := body.mesh.ground) is not None:
        to_image = 2 * (centres[:, 2] - ground)
        mirrored = (normals[:, 2] < _OPPOSED) & (to_image < np.minimum(depths, body.measures.radii[cells]))
        return np.where(mirrored, to_image, depths), np.where(mirrored, cells, opposite)
    return depths, opposite


def mean_bend(body: Body, cells: Array) -> float:
    """About the sum of the two curvatures, as a mean over these cells and their folds: 2 / radius on a sphere."""
    areas, measures = body.measures.areas[cells], body.measures
    folds = (np.radians(body.folds[cells]) * side_lengths(body.mesh)[cells]).sum() / 2
    return float((folds + areas @ (8 * measures.bulges[cells] / measures.longest[cells] ** 2)) / areas.sum())
