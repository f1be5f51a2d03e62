"""Filling outlines with cells."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from mom.mesh.graph import components
from mom.mesh.join.curves import along, through
from mom.mesh.join.failure import JoinError
from mom.mesh.join.network import Network, Pair, around, key_of
from mom.mesh.join.triangulation import Triangle, distance_to, triangulate, turn
from mom.mesh.maps import BENDS, evaluate, fit_bends, polynomial_maps
from mom.mesh.nodes import complete_type, lattice
from mom.runtime.arrays import Array

MOST_NODES = 3_000  # on one cell
_MOST_GRADED = 80  # nodes on a cell that is still graded towards its short joints
_SLENDER, _GROWTH = 8.0, 3.0  # the aspect ratio from which a triangle on a joint is graded, and the ratio of the rings
_WIDEST_QUAD, _WIDEST_CURVED = math.radians(155), math.radians(172)
_WIDEST_TURN = math.cos(math.radians(75))  # of the normal from one corner of a piece to another
_HALVINGS, _ROUNDS = 3, 8


class Filling:
    """The triangles of one cell, on its chart."""

    def __init__(self, network: Network, cell: int, leans: dict[Pair, float]) -> None:
        """`leans` are the angles from the chords of directed segments to their tangents at the start."""
        self._network, self.cell, self._leans, self._outline = network, cell, leans, network.outlines[cell]
        self.z = {node: network.charts[cell][node] for node in sorted(network.nodes(cell))}
        if len(self.z) > MOST_NODES:
            raise JoinError("too many nodes lie on one cell", network.model.centres[[cell]])
        self.triangles = triangulate(self.z, self._outline) or []
        self._extra: list[int] = []  # inner nodes, with negative numbers until they are placed

    def has(self, a: int, b: int) -> bool:
        return (a, b) in self._outline or (b, a) in self._outline

    def _angle(self, before: int, node: int, after: int, curved: bool = True) -> float:
        chords = cmath.phase((self.z[before] - self.z[node]) / (self.z[after] - self.z[node])) % math.tau
        return chords + curved * (self._leans.get((node, before), 0) - self._leans.get((node, after), 0))

    def _corners(self) -> list[Triangle]:
        return [corner for a, b, c in self.triangles for corner in ((c, a, b), (a, b, c), (b, c, a))]

    def too_bent(self) -> set[Pair]:
        """The segments whose curves fold a triangle over, or that may be why there are no triangles."""
        if not self.triangles:
            return {key_of(*half) for half, lean in self._leans.items() if abs(lean) > 0.01}
        pinched = [c for c in self._corners() if self._leans and self._angle(*c) < 0.3 * self._angle(*c, curved=False)]
        leans = (
            (key_of(b, n), way * self._leans.get((b, n), 0)) for a, b, c in pinched for n, way in ((a, -1), (c, 1))
        )
        return {key for key, lean in leans if lean > 1e-3}

    def across_flat_corners(self) -> set[Pair]:
        """The edges opposite the corners at which a triangle's curved sides run on in line."""
        bent = (c for c in self._corners() if any(abs(self._leans.get((c[1], n), 0)) > 0.01 for n in c[::2]))
        return {key_of(a, c) for a, b, c in bent if self._angle(a, b, c) > _WIDEST_CURVED}

    def wide_turns(self, keys: set[Pair]) -> set[Pair]:
        """Those pairs of nodes between which the surface turns too far for one piece, as round a leading edge."""
        model = self._network.model
        if not model.curved[self.cell]:
            return set()
        feet = model.lift(np.full(len(self.z), self.cell), np.array(list(self.z.values())))
        normals = dict(zip(self.z, feet.normals, strict=True))
        return {(a, b) for a, b in keys if normals[a] @ normals[b] < _WIDEST_TURN}

    def edges(self) -> set[Pair]:
        return {key_of(a, b) for a, b, _ in self._corners()}

    def diagonals(self) -> set[Pair]:
        return {key for key in self.edges() if not self.has(*key)}

    def add(self, points: Sequence[complex]) -> bool:
        """Triangulate again with these inner points, if there are any and it can be done."""
        extra = {-1 - len(self._extra) - index: point for index, point in enumerate(points)}
        if not extra or not (triangles := triangulate(self.z | extra, self._outline)):
            return False
        self.z, self.triangles, self._extra = self.z | extra, triangles, [*self._extra, *extra]
        return True

    def grade(self) -> None:
        """Put rings of nodes round joints that are far shorter than the cell, where the current gathers."""
        for _ in range(_ROUNDS):
            wishes = []
            for a, b, c in self._corners() if len(self.z) <= _MOST_GRADED else ():
                middle, size = (self.z[a] + self.z[b]) / 2, abs(self.z[b] - self.z[a])
                joint = self.has(a, b) and self._network.segments[key_of(a, b)].joint
                if (joint or min(a, b) < 0) and (far := abs(self.z[c] - middle)) > _SLENDER * size:
                    wishes.append((middle + (self.z[c] - middle) * (_GROWTH * size / far), size))
            if not wishes:
                return
            points, sizes = map(np.array, zip(*wishes, strict=True))
            near = abs(points[:, None] - points) < 2 * np.minimum(sizes[:, None], sizes)
            cluster = components(len(points), *np.nonzero(near))
            means = [(points[cluster == i].mean(), sizes[cluster == i].min()) for i in range(cluster.max() + 1)]
            if not self.add([complex(point) for point, size in means if self._has_room(point, size)]):
                return

    def _has_room(self, point: complex, size: float) -> bool:
        z = self.z
        inside = any(all(turn(z[a], z[b], point) >= 0 for a, b in around(corners)) for corners in self.triangles)
        clear = all(distance_to(point, z[a], z[b]) > size for a, b in self._outline)
        return inside and clear and all(abs(point - z[node]) > 1.5 * size for node in self._extra)

    def cells(self, quads: bool, mirrored: bool) -> list[tuple[int, ...]]:
        """Pair the triangles into well-shaped `quads`, or only into those that are `mirrored` in themselves."""
        z, third = self.z, {(a, b): c for a, b, c in self._corners()}
        across = {(a, b): (third[a, b], third[b, a]) for a, b in self.diagonals() if quads or mirrored}
        wide, options = self.wide_turns(set(across.values())), []
        for (a, b), (c, d) in (item for item in across.items() if item[1] not in wide):
            quad = (a, d, b, c)
            corners = [(quad[i - 2], quad[i - 1], quad[i]) for i in range(4)]
            widest = max(self._angle(*corner, curved) for corner in corners for curved in (False, True))
            even = math.isclose(abs(z[a] - z[b]), abs(z[c] - z[d]), rel_tol=1e-7) and widest < _WIDEST_CURVED
            if even or (quads and widest < _WIDEST_QUAD):
                options.append((widest, quad, {frozenset((a, b, c)), frozenset((a, b, d))}))
        rivals = defaultdict(list)
        for widest, _, halves in options:
            for half in halves:
                rivals[half].append(widest)
        left, made = {frozenset(corners): corners for corners in self.triangles}, list[tuple[int, ...]]()
        for widest, quad, halves in sorted(options, key=lambda option: option[:2]):
            # Taking one of two equal choices would break a symmetry.
            tied = any(sum(abs(other - widest) < 1e-7 for other in rivals[half]) > 1 for half in halves)
            if halves <= left.keys() and not tied:
                made.append(quad)
                for half in halves:
                    del left[half]
        return [*made, *left.values()]

    def place_inner_nodes(self) -> dict[int, int]:
        """Make real nodes of the inner ones, and return their new numbers."""
        if not self._extra:
            return {}
        model, cells = self._network.model, np.full(len(self._extra), self.cell)
        points = model.project(cells, model.lift(cells, np.array([self.z[node] for node in self._extra])).points).points
        return dict(zip(self._extra, model.add_nodes(points).tolist(), strict=True))


