"""The smooth curves through the nodes of creases, rims and borders, and the corners at which they end."""

from typing import NamedTuple

import numpy as np

from mom.mesh.graph import components, edge_keys, sort_with_order
from mom.mesh.remesh.creases import GENTLER, SHARP, WIDER, alike, make_curves, matters
from mom.mesh.remesh.triangles import largest, looked_up
from mom.mesh.vectors import cross, dot, norm, unit
from mom.runtime.arrays import Array, ranges

# A side in more pieces than this, or between sharper turns, is that of a true polygon.
_MOST_PIECES, _FINE_TURN = 4, np.radians(14)


class Links(NamedTuple):
    """The edges that lie on curves. A station is a distance along all the curves, laid end to end."""

    ends: Array  # (links, 2) nodes
    stations: Array  # (links, 2) ascending

    def take(self, rows: Array) -> "Links":
        return Links(self.ends[rows], self.stations[rows])

    def joined(self, other: "Links") -> "Links":
        return Links(np.r_[self.ends, other.ends], np.r_[self.stations, other.stations])

    def find(self, start: Array, end: Array) -> Array:
        """The link between each pair of nodes, or -1."""
        keys = edge_keys(*self.ends.T)
        order = np.argsort(keys)
        return np.append(order, -1)[looked_up(keys[order], edge_keys(start, end))]

    def spans(self, links: Array, start: Array) -> Array:
        """The stations of these links, from their node `start` to the other."""
        return np.where((self.ends[links, 0] == start)[:, None], self.stations[links], self.stations[links, ::-1])


NO_LINKS = Links(np.zeros((0, 2), int), np.zeros((0, 2)))


class Curves(NamedTuple):
    """Curves as one parabola for each edge of the facets, in the order of their stations."""

    links: Links
    points: Array
    bends: Array  # (links, 3) the coefficients of t(1 - t)
    slots: Array  # (links,) the distance to a free edge opposite, if any

    def at(self, stations: Array, spans: Array) -> tuple[Array, Array]:
        """The points at (spans, samples) stations, and how far each lies at most from the facets' edge."""
        first, last = self._rows(spans)
        rows = np.clip(np.searchsorted(self.links.stations[:, 0], stations) - 1, first[:, None], last[:, None])
        low, high = np.moveaxis(self.links.stations[rows], -1, 0)
        start, end = np.moveaxis(self.points[self.links.ends[rows]], -2, 0)
        t = ((stations - low) / (high - low))[..., None]
        return start + t * (end - start + (1 - t) * self.bends[rows]), norm(self.bends[rows]) / 4

    def strays(self, spans: Array, ends: Array, even: Array, odd: Array) -> Array:
        """The largest distance of the old nodes in each span from a cubic with these (spans, 2, xyz) ends and bends."""
        first, last = self._rows(spans)
        own, rows = np.repeat(np.arange(len(spans)), last - first), ranges(first, last - first)
        t = ((self.links.stations[rows, 1] - spans[own, 0]) / (spans[own, 1] - spans[own, 0]))[:, None]
        chord, bend = ends[own, 1] - ends[own, 0], even[own] + (2 * t - 1) * odd[own]
        misses = self.points[self.links.ends[rows, 1]] - ends[own, 0] - t * (chord + (1 - t) * bend)
        tangents = unit(chord + (1 - 2 * t) * bend + 2 * t * (1 - t) * odd[own])
        return largest(own, norm(cross(misses, tangents)), len(spans))

    def slots_along(self, spans: Array) -> tuple[Array, Array]:
        """The least and the greatest width of a slot along each span."""
        first, last = self._rows(spans)
        own, widths = np.arange(len(spans)).repeat(last - first + 1), self.slots[ranges(first, last - first + 1)]
        return -largest(own, -widths, len(spans), -np.inf), largest(own, widths, len(spans))

    def _rows(self, spans: Array) -> tuple[Array, Array]:
        starts = self.links.stations[:, 0]
        return np.searchsorted(starts, spans.min(axis=1), "right") - 1, np.searchsorted(starts, spans.max(axis=1)) - 1


