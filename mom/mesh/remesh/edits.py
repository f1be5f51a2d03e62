"""The local changes that could be made to triangles on the smooth surface, proposed many at a time."""

from typing import NamedTuple

import numpy as np

from mom.mesh.graph import sort_with_order
from mom.mesh.remesh.curves import NO_LINKS, Links
from mom.mesh.remesh.smooth import Smooth
from mom.mesh.remesh.triangles import Triangles, area_vectors, summed
from mom.mesh.vectors import unit
from mom.runtime.arrays import Array, ranges, starts_of

_MOST_NEIGHBOURS = 16  # the hub of a fan waits until its rim has thinned out


class Net(NamedTuple):
    """Triangles whose nodes lie on the smooth surface. The old nodes keep their numbers, and new ones follow."""

    points: Array
    corners: Array
    patches: Array
    links: Links


class Edits(NamedTuple):
    """Changes that each replace some triangles by others with the same outline. Each row names its edit."""

    points: Array  # the net's, and then those that the edits would add
    remover: Array
    removed: Array
    adder: Array
    added: Array  # (rows, 3) corners
    sources: Array  # the old triangle whose patch and winding each new one has
    linker: Array = np.zeros(0, int)
    links: Links = NO_LINKS

    def only(self, chosen: Array) -> "Edits":
        """Leave out the rows of the edits that are not flagged. The edits keep their numbers."""
        old, new, linked = (np.flatnonzero(chosen[owner]) for owner in (self.remover, self.adder, self.linker))
        rows = self.remover[old], self.removed[old], self.adder[new], self.added[new], self.sources[new]
        return Edits(self.points, *rows, self.linker[linked], self.links.take(linked))


class _Stars:
    """The triangles round each node, and the links that arrive at it and leave it."""

    def __init__(self, net: Net, pinned: Array) -> None:
        self._net, count = net, len(net.points)
        self._order, self.counts = (
            sort_with_order(net.corners.ravel())[1],
            np.bincount(net.corners.ravel(), None, count),
        )
        self._starts = starts_of(self.counts)
        self.arriving, self.leaving = np.full((2, count), -1)
        self.leaving[net.links.ends[:, 0]] = self.arriving[net.links.ends[:, 1]] = np.arange(len(net.links.ends))
        loose = (self.counts > 0) & (self.counts <= _MOST_NEIGHBOURS)
        loose[: len(pinned)] &= ~pinned
        self.inner, self.sliding = (np.flatnonzero(loose & on) for on in (self.leaving < 0, self.leaving >= 0))

    def round(self, nodes: Array) -> tuple[Array, Array, Array]:
        """For each triangle at these nodes: the node's row, the triangle, and the next node in it."""
        cells, slots = np.divmod(self._order[ranges(self._starts[nodes], self.counts[nodes])], 3)
        return np.arange(len(nodes)).repeat(self.counts[nodes]), cells, self._net.corners[cells, (slots + 1) % 3]

    def spans(self, nodes: Array) -> Links:
        """The links that would pass over these sliding nodes."""
        before, after = self._net.links.take(self.arriving[nodes]), self._net.links.take(self.leaving[nodes])
        return Links(np.c_[before.ends[:, 0], after.ends[:, 1]], np.c_[before.stations[:, 0], after.stations[:, 1]])

    def replaced(self, points: Array, nodes: Array, others: Array) -> Edits:
        """Put another node in the place of each of these."""
        edit, cells, _ = self.round(nodes)
        corners = self._net.corners[cells]
        stay = (corners != others[edit, None]).all(axis=1)
        corners = np.where(corners == nodes[edit, None], others[edit, None], corners)
        return Edits(points, edit, cells, edit[stay], corners[stay], cells[stay])


