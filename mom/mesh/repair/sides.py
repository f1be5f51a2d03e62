"""Finding the side of each surface cell on which a volume group lies. Files' signs and windings are not trusted."""

from collections.abc import Sequence

import numpy as np

from mom.mesh.boxes import SearchTooLongError
from mom.mesh.defects.facets import flat_facets
from mom.mesh.defects.hidden import MOST_BODIES, find_hidden
from mom.mesh.draft import Block, closed_loops, padded
from mom.mesh.graph import equal_rows
from mom.mesh.groups import AHEAD, BEHIND, NO_SIDE, VOLUME, Groups
from mom.mesh.orient import orient, reverse_windings
from mom.mesh.repair.cells import winding_normals
from mom.mesh.repair.skin import corner_sets, face_nodes, straight_volumes
from mom.mesh.surface import Mesh
from mom.mesh.vectors import dot, norm
from mom.runtime.arrays import Array, groups


def bounding_cells(points: Array, cells: Array, volumes: Sequence[Block], of_volumes: Groups) -> Groups:
    """Hand the groups of volume cells, counted through their blocks, to the surface `cells` that are their faces."""
    on_surface = np.zeros(len(points) + 1, bool)
    on_surface[cells] = True
    found, start = [], 0
    for shape, corners in straight_volumes(volumes):
        near = np.flatnonzero(on_surface[corners].sum(axis=1) >= 3)
        for _, local in face_nodes(shape, corners.shape[1]):
            rows = near[on_surface[corners[near][:, local]].all(axis=1)]
            found.append((padded(corners[rows][:, local]), start + rows, points[corners[rows]].mean(axis=1)))
        start += len(corners)
    faces, owners, centres = map(np.concatenate, zip(*found, strict=True))
    cell = equal_rows(corner_sets(np.concatenate([cells, faces])))[len(cells) :]
    owners, centres, cell = (column[cell < len(cells)] for column in (owners, centres, cell))
    heights = dot(centres - points[closed_loops(cells[cell])].mean(axis=1), winding_normals(points, cells[cell]))
    # A volume cell of no thickness is on neither side.
    sides = (np.sign(heights) * (abs(heights) > 1e-13 * norm(centres))).astype(np.int8)
    of_faces = of_volumes.inherited(owners)
    return of_faces._replace(cell=cell[of_faces.cell], side=sides[of_faces.cell])


def find_enclosed_sides(mesh: Mesh, body: Array, rounding: float) -> None:
    """Fill in the sides of the volumes that the file gives only by the surfaces round them."""
    table = mesh.groups
    unknown = np.array([group.kind == VOLUME for group in table.listed], bool)
    unknown[table.group[table.side != NO_SIDE]] = False
    rows = np.flatnonzero(unknown[table.group])
    for _, own in groups(table.group[rows]):
        cells = table.cell[rows[own]]
        if mesh.solid[cells].all() and not np.ptp(body[cells]):
            table.side[rows[own]] = BEHIND
        else:
            cells, index = np.unique(cells, return_inverse=True)
            table.side[rows[own]] = _enclosed_sides(mesh, cells, rounding)[index]


def _enclosed_sides(mesh: Mesh, cells: Array, rounding: float) -> Array:
    """The side of these cells that they enclose by themselves. A shell that lies inside another bounds a hole."""
    shells = mesh.part(cells)
    found, hole = orient(shells), np.zeros(len(cells), bool)
    if found.body.max() >= MOST_BODIES - 1:
        return np.full(len(cells), NO_SIDE)
    if found.body.any():
        reverse_windings(shells, found.flipped)
        facets, parent = flat_facets(shells.annotated(solid=found.solid), rounding)
        try:
            hole[parent[find_hidden(facets, found.body[parent], np.ones(len(parent), bool))]] = True
        except SearchTooLongError:
            return np.full(len(cells), NO_SIDE)
    return np.where(found.solid, np.where(found.flipped ^ hole, AHEAD, BEHIND), NO_SIDE)