def follow_curves(points: Array, ends: Array, corners: Array, deviation: float, noise: float) -> tuple[Array, Array]:
    """Add the corners of the lines that these edges make to the nodes flagged so, and find the edges' bends."""
    mates, far = _mates(ends, corners), np.arange(ends.size) ^ 1
    leaving, lengths, turns = _turns(points, ends, mates)
    inward, depths = leaving + leaving[mates], turns * np.minimum(lengths, lengths[mates])
    gentle = (turns <= SHARP) & (depths > noise)
    pairs = np.flatnonzero(gentle & gentle[far] & (dot(inward, inward[far]) > 0))
    pairs = np.stack([pairs, pairs ^ 1])
    pairs = pairs[:, alike(turns[pairs], (lengths + lengths[mates])[pairs])]
    nodes = ends.ravel()
    rows = components(len(points), *nodes[pairs])[nodes]
    lone = ~make_curves(rows, np.bincount(rows) // 2, turns) & matters(turns, depths, deviation)
    # Where a straight side runs into an arc, the turn is half of the arc's.
    straight = gentle & (lengths > WIDER * lengths[mates]) & (turns < GENTLER * turns[mates ^ 1])
    straight &= (mates[far] < 0) | (turns[far] < 2 * turns) | (turns[far] > SHARP)
    corners = corners.copy()
    corners[nodes[(mates < 0) | (turns > SHARP) | lone | straight & matters(turns, depths, deviation)]] = True

    weights = favouring_large(lengths, np.maximum(lengths, lengths[mates])) / lengths
    tangents = unit(weights[:, None] * leaving - (weights[:, None] * leaving)[mates])
    chords = points[ends[:, 1]] - points[ends[:, 0]]
    passing = ~corners[ends]
    return corners, bends_between(chords, tangents.reshape(-1, 2, 3), passing) * passing.any(axis=1, keepdims=True)


def _turns(points: Array, ends: Array, mates: Array) -> tuple[Array, Array, Array]:
    """For each end of each edge: the direction to the other end, the length, and the angle by which the line turns."""
    leaving = (points[ends[:, ::-1]] - points[ends]).reshape(-1, 3)
    lengths, leaving = norm(leaving), unit(leaving)
    return leaving, lengths, 2 * np.arcsin(np.minimum(norm(leaving + leaving[mates]) / 2, 1)) * (mates >= 0)


def shifts_off_chords(points: Array, ends: Array, corners: Array, deviation: float, noise: float) -> Array:
    """The steps onto their curves of the nodes that lie on the chords of finely divided ones.

    Such nodes are left where facets were cut by a face, or were joined to those of another tessellation."""
    mates, nodes, shifts = _mates(ends, corners), ends.ravel(), np.zeros(points.shape)
    _, lengths, turns = _turns(points, ends, mates)
    level = (mates >= 0) & (turns * np.minimum(lengths, lengths[mates]) <= noise) & (turns < np.radians(1))
    inner, outer = np.flatnonzero(level), np.flatnonzero(~level)
    chord_of = components(len(ends), inner // 2, mates[inner] // 2)
    chords, order = sort_with_order(chord_of[outer // 2])
    long_ends, row = nodes[outer[order]].reshape(-1, 2), looked_up(chords[::2], chord_of[inner // 2])
    bends = follow_curves(points, long_ends, corners, deviation, noise)[1]
    few = (row >= 0) & (np.bincount(chord_of)[chord_of[inner // 2]] <= _MOST_PIECES)
    (start, end), own, bends = points[long_ends[row[few]].T], nodes[inner[few]], bends[row[few]]
    t = norm(points[own] - start) / norm(end - start)
    shifts[own] = bends * (t * (1 - t) * (norm(bends) < _FINE_TURN / 2 * norm(end - start)))[:, None]
    return shifts


def favouring_large(sizes: Array, greatest: Array) -> Array:
    """Weights that leave out the facets far smaller than the greatest at a node, which must not bend that one."""
    return np.minimum(3 * sizes / greatest, 1) ** 4


def bends_between(chords: Array, tangents: Array, trusted: Array) -> Array:
    """The bends of arcs that leave the two ends of their chords along these unit tangents.

    Where the ends disagree, the straighter one prevails, unless only one of them is `trusted`."""
    along = unit(chords)[:, None]
    cosines = dot(tangents, along)[..., None]
    wishes = (tangents - cosines * along) * 2 / (1 + abs(cosines)) * norm(chords)[:, None, None]
    wishes = np.where((~trusted & trusted[:, ::-1])[..., None], wishes[:, ::-1], wishes)
    mean = wishes.mean(axis=1)
    least = dot(wishes, unit(mean)[:, None]).min(axis=1)
    return unit(mean) * np.clip(2 * least, 0, norm(mean))[:, None]


def _mates(ends: Array, corners: Array) -> Array:
    """For each end of each edge, the end of the edge that carries the line on, or -1."""
    nodes, order = sort_with_order(ends.ravel())
    passing = (np.bincount(nodes, minlength=len(corners)) == 2) & ~corners
    twice = np.flatnonzero((np.diff(nodes) == 0) & passing[nodes[1:]])
    mates = np.full(ends.size, -1)
    mates[order[twice]], mates[order[twice + 1]] = order[twice + 1], order[twice]
    return mates


def laid_out(points: Array, ends: Array, bends: Array, slots: Array, corners: Array) -> Curves:
    """Put the edges in order along their curves. Each closed loop gets one of its nodes flagged in `corners`."""
    mates, seen, walk = _mates(ends, corners).tolist(), [False] * len(ends), []
    for first in sorted(range(ends.size), key=lambda start: mates[start] >= 0):
        if not seen[first // 2]:
            corners[ends[first // 2, first % 2]] = True
        start = first
        while start >= 0 and not seen[start // 2]:
            seen[start // 2] = True
            walk.append(start)
            start = mates[start ^ 1]
    starts = np.array(walk, int)
    ordered = ends.ravel()[np.c_[starts, starts ^ 1]]
    chords, bends = norm(points[ordered[:, 1]] - points[ordered[:, 0]]), bends[starts // 2]
    stations = np.r_[0, np.cumsum(np.sqrt(chords**2 + dot(bends, bends) / 3))]
    return Curves(Links(ordered, np.c_[stations[:-1], stations[1:]]), points, bends, slots[starts // 2])
