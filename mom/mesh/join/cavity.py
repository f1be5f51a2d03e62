"""The outline of what a sheet loses, and must get back, when its cells that touch another patch are taken out."""

from collections import Counter
from itertools import pairwise

import numpy as np

from mom.mesh.join.contacts import Contacts
from mom.mesh.join.curves import along, part
from mom.mesh.join.failure import JoinError
from mom.mesh.join.footprint import Footprint
from mom.mesh.join.network import Pair
from mom.mesh.vectors import norm
from mom.runtime.arrays import Array

_STEPS = 16  # at which an edge is probed, and again between the two probes round a crossing
_LEVEL = 0.4  # the part of the blur at which a rim has reached the border, so that one which is tangent leaves no cusp


class Cavity:
    def __init__(self, contacts: Contacts, footprint: Footprint, blurs: Array) -> None:
        """A rim runs along the footprint's border if they are nearer than the sum of their cells' `blurs`."""
        self._contacts, self._model, self._footprint = contacts, contacts.model, footprint
        self._blurs, self._border_blurs = blurs, blurs[footprint.owners]
        self.outline: dict[Pair, int] = {}  # the directed segments with the cavity on their left, and their edges

    def add_rims(self, cells: Array, sides: Array) -> None:
        """Add the stretches of these sides that are outside the footprint, and end them on its border."""
        model, contacts = self._model, self._contacts
        edges, first, again = np.unique(model.edges_of[cells, sides], return_index=True, return_inverse=True)
        owners = cells[first]
        row, spans = self._stretches(edges, owners)
        edge, owner, t = np.repeat(edges[row], 2), np.repeat(owners[row], 2), spans.ravel()
        points = along(model.curves(edge), t)
        beyond, border, _ = self._footprint.bearings(points)
        blur = self._blurs[owner] + self._border_blurs[border]
        is_end, nodes = (t == 0) | (t == 1), model.ends[edge, (t > 0.5).astype(int)]
        if (astray := ~is_end & (abs(beyond) > blur)).any():
            raise JoinError("the sheets part before either ends", points[astray])
        if (rows := is_end & (beyond <= blur)).any():
            contacts.attach(nodes[rows], owner[rows], self._footprint.edges[border[rows]], np.ones(rows.sum(), bool))
            nodes = contacts.alias[nodes]
        _, border, at = self._footprint.bearings(points)
        for index in np.flatnonzero(~is_end).tolist():
            nodes[index] = self._node_on(self._footprint.edges[border[index]], at[index], blur[index])
        contacts.put_on_edges(nodes[~is_end], edge[~is_end], t[~is_end])

        backward = model.mesh.edges.reversed[cells, sides]
        for own, (a, b) in zip(row.tolist(), nodes.reshape(-1, 2).tolist(), strict=True):
            for back in backward[again == own]:
                self.outline[(b, a) if back else (a, b)] = int(edges[own])
            # The border may run between the same two nodes.
            if {a, b} <= contacts.joined:
                self.halve((b, a) if back else (a, b))

    def _stretches(self, edges: Array, owners: Array) -> tuple[Array, Array]:
        """The rows and the (count, 2) parameters of the stretches of edges that plainly leave the footprint."""
        curves, t = self._model.curves(edges), np.linspace(0, 1, _STEPS + 1)
        beyond = self._in_blurs(curves, owners, t)
        outside = beyond > np.where((t == 0) | (t == 1), 1, _LEVEL)
        row, steps = np.nonzero(np.diff(outside, prepend=False, append=False))
        runs = zip(row[::2], steps[::2], steps[1::2], strict=True)
        plain = np.repeat(np.array([beyond[own, start:end].max() > 1 for own, start, end in runs], bool), 2)
        row, steps = row[plain], steps[plain]
        inner, outer = (t[(steps - shift).clip(0, _STEPS)] for shift in np.tile([[1, 0], [0, 1]], len(row) // 2))
        rows = np.flatnonzero(inner != outer)
        for _ in range(3):
            probes = np.linspace(outer[rows], inner[rows], _STEPS + 1, axis=1)
            reached = self._in_blurs(curves[row[rows]], owners[row[rows]], probes) <= _LEVEL
            reached[:, 0], reached[:, -1] = False, True
            step, every = reached.argmax(axis=1), np.arange(len(rows))
            outer[rows], inner[rows] = probes[every, step - 1], probes[every, step]
        # A stretch that comes this near to a node on the border ends there.
        end = np.rint(inner)
        left = abs(inner - end) * self._model.edge_lengths[edges[row]]
        at_node = (abs(beyond[row, _STEPS * end.astype(int)]) <= 1) & (left <= 2 * self._blurs[owners[row]])
        return row[::2], np.where(at_node, end, inner).reshape(-1, 2)

    def _in_blurs(self, curves: Array, owners: Array, t: Array) -> Array:
        points = along(curves[:, None], t)
        beyond, border, _ = (x.reshape(points.shape[:2]) for x in self._footprint.bearings(points.reshape(-1, 3)))
        return beyond / (self._blurs[owners, None] + self._border_blurs[border])

    def _node_on(self, edge: int, t: float, blur: float) -> int:
        """Find or make a node at a place on the border."""
        model, nodes = self._model, list(self._contacts.chain(edge))
        point = along(model.curves(np.array([edge])), t)
        if (apart := norm(model.points[nodes] - point)).min() <= blur:
            return nodes[apart.argmin()]
        node = int(model.add_nodes(point)[0])
        self._contacts.on_edge[edge][node] = t
        return node

    def close(self, opposed: bool, on_sheet: Array) -> None:
        """Follow the border from where each rim ends to where the next starts.

        A loop of it that no rim crosses is added if its edges are `on_sheet`. `opposed` patches face opposite ways."""
        footprint, onward = self._footprint, dict[int, list[tuple[int, int]]]()
        for row, edge in enumerate(footprint.edges.tolist()):
            chain = self._contacts.chain(edge)
            for a, b in pairwise(
                sorted(chain, key=chain.__getitem__, reverse=bool(footprint.backward[row] == opposed))
            ):
                onward.setdefault(a, []).append((b, row))
        surplus = Counter(b for _, b in self.outline)
        surplus.subtract(a for a, _ in self.outline)
        stops = {node for node, count in surplus.items() if count}
        for start in [*stops, *onward]:
            path, node = dict[Pair, int](), start
            while onward.get(node) and not (path and node in stops):
                following, row = onward[node].pop()
                path[node, following], node = row, following
            if path and (surplus[start] > 0 if start in stops else on_sheet[list(path.values())].all()):
                self.outline |= {half: int(footprint.edges[row]) for half, row in path.items()}
        if sorted(a for a, _ in self.outline) != sorted(b for _, b in self.outline):
            raise JoinError("the rims of two sheets cross in no clear order")

    def curves(self, halves: list[Pair]) -> Array:
        edges = [self.outline[half] for half in halves]
        spans = [[self._contacts.chain(edge)[node] for node in half] for edge, half in zip(edges, halves, strict=True)]
        curves = part(self._model.curves(np.array(edges, int)), *np.reshape(spans, (-1, 2)).T)
        curves[:, :2] = self._model.points[np.array(halves, int).reshape(-1, 2)]
        return curves

    def halve(self, half: Pair) -> None:
        if half not in self.outline:
            return
        edge, node = self.outline[half], int(self._model.add_nodes(along(self.curves([half]), 0.5))[0])
        self._contacts.on_edge[edge][node] = sum(self._contacts.chain(edge)[end] for end in half) / 2
        for a, b in half, half[::-1]:
            if self.outline.get((a, b)) == edge:
                del self.outline[a, b]
                self.outline[a, node] = self.outline[node, b] = edge
