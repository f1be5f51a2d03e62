"""Removing the nodes of a joint that are needless, or so near another that they would make slivers."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from mom.mesh.join.curves import along, chord_lengths, sags, through
from mom.mesh.join.network import Network, Pair, around, key_of
from mom.mesh.join.triangulation import cross_over, distance_to, turn
from mom.mesh.vectors import cross, norm, unit

# A node may move by this part of the shortest old side round it, and off a cell by this part of its chord error.
_SHORT, _OFF = 0.25, 0.5
_LOST_BEND = 0.01  # the sag, as a part of the length, that a curved joint may have where a node is taken from it
_ROUNDS = 12


class Tidier:
    """Moves nodes onto their neighbours, where that keeps the shape, the creases and the borders of groups."""

    def __init__(self, network: Network, signatures: list[int]) -> None:
        self._network, self._model, self._signatures = network, network.model, signatures
        model, every = network.model, np.arange(len(network.model.cells))
        self._tolerance, self._points = model.tolerance(every, every).tolist(), model.points.tolist()
        self._allowed, self._shortest = (_OFF * network.contacts.chords.errors).tolist(), model.shortest.tolist()
        self._links: dict[int, set[int]] = defaultdict(set)
        self._reshaped: set[Pair] = set()
        network.forget_unused()
        for a, b in network.segments:
            self._links[a].add(b)
            self._links[b].add(a)

    def run(self) -> None:
        network, links = self._network, self._links
        joined = network.contacts.joined | set(range(len(network.contacts.alias), len(self._points)))
        active = {node for own in joined for node in (own, *links[own])}
        for _ in range(_ROUNDS):
            moves = [(a, b) for a in active - network.fixed for b in self._targets(a) if a in joined or b in joined]
            wanted = ((cell, b) for a, b in moves for cell in self._cells(a))
            cells = {cell for a, _ in moves for cell in self._cells(a)}
            network.locate([*wanted, *((cell, node) for cell in cells for node in network.nodes(cell))])
            active = set()
            for a, b in self._chosen([move for move in moves if self._keeps_shape(*move)]):
                if a not in active and b not in active and self._keeps_order(a, b):
                    active |= {a, *links[a]}
                    joined.add(b)
                    self._move(a, b)
            if not active:
                break
        self._refit()

    def _cells(self, node: int) -> set[int]:
        return {cell for other in self._links[node] for cell in self._network.segments[key_of(node, other)].cells}

    def _length(self, a: int, b: int) -> float:
        return math.dist(self._points[a], self._points[b])

    def _in_line(self, a: int, b: int, node: int) -> bool:
        """Whether the segments from a node to these two could be one."""
        one, other = (self._network.segments[key_of(node, end)] for end in (a, b))
        if one.edge == other.edge >= 0:
            return True
        if one.bends is not None or other.bends is not None:
            return False
        start, middle, end = self._model.points[[a, node, b]]
        between = self._length(a, b) > max(self._length(a, node), self._length(b, node))
        return between and norm(cross(middle - start, unit(end - start))) <= min(self._tolerance[c] for c in one.cells)

    def _is_needless(self, node: int) -> bool:
        if len(self._links[node]) != 2:
            return False
        a, b = self._links[node]
        one, other = (self._network.segments[key_of(node, end)] for end in (a, b))
        return one.cells == other.cells and b not in self._links[a] and self._in_line(a, b, node)

    def _targets(self, node: int) -> list[int]:
        if not self._links[node] or self._is_needless(node):
            return list(self._links[node])
        reach = _SHORT * min(self._shortest[cell] for cell in self._cells(node))
        return [other for other in self._links[node] if self._length(node, other) < reach]

    def _borders(self, node: int) -> list[int]:
        """The neighbours along rims, and along borders of groups that no crease holds in place."""
        found = []
        for other in self._links[node]:
            segment = self._network.segments[key_of(node, other)]
            cell, *rest = segment.cells
            if not rest:
                border = not {(node, other), (other, node)} <= self._network.outlines[cell] or segment.border
            else:
                border = segment.border or any(self._signatures[c] != self._signatures[cell] for c in rest)
                border = border and abs(self._model.normals[rest] @ self._model.normals[cell]).min() > 0.9
            if border:
                found.append(other)
        return found

    def _holds_a_bend(self, a: int, b: int) -> bool:
        """Whether a curved joint needs the node `a`, as it does round a leading edge."""
        segments = {p: self._network.segments[key_of(a, p)] for p in self._links[a]}
        joints = [(a, p) for p, segment in segments.items() if segment.joint and segment.bends is not None]
        if (a, b) not in joints:
            return False
        curves = self._network.curves(joints)
        lengths = chord_lengths(curves)
        growth = np.array([0 if p == b else self._length(a, b) for _, p in joints]) / lengths
        return bool(((sags(curves) / lengths) * np.where(growth > 0, growth, 1) > _LOST_BEND).any())

    def _keeps_shape(self, a: int, b: int) -> bool:
        if self._is_needless(a):
            return True
        heights = self._network.heights
        if any(heights[c, b] > heights[c, a] + self._tolerance[c] + self._allowed[c] for c in self._cells(a)):
            return False
        if self._holds_a_bend(a, b):
            return False
        borders = self._borders(a)
        return not borders or (len(borders) == 2 and b in borders and self._in_line(borders[0], borders[1], a))

    def _chosen(self, moves: list[Pair]) -> list[Pair]:
        """Put the shortest first, and leave out those that tie with another, of which a mirror would pick the other."""
        old, targets = len(self._network.contacts.alias), defaultdict(list)
        for a, b in moves:
            targets[a].append(b)
        # New nodes give way to old ones, and those of small cells to those of large ones.
        weight = {a: float(self._model.areas[list(self._cells(a))].sum()) * (1e6 if a < old else 1) for a in targets}
        chosen = []
        for a, b in moves:
            length = self._length(a, b)
            tied = sum(math.isclose(self._length(a, other), length, rel_tol=1e-6) for other in targets[a]) > 1
            outweighs = a in targets.get(b, ()) and weight[a] > weight[b] * (1 - 1e-6)
            if (needless := self._is_needless(a)) or not (tied or outweighs):
                chosen.append((not needless, length, a, b))
        return [(a, b) for _, _, a, b in sorted(chosen)]

    def _closing(self, a: int, b: int, cell: int) -> list[int]:
        """The third corners of the triangles on the segment ab that are all there is of the cell beside it."""
        outline, z = self._network.outlines[cell], self._network.charts[cell]
        loops = ((c, loop) for c in self._links[a] & self._links[b] for loop in ((a, b, c), (b, a, c)))
        return [c for c, loop in loops if outline.issuperset(around(loop)) and turn(*(z[n] for n in loop)) > 0]

    def _keeps_order(self, a: int, b: int) -> bool:
        """Whether the move leaves every outline untangled, and not much narrower anywhere."""
        cells, segments = self._cells(a), self._network.segments
        if {c for cell in cells for c in self._closing(a, b, cell)} != self._links[a] & self._links[b]:
            return False
        for cell in cells:
            z = self._network.charts[cell]
            for p, q in self._network.outlines[cell]:
                if {p, q} & {a, b}:
                    continue
                nearer = distance_to(z[b], z[p], z[q]) < 0.5 * distance_to(z[a], z[p], z[q])
                if (nearer and cell not in segments[key_of(a, b)].cells) or cross_over(z[a], z[b], z[p], z[q]):
                    return False
            others = self._network.nodes(cell) - {a, b}
            for p in (p for p in self._links[a] - {b} if cell in segments[key_of(a, p)].cells):
                for q in others - {p}:
                    turns = [turn(z[start], z[end], z[q]) for start, end in around((a, b, p))]
                    before = min(distance_to(z[q], z[a], z[p]), abs(z[q] - z[b]))
                    if distance_to(z[q], z[b], z[p]) < 0.5 * before:
                        return False
                    least = 1e-9 * abs(z[p] - z[a]) ** 2
                    if min(turns) > least or max(turns) < -least:
                        return False
        return True

    def _move(self, a: int, b: int) -> None:
        network, links = self._network, self._links
        onward = set(self._borders(a)) | (links[a] if len(links[a]) == 2 else set())
        outlines = {}
        for cell in self._cells(a):
            outline, z = set(network.outlines[cell]), network.charts[cell]
            for c in self._closing(a, b, cell):
                outline -= set(around((a, b, c) if turn(z[a], z[b], z[c]) > 0 else (b, a, c)))
            renamed = {(b if p == a else p, b if q == a else q) for p, q in outline}
            outlines[cell] = renamed - {(b, b)}
        for p in links[a] - {b}:
            old = network.segments[key_of(a, p)]
            if p in links[b]:
                network.segments[key_of(b, p)].joint |= old.joint
                continue
            network.segments[key_of(b, p)] = replace(old, cells=set())
            if self._model.bends is None:
                continue
            curves = network.curves([(b, a), (a, p)])
            if p in onward:
                first, second = chord_lengths(curves)
                reached = np.linspace(0, first + second, 4)
                late = reached > first
                t = np.where(late, (reached - first) / second, reached / first)
                network.shape(b, p, through(*along(curves[late.astype(int)], t)))
            else:
                network.shape(b, p, curves[1])
            self._reshaped.add(key_of(b, p))
        for cell, outline in outlines.items():
            network.redraw(cell, outline)
        for p in links.pop(a):
            del network.segments[key_of(a, p)]
            links[p].discard(a)
            if p != b and network.segments[key_of(b, p)].cells:
                links[p].add(b)
                links[b].add(p)
            elif p != b:
                del network.segments[key_of(b, p)]
                links[p].discard(b)
                links[b].discard(p)

    def _refit(self) -> None:
        """Lay the curved segments whose ends have moved back on their cells."""
        network, model = self._network, self._model
        keys = sorted(self._reshaped & network.segments.keys())
        keys = [key for key in keys if model.curved[list(network.segments[key].cells)].any()]
        if not keys:
            return
        curves = network.curves(keys)
        row, cells = np.array([(row, cell) for row, key in enumerate(keys) for cell in network.segments[key].cells]).T
        thirds = (model.settle(along(curves, t), row, cells, 0.2) for t in (1 / 3, 2 / 3))
        for key, curve in zip(keys, through(curves[:, 0], next(thirds), next(thirds), curves[:, 1]), strict=True):
            network.shape(*key, curve)
