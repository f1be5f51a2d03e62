"""Meshing a face of any outline: Gmsh's triangles are curved onto it, and paired into quads."""

import itertools
import math
from collections import defaultdict
from typing import NamedTuple

import gmsh
import numpy as np

from mom.mesh.cad.cells import LOBATTO, Cells, cubic_weights, spanned, together
from mom.mesh.cad.charts import Chart
from mom.mesh.cad.geometry import Border, Curve, Face, arc_lengths
from mom.mesh.cad.goal import GROWTH
from mom.mesh.cad.grids import Cuts
from mom.mesh.draft import padded
from mom.mesh.graph import disjoint_pairs
from mom.mesh.orient import paired_sides
from mom.mesh.surface import find_edges
from mom.mesh.vectors import cross, dot, norm, unit
from mom.runtime.arrays import Array

# Gmsh's algorithms. The first makes right triangles, which pair into good quads.
FOR_QUADS, FRONTAL, MESH_ADAPT = 8, 6, 1
_WIDEST_CORNER, _EAR = math.radians(150), math.radians(165)
_SMALLEST = 0.1  # of the cells that follow short pieces of the outline; finer details make slender cells
_TRIANGLE = 2


class Patch(NamedTuple):
    cells: Cells
    spots: Array  # (cells, 4) the middle, size and radius of each cell on the chart
    pieces: list[list[tuple[Curve, int]]]  # of each cell, its long sides that are pieces of curves
    ears: Array  # flags on the cells with a straight angle between two pieces, where the Jacobian vanishes


class _Outline:
    """The nodes and lines that bound a face on its chart. A node on a seam is there twice, and a pole is a line."""

    def __init__(self, chart: Chart, cuts: Cuts) -> None:
        self._chart, self._cuts = chart, cuts
        self.uv: list[Array] = []
        self.points: list[Array] = []
        self.pieces: dict[tuple[int, int], tuple[Curve, int]] = {}  # by their first and last nodes
        self.poles: list[tuple[list[int], Array]] = []  # the nodes of each, and which parameters vary along it
        self._at_vertex: dict[int, list[int]] = defaultdict(list)
        self.loops = [self._loop(loop) for loop in chart.face.loops]
        self.imprints = [self._imprint(one) for one in chart.face.borders if one.curve.tag in chart.face.imprinted]

    def _fractions(self, border: Border) -> Array:
        if border.curve.is_pole:
            return np.linspace(0, 1, 1 + max(round(self._chart.needs(border, np.ones(1))[0]), 1))
        return 1 - self._cuts[border.curve][::-1] if border.backwards else self._cuts[border.curve]

    def _nodes(self, border: Border, fractions: Array) -> list[int]:
        self.uv += list(border.uv(fractions))
        self.points += list(border.curve.points(1 - fractions if border.backwards else fractions))
        return list(range(len(self.uv) - len(fractions), len(self.uv)))

    def _note(self, border: Border, chain: list[int]) -> None:
        if border.curve.is_pole:
            face = self._chart.face
            self.poles.append((chain, abs(self.uv[chain[0]] - self.uv[chain[-1]]) > (face.high - face.low) / 100))
        else:
            forwards = itertools.pairwise(chain[::-1] if border.backwards else chain)
            self.pieces |= {ends: (border.curve, index) for index, ends in enumerate(forwards)}

    def _loop(self, loop: list[Border]) -> list[int]:
        chains = [self._nodes(border, self._fractions(border)[:-1]) for border in loop]
        for border, chain, following in zip(loop, chains, chains[1:] + chains[:1], strict=True):
            self._at_vertex[border.curve.ends[border.backwards]].append(chain[0])
            self._note(border, [*chain, following[0]])
        return [node for chain in chains for node in chain]

    def _imprint(self, border: Border) -> list[int]:
        ends, fractions = [], self._fractions(border)
        for vertex, end in zip(border.curve.ends, fractions[[0, -1], None], strict=True):
            self._at_vertex[vertex] = known = self._at_vertex[vertex] or self._nodes(border, end)
            ends.append(known[int(norm(np.array([self.uv[node] for node in known]) - border.uv(end)).argmin())])
        chain = [ends[0], *(self._nodes(border, fractions[1:-1]) if len(fractions) > 2 else []), ends[1]]
        self._note(border, chain)
        return chain


