"""Finding what makes an answer wrong and cannot be repaired: hanging nodes, cracks and parts that cut each other."""

import numpy as np

from mom.arrays import Array
from mom.mesh.boxes import NO_GROUP, Boxes, BoxTree, SearchTooLongError
from mom.mesh.contact import APART, CUTTING, contact, offsets_to
from mom.mesh.draft import closed_loops
from mom.mesh.graph import components
from mom.mesh.orient import find_bodies, sides_on
from mom.mesh.refine import split_evenly
from mom.mesh.surface import Edges, Mesh
from mom.mesh.vectors import chunks, cross, dot, extent, norm, unit
from mom.mesh.weld import SEAM
from mom.mesh.wording import counted, places

# A gap narrower than this part of the cell beside it is a crack.
CRACK_WIDTH = 0.02
# How far off a side, as a part of its length, a hanging node on a curved body may lie.
HANGING_OFFSET = 0.12
# Of more free edges than this, an even sample is examined.
MOST_FREE_EDGES = 100_000


def find_defects(mesh: Mesh, rounding: float) -> tuple[list[str], Array]:
    """Warnings, and for each cell whether its body may be cut, so that it has no certain inside."""
    pieces = 1 if mesh.maps.shape[1] == 2 or len(mesh.cells) > 20_000 else 2 if len(mesh.cells) > 1_000 else 4
    fine, parent = split_evenly(mesh, pieces) if pieces > 1 else (mesh, np.arange(len(mesh.cells)))
    facets = _Facets(fine.vertices, fine.cells, fine.edges, rounding)
    warnings = []
    try:
        hanging, cracks, loose = facets.loose_edges()
        if len(hanging):
            warnings.append(
                "Hanging nodes lie on the side of a cell that does not have them as corners, so no current crosses "
                f"there: {places(hanging)}."
            )
        if len(cracks):
            warnings.append(
                "Cracks: free edges touch or nearly touch cells that they are not joined to, so no current crosses "
                f"there: {places(cracks)}."
            )
        first, second, kind = facets.contacts()
    except SearchTooLongError:
        warnings.append("So many cells crowd each other that the search for cracks and cutting parts was given up.")
        return warnings, np.ones(len(mesh.cells), bool)
    if not len(kind):
        return warnings, np.zeros(len(mesh.cells), bool)

    news = (kind == CUTTING) | ~(loose[first] | loose[second])
    if news.any():
        smaller = np.where(facets.areas[first] < facets.areas[second], first, second)[news]
        count = len(np.unique(parent[np.r_[first[news], second[news]]]))
        warnings.append(
            f"Parts intersect: {counted(count, 'cell')} cut through or overlap each other without being joined, "
            f"{places(facets.centres(np.unique(smaller)))}."
        )
    body = find_bodies(mesh.edges)
    return warnings, np.isin(body, body[parent[np.r_[first, second]]])


