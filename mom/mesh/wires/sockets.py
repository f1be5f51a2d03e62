"""Cutting the surface round the foot of a wire, so that the wire's strip can share two edges with it.

The current spreads from a foot as 1/r, which the cells follow in rings that shrink towards it."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from mom.errors import InputError
from mom.mesh.draft import Draft, padded
from mom.mesh.maps import BENDS, EVEN, ODD, evaluate, fit_bends, polynomial_maps
from mom.mesh.nodes import CORNERS, complete_type, corner_weights, node_positions
from mom.mesh.vectors import dot, norm
from mom.mesh.wires.contacts import cell_bounds
from mom.mesh.wires.curves import as_curves, nearest_on_cells, overlaps
from mom.mesh.wording import place
from mom.runtime.arrays import Array

_SHRINKING = 5.0  # the most from one ring to the next
_LEAST_CUT = 1.7  # times a ring's radius; a shorter side is left whole
_LOPSIDED = 0.15  # a point nearer than this part of a cell to its border would cut it into slivers
_MOST_ZOOMS = 12


class _Piece(NamedTuple):
    corners: tuple[int, ...]
    bends: Array  # (BENDS, 3)
    parent: int


class Patch:
    """The cells round the feet, taken out of a draft to be cut. Both sides of an edge are always cut alike."""

    def __init__(self, draft: Draft, feet: Array, radius: float) -> None:
        self._draft, self._added = draft, list[Array]()
        self._pieces: dict[int, _Piece] = {}
        self._at: dict[int, set[int]] = defaultdict(set)
        self._count = 0
        bends = draft.bends
        self._degree = 3 if bends is not None and abs(bends[:, ODD]).max() > 1e-6 * abs(bends).max() else 2
        self._hosts: list[set[int]] = [set() for _ in feet]
        for foot, cell in overlaps((feet - radius, feet + radius), cell_bounds(draft)):
            for one, other in zip(foot.tolist(), cell.tolist(), strict=True):
                self._hosts[one].add(other)
        self._taken = np.array(sorted(set().union(*self._hosts)))
        # Cuts reach the cells round a host's corners, and from an edge of those no further than one cell more.
        for _ in range(2):
            corners = draft.cells[self._taken]
            self._taken = np.flatnonzero(np.isin(draft.cells, corners[corners >= 0]).any(axis=1))
        self._of_parent: dict[int, set[int]] = defaultdict(set)
        for cell in self._taken.tolist():
            own = np.zeros((BENDS, 3)) if bends is None else bends[cell]
            self._keep(_Piece(tuple(node for node in draft.cells[cell].tolist() if node >= 0), own, cell))

    def point(self, node: int) -> Array:
        old = len(self._draft.points)
        return self._draft.points[node] if node < old else self._added[node - old]

    def put_back(self) -> None:
        draft, pieces = self._draft, list(self._pieces.values())
        draft.points = np.r_[draft.points, np.reshape(self._added, (-1, 3))]
        corners = np.array([(*piece.corners, -1)[:4] for piece in pieces])
        parents, bends = np.array([piece.parent for piece in pieces]), np.array([piece.bends for piece in pieces])
        draft.replace(self._taken, corners, parents, bends)

    def node_for(self, foot: int, point: Array, snap: float) -> int:
        """Find or make a node within `snap` of a foot. Near a border, the cells first shrink towards that."""
        for zoom in range(_MOST_ZOOMS, -1, -1):
            key, uv = self._locate([key for cell in self._hosts[foot] for key in self._of_parent[cell]], point)
            corners = self._pieces[key].corners
            distances = norm(np.array([self.point(node) for node in corners]) - point)
            corner = int(distances.argmin())
            if distances[corner] <= snap:
                return corners[corner]
            if zoom and distances[corner] < _LOPSIDED * distances.max():
                self.grade(corners[corner], 3 * distances[corner])
                continue
            side, t, gap = self._nearest_side(key, point)
            ends = corners[side], corners[(side + 1) % len(corners)]
            length = norm(self.point(ends[0]) - self.point(ends[1]))
            if gap <= snap:
                return self._cut_edge(*ends, t)
            if not (zoom and gap < _LOPSIDED / 2 * length and 0.02 < t < 0.98):
                break
            self._cut_edge(*ends, t)
        return self._cut_cell(key, uv)

    def grade(self, node: int, innermost: float) -> None:
        """Cut the cells round a node into rings, down to triangles of about this size."""
        for key in sorted(self._at[node]):
            corners = self._pieces[key].corners
            if len(corners) == 4:
                a, b, c, d = np.roll(np.arange(4), -corners.index(node)).tolist()
                self._split(key, [], [(a, b, c), (a, c, d)])
        longest = max(float(norm(self.point(far) - self.point(node))) for far in self._spokes(node))
        count = math.ceil(math.log(max(longest / innermost, 1), _SHRINKING))
        for ring in range(count - 1, -1, -1):
            self._ring(node, innermost * (longest / innermost) ** (ring / count))

    def fan(self, node: int) -> Array:
        """The (triangles, 2, 3) vectors from a graded node to the other corners of its cells."""
        others = [[far for far in self._pieces[key].corners if far != node] for key in sorted(self._at[node])]
        return np.array([[self.point(far) for far in pair] for pair in others]) - self.point(node)

    def node_towards(self, node: int, offset: Array) -> int:
        """Make a node at this offset from a graded one, within its cells, and so an edge between the two."""
        point = self.point(node) + offset
        key, uv = self._locate(sorted(self._at[node]), point)
        side, t, gap = self._nearest_side(key, point)
        ends = self._pieces[key].corners[side], self._pieces[key].corners[(side + 1) % 3]
        on_spoke = node in ends and gap < 0.1 * norm(offset) and 0.02 < t < 0.98
        return self._cut_edge(*ends, t) if on_spoke else self._cut_cell(key, uv)

    def straighten(self, node: int, other: int) -> None:
        """Make the short edge between a foot and another node straight, as the strip's side is."""
        if other not in self._spokes(node):
            raise InputError(f"wires stand too close together near {place(self.point(node))} for their radius")
        for key in self._at[node] & self._at[other]:
            piece = self._pieces[key]
            a, b = piece.corners.index(node), piece.corners.index(other)
            side, bends = a if (a + 1) % len(piece.corners) == b else b, piece.bends.copy()
            bends[EVEN][side] = bends[ODD][side] = 0
            self._pieces[key] = piece._replace(bends=bends)

    def _spokes(self, node: int) -> list[int]:
        return sorted({far for key in self._at[node] for far in self._pieces[key].corners} - {node})

    def _ring(self, node: int, radius: float) -> None:
        cuts = {}
        for far in self._spokes(node):
            if (length := float(norm(self.point(far) - self.point(node)))) > _LEAST_CUT * radius:
                cuts[far] = radius / length
        nodes: dict[int, int] = {}
        for key in sorted(self._at[node]):
            corners = self._pieces[key].corners
            a, b, c = np.roll(np.arange(3), -corners.index(node)).tolist()
            new = []
            for corner in (b, c):
                if (far := corners[corner]) in cuts:
                    uv = CORNERS[3][a] + cuts[far] * (CORNERS[3][corner] - CORNERS[3][a])
                    nodes[far] = nodes[far] if far in nodes else self._new_node(key, uv)
                    new.append((nodes[far], uv))
            if len(new) == 2:
                self._split(key, new, [(a, 3, 4), (3, b, c, 4)])
            elif new:
                self._split(key, new, [(a, 3, c), (3, b, c)] if corners[b] in cuts else [(a, b, 3), (3, b, c)])

    def _cut_cell(self, key: int, uv: Array) -> int:
        node, count = self._new_node(key, uv), len(self._pieces[key].corners)
        self._split(key, [(node, uv)], [(count, i, (i + 1) % count) for i in range(count)])
        return node

    def _cut_edge(self, start: int, end: int, t: float) -> int:
        node = -1
        for key in sorted(self._at[start] & self._at[end]):
            corners = self._pieces[key].corners
            count, a, b = len(corners), corners.index(start), corners.index(end)
            if (a - b) % count in (1, count - 1):
                uv = (1 - t) * CORNERS[count][a] + t * CORNERS[count][b]
                node = self._new_node(key, uv) if node < 0 else node
                sides = [(i, (i + 1) % count) for i in range(count)]
                self._split(key, [(node, uv)], [(count, *side) for side in sides if set(side) != {a, b}])
        return node

    def _nearest_side(self, key: int, point: Array) -> tuple[int, float, float]:
        """The side of a piece that is nearest to a point, how far along it that is, and the distance."""
        corners = CORNERS[len(self._pieces[key].corners)]
        maps, steps = self._maps([key]), np.roll(corners, -1, axis=0) - corners
        spans, t = np.diff(evaluate(maps, np.r_[corners, corners[:1]])[0], axis=0), np.full(len(corners), 0.5)
        for _ in range(12):
            offsets = point - evaluate(maps, corners + t[:, None] * steps)[0]
            t = np.clip(t + dot(offsets, spans) / dot(spans, spans), 0, 1)
        side = int(norm(offsets).argmin())
        return side, float(t[side]), float(norm(offsets[side]))

    def _locate(self, keys: list[int], point: Array) -> tuple[int, Array]:
        quads = np.array([len(self._pieces[key].corners) == 4 for key in keys])
        _, uv, points = nearest_on_cells(as_curves(np.tile(point, (len(keys), 1))), self._maps(keys), quads)
        best = int(norm(points - point).argmin())
        return keys[best], uv[best]

    def _maps(self, keys: list[int]) -> Array:
        pieces = [self._pieces[key] for key in keys]
        points = np.array([self.point(node) for piece in pieces for node in (*piece.corners, piece.corners[0])[:4]])
        cells = padded(np.arange(len(points)).reshape(-1, 4))
        cells[[len(piece.corners) == 3 for piece in pieces], 3] = -1
        return polynomial_maps(points, cells, np.array([piece.bends for piece in pieces]))

    def _new_node(self, key: int, uv: Array) -> int:
        self._added.append(evaluate(self._maps([key]), uv[None])[0, 0])
        return len(self._draft.points) + len(self._added) - 1

    def _split(self, key: int, new: list[tuple[int, Array]], parts: list[tuple[int, ...]]) -> None:
        """Replace a piece by parts, which count through its corners and then the `new` nodes with their (u, v)."""
        maps, piece = self._maps([key]), self._pieces.pop(key)
        self._of_parent[piece.parent].remove(key)
        for node in piece.corners:
            self._at[node].remove(key)
        nodes = [*piece.corners, *(node for node, _ in new)]
        positions = np.vstack([CORNERS[len(piece.corners)], *(uv for _, uv in new)])
        for part in parts:
            bends = piece.bends
            if bends.any():
                kind = complete_type(len(part), self._degree)
                inside = corner_weights(len(part), node_positions(kind)) @ positions[list(part)]
                bends = fit_bends(kind, evaluate(maps, inside))[0]
            self._keep(_Piece(tuple(nodes[i] for i in part), bends, piece.parent))

    def _keep(self, piece: _Piece) -> None:
        self._pieces[self._count] = piece
        self._of_parent[piece.parent].add(self._count)
        for node in piece.corners:
            self._at[node].add(self._count)
        self._count += 1