def mesh_face(chart: Chart, cuts: Cuts, spots: Array, algorithm: int) -> Patch | None:
    """Mesh a face within its cut curves, or return None if Gmsh cannot. `spots` are discs of small cells."""
    face, outline = chart.face, _Outline(chart, cuts)
    flat = chart.flat(np.array(outline.uv))
    if not (found := _triangulate(flat, outline.loops, outline.imprints, spots, algorithm)):
        return None
    inside, corners = found
    uv = np.r_[outline.uv, chart.uv(inside)]
    points = np.r_[outline.points, face.points(uv[len(flat) :])]
    # The nodes of a pole become one, and a line that ends there follows a meridian.
    merged, loose = np.arange(len(uv)), np.zeros(uv.shape, bool)
    for chain, varying in outline.poles:
        merged[np.isin(merged, merged[chain])] = merged[chain[0]]
        loose[chain] |= varying
    corners = corners[(merged[corners] != np.roll(merged[corners], 1, axis=1)).all(axis=1)]
    if not len(corners):
        return None
    edges, of_curves = (
        find_edges(padded(merged[corners])),
        {tuple(merged[[*ends]]): piece for ends, piece in outline.pieces.items()},
    )
    pieces = [of_curves.get((a, b)) or of_curves.get((b, a)) for a, b in edges.vertices.tolist()]
    wanted = [1 if piece and piece[0].tag not in face.imprinted else 2 for piece in pieces]
    if len(pieces) - pieces.count(None) != len(of_curves) or (edges.valence != wanted).any():
        return None

    of_cells, against = edges.of_cells[:, :3], edges.reversed[:, :3]
    ends = np.where(loose[edges.vertices], uv[edges.vertices[:, ::-1]], uv[edges.vertices])
    nodes, fixed = _curved(face, ends), np.zeros(len(pieces), bool)
    nodes[:, [0, 3]] = points[edges.vertices]
    for edge, piece in enumerate(pieces):
        if piece:
            curve, index = piece
            own = curve.points(cuts[curve][index] + LOBATTO * (cuts[curve][index + 1] - cuts[curve][index]))
            nodes[edge], fixed[edge] = own if tuple(edges.vertices[edge]) in of_curves else own[::-1], True
    corner_uv = uv[corners]
    others = (corner_uv.sum(axis=1, keepdims=True) - corner_uv) / 2
    corner_uv = np.where(loose[corners], others, corner_uv)
    rims = np.where(against[..., None, None], nodes[of_cells, ::-1], nodes[of_cells]).reshape(-1, 4, 3)

    first, second = (3 * (slots // 4) + slots % 4 for slots in paired_sides(edges))
    on, flat_uv = of_cells.ravel(), corner_uv.reshape(-1, 2)
    free = ~fixed[on[first]] & (against.ravel()[first] != against.ravel()[second])
    parts, spotted, listed, ears = [], [], [], []
    for slots in _paired(rims, first[free], second[free], len(corners)):
        if len(slots):
            parts.append(spanned(face, rims[slots], flat_uv[slots]))
            places = chart.flat(flat_uv[slots])
            lengths = norm(np.roll(places, -1, axis=1) - places)
            middles, longest = places.mean(axis=1), lengths.max(axis=1)
            # Gmsh keeps a cell that is larger than was asked for, until the pieces beside it are cut.
            sizes = np.minimum(longest, [1.5 * _size_at(middle, spots) for middle in middles])
            spotted.append(np.c_[middles, sizes, 0.6 * longest])
            long = lengths > 0.7 * sizes[:, None]
            listed += [
                [piece for edge in own[kept] if (piece := pieces[edge])]
                for own, kept in zip(on[slots], long, strict=True)
            ]
            between = fixed[on[slots]] & np.roll(fixed[on[slots]], 1, axis=1)
            ears.append((between & (abs(_angles(rims[slots]) - math.pi) < math.pi - _EAR)).any(axis=1))
    return Patch(together(parts), np.concatenate(spotted), listed, np.concatenate(ears))


def _size_at(place: Array, spots: Array) -> float:
    return float((spots[:, 2] + GROWTH * np.maximum(norm(spots[:, :2] - place) - spots[:, 3], 0)).min(initial=1))


def _curved(face: Face, ends: Array) -> Array:
    """The nodes on straight lines between (lines, 2, 2) parameters, spaced by length."""
    steps, start, span = np.linspace(0, 1, 33), ends[:, :1], np.diff(ends, axis=1)
    shares = [
        np.interp(LOBATTO * (own := arc_lengths(line))[-1], own, steps)
        for line in face.points(start + steps[:, None] * span)
    ]
    return face.points(start + np.array(shares)[..., None] * span)


def _angles(rims: Array) -> Array:
    """The inner angle at the start of each curved side, from 0 to 2π. A corner that folds shut counts as wide."""
    start, end = np.moveaxis(unit(cubic_weights(np.array([0.0, 1]), 1) @ (rims - rims[:, :1, :1])), 2, 0)
    back, around = -np.roll(end, 1, axis=1), rims[:, :, :3].reshape(len(rims), 3 * rims.shape[1], 3) - rims[:, :1, 0]
    normal, sines = cross(around, np.roll(around, -1, axis=1)).sum(axis=1), cross(start, back)
    return np.arctan2(np.copysign(norm(sines), dot(sines, normal[:, None])), dot(start, back)) % (2 * math.pi)


def _paired(rims: Array, first: Array, second: Array, count: int) -> tuple[Array, Array]:
    """Pair triangles across these sides, squarest first. Returns the sides of the quads and of the triangles left."""
    quads = np.stack([side - side % 3 + (side + step) % 3 for side in (first, second) for step in (1, 2)], axis=1)
    triangles = np.arange(3 * count).reshape(-1, 3)
    angles, widest = _angles(rims[quads]), _angles(rims[triangles]).max(axis=1)
    bearable = np.clip(np.maximum(widest[first // 3], widest[second // 3]) + 1e-6, _WIDEST_CORNER, math.pi - 1e-3)
    order = np.argsort(abs(angles - math.pi / 2).max(axis=1, initial=0).round(6), kind="stable")
    pairs = np.c_[first, second] // 3
    taken = disjoint_pairs(pairs, order[(angles.max(axis=1) < bearable)[order]])
    return quads[taken], np.delete(triangles, pairs[taken].ravel(), axis=0)


def _triangulate(
    flat: Array, loops: list[list[int]], imprints: list[list[int]], spots: Array, algorithm: int
) -> tuple[Array, Array] | None:
    """Fill a polygon with holes. Returns the new nodes, and the triangles, which count them after those in `flat`."""
    if not loops or min(map(len, loops)) < 3:
        return None
    chains = [[*loop, loop[0]] for loop in sorted(loops, key=lambda loop: -np.ptp(flat[loop], axis=0).sum())] + imprints
    ends = flat[np.array([pair for chain in chains for pair in itertools.pairwise(chain)])]
    lengths = norm(ends[:, 1] - ends[:, 0])
    spots = np.r_[spots, np.c_[ends.mean(axis=1), np.maximum(1.3 * lengths, _SMALLEST), 0 * lengths]]
    geo, mesh, model = gmsh.model.geo, gmsh.model.mesh, gmsh.model.getCurrent()
    gmsh.model.add("chart")
    try:
        for node, (x, y) in enumerate(flat, 1):
            geo.addPoint(x, y, 0, tag=node)
        lines = [[geo.addLine(a + 1, b + 1) for a, b in itertools.pairwise(chain)] for chain in chains]
        surface = geo.addPlaneSurface([geo.addCurveLoop(own) for own in lines[: len(loops)]])
        geo.synchronize()
        for line in itertools.chain(*lines):
            mesh.setTransfiniteCurve(line, 2)
        mesh.embed(1, list(itertools.chain(*lines[len(loops) :])), 2, surface)
        mesh.setAlgorithm(2, surface, algorithm)
        mesh.setSizeCallback(lambda *at: _size_at(np.array(at[2:4]), spots))
        mesh.generate(2)
        tags, points, _ = mesh.getNodes(2, surface)
        tags = [*(mesh.getNodes(0, node + 1)[0][0] for node in range(len(flat))), *tags]
        index = {int(tag): at for at, tag in enumerate(tags)}
        corners = [index[tag] for tag in mesh.getElementsByType(_TRIANGLE, surface)[1].tolist()]
        return points.reshape(-1, 3)[:, :2], np.array(corners, int).reshape(-1, 3)
    except Exception:  # Gmsh raises no narrower kind; a KeyError shows that it had to cut the outline
        return None
    finally:
        gmsh.model.remove()
        gmsh.model.setCurrent(model)
