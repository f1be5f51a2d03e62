"""What planning needs to know about a mesh, found once for all frequencies."""

from typing import NamedTuple

import numpy as np

from mom.mesh.defects.faceting import SHARP_DEGREES
from mom.mesh.draft import closed_loops
from mom.mesh.ground import grounded_edges
from mom.mesh.layout import INTERFACE, active_cells, layout_of
from mom.mesh.maps import frames
from mom.mesh.measures import Measures, cells_by_shape, measure
from mom.mesh.mirrors import Mirrors
from mom.mesh.nodes import CORNERS
from mom.mesh.orient import find_bodies
from mom.mesh.surface import Mesh
from mom.mesh.vectors import cross, unit
from mom.runtime import parallel
from mom.runtime.arrays import Array, starts_of

SINGULAR_DEGREES = 25.0  # a gentler fold hardly disturbs the current


class Body(NamedTuple):
    mesh: Mesh
    measures: Measures
    folds: Array  # (cells, 4) degrees by which the surface turns across each side; 180 at a boundary or junction
    extent: float  # the diagonal of the bounding box
    size: float  # the same for the largest connected part, which says whether the currents are of low frequency
    mirrors: Mirrors | None = None  # once they have been looked for
    gap_widths: Array | None = None  # (cells,) once narrow gaps are resolved; infinite away from them

    @property
    def sharp(self) -> Array:
        """Whether each of the (cells, 4) sides is a sharp edge."""
        return self.folds > SHARP_DEGREES

    @property
    def singular(self) -> Array:
        """Whether the current is markedly singular along each of the (cells, 4) sides."""
        return self.folds > SINGULAR_DEGREES

    def corners(self, cells: Array) -> Array:
        """The cells' corners as (4, cells, 3). A triangle's fourth is its first."""
        return self.mesh.vertices.take(closed_loops(self.mesh.cells.take(cells, axis=0)).T, axis=0)

    def normals(self, cells: Array) -> Array:
        """The unit normals of the flat polygons through their corners."""
        a, b, c, d = self.corners(cells)
        return unit(cross(c - a, d - b))

    def thickness(self) -> float:
        """Twice the closed parts' volume over their area, which is a plate's thickness."""
        solid, centres = np.flatnonzero(self.mesh.solid), self.measures.centres
        a, b, c, d = self.corners(solid)
        volume = np.einsum("cx,cx->", centres.take(solid, axis=0) - centres[0], cross(c - a, d - b)) / 6
        return float(2 * abs(volume) / self.measures.areas[solid].sum())


def survey(mesh: Mesh) -> Body:
    return Body(
        mesh, measure(mesh), _folds(mesh), float(np.linalg.norm(np.ptp(mesh.vertices, axis=0))), _largest_part(mesh)
    )


def _largest_part(mesh: Mesh) -> float:
    parts = find_bodies(mesh.edges)
    if not parts.any():
        return float(np.linalg.norm(np.ptp(mesh.vertices, axis=0)))
    order = np.argsort(parts)
    corners = mesh.vertices[closed_loops(mesh.cells[order]).ravel()]
    starts = 4 * starts_of(np.bincount(parts))[:-1]
    return float(
        np.linalg.norm(np.maximum.reduceat(corners, starts) - np.minimum.reduceat(corners, starts), axis=1).max()
    )


def _folds(mesh: Mesh) -> Array:
    """The angle by which the surface turns across each side. Where it is flat, two cells' outward vectors cancel."""
    edges, outward = mesh.edges, np.zeros((*mesh.cells.shape, 3), np.float32)

    def find(task: tuple[int, Array]) -> None:
        sides, cells = task
        steps = np.roll(CORNERS[sides], -1, axis=0) - CORNERS[sides]
        frame = frames(mesh.maps[cells], *(CORNERS[sides] + steps / 2).T)
        across = np.cross(frame.along_u * steps[:, :1] + frame.along_v * steps[:, 1:], frame.area_vectors())
        outward[cells, :sides] = across / np.linalg.norm(across, axis=2, keepdims=True)

    parallel.run(find, cells_by_shape(mesh))
    valence = edges.valence
    if mesh.materials:  # a cell with no current makes no junction
        outward *= (active := active_cells(mesh))[:, None, None]
        valence = np.bincount(edges.of_cells[active].ravel() + 1, minlength=len(valence) + 1)[1:]
    sums = [np.bincount(edges.of_cells.ravel() + 1, outward[..., axis].ravel())[1:] for axis in range(3)]
    # On a ground, a cell's neighbour is its own image.
    mirrored = grounded_edges(mesh) & (valence == 1)
    lengths = np.where(mirrored, 2 * np.hypot(*sums[:2]), np.linalg.norm(sums, axis=0))
    turns = np.degrees(2 * np.arcsin(np.minimum(lengths / 2, 1)))
    if mesh.materials:
        turns = np.maximum(turns, _seams(mesh))
    return np.append(np.where((valence == 2) | mirrored, turns, 180), 0).astype(np.float32)[edges.of_cells]


def _seams(mesh: Mesh) -> Array:
    """The fold that each edge is as singular as, where the surface's material changes. A patch on a medium ends in a
    free edge, and any other change is a step."""
    active, surface = active_cells(mesh), layout_of(mesh).surface
    lowest, highest = (np.full(len(mesh.edges.valence) + 1, end) for end in (surface.max(), INTERFACE))
    np.minimum.at(lowest, mesh.edges.of_cells[active], surface[active, None])
    np.maximum.at(highest, mesh.edges.of_cells[active], surface[active, None])
    return np.where(lowest < highest, np.where(lowest == INTERFACE, 180, 90), 0)[:-1]
