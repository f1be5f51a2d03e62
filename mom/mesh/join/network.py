"""The cells near a joint as outlines of segments, which can be cut, added and removed before new cells fill them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from mom.mesh.join.contacts import Contacts
from mom.mesh.join.curves import along, chord_lengths, part, sags
from mom.mesh.vectors import dot, norm
from mom.runtime.arrays import Array

Pair = tuple[int, int]
# Two curves between the same nodes are one if their middles are nearer than this part of their length.
SAME_CURVE = 0.02


def key_of(a: int, b: int) -> Pair:
    return (a, b) if a < b else (b, a)


def around(corners: Sequence[int]) -> list[Pair]:
    return list(pairwise([*corners, corners[0]]))


@dataclass(slots=True)
class Segment:
    bends: Array | None = None  # (2, 3) from its lower node to its higher
    edge: int = -1  # the old edge that it is part of, if any
    joint: bool = False  # whether it joins cells that were apart
    border: bool = False  # whether a sheet of another group that was merged in ends here
    cells: set[int] = field(default_factory=set)


class Network:
    def __init__(self, contacts: Contacts, also_cut: Iterable[int] = (), seams_only: bool = False) -> None:
        """Outline the cells that have contacts, and the ring of cells round them."""
        self.contacts, self.model = contacts, contacts.model
        model = self.model
        self.segments: dict[Pair, Segment] = {}
        # The directed segments that have each cell on their left. One inside the cell is there in both directions.
        self.outlines: dict[int, set[Pair]] = {}
        self.charts: dict[int, dict[int, complex]] = defaultdict(dict)
        self.heights: dict[Pair, float] = {}  # by cell and node
        self.dropped = np.zeros(len(model.cells), bool)
        if model.bends is not None and not seams_only:
            self._part_lenses()
        cut = np.isin(model.edges_of, list(contacts.on_edge)) | np.isin(model.cells, list(contacts.joined))
        self.cut = sorted({*np.flatnonzero(cut.any(axis=1)).tolist(), *contacts.in_cell, *also_cut})
        corners = np.setdiff1d(model.cells[self.cut], [-1])
        opened = np.flatnonzero(np.isin(model.cells, corners).any(axis=1))
        self.fixed = set(np.setdiff1d(model.cells[opened], corners).tolist())  # nodes that have other cells too
        edges = np.setdiff1d(model.edges_of[opened], [-1])
        edges = edges[np.lexsort((model.order[model.owner[edges]], model.free[edges]))]
        chains: dict[int, list[Pair]] = defaultdict(list)
        for (edge, a, b), curve in zip(*self._stretches(edges), strict=True):
            chains[edge].append((a, b))
            segment = self.segments.setdefault(key_of(a, b), Segment(edge=edge))
            segment.joint |= segment.edge != edge
            if model.bends is not None and segment.bends is None:
                self.shape(a, b, curve)
        rows = opened.tolist(), model.edges_of[opened].tolist(), model.mesh.edges.reversed[opened].tolist()
        for cell, sides, against in zip(*rows, strict=True):
            loop = {h[::-1] if back else h for edge, back in zip(sides, against, strict=True) for h in chains[edge]}
            self.redraw(cell, {(a, b) for a, b in loop if (b, a) not in loop})

    def _stretches(self, edges: Array) -> tuple[list[tuple[int, int, int]], Array]:
        """Cut edges at their nodes. Returns the edge and the ends of each stretch, and its curve."""
        stretches, spans = [], []
        for edge in edges.tolist():
            chain = self.contacts.chain(edge)
            for a, b in pairwise(sorted(chain, key=chain.__getitem__)):
                stretches.append((edge, a, b))
                spans.append((chain[a], chain[b]))
        curves = self.model.curves(np.array([edge for edge, _, _ in stretches], int))
        return stretches, part(curves, *np.reshape(spans, (-1, 2)).T)

    def _part_lenses(self) -> None:
        """Where two edges meet twice and run apart in between, give the more curved one a node there."""
        contacts, seen = self.contacts, dict[Pair, int]()
        stretches, curves = self._stretches(np.flatnonzero(np.isin(self.model.ends, list(contacts.joined)).all(axis=1)))
        more = self._stretches(np.setdiff1d(list(contacts.on_edge), [edge for edge, _, _ in stretches]).astype(int))
        stretches, curves = stretches + more[0], np.concatenate([curves, more[1]])
        middles, limits = along(curves, 0.5), SAME_CURVE * chord_lengths(curves)
        for row in np.argsort(sags(curves)).tolist():
            edge, a, b = stretches[row]
            other = seen.setdefault(key_of(a, b), row)
            if norm(middles[row] - middles[other]) > limits[row] + self.model.slack[[a, b]].sum():
                chain = contacts.chain(edge)
                contacts.on_edge[edge][int(self.model.add_nodes(middles[[row]])[0])] = (chain[a] + chain[b]) / 2

    def redraw(self, cell: int, outline: set[Pair]) -> None:
        for half in self.outlines.get(cell, ()):
            self.segments[key_of(*half)].cells.discard(cell)
        for half in outline:
            self.segments[key_of(*half)].cells.add(cell)
        self.outlines[cell] = outline

    def forget_unused(self) -> None:
        self.segments = {key: segment for key, segment in self.segments.items() if segment.cells}

    def draw(self, key: Pair, cell: int) -> None:
        """Add a segment inside a cell, unless the cell has it."""
        segment = self.segments.setdefault(key, Segment())
        if cell not in segment.cells:
            segment.cells.add(cell)
            segment.joint = True
            self.outlines[cell] |= {key, key[::-1]}

    def shape(self, a: int, b: int, curve: Array) -> None:
        """Give a segment the bends of this curve from `a` to `b`."""
        bent = abs(curve[2:]).max() > 1e-9 * abs(curve[1] - curve[0]).max()
        self.segments[key_of(a, b)].bends = curve[2:] * [[1], [1 if a < b else -1]] if bent else None

    def curves(self, halves: Sequence[Pair]) -> Array:
        curves = np.zeros((len(halves), 4, 3))
        ends = np.array(halves, int).reshape(-1, 2)
        curves[:, :2] = self.model.points[ends]
        for row, half in enumerate(halves if self.model.bends is not None else ()):
            if (bends := self.segments[key_of(*half)].bends) is not None:
                curves[row, 2:] = bends
        curves[ends[:, 0] > ends[:, 1], 3] *= -1
        return curves

    def split(self, key: Pair, stops: dict[int, float]) -> None:
        """Cut a segment at these nodes, given with their parameters."""
        chain = {**stops, key[0]: 0.0, key[1]: 1.0}
        nodes = sorted(chain, key=chain.__getitem__)
        t = np.array([chain[node] for node in nodes])
        curves, old = part(np.repeat(self.curves([key]), len(t) - 1, axis=0), t[:-1], t[1:]), self.segments.pop(key)
        for (a, b), curve in zip(pairwise(nodes), curves, strict=True):
            if key_of(a, b) not in self.segments:
                self.segments[key_of(a, b)] = replace(old, cells=set())
                self.shape(a, b, curve)
            segment = self.segments[key_of(a, b)]
            segment.joint |= bool(segment.cells)
            for cell in old.cells:
                outline = self.outlines[cell]
                halves = {half for half, whole in (((a, b), key), ((b, a), key[::-1])) if whole in outline}
                if len(halves) == 1 or cell not in segment.cells:
                    outline -= {(a, b), (b, a)}
                    outline |= halves
            segment.cells |= old.cells
        for cell in old.cells:
            self.outlines[cell] -= {key, key[::-1]}

    def halve(self, key: Pair) -> None:
        self.split(key, {int(self.model.add_nodes(along(self.curves([key]), 0.5))[0]): 0.5})

    def nodes(self, cell: int) -> set[int]:
        return {a for a, _ in self.outlines[cell]}

    def locate(self, wanted: Iterable[Pair]) -> None:
        """Enter each (cell, node) in `charts` and `heights`."""
        missing = list({pair for pair in wanted if pair not in self.heights})
        cells, nodes = np.array(missing, int).reshape(-1, 2).T
        points = self.model.points[nodes]
        feet = self.model.project(cells, points)
        self.heights.update(zip(missing, abs(dot(points - feet.points, feet.normals)).tolist(), strict=True))
        for (cell, node), z in zip(missing, self.model.chart(cells, points, feet).tolist(), strict=True):
            self.charts[cell][node] = z

    def is_whole(self, cell: int) -> bool:
        """Whether the outline is still that of the old cell."""
        return self.outlines[cell] == set(around(self.model.cells[cell, : self.model.sides[cell]].tolist()))