def fill(network: Network, cells: Iterable[int], final: bool, graded: bool = False) -> dict[int, Filling]:
    """Triangulate cells, halving the curved segments that are in the way. Only `final` triangles must be usable."""
    fillings, pending = {}, sorted(cells)
    for attempt in range(_ROUNDS):
        network.locate((cell, node) for cell in pending for node in network.nodes(cell))
        leans, bent, long = _leans(network, pending), dict[Pair, int](), set[Pair]()
        for cell in pending:
            fillings[cell] = filling = Filling(network, cell, leans[cell])
            if graded:
                filling.grade()
            for _ in range(3 if final and leans[cell] else 0):
                flat = filling.across_flat_corners() | filling.wide_turns(filling.edges())
                long |= {key for key in flat if filling.has(*key) and not network.fixed.issuperset(key)}
                if not filling.add([(filling.z[a] + filling.z[b]) / 2 for a, b in flat if not filling.has(a, b)]):
                    break
            bent |= dict.fromkeys((key for key in filling.too_bent() if not network.fixed.issuperset(key)), cell)
        changing = bent.keys() | (long if attempt < _HALVINGS else set())
        # After the halvings only curves change, which cannot untangle their chords.
        hopeless = attempt >= _HALVINGS and any(network.outlines[c] and not fillings[c].triangles for c in pending)
        if not changing or hopeless or attempt == _ROUNDS - 1:
            break
        pending = sorted({cell for key in changing for cell in network.segments[key].cells})
        for key in sorted(changing):
            if attempt < _HALVINGS:
                network.halve(key)
            else:  # a curve that is tangent to a side stays in the way however short it is
                start, end = (network.charts[bent[key]][node] for node in key)
                points = network.model.lift(np.full(4, bent[key]), np.linspace(start, end, 4)).points
                network.shape(*key, through(*points))
    if tangled := [cell for cell, filling in fillings.items() if network.outlines[cell] and not filling.triangles]:
        raise JoinError("the outline of a cell is tangled", network.model.centres[tangled])
    if final:
        _part_shared_diagonals(network, fillings)
    return fillings


