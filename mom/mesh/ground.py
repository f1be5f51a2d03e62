"""The edges of a mesh that lie on its ground plane."""

import numpy as np

from mom.errors import InputError
from mom.mesh.maps import evaluate
from mom.mesh.nodes import CORNERS
from mom.mesh.surface import Mesh
from mom.mesh.wording import place
from mom.runtime.arrays import Array, groups

_FLAT = 1e-7  # of an edge's length


def grounded_edges(mesh: Mesh) -> Array:
    """Flag the edges along which the body meets its image. There are none without a ground."""
    edges = mesh.edges
    if (ground := mesh.ground) is None:
        return np.zeros(len(edges.valence), bool)
    found = np.asarray((mesh.vertices[edges.vertices, 2] == ground).all(axis=1))
    cells, sides = np.nonzero(np.append(found, False)[edges.of_cells])
    for (count, side), own in groups(mesh.sides[cells], sides):
        ends = CORNERS[count][[side, (side + 1) % count]]
        points = evaluate(mesh.maps[cells[own]], ends[0] + np.outer([0, 0.4, 1], ends[1] - ends[0]))
        arched = abs(points[:, 1, 2] - ground) > _FLAT * np.linalg.norm(points[:, 2] - points[:, 0], axis=1)
        if arched.any():
            where = place(points[arched.argmax(), 1])
            raise InputError(f"A cell's side arches from the ground back to it, near {where}: use smaller cells there.")
    return found
