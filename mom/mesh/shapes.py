"""Sample bodies about the origin, as points and blocks of cells wound outwards, with sides near `cell_size`."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from mom.errors import InputError
from mom.mesh.draft import Block, padded
from mom.mesh.limits import MAX_CELLS
from mom.mesh.nodes import complete_type, corner_weights, lattice
from mom.mesh.patterns import grid_quads
from mom.mesh.surface import find_edges
from mom.mesh.vectors import cross, dot, norm, unit
from mom.runtime.arrays import Array, starts_of

Shape = tuple[Array, list[Block]]

# The ends of the NASA almond of unit length (Woo, Wang, Schuh and Sanders, 1993), which is a third as thick as wide.
ALMOND_BACK, ALMOND_TIP = -0.416667, 0.583333


def plate(width: float, height: float, cell_size: float, quads: bool = False) -> Shape:
    """A rectangle in the plane z = 0."""
    _check(width=width, height=height, cell_size=cell_size)
    _check_count((width / cell_size + 1) * (height / cell_size + 1) * (1 if quads else 2))
    x, y = (np.linspace(-side / 2, side / 2, _pieces(side, cell_size) + 1) for side in (width, height))
    points = np.stack(np.meshgrid(x, y, [0.0], indexing="ij"), axis=-1).reshape(-1, 3)
    return points, _straight(grid_quads(np.arange(len(points)).reshape(len(x), len(y))), quads)


def box(x: float, y: float, z: float, cell_size: float, quads: bool = False) -> Shape:
    _check(x=x, y=y, z=z, cell_size=cell_size)
    a, b, c = (side / cell_size + 1 for side in (x, y, z))
    _check_count((a * b + b * c + c * a) * (2 if quads else 4))
    points, cells = _cube([_pieces(side, cell_size) for side in (x, y, z)])
    return points * [x / 2, y / 2, z / 2], _straight(cells, quads)


def sphere(radius: float, cell_size: float, quads: bool = False, degree: int = 1) -> Shape:
    """A sphere, made from a subdivided icosahedron or, with `quads`, an equiangular cube."""
    _check(radius=radius, cell_size=cell_size)
    _check_count((15 if quads else 29) * (radius / cell_size) * (radius / cell_size))
    if quads:
        points, cells = _cube([_pieces(radius * math.pi / 2, cell_size)] * 3)
        return _curved(points, [cells], degree, lambda p: radius * unit(np.tan(p * math.pi / 4)))
    points, cells = _icosphere(_pieces(1.2 * radius, cell_size))
    return _curved(points, [cells], degree, lambda p: radius * unit(p))


def almond(length: float, cell_size: float, quads: bool = False, degree: int = 1) -> Shape:
    """The NASA almond, tip at +x and flat in z. With `quads`, triangles remain where the rings of nodes grow."""
    _check(length=length, cell_size=cell_size)
    _check_count((1 if quads else 2) * (length / cell_size) * (length / cell_size))
    points, triangles, quadrilaterals = _round_almond(min(cell_size / length, 0.12))
    scale = length * np.array([1, 1, 1 / 3])
    if quads:
        return _curved(points, [triangles, quadrilaterals], degree, lambda p: scale * _onto_round_almond(p))
    corners = (points * scale)[quadrilaterals]
    longer = norm(corners[:, 0] - corners[:, 2]) > norm(corners[:, 1] - corners[:, 3])
    halves = _halves(np.where(longer[:, None], np.roll(quadrilaterals, 1, axis=1), quadrilaterals))
    return _curved(points, [np.concatenate([triangles, halves])], degree, lambda p: scale * _onto_round_almond(p))


def _check(**lengths: float) -> None:
    for name, value in lengths.items():
        if not 0 < value < math.inf:
            raise InputError(f"The {name.replace('_', ' ')} must be a positive length, not {value}.")


def _check_count(cells: float) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"That cell size gives about {cells:.2g} cells, beyond the limit of {MAX_CELLS:,}.")


def _pieces(length: float, cell_size: float) -> int:
    return max(1, math.ceil(length / cell_size - 1e-9))


def _halves(quads: Array) -> Array:
    return quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def _straight(cells: Array, quads: bool) -> list[Block]:
    return [("quad", cells) if quads else ("triangle", _halves(cells))]


def _cube(pieces: list[int]) -> tuple[Array, Array]:
    """The surface of [-1, 1]³ in quads."""
    shape = np.array(pieces) + 1
    strides = [shape[1] * shape[2], shape[2], 1]
    faces = []
    for a, b, c in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        index = np.add.outer(np.arange(shape[b]) * strides[b], np.arange(shape[c]) * strides[c])
        faces += [grid_quads(index.T), grid_quads(index + pieces[a] * strides[a])]
    used, cells = np.unique(np.concatenate(faces), return_inverse=True)
    return 2 * np.stack(np.unravel_index(used, tuple(shape)), axis=1) / pieces - 1, cells.reshape(-1, 4)


def _icosphere(pieces: int) -> tuple[Array, Array]:
    golden = (1 + math.sqrt(5)) / 2
    points = np.array([np.roll([0, a, b], shift) for shift in range(3) for a in (-1, 1) for b in (-golden, golden)])
    triples = np.array(list(itertools.combinations(range(12), 3)))
    faces = triples[(norm(points[triples] - points[np.roll(triples, 1, axis=1)]) < 2.1).all(axis=1)]
    inward = dot(points[faces[:, 0]], cross(points[faces[:, 1]], points[faces[:, 2]])) < 0
    faces[inward] = faces[inward, ::-1]
    # Sines of the weights space the nodes evenly in angle.
    points, (nodes,) = _add_nodes(points, [faces], pieces, lambda weights: np.sin(weights * math.atan(2)))
    index = np.full((pieces + 1, pieces + 1), -1)
    index[tuple(lattice(3, pieces).T)] = np.arange(nodes.shape[1])
    local = grid_quads(index)[:, [0, 1, 3, 1, 2, 3]].reshape(-1, 3)
    return unit(points), nodes[:, local[(local >= 0).all(axis=1)]].reshape(-1, 3)


def _add_nodes(
    points: Array, groups: list[Array], degree: int, warp: Callable[[Array], Array] = np.asarray
) -> tuple[Array, list[Array]]:
    """Fill straight cells with the nodes of a higher degree, sharing those on edges."""
    edges = find_edges(np.concatenate([padded(cells) for cells in groups]))
    steps = np.arange(1, degree)
    weights = np.stack([degree - steps, steps], axis=1) / degree
    parts, filled, done = [points, (warp(weights) @ points[edges.vertices]).reshape(-1, 3)], [], 0
    for cells in groups:
        count, sides = cells.shape
        own = slice(done, done + count), slice(sides), None
        along = np.where(edges.reversed[own], degree - steps, steps) - 1
        on_sides = len(points) + edges.of_cells[own] * (degree - 1) + along
        inner = warp(corner_weights(sides, lattice(sides, degree)[sides * degree :] / degree))
        inside = sum(map(len, parts)) + np.arange(count * len(inner)).reshape(count, len(inner))
        parts.append((inner @ points[cells]).reshape(-1, 3))
        filled.append(np.hstack([cells, on_sides.reshape(count, sides * (degree - 1)), inside]))
        done += count
    return np.concatenate(parts), filled


def _curved(points: Array, groups: list[Array], degree: int, project: Callable[[Array], Array]) -> Shape:
    if degree not in (1, 2, 3):
        raise InputError(f"The degree of the cells must be 1, 2 or 3, not {degree}.")
    points, filled = _add_nodes(points, groups, degree)
    kinds = [complete_type(cells.shape[1], degree) for cells in groups]
    return project(points), list(zip(kinds, filled, strict=True))


def _almond_half_width(x: Array) -> Array:
    """The unit almond's half width. The published constants are rounded; these close at the tip and meet at x = 0."""
    back = np.sqrt(np.maximum(1 - (x / ALMOND_BACK) ** 2, 0))
    front = (np.sqrt(1 - (0.28 * x / ALMOND_TIP) ** 2) - 0.96) / 0.04
    return 0.193333 * np.where(x < 0, back, front)


