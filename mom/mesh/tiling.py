"""Triangles and quads through given points of a convex polygon.

Nothing depends on the order of the points, so the mirror image of a polygon gets the mirror image of its tiles.
"""

import itertools
import math

import numpy as np
from scipy.spatial import Delaunay

from mom.mesh.graph import components
from mom.mesh.vectors import turning
from mom.runtime.arrays import Array

Tile = list[int]  # anticlockwise
Link = tuple[int, int]

_TIE = 1e-4  # between two angles, or the evenness of two quads
_LEAST_EVENNESS = 0.19  # lets in the trapezoid of a layer that shrinks fivefold
_MOST_HALVINGS = 12


class TilingError(Exception):
    """The points lie too close together to be tiled."""


def tile(points: Array, rim: int, links: frozenset[Link] = frozenset()) -> tuple[Array, list[Tile], list[int]]:
    """Tile the polygon of the first `rim` points, so that the `links` between ascending points run along sides.

    Returns the points with any that were added, the tiles, and the points on links.
    """
    points, links = _uncrossed(points, links)
    for _ in range(_MOST_HALVINGS):
        polygons = _delaunay(points)
        if not (missing := sorted(links - {_link(*side) for polygon in polygons for side in _sides(polygon)})):
            break
        for ends in missing:
            points, middle = with_point(points, points[list(ends)].mean(axis=0))
            links = links - {ends} | {_link(end, middle) for end in ends}
    else:
        raise TilingError
    tiles = []
    for polygon in polygons:
        if is_tile(points[polygon]):
            tiles.append(polygon)
        else:
            tiles += [[*side, len(points)] for side in _sides(polygon)]
            points = np.r_[points, points[polygon].mean(axis=0, keepdims=True)]
    sides = {side for each in tiles for side in _sides(each)}
    closed = {side for side in sides if side[::-1] not in sides} == set(_sides(list(range(rim))))
    if not closed or min(_corner_areas(points[each]).min() for each in tiles) <= 0:
        raise TilingError
    return points, _paired(points, tiles, links), sorted({end for link in links for end in link})


def is_tile(corners: Array) -> bool:
    """Whether a convex polygon makes a good cell as it is."""
    return len(corners) == 3 or (len(corners) == 4 and _evenness(corners) >= _LEAST_EVENNESS)


def with_point(points: Array, point: Array) -> tuple[Array, int]:
    """Append a point unless it is there already, and return its index too."""
    same = np.flatnonzero(abs(points - point).max(axis=1) < 1e-9 * np.ptp(points))
    return (points, int(same[0])) if len(same) else (np.r_[points, [point]], len(points))


def _link(a: int, b: int) -> Link:
    return min(a, b), max(a, b)


def _sides(polygon: Tile) -> list[Link]:
    return list(itertools.pairwise([*polygon, polygon[0]]))


def _corner_areas(corners: Array) -> Array:
    return turning(np.roll(corners, -1, axis=0) - corners, np.roll(corners, 1, axis=0) - corners)


def _evenness(quad: Array) -> float:
    """The least Jacobian of a quad over its greatest."""
    areas = _corner_areas(quad)
    return float(areas.min() / areas.max())


def _uncrossed(points: Array, links: frozenset[Link]) -> tuple[Array, frozenset[Link]]:
    """Cut the links where they cross or touch each other."""
    ends, pieces = np.array(sorted(links), int).reshape(-1, 2), set()
    starts, steps = points[ends[:, 0]], points[ends[:, 1]] - points[ends[:, 0]]
    for (a, b), start, step in zip(ends.tolist(), starts, steps, strict=True):
        slants, chain = turning(step, steps), [a]
        slants[abs(slants) < 1e-9 * (step @ step)] = np.nan
        own, theirs = turning(starts - start, steps) / slants, turning(starts - start, step) / slants
        for fraction in np.sort(own[(abs(own - 0.5) < 0.5 - 1e-9) & (abs(theirs - 0.5) < 0.5 + 1e-9)]):
            points, crossing = with_point(points, start + fraction * step)
            chain.append(crossing)
        pieces |= {_link(*pair) for pair in itertools.pairwise([*chain, b]) if pair[0] != pair[1]}
    return points, frozenset(pieces)


def _delaunay(points: Array) -> list[Tile]:
    """Delaunay's triangles, with those that share a circumcircle merged, since any choice among them is arbitrary."""
    triangles = Delaunay(points).simplices
    ahead, behind = (points[np.roll(triangles, step, axis=1)] - points[triangles] for step in (-1, 1))
    areas = turning(ahead, behind)
    angles = np.arctan2(abs(areas), (ahead * behind).sum(axis=2))
    # Points in line on the rim give triangles without area.
    kept = abs(areas[:, 0]) > 1e-11 * np.ptp(points) * abs(ahead).max(axis=(1, 2))
    facing: dict[Link, list[tuple[int, float]]] = {}
    for index, (corners, opposite) in enumerate(zip(triangles[kept].tolist(), angles[kept], strict=True)):
        for corner in range(3):
            facing.setdefault(_link(corners[corner - 1], corners[corner - 2]), []).append((index, opposite[corner]))
    tied = [[index for index, _ in pair] for pair in facing.values() if sum(a for _, a in pair) > math.pi - _TIE]
    labels = components(kept.sum(), *np.array([pair for pair in tied if len(pair) == 2], int).reshape(-1, 2).T)
    polygons = []
    for label in range(labels.max() + 1):
        nodes = np.unique(triangles[kept][labels == label])
        x, y = (points[nodes] - points[nodes].mean(axis=0)).T
        polygons.append(nodes[np.argsort(np.arctan2(y, x))].tolist())
    return polygons


def _paired(points: Array, tiles: list[Tile], links: frozenset[Link]) -> list[Tile]:
    """Merge into a quad each two triangles that are each other's one best partner."""
    owner = {side: index for index, each in enumerate(tiles) if len(each) == 3 for side in _sides(each)}
    best = {}
    for index in set(owner.values()):
        offers: list[tuple[float, int, Tile]] = [(0.0, -1, [])]
        for a, b in _sides(tiles[index]):
            if (other := owner.get((b, a))) is not None and _link(a, b) not in links:
                quad = [a, sum(tiles[other]) - a - b, b, sum(tiles[index]) - a - b]
                offers.append((_evenness(points[quad]), other, quad))
        (evenness, other, quad), *rest = sorted(offers, reverse=True)
        if evenness >= _LEAST_EVENNESS and evenness > rest[0][0] + _TIE:
            best[index] = other, quad
    mutual = {index for index, (other, _) in best.items() if other in best and best[other][0] == index}
    quads = [best[index][1] for index in sorted(mutual) if index < best[index][0]]
    return quads + [each for index, each in enumerate(tiles) if index not in mutual]
