"""How far straight cells lie from the curved surfaces and rims that they seem to stand for.

Chords of width w that meet at an angle θ lie w·θ/12 inside their curve on average. A few faces, or faces with nodes
inside them, which a mesher would have put on the curve, are taken for a true polyhedron."""

import math

import numpy as np

from mom.mesh.graph import components, sort_with_order
from mom.mesh.surface import Faceting, Mesh
from mom.mesh.vectors import chunks, cross, dot, norm, unit
from mom.mesh.wires.group import on_wires
from mom.runtime.arrays import Array

SHARP_DEGREES = 50.0  # a fold of more than this is an edge of the body; a gentler one may be faceting
_LEVEL, _SHARP = math.radians(0.1), math.radians(SHARP_DEGREES)
# The fewest faces that make a curve: if they meet at equal angles; if few of their borders are sharp; in any case.
_FEWEST_EVEN, _FEWEST_SMOOTH, _FEWEST = 7, 12, 48
_EVEN, _FEW_SHARP = 0.1, 0.15
# Among more cells than this, so few lie along a polyhedron's folds or a rim that neither needs looking for.
_MOST_CELLS = 100_000


def find_faceting(mesh: Mesh, among: Array | bool = True) -> Faceting | None:
    """Measure the faceting that the folds and rims show. Only the edges flagged in `among` count."""
    edges, count = mesh.edges, len(mesh.cells)
    normals, areas = _normals_and_areas(mesh)
    # The two cells of a smooth edge run along it in opposite ways.
    pairs: Array = np.full((len(edges.valence) + 1) * 2, -1, np.int32)
    pairs[2 * edges.of_cells + edges.reversed] = np.arange(count, dtype=np.int32)[:, None]
    pairs = pairs[:-2].reshape(-1, 2).T
    # The sides of a wire's strip are no rims, and its straight segments are taken as meant.
    curved = np.append(curved_cells(mesh) | on_wires(mesh.groups, count), False)
    straight = ~(curved[pairs[0]] | curved[pairs[1]])
    folds = np.empty(len(straight), np.float32)
    for rows in chunks(len(folds)):
        turn = normals.take(pairs[0, rows], axis=0) - normals.take(pairs[1, rows], axis=0)
        folds[rows] = 2 * np.arcsin(np.minimum(norm(turn) / 2, 1))
    folds[(edges.valence != 2) | (pairs[0] < 0) | (pairs[1] < 0)] = math.pi
    gentle = straight & (folds > _LEVEL) & (folds < _SHARP)
    rim, rim_place = 0.0, mesh.vertices[0]
    if count <= _MOST_CELLS:
        gentle = _on_curves(mesh, pairs, folds, gentle) if gentle.any() else gentle
        lost, rim_place = _lost_at_rims(mesh, folds >= _SHARP, straight & among)
        rim = lost / float(areas.sum())
    gentle &= among
    if not gentle.any():
        return Faceting(0.0, rim_place, rim, rim_place) if rim else None

    # Folds of opposite signs cancel at a node, as those of a twisted quad's halves do.
    chosen, volumes = np.flatnonzero(gentle), np.zeros(len(mesh.vertices))
    boxes = areas * np.where(mesh.sides == 3, 2, 1)
    for some in (chosen[rows] for rows in chunks(len(chosen))):
        (first, second), ends = pairs[:, some], edges.vertices.take(some, axis=0).T
        along = mesh.vertices.take(ends[1], axis=0) - mesh.vertices.take(ends[0], axis=0)
        sign = np.sign(dot(cross(normals.take(first, axis=0), normals.take(second, axis=0)), along))
        one, other = boxes[first], boxes[second]
        # A wide face beside a narrow one is flat, as beside a fillet.
        volume = sign * folds[some] * np.minimum(one * other, 3 * np.minimum(one, other) ** 2) / (24 * norm(along))
        for end in ends:
            np.add.at(volumes, end, volume)
    shares = areas / mesh.sides
    around = sum(np.bincount(corner + 1, shares, len(volumes) + 1)[1:] for corner in mesh.cells.T)
    squares = volumes**2 / around
    return Faceting(math.sqrt(squares.sum() / areas.sum()), mesh.vertices[squares.argmax()], rim, rim_place)


