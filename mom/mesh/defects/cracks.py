"""Free edges that were probably meant to be joined: at hanging nodes, and along cracks."""

from typing import NamedTuple

import numpy as np

from mom.mesh.defects.contact import offsets_to
from mom.mesh.defects.facets import Facets, Search
from mom.mesh.draft import closed_loops
from mom.mesh.orient import sides_on
from mom.mesh.vectors import cross, dot, norm, unit
from mom.runtime.arrays import Array

# A gap narrower than this part of the cell beside it is a crack.
CRACK_WIDTH = 0.02
# How far off a side, as a part of its length, a hanging node on a curved body may lie.
HANGING_OFFSET = 0.12
# Of more free edges than this, an even sample is examined.
MOST_FREE_EDGES = 50_000


class LooseEdges(NamedTuple):
    hanging: Array  # (nodes, 3) the places of hanging nodes
    cracks: Array  # (sides, 3) the middles of cracked sides
    cells: Array  # (cells,) whether it has either on a free side
    width: float  # the widest gap at the middle of such a side


class _FreeSides:
    """The sides on free edges. Methods take indices of these, each with the (3, count) nodes of a nearby triangle."""

    def __init__(self, facets: Facets, slots: Array) -> None:
        self.facets = facets
        self.cell, side = np.divmod(slots, 4)
        self.loops, every = closed_loops(facets.cells[self.cell]), np.arange(len(slots))
        self.start, self.end = self.loops[every, side], self.loops[every, (side + 1) % 4]
        chord = facets.points[self.end] - facets.points[self.start]
        self.middle, self.length, self.along = facets.points[self.start] + chord / 2, norm(chord), unit(chord)
        self.outward = unit(cross(chord, cross(self.middle - facets.centres(self.cell), chord)))
        self.width = CRACK_WIDTH * np.minimum(self.length, np.sqrt(2 * facets.areas[self.cell]))
        self.keys = facets.edges.vertices[facets.edges.valence == 1] @ [len(facets.points), 1]

    def _is_free(self, a: Array, b: Array) -> Array:
        keys = np.minimum(a, b) * len(self.facets.points) + np.maximum(a, b)
        return self.keys.take(np.searchsorted(self.keys, keys), mode="clip") == keys

    def own(self, side: Array, nodes: Array) -> Array:
        """Whether each node is a corner of the side's cell."""
        return np.any(nodes[:, None] == self.loops[side].T, axis=1)

    def hanging(self, side: Array, nodes: Array) -> Array:
        """Whether each node lies on the side, or closes a slit with it."""
        offset = self.facets.points.take(nodes, axis=0) - self.middle[side]
        between = abs(dot(offset, self.along[side])) < 0.499 * self.length[side]
        slit = self._is_free(self.start[side], nodes) & self._is_free(nodes, self.end[side])
        slack = np.minimum(self.facets.slack[nodes], self.width[side])
        near = norm(cross(offset, self.along[side])) <= np.where(slit, HANGING_OFFSET * self.length[side], slack)
        return between & near & ~self.own(side, nodes)

    def gaps(self, side: Array, nodes: Array) -> tuple[Array, Array]:
        """The triangle's distances from the side's middle (infinite if it is behind that) and from a step back."""
        corners, outward = self.facets.points.take(nodes, axis=0), self.outward[side]
        offset = offsets_to(corners, self.middle[side])
        behind = dot(offset, outward) < -norm(offset) / 2 - self.facets.slack[self.start[side]]
        step = self.middle[side] - 2 * self.width[side, None] * outward
        return np.where(behind, np.inf, norm(offset)), norm(offsets_to(corners, step))


def find_loose_edges(facets: Facets, search: Search) -> LooseEdges:
    loose = np.zeros(len(facets.cells), bool)
    slots = sides_on(facets.edges, facets.edges.valence == 1)
    if not len(slots):
        return LooseEdges(facets.points[:0], facets.points[:0], loose, 0.0)
    sides = _FreeSides(facets, slots[:: -(-len(slots) // MOST_FREE_EDGES)])
    hanging, hung = [slots[:0]], np.zeros(len(sides.cell), bool)
    gap, gap_behind = np.full((2, len(hung)), np.inf)
    for side, near in search.near(sides.middle, HANGING_OFFSET * sides.length):
        others = near != sides.cell[side]
        row, nodes = facets.triangles(near[others])
        side = side[others][row]
        on_side = sides.hanging(side, nodes)
        hanging.append(nodes[on_side])
        hung[side[on_side.any(axis=0)]] = True
        unjoined = sides.own(side, nodes).sum(axis=0) < 2
        for least, found in zip((gap, gap_behind), sides.gaps(side[unjoined], nodes[:, unjoined]), strict=True):
            np.minimum.at(least, side[unjoined], found)
    # Across a crack the gap widens as one steps back from the edge, unlike that to a sheet lying over it.
    cracked = (gap <= sides.width) & (gap_behind > gap + sides.width / 2)
    loose[sides.cell[hung | cracked]] = True
    width = float(gap[(hung | cracked) & np.isfinite(gap)].max(initial=0))
    nodes = np.unique(np.concatenate(hanging))
    cracked &= ~(hung | np.isin(sides.start, nodes) | np.isin(sides.end, nodes))
    return LooseEdges(facets.points[nodes], sides.middle[cracked], loose, width)
