"""Meshing a face of any outline: Gmsh's triangles are curved onto it, and paired into quads."""

import itertools
import math
from collections import defaultdict
from typing import NamedTuple

import gmsh
import numpy as np

from mom.mesh.cad.cells import LOBATTO, Cells, cubic_weights, spanned, together
from mom.mesh.cad.geometry import Curve, Face
from mom.mesh.cad.goal import GROWTH, Goal
from mom.mesh.cad.grids import Cuts
from mom.mesh.draft import padded
from mom.mesh.orient import paired_sides
from mom.mesh.surface import find_edges
from mom.mesh.vectors import cross, dot, norm, unit
from mom.runtime.arrays import Array

# Gmsh's algorithms. The first makes right triangles, which pair into good quads.
FOR_QUADS, FRONTAL, MESH_ADAPT = 8, 6, 1
_WIDEST_CORNER, _EAR = math.radians(150), math.radians(165)
_POINT, _LINE, _TRIANGLE = 15, 1, 2


class Patch(NamedTuple):
    cells: Cells
    pieces: list[list[tuple[Curve, int]]]  # of each cell, its sides that are pieces of curves
    ears: Array  # flags on the cells with a straight angle between two of those, where the Jacobian vanishes


class _Triangles(NamedTuple):
    points: Array
    corners: Array
    uv: Array  # (triangles, 3, 2)
    pieces: dict[tuple[int, int], tuple[Curve, int]]  # by their first and last nodes