def _normals_and_areas(mesh: Mesh) -> tuple[Array, Array]:
    """The unit normals and areas of straight cells. A curved one gets about those of the flat cell on its corners."""
    normals, areas = np.empty((len(mesh.cells), 3), np.float32), np.empty(len(mesh.cells))
    for rows in chunks(len(areas)):
        maps, quads = mesh.maps[rows], mesh.sides[rows] == 4
        along_u, along_v = maps[:, 1:, 0].sum(axis=1), maps[:, 0, 1:].sum(axis=1)
        twist = maps[:, 1:, 1:].sum(axis=(1, 2)) * (quads / 2)[:, None] if quads.any() else 0
        vectors = cross(along_u + twist, along_v + twist)
        sizes = np.maximum(norm(vectors), np.finfo(float).tiny)
        normals[rows], areas[rows] = vectors / sizes[:, None], sizes * np.where(quads, 1, 0.5)
    return normals, areas


def curved_cells(mesh: Mesh) -> Array:
    """Flag the cells that are neither flat triangles nor bilinear quads."""
    if mesh.maps.shape[1] == 2:
        return np.zeros(len(mesh.cells), bool)
    present = np.asarray(mesh.maps.any(axis=3))
    return present[:, 2:].any(axis=(1, 2)) | present[:, :, 2:].any(axis=(1, 2)) | (present[:, 1, 1] & (mesh.sides == 3))


def _on_curves(mesh: Mesh, pairs: Array, folds: Array, gentle: Array) -> Array:
    """Flag the gentle folds that stand for a curved surface, and are not the edges of a polyhedron."""
    level = folds <= _LEVEL
    face = components(len(mesh.cells), pairs[0, level], pairs[1, level])
    inner = np.ones(len(mesh.vertices) + 1, bool)
    inner[mesh.edges.vertices[~level]] = inner[-1] = False
    meshed = np.bincount(face, inner[mesh.cells].any(axis=1)) > 0
    gentle = gentle & ~meshed[face[pairs]].any(axis=0)
    patch = components(len(meshed), *face[pairs[:, gentle]])
    faces, on = np.bincount(patch), patch[face[pairs[0, gentle]]]
    count, total, squares = (np.bincount(on, folds[gentle] ** power, len(faces)) for power in range(3))
    even = squares * count <= (1 + _EVEN**2) * total**2
    sharp = np.bincount(patch[face], np.append(folds >= _SHARP, False)[mesh.edges.of_cells].sum(axis=1))
    fewest = np.where(even, _FEWEST_EVEN, np.where(sharp < _FEW_SHARP * (sharp + 2 * count), _FEWEST_SMOOTH, _FEWEST))
    gentle[gentle] = (faces >= fewest)[on]
    return gentle


def _lost_at_rims(mesh: Mesh, sharp: Array, straight: Array) -> tuple[float, Array]:
    """The area between runs of sharp edges that turn gently and their curves, and where most of it is."""
    ends, straight = mesh.edges.vertices[sharp], straight[sharp]
    along = mesh.vertices[ends[:, 1]] - mesh.vertices[ends[:, 0]]
    nodes, order = sort_with_order(ends.ravel())
    twice = np.flatnonzero((np.diff(nodes) == 0) & (np.bincount(nodes)[nodes[1:]] == 2))
    meeting = np.stack([order[twice], order[twice + 1]])
    leaving = unit(along[meeting // 2]) * (1 - 2 * (meeting % 2))[..., None]
    turns = np.zeros(ends.shape)
    turns.ravel()[meeting] = 2 * np.arcsin(np.minimum(norm(leaving.sum(axis=0)) / 2, 1))
    chords = straight & (turns.min(axis=1) > _LEVEL) & (turns.max(axis=1) < _SHARP)
    run = components(len(ends), *(meeting // 2)[:, chords[meeting // 2].all(axis=0)])
    lost = dot(along, along) * np.minimum(turns.mean(axis=1), 2 * turns.min(axis=1)) / 12
    lost *= chords & (np.bincount(run)[run] >= _FEWEST_EVEN)
    if not lost.any():
        return 0.0, mesh.vertices[0]
    return float(lost.sum()), mesh.vertices[ends[lost.argmax()]].mean(axis=0)
