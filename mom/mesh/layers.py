"""Local splitting without hanging nodes: geometric layers towards chosen vertices, and the halving of cells."""

import functools
import itertools

import numpy as np

from mom.mesh.graph import equal_rows
from mom.mesh.nodes import CORNERS
from mom.mesh.parts import pattern_of, split_some
from mom.mesh.patterns import Pattern
from mom.mesh.surface import Mesh
from mom.mesh.tiling import Tile, is_tile, tile, with_point
from mom.mesh.vectors import turning
from mom.runtime.arrays import Array

SHRINK = 0.2  # of each layer against the one before

Cuts = tuple[tuple[float, ...], ...]  # the fractions at which each side of a cell is cut, ascending

_EQUILATERAL = np.array([(1, 0), (0.5, 0.75**0.5)])


def cut_edges(mesh: Mesh, layers: Array, halved: Array) -> tuple[Mesh, Array]:
    """Cut the (edges, 2) numbers of `layers` at the ends of each edge, and cut through the middle of those that are
    `halved`. Only the cells on these edges are split. Also return the old cell that each new one is part of."""
    edges = mesh.edges
    on_sides = np.r_[np.c_[layers, halved], [[0, 0, 0]]][edges.of_cells]
    on_sides[..., :2] = np.where(edges.reversed[..., None], on_sides[..., 1::-1], on_sides[..., :2])
    cells = np.flatnonzero(on_sides.any(axis=(1, 2)))
    first, patterned = equal_rows(np.c_[on_sides[cells].reshape(-1, 12), mesh.sides[cells]]), []
    for row in np.unique(first):
        cuts = tuple(_fractions(*side) for side in on_sides[cells[row], : mesh.sides[cells[row]]].tolist())
        patterned.append((cells[first == row], _pattern(cuts)))
    return split_some(mesh, 1 + layers.sum(axis=1) + halved, patterned)


def edges_of(mesh: Mesh, sides: Array) -> Array:
    """Flag the edges that lie on any of the flagged (cells, 4) sides, or on any side of the flagged (cells, 1)."""
    flags = np.zeros(len(mesh.edges.valence) + 1, bool)
    flags[mesh.edges.of_cells[np.broadcast_to(sides, mesh.cells.shape)]] = True
    return flags[:-1]


def _fractions(at_start: int, at_end: int, halved: int) -> tuple[float, ...]:
    near, far = (SHRINK ** np.arange(1, count + 1) for count in (at_start, at_end))
    return tuple(sorted(np.r_[near, 1 - far, [0.5] * halved].round(12).tolist()))


@functools.cache
def _pattern(cuts: Cuts) -> Pattern:
    """Draw lines parallel to the sides between cuts that match, and tile what still has a cut on its rim."""
    corners = CORNERS[len(cuts)]
    frame = _EQUILATERAL if len(cuts) == 3 else np.eye(2)
    steps = np.roll(corners, -1, axis=0) - corners
    rim = [(side, fraction) for side, own in enumerate(cuts) for fraction in (0.0, *own)]
    points = np.array([corners[side] + fraction * steps[side] for side, fraction in rim]) @ frame
    polygons, unmatched = [list(range(len(rim)))], {index for index, (_, fraction) in enumerate(rim) if fraction}
    for a, b in itertools.combinations(sorted(unmatched), 2):
        (side, fraction), (other, beyond) = rim[a], rim[b]
        if side != other and (len(cuts) == 3 or other == side + 2) and abs(fraction + beyond - 1) < 1e-9:
            points, polygons = _sliced(points, polygons, a, b)
            unmatched -= {a, b}
    # Two cuts beside a quad's corner meet inside it, and make a small quad there.
    inner = [
        points[a] + points[b] - corners[rim[b][0]]
        for a, b in itertools.permutations(sorted(unmatched) if len(cuts) == 4 else (), 2)
        if rim[b][0] == (rim[a][0] + 1) % 4 and rim[b][1] <= 0.5 and abs(rim[a][1] + rim[b][1] - 1) < 1e-9
    ]
    tiles = []
    for polygon in polygons:
        outline = points[polygon]
        own = [point for point in inner if turning(np.roll(outline, -1, 0) - outline, point - outline).min() > 1e-12]
        if is_tile(outline) and not own:
            tiles.append(polygon)
            continue
        found, local, _ = tile(np.vstack([outline, *own]), len(polygon))
        index = [*polygon, *range(len(points), len(points) + len(found) - len(polygon))]
        points = np.r_[points, found[len(polygon) :]]
        tiles += [[index[node] for node in each] for each in local]
    return pattern_of(points @ np.linalg.inv(frame), tiles)


def _sliced(points: Array, polygons: list[Tile], a: int, b: int) -> tuple[Array, list[Tile]]:
    """Cut convex polygons along the line through two points."""
    heights, parts = turning(points[b] - points[a], points - points[a]), []
    heights[abs(heights) < 1e-12] = 0
    for polygon in polygons:
        if heights[polygon].min() * heights[polygon].max() >= 0:
            parts.append(polygon)
            continue
        nodes = []
        for start, end in itertools.pairwise([*polygon, polygon[0]]):
            nodes.append((start, heights[start]))
            if heights[start] * heights[end] < 0:
                fraction = heights[start] / (heights[start] - heights[end])
                points, crossing = with_point(points, points[start] + fraction * (points[end] - points[start]))
                nodes.append((crossing, 0.0))
        parts += [[node for node, height in nodes if sign * height >= 0] for sign in (1, -1)]
    return points, parts