class _Facets:
    """Straight cells in a tree, each quad standing for two triangles."""

    def __init__(self, points: Array, cells: Array, edges: Edges, rounding: float) -> None:
        self.points, self.cells, self.edges = points, cells, edges
        self.origin, self.size = points[0], extent(points)
        count = len(cells)
        low, high = np.empty((2, 3, count), np.float32)
        self.areas, facing = np.empty(count), np.empty(count, np.int8)
        # How near a cell at each point must come to another to meet it: never as far as across a sliver.
        self.slack = np.full(len(points), max(SEAM * self.size, rounding))
        for rows in chunks(count):
            loops = closed_loops(cells[rows])
            corners = points.take(loops.T, axis=0)
            normals = cross(corners[2] - corners[0], corners[3] - corners[1])
            self.areas[rows] = norm(normals) / 2
            widths = self.areas[rows] / norm(corners - np.roll(corners, 1, axis=0)).max(axis=0)
            np.minimum.at(self.slack, loops.ravel(), np.repeat(1e-3 * widths, 4))
            low[:, rows], high[:, rows] = self._box(corners.min(axis=0), corners.max(axis=0))
            # Unequal weights keep faces at 45° from falling either way by rounding.
            axis = abs(normals * [1, 1.01, 1.02]).argmax(axis=1)
            facing[rows] = 2 * axis + (normals[np.arange(len(axis)), axis] > 0)
        self.tree = BoxTree(Boxes(low, high, self._charts(facing)), most_tests=50_000_000 + 100 * count)

    def _box(self, low: Array, high: Array) -> tuple[Array, Array]:
        return ((low - self.origin) / self.size - SEAM).T, ((high - self.origin) / self.size + SEAM).T

    def _charts(self, facing: Array) -> Array:
        """Patches that face along one axis. Each is a height field, which can overlap itself only by its rim."""
        first, second = sides_on(self.edges, self.edges.valence == 2).reshape(-1, 2).T
        against = self.edges.reversed.ravel()
        smooth = (facing[first // 4] == facing[second // 4]) & (against[first] != against[second])
        chart = components(len(facing), first[smooth] // 4, second[smooth] // 4).astype(np.int32)
        chart[sides_on(self.edges, self.edges.valence != 2) // 4] = NO_GROUP
        return chart

    def centres(self, cells: Array) -> Array:
        present = self.cells[cells] >= 0
        return (self.points[self.cells[cells]] * present[..., None]).sum(axis=1) / present.sum(axis=1)[:, None]

    def _triangles(self, cells: Array) -> tuple[Array, Array]:
        """Which of these cells each triangle is part of, and the triangles' (3, count) corners."""
        corners = self.cells.take(cells, axis=0)
        quads = np.flatnonzero(corners[:, 3] >= 0)
        return np.r_[np.arange(len(cells)), quads], np.vstack([corners[:, :3], corners[quads][:, [0, 2, 3]]]).T.copy()

    def contacts(self) -> tuple[Array, Array, Array]:
        """Pairs of cells that meet elsewhere than along a common edge or at a point, and how."""
        found, budget = [np.zeros((3, 0), int)], 5_000_000 + 15 * len(self.cells)
        for first, second in self.tree.pairs():
            if (budget := budget - len(first)) < 0:
                raise SearchTooLongError
            row, these = self._triangles(first)
            again, those = self._triangles(second[row])
            row, these = row[again], these[:, again]
            adjoining = (these[:, None] == those).sum(axis=(0, 1)) > 1
            slack = np.minimum(self.slack[these].min(axis=0), self.slack[those].min(axis=0))
            one, other = self.points.take(these, axis=0), self.points.take(those, axis=0)
            kind = np.maximum(contact(one, other, slack, adjoining), contact(other, one, slack, adjoining))
            met = kind != APART
            found.append(np.stack([first[row[met]], second[row[met]], kind[met]]))
        first, second, kind = np.hstack(found)
        return first, second, kind

    def loose_edges(self) -> tuple[Array, Array, Array]:
        """Where the hanging nodes and the cracks are, and for each cell whether a free side of it has either."""
        loose = np.zeros(len(self.cells), bool)
        slots = sides_on(self.edges, self.edges.valence == 1)
        if not len(slots):
            return self.points[:0], self.points[:0], loose
        cell, side = np.divmod(slots[:: -(-len(slots) // MOST_FREE_EDGES)], 4)
        loops, every = closed_loops(self.cells[cell]), np.arange(len(cell))
        start, end = loops[every, side], loops[every, (side + 1) % 4]
        chord = self.points[end] - self.points[start]
        middle, length = self.points[start] + chord / 2, norm(chord)
        outward = unit(cross(chord, cross(middle - self.centres(cell), chord)))
        width = CRACK_WIDTH * np.minimum(length, np.sqrt(2 * self.areas[cell]))
        free = self.edges.vertices[self.edges.valence == 1] @ [len(self.points), 1]

        def is_free(a: Array, b: Array) -> Array:
            keys = np.minimum(a, b) * len(self.points) + np.maximum(a, b)
            return free[np.minimum(np.searchsorted(free, keys), len(free) - 1)] == keys

        reach = HANGING_OFFSET * length[:, None]
        hanging, hung, cracked = [cell[:0]], np.zeros(len(cell), bool), np.zeros(len(cell), bool)
        budget = 3_000_000
        for edge, near in self.tree.matches(*self._box(middle - reach, middle + reach)):
            if (budget := budget - len(edge)) < 0:
                raise SearchTooLongError
            others = near != cell[edge]
            row, nodes = self._triangles(near[others])
            edge, corners = edge[others][row], self.points.take(nodes, axis=0)

            offset = corners - middle[edge]
            between = abs(dot(offset, chord[edge])) < 0.499 * length[edge] ** 2
            off_line = norm(cross(offset, chord[edge])) / length[edge]
            slit = is_free(start[edge], nodes) & is_free(nodes, end[edge])
            on_side = between & (off_line <= np.where(slit, reach[edge, 0], np.minimum(self.slack[nodes], width[edge])))
            on_side &= (nodes[:, None] != loops[edge].T).all(axis=1)
            hanging.append(nodes[on_side])
            hung[edge[on_side.any(axis=0)]] = True

            # Across a crack the gap widens as one steps back from the edge, unlike that to a sheet lying over it.
            gap = norm(offsets_to(corners, middle[edge]))
            behind = norm(offsets_to(corners, middle[edge] - 2 * width[edge, None] * outward[edge]))
            cracked[
                edge[(gap <= width[edge]) & (behind > gap + width[edge] / 2) & ~self._joined(loops[edge], nodes)]
            ] = True
        loose[cell[hung | cracked]] = True
        nodes = np.unique(np.concatenate(hanging))
        cracked &= ~(hung | np.isin(start, nodes) | np.isin(end, nodes))
        return self.points[nodes], middle[cracked], loose

    @staticmethod
    def _joined(loops: Array, triangles: Array) -> Array:
        return (triangles[:, None] == loops.T).any(axis=1).sum(axis=0) > 1