def _onto_round_almond(points: Array) -> Array:
    """Move points along rays from the origin onto the almond stretched into a body of revolution."""
    rays = unit(points)
    x, across = rays[:, 0], np.hypot(rays[:, 1], rays[:, 2])
    reach = np.zeros(len(rays))
    for halvings in range(1, 54):
        trial = reach + 0.5**halvings
        reach = np.where(trial * across < _almond_half_width(trial * x), trial, reach)
    return rays * reach[:, None]


def _round_almond(size: float) -> tuple[Array, Array, Array]:
    """Mesh the round almond in rings of evenly spaced nodes, which flattening then crowds towards the sharp rim."""
    turn = np.linspace(math.pi, 0, 4001)
    x, width, _ = _onto_round_almond(np.stack([np.cos(turn), np.sin(turn), 0 * turn], axis=1)).T
    arc = np.r_[0, np.cumsum(np.hypot(np.diff(x), np.diff(width)))]
    local_size = size * np.minimum(1, 0.3 + 3 * np.minimum(arc, arc[-1] - arc))
    progress = np.r_[0, np.cumsum(np.diff(arc) / local_size[1:])]
    stations = np.linspace(0, progress[-1], math.ceil(progress[-1]) + 1)
    x, width, local_size = (np.interp(stations, progress, values) for values in (x, width, local_size))
    quarters = np.maximum(2, np.ceil(math.pi / 2 * width / local_size)).astype(int)
    quarters[[0, -1]] = width[[0, -1]] = 0
    counts = np.maximum(4 * quarters, 1)
    starts = starts_of(counts)
    ring = np.repeat(np.arange(len(counts)), counts)
    angle = 2 * math.pi * (np.arange(starts[-1]) - starts[ring]) / counts[ring]
    points = np.stack([x[ring], width[ring] * np.cos(angle), width[ring] * np.sin(angle)], axis=1)

    bands = []
    for pair in itertools.pairwise(range(len(counts))):
        steps = quarters[list(pair)].max()
        ends = []
        for index in pair:
            # Mirrored quarters keep both planes of symmetry.
            quarter = np.rint(np.arange(steps + 1) * quarters[index] / steps).astype(int)
            half = np.r_[quarter, 2 * quarters[index] - quarter[-2::-1]]
            ends.append(starts[index] + np.r_[half, 2 * quarters[index] + half[1:]] % counts[index])
        bands.append(grid_quads(np.stack(ends, axis=1)))
    cells = np.concatenate(bands)
    distinct = cells != np.roll(cells, 1, axis=1)
    whole = distinct.all(axis=1)
    return points, cells[~whole][distinct[~whole]].reshape(-1, 3), cells[whole]