def _part_shared_diagonals(network: Network, fillings: dict[int, Filling]) -> None:
    """Halve the diagonals whose ends another cell links too, since edges are known by their ends."""
    users = defaultdict(list)
    for filling in fillings.values():
        for key in filling.diagonals():
            if min(key) >= 0:
                users[key].append(filling)
    middles = defaultdict(list)
    for (a, b), own in users.items():
        for filling in own if len(own) > 1 or (a, b) in network.segments else ():
            middles[filling].append((filling.z[a] + filling.z[b]) / 2)
    for filling, points in middles.items():
        filling.add(points)


def _charted(network: Network, cells: Array, curves: Array) -> Array:
    """The (curves, 4) coordinates of the ends and thirds of curves, on the charts of their cells."""
    points, cells = along(curves[:, None], np.linspace(0, 1, 4)).reshape(-1, 3), np.repeat(cells, 4)
    return network.model.chart(cells, points, network.model.project(cells, points)).reshape(-1, 4)


def _leans(network: Network, cells: list[int]) -> dict[int, dict[Pair, float]]:
    leans: dict[int, dict[Pair, float]] = defaultdict(dict)
    if network.model.bends is not None:
        rows = [(cell, half) for cell in cells for half in network.outlines[cell]]
        z = _charted(network, np.array([cell for cell, _ in rows], int), network.curves([half for _, half in rows]))
        tangents, chords = np.array([-5.5, 9, -4.5, 1]), (z[:, 3] - z[:, 0]).conj()
        starts, ends = np.angle(z @ tangents * chords).tolist(), np.angle(-z[:, ::-1] @ tangents * chords).tolist()
        for (cell, (a, b)), start, end in zip(rows, starts, ends, strict=True):
            leans[cell][a, b], leans[cell][b, a] = start, end
    return leans


def bends_of(network: Network, pieces: Array, parents: Array) -> Array | None:
    """Fit cubics to the parts of their parents that these (pieces, 4) cells cover."""
    model = network.model
    if model.bends is None:
        return None
    bends = np.zeros((len(pieces), BENDS, 3))
    for sides in (3, 4):
        rows = np.flatnonzero((pieces[:, 3] < 0) == (sides == 3))
        if not len(rows):
            continue
        cells, corners = parents[rows], pieces[rows, :sides]
        network.locate(zip(np.repeat(cells, sides).tolist(), corners.ravel().tolist(), strict=True))
        z = np.array([[network.charts[cell][node] for node in own] for cell, own in zip(cells, corners, strict=True)])
        outlined, row, side = _outlined_sides(network, corners, cells)
        plane = np.stack([z.real, z.imag, 0 * z.real], axis=-1).reshape(-1, 3)
        inner, flat_bends = _charted(network, cells[row], outlined), np.zeros((len(rows), BENDS, 3))
        flat = through(*np.stack([inner.real, inner.imag, 0 * inner.real], axis=-1).swapaxes(0, 1))
        flat_bends[row, side], flat_bends[row, side + 4] = flat[:, 2], flat[:, 3]
        numbers = np.where(pieces[rows] < 0, -1, sides * np.arange(len(rows))[:, None] + np.arange(4))
        nodes = evaluate(polynomial_maps(plane, numbers, flat_bends), lattice(sides, 3) / 3)
        lifted = model.lift(np.repeat(cells, nodes.shape[1]), (nodes[..., 0] + 1j * nodes[..., 1]).ravel()).points
        bends[rows] = fit_bends(complete_type(sides, 3), lifted.reshape(nodes.shape)) * model.curved[cells, None, None]
        bends[rows[row], side], bends[rows[row], side + 4] = outlined[:, 2], outlined[:, 3]
    return bends


def _outlined_sides(network: Network, corners: Array, cells: Array) -> tuple[Array, Array, Array]:
    """The curves of the sides that are segments, with their rows and numbers."""
    found = [
        (row, side, half)
        for row, (own, cell) in enumerate(zip(corners.tolist(), cells.tolist(), strict=True))
        for side, half in enumerate(around(own))
        if half in network.outlines[cell]
    ]
    rows, sides = np.array([entry[:2] for entry in found], int).reshape(-1, 2).T
    return network.curves([half for _, _, half in found]), rows, sides
