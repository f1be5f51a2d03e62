"""From points and blocks of cells to a repaired, oriented mesh."""

from collections.abc import Sequence

import numpy as np

from mom.arrays import Array
from mom.errors import InputError
from mom.mesh.draft import Block, Draft, padded
from mom.mesh.maps import BENDS, fit_bends, polynomial_maps
from mom.mesh.nodes import SURFACE_TYPES
from mom.mesh.orient import orient, reverse_windings
from mom.mesh.surface import Mesh, find_edges


def build_mesh(points: Array, blocks: Sequence[Block]) -> Mesh:
    """Points are in metres, and the nodes of curved cells in Gmsh's order."""
    points = np.asarray(points, float)
    blocks = [(kind, np.asarray(nodes, int)) for kind, nodes in blocks if kind in SURFACE_TYPES]
    if not blocks:
        raise InputError("there are no surface cells")
    cells = np.concatenate([padded(nodes[:, : SURFACE_TYPES[kind][0]]) for kind, nodes in blocks])
    bends = np.concatenate(
        [fit_bends(k, points[n]) if SURFACE_TYPES[k][1] > 1 else np.zeros((len(n), BENDS, 3)) for k, n in blocks]
    )
    bends[abs(bends).max(axis=2) < 1e-12 * abs(points).max()] = 0
    _, first, index = np.unique(points, axis=0, return_index=True, return_inverse=True)
    draft = Draft(points, cells, bends)
    draft.renumber(first[index])
    draft.drop_unused_points()
    maps = polynomial_maps(draft.points, draft.cells, draft.bends)
    orientation = orient(maps, np.where(draft.cells[:, 3] < 0, 3, 4), find_edges(draft.cells))
    reverse_windings(draft.cells, maps, orientation.flipped)
    return Mesh(draft.points, draft.cells, maps, orientation.solid)