def collapses(net: Net, pinned: Array) -> Edits:
    """Merge each node into each of its neighbours, which for a node on a curve are the two along it."""
    stars = _Stars(net, pinned)
    row, _, neighbours = stars.round(stars.inner)
    spans = stars.spans(stars.sliding)
    edits = stars.replaced(
        net.points, np.r_[stars.sliding.repeat(2), stars.inner[row]], np.r_[spans.ends.ravel(), neighbours]
    )
    return edits._replace(linker=np.arange(spans.ends.size), links=spans.take(np.arange(spans.ends.size) // 2))


def moves(net: Net, smooth: Smooth, random: np.random.Generator) -> Edits:
    """Move each node: a little way along its curve, or towards the middle of its neighbours or any one of them."""
    stars = _Stars(net, smooth.corners)
    sliding, inner = stars.sliding.repeat(4), stars.inner.repeat(4)
    spans, own = stars.spans(sliding), net.links.stations[stars.leaving[sliding], 0]
    towards = spans.stations[np.arange(len(own)), np.arange(len(own)) % 2]
    stations = own + random.uniform(0.03, 0.5, len(own)) * (towards - own)

    row, cells, neighbours = stars.round(inner)
    weights = random.random(len(row)) ** np.array([0, 1, 4, 8])[row % 4]
    pulls = summed(row, weights[:, None] * (net.points[neighbours] - net.points[inner[row]]), len(inner))
    steps = pulls / np.bincount(row, weights)[:, None] * np.resize([1, 0.7, 0.4, 0.2], len(inner))[:, None]
    facing = unit(summed(row, area_vectors(net.points, net.corners[cells]), len(inner)))
    inside = smooth.dropped(net.points[inner] + steps, net.patches[cells[starts_of(stars.counts[inner])[:-1]]], facing)

    points = np.r_[net.points, smooth.curves.at(stations[:, None], spans.stations)[0][:, 0], inside]
    fresh = np.arange(len(net.points), len(points))
    edits = stars.replaced(points, np.r_[sliding, inner], fresh)
    return edits._replace(linker=np.tile(np.arange(len(own)), 2), links=_halved(spans, fresh[: len(own)], stations))


def flips(net: Net) -> Edits:
    """Exchange each edge inside a patch for the other diagonal of its two triangles."""
    wings, quads = diamonds(net)
    edit = np.arange(len(quads)).repeat(2)
    areas = (area_vectors(net.points, net.corners) ** 2).sum(axis=1)[wings]
    larger = np.where(areas[0] >= areas[1], wings[0], wings[1])
    return Edits(net.points, edit, wings.T.ravel(), edit, quads[:, [0, 1, 3, 1, 2, 3]].reshape(-1, 3), larger.repeat(2))


def diamonds(net: Net) -> tuple[Array, Array]:
    """The (2, edges) triangles on the edges inside patches, and their quads. The edge runs from corner 0 to 2."""
    triangles = Triangles(net.points, net.corners)
    (a, b), (c, d) = net.corners.ravel()[triangles.starts], net.corners.ravel()[triangles.apexes]
    inside = (net.links.find(a, b) < 0) & (c != d)
    return triangles.wings[:, inside], np.c_[a, d, b, c][inside]


def splits(net: Net, smooth: Smooth) -> Edits:
    """Put a node in the middle of each edge, unless a cell that is kept lies on it."""
    triangles = Triangles(net.points, net.corners)
    ends, edit = triangles.edges.vertices, triangles.edges.of_cells[:, :3].ravel()
    cells, patches = np.arange(len(edit)) // 3, np.empty(len(ends), int)
    patches[edit] = net.patches[cells]
    middles = smooth.dropped(net.points[ends].mean(axis=1), patches, unit(summed(edit, triangles.normals[cells])))
    link = net.links.find(*ends.T)
    linked = np.flatnonzero(link >= 0)
    spans = net.links.take(link[linked])
    stations = spans.stations.mean(axis=1)
    middles[linked] = smooth.curves.at(stations[:, None], spans.stations)[0][:, 0]

    a, b, c = (np.roll(net.corners, -step, axis=1).ravel() for step in range(3))
    middle = len(net.points) + edit
    added, links = np.r_[np.c_[a, middle, c], np.c_[middle, b, c]], _halved(spans, len(net.points) + linked, stations)
    edits = Edits(
        np.r_[net.points, middles], edit, cells, np.tile(edit, 2), added, np.tile(cells, 2), np.tile(linked, 2), links
    )
    return edits.only((link < 0) | ~np.isin(ends, np.flatnonzero(smooth.locked)).all(axis=1))


def _halved(links: Links, nodes: Array, stations: Array) -> Links:
    first = Links(np.c_[links.ends[:, 0], nodes], np.c_[links.stations[:, 0], stations])
    return first.joined(Links(np.c_[nodes, links.ends[:, 1]], np.c_[stations, links.stations[:, 1]]))
