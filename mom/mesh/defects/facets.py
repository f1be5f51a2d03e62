"""Straight cells arranged for finding those that are near each other."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from mom.mesh.boxes import NO_GROUP, Boxes, BoxTree, SearchTooLongError
from mom.mesh.draft import closed_loops
from mom.mesh.graph import components
from mom.mesh.orient import paired_sides, sides_on
from mom.mesh.refine import split_evenly
from mom.mesh.repair.weld import SEAM
from mom.mesh.surface import Edges, Mesh
from mom.mesh.vectors import chunks, cross, dot, extent, norm
from mom.runtime.arrays import Array

# A gap narrower than this part of the cell that faces it is searched for.
NARROW_GAP = 0.04

Batches = Iterator[tuple[Array, Array]]


class Search(Protocol):
    def pairs(self) -> Batches: ...

    def near(self, points: Array, reach: Array) -> Batches: ...


def _at_most(budget: int, batches: Batches) -> Batches:
    for batch in batches:
        if (budget := budget - len(batch[0])) < 0:
            raise SearchTooLongError
        yield batch


class Facets:
    """Straight cells in a tree, each quad standing for two triangles."""

    def __init__(self, points: Array, cells: Array, edges: Edges, rounding: float, solid: Array, pieces: int) -> None:
        """Arrange cells, of which `pieces` lie along each side of the mesh's own."""
        self.points, self.cells, self.edges, self.solid, self.pieces = points, cells, edges, solid, pieces
        self.origin, self.size = points[0], extent(points)
        count = len(cells)
        low, high = np.empty((2, 3, count), np.float32)
        self.areas, facing = np.empty(count), np.empty(count, np.int8)
        self.normals = np.empty((count, 3), np.float32)
        # The longest side, and how far the corners may be from the plane through the first, if only by rounding.
        self.lengths, self.warps = np.empty((2, count), np.float32)
        # How near a cell at each point must come to another to meet it: never as far as across a sliver.
        self.slack = np.full(len(points), max(SEAM * self.size, rounding))
        for rows in chunks(count):
            loops = closed_loops(cells[rows])
            corners = points.take(loops.T, axis=0)
            normals = cross(corners[2] - corners[0], corners[3] - corners[1])
            self.areas[rows] = norm(normals) / 2
            self.lengths[rows] = norm(corners - np.roll(corners, 1, axis=0)).max(axis=0)
            self.normals[rows] = normals / np.maximum(2 * self.areas[rows], np.finfo(float).tiny)[:, None]
            self.warps[rows] = abs(dot(corners[1] - corners[0], self.normals[rows])) + 1e-6 * self.lengths[rows]
            widths = self.areas[rows] / self.lengths[rows]
            np.minimum.at(self.slack, loops.ravel(), np.repeat(1e-3 * widths, 4))
            # Boxes reach out into open space only, or the two faces of every thin plate would be paired.
            ahead = self.normals[rows] * self.reach(rows)[:, None]
            behind = ahead * (solid[rows, None] - np.float32(1))
            low[:, rows], high[:, rows] = self.box(
                corners.min(axis=0) + np.minimum(ahead, behind), corners.max(axis=0) + np.maximum(ahead, behind)
            )
            # Unequal weights keep faces at 45° from falling either way by rounding.
            axis = abs(normals * [1, 1.01, 1.02]).argmax(axis=1)
            facing[rows] = 2 * axis + (normals[np.arange(len(axis)), axis] > 0)
        self.boxes = Boxes(low, high, self._charts(facing))
        self._tree = BoxTree(self.boxes, most_tests=5_000_000 + 100 * count)

    def pairs(self) -> Batches:
        """Yield the pairs of cells that may meet."""
        return _at_most(200_000 + 15 * len(self.cells), self._tree.pairs())

    def near(self, points: Array, reach: Array) -> Batches:
        """Pair each point with the cells that may be within its reach."""
        box = self.box(points - reach[:, None], points + reach[:, None])
        return _at_most(200_000 + 50 * len(points) + 10 * len(self.cells), self._tree.matches(*box))

    def above(self, points: Array, tops: Array) -> Batches:
        """Pair each point with the cells that may lie straight above it, up to its top."""
        return self._tree.matches(*self.box(points, np.c_[points[:, :2], tops]))

    def reach(self, cells: Array | slice) -> Array:
        """The widest gap that is narrow for each cell. A sliver's is limited, or it would pair with all around it."""
        areas, lengths = self.areas[cells], self.lengths[cells]
        return (NARROW_GAP * self.pieces * np.minimum(lengths, 20 * areas / lengths)).astype(np.float32)

    def parted(self, first: Array, second: Array) -> Array:
        """Flag the pairs whose second cell is plainly clear of the first one's plane, with no narrow gap between."""
        normals, nodes = self.normals.take(first, axis=0), [self.cells[:, 0][cells] for cells in (first, second)]
        heights = dot(self.points.take(nodes[1], axis=0) - self.points.take(nodes[0], axis=0), normals)
        tilts = 2 * self.lengths[second] * norm(cross(normals, self.normals.take(second, axis=0)))
        clear = abs(heights) - tilts - 2 * (self.warps[first] + self.warps[second]) - self.slack[nodes[0]]
        parted = (clear > 0) & (heights < 0) & self.solid[first]
        rows = np.flatnonzero((clear > 0) & ~parted)
        parted[rows] = clear[rows] > np.maximum(self.reach(first[rows]), self.reach(second[rows]))
        return parted

    def strangers(self, first: Array, second: Array) -> Array:
        """The rows of the pairs that share no corner and may face each other, as solid cells facing one way cannot."""
        alike = dot(self.normals.take(first, axis=0), self.normals.take(second, axis=0)) > 0.5
        rows = np.flatnonzero(~(alike & self.solid[first] & self.solid[second]))
        these, those = (self.cells.take(cells[rows], axis=0).T.copy() for cells in (first, second))
        those[3, those[3] < 0] = -2
        return rows[~(these[:, None] == those).any(axis=(0, 1))]

    def box(self, low: Array, high: Array) -> tuple[Array, Array]:
        return ((low - self.origin) / self.size - SEAM).T, ((high - self.origin) / self.size + SEAM).T

    def _charts(self, facing: Array) -> Array:
        """Label the patches that face along one axis. Each is a height field, so only its rim can overlap it."""
        first, second = paired_sides(self.edges)
        against = self.edges.reversed.ravel()
        smooth = (facing[first // 4] == facing[second // 4]) & (against[first] != against[second])
        chart = components(len(facing), first[smooth] // 4, second[smooth] // 4).astype(np.int32)
        chart[sides_on(self.edges, self.edges.valence != 2) // 4] = NO_GROUP
        return chart

    def centres(self, cells: Array) -> Array:
        present = self.cells[cells] >= 0
        return (self.points[self.cells[cells]] * present[..., None]).sum(axis=1) / present.sum(axis=1)[:, None]

    def triangles(self, cells: Array) -> tuple[Array, Array]:
        """Cut these cells into triangles. Returns which cell each is part of, and their (3, count) corners."""
        corners = self.cells.take(cells, axis=0)
        quads = np.flatnonzero(corners[:, 3] >= 0)
        return np.r_[np.arange(len(cells)), quads], np.vstack([corners[:, :3], corners[quads][:, [0, 2, 3]]]).T.copy()


def flat_facets(mesh: Mesh, rounding: float) -> tuple[Facets, Array]:
    """Straight cells that follow the mesh, and the cell of the mesh that each is part of."""
    # Curved cells are followed by several straight ones, unless they are so many that they must be nearly flat.
    pieces = 1 if mesh.maps.shape[1] == 2 or len(mesh.cells) > 20_000 else 2 if len(mesh.cells) > 1_000 else 4
    fine, parent = split_evenly(mesh, pieces) if pieces > 1 else (mesh, np.arange(len(mesh.cells)))
    return Facets(fine.vertices, fine.cells, fine.edges, rounding, fine.solid, pieces), parent