def mesh_face(face: Face, cuts: Cuts, goal: Goal, spots: Array, algorithm: int) -> Patch | None:
    """Mesh a face within its cut curves, or return None if Gmsh cannot. `spots` are (x, y, z, size) of small cells."""
    if (triangles := _triangulate(face, cuts, goal, spots, algorithm)) is None:
        return None
    corners, edges = triangles.corners, find_edges(padded(triangles.corners))
    on_curve = {tuple(sorted(ends)): piece for ends, piece in triangles.pieces.items()}
    pieces = [on_curve.get((first, last)) for first, last in edges.vertices.tolist()]
    uses = defaultdict(int, {curve: 1 for curve in face.curves if curve.tag in face.imprinted})
    for border in face.borders:
        uses[border.curve] += 1
    wanted = [uses[piece[0]] if piece else 2 for piece in pieces]
    if len(pieces) - pieces.count(None) != len(triangles.pieces) or (edges.valence != wanted).any():
        return None

    of_cells, against = edges.of_cells[:, :3], edges.reversed[:, :3]
    ends = np.stack([triangles.uv, np.roll(triangles.uv, -1, axis=1)], axis=2)
    uv = np.empty((len(pieces), 2, 2))
    uv[of_cells] = np.where(against[..., None, None], ends[:, :, ::-1], ends)
    nodes, fixed = _curved(face, triangles.points[edges.vertices], uv), np.zeros(len(pieces), bool)
    for edge, piece in enumerate(pieces):
        if piece:
            curve, index = piece
            own = curve.points(cuts[curve][index] + LOBATTO * (cuts[curve][index + 1] - cuts[curve][index]))
            nodes[edge], fixed[edge] = own if tuple(edges.vertices[edge]) in triangles.pieces else own[::-1], True
    rims = np.where(against[..., None, None], nodes[of_cells, ::-1], nodes[of_cells]).reshape(-1, 4, 3)

    first, second = (3 * (slots // 4) + slots % 4 for slots in paired_sides(edges))
    on, flat_uv = of_cells.ravel(), triangles.uv.reshape(-1, 2)
    free = ~fixed[on[first]] & (against.ravel()[first] != against.ravel()[second])
    parts, listed, ears = [], [], []
    for slots in _paired(rims, first[free], second[free], len(corners)):
        if len(slots):
            parts.append(spanned(face, rims[slots], flat_uv[slots]))
            listed += [[piece for edge in own if (piece := pieces[edge])] for own in on[slots]]
            between = fixed[on[slots]] & np.roll(fixed[on[slots]], 1, axis=1)
            ears.append((between & (abs(_angles(rims[slots]) - math.pi) < math.pi - _EAR)).any(axis=1))
    return Patch(together(parts), listed, np.concatenate(ears))


def _curved(face: Face, ends: Array, uv: Array) -> Array:
    """Lay chords on the face, and space their nodes by length."""
    weights = np.stack([1 - LOBATTO, LOBATTO], axis=1)
    nodes = weights @ ends
    found = face.project(nodes[:, 1:3], weights[1:3] @ uv)
    nodes[:, 1:3] = found.points
    steps = np.linspace(0, 1, 17)
    lengths = np.cumsum(norm(np.diff(cubic_weights(steps) @ nodes, axis=1, prepend=nodes[:, :1])), axis=1)
    even = np.array([np.interp(LOBATTO[1:3] * own[-1], own, steps) for own in lengths])
    nodes[:, 1:3] = face.project(cubic_weights(even) @ nodes, found.uv).points
    return nodes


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
    single, taken = np.ones(count, bool), []
    for pair in np.argsort(abs(angles - math.pi / 2).max(axis=1, initial=0).round(6), kind="stable"):
        if single[both := [first[pair] // 3, second[pair] // 3]].all() and angles[pair].max() < bearable[pair]:
            single[both] = False
            taken.append(pair)
    return quads[taken], triangles[single]


def _triangulate(face: Face, cuts: Cuts, goal: Goal, spots: Array, algorithm: int) -> _Triangles | None:
    mesh = gmsh.model.mesh
    mesh.clear()
    numbers = itertools.count(1)
    vertices: dict[int, int] = {}
    points, pieces, sources, choices = {}, {}, [spots], defaultdict(list)
    for curve in face.curves:
        own = curve.points(cuts[curve])
        for vertex, point in zip(curve.ends, own[[0, -1]], strict=True):
            if vertex not in vertices:
                vertices[vertex] = next(numbers)
                mesh.addNodes(0, vertex, [vertices[vertex]], point)
                mesh.addElementsByType(vertex, _POINT, [], [vertices[vertex]])
        inner = [next(numbers) for _ in own[2:]]
        if inner:
            mesh.addNodes(1, curve.tag, inner, own[1:-1].ravel(), curve.parameters(cuts[curve][1:-1]))
        chain = [vertices[curve.ends[0]], *inner, vertices[curve.ends[1]]]
        mesh.addElementsByType(curve.tag, _LINE, [], np.ravel(list(itertools.pairwise(chain))))
        points |= dict(zip(chain, own, strict=True))
        pieces |= {ends: (curve, index) for index, ends in enumerate(itertools.pairwise(chain))}
        sources.append(np.c_[(own[1:] + own[:-1]) / 2, np.maximum(1.3 * norm(np.diff(own, axis=0)), goal.size / 10)])
        for border in (border for border in face.borders if border.curve is curve):
            for node, uv in zip(chain, border.uv(cuts[curve]), strict=True):
                choices[node].append(uv)
    for border in face.borders:
        if border.curve.is_pole and border.curve.ends[0] in vertices:
            choices[vertices[border.curve.ends[0]]] += list(border.uv(np.linspace(0, 1, 17)))

    places, sizes = np.concatenate(sources)[:, :3], np.concatenate(sources)[:, 3]
    # Curvature is unbounded at a tip, so the size that Gmsh takes from it has a floor.
    floor = min(goal.size / 4, math.sqrt(face.area) / 6)

    def size_at(dimension: int, tag: int, x: float, y: float, z: float, by_curvature: float) -> float:
        return min(max(by_curvature, floor), goal.size, float((sizes + GROWTH * norm(places - (x, y, z))).min()))

    mesh.setSizeCallback(size_at)
    gmsh.option.setNumber("Mesh.Algorithm", algorithm)
    gmsh.model.setVisibility([(2, face.tag)], 1, recursive=True)
    gmsh.model.setVisibility([(1, curve) for curve in face.imprinted], 1, recursive=True)
    try:
        mesh.generate(1)
        mesh.generate(2)
    except Exception:  # Gmsh raises no narrower kind
        return None
    finally:
        gmsh.model.setVisibility([(2, face.tag), *((1, curve) for curve in face.imprinted)], 0, recursive=True)
    corners = mesh.getElementsByType(_TRIANGLE, face.tag)[1].astype(int).reshape(-1, 3)
    corners = corners[(corners != np.roll(corners, 1, axis=1)).all(axis=1)]
    tags, inside, parameters = mesh.getNodes(2, face.tag)
    points |= dict(zip(tags.tolist(), inside.reshape(-1, 3), strict=True))
    choices.update({tag: [uv] for tag, uv in zip(tags.tolist(), parameters.reshape(-1, 2), strict=True)})
    for dimension, vertex in mesh.getEmbedded(2, face.tag):
        for tag in mesh.getNodes(0, vertex)[0].tolist() if dimension == 0 else ():
            points.setdefault(tag, gmsh.model.getValue(0, vertex, []))
            choices[tag].append(gmsh.model.reparametrizeOnSurface(0, vertex, [], face.tag))
    if not len(corners) or not set(corners.ravel().tolist()) <= set(points):
        return None
    table = np.zeros((max(points) + 1, 3))
    table[list(points)] = list(points.values())
    return _Triangles(table, corners, _corner_parameters(face, corners, choices), pieces)


def _corner_parameters(face: Face, corners: Array, choices: dict[int, list[Array]]) -> Array:
    """A node on a seam or a pole has several pairs of parameters. Give each triangle those that lie closest together."""
    uv = np.array([[choices[node][0] for node in own] for own in corners.tolist()])
    for row, own in enumerate(corners.tolist()):
        if max(len(choices[node]) for node in own) > 1:
            options = np.array(list(itertools.product(*(choices[node] for node in own))))
            uv[row] = options[(options / (face.high - face.low)).var(axis=1).sum(axis=1).argmin()]
    return uv
