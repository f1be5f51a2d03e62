"""Splitting some cells into triangles and quads of any shape, each of which takes its map from the cell."""

import functools

import numpy as np

from mom.mesh.maps import evaluate, monomials
from mom.mesh.nodes import CORNERS, corner_weights, lattice
from mom.mesh.patterns import Pattern, regular
from mom.mesh.refine import split_by_patterns
from mom.mesh.surface import Mesh
from mom.mesh.tiling import Tile
from mom.mesh.vectors import norm
from mom.runtime.arrays import Array, groups

_HIGHEST_DEGREE = 3
_AFFINE, _ROUNDING = 1e-6, 1e-12  # of a cell's size


def pattern_of(positions: Array, tiles: list[Tile]) -> Pattern:
    return Pattern(positions, np.array([each + [-1] * (4 - len(each)) for each in tiles]))


def split_some(mesh: Mesh, pieces: Array, patterned: list[tuple[Array, Pattern]]) -> tuple[Mesh, Array]:
    """Cut each set of cells by its pattern, whose rim has the `pieces` of each edge. Also return each cell's parent.

    A part keeps its shape exactly, unless it lies askew in a curved quad: then the nearest cubic takes its place.
    """
    whole = np.ones(len(mesh.cells), bool)
    for cells, _ in patterned:
        whole[cells] = False
    if any(_needs_a_higher_degree(mesh, *each) for each in patterned) and mesh.maps.shape[1] <= _HIGHEST_DEGREE:
        mesh = mesh.annotated(maps=np.pad(mesh.maps, [(0, 0), (0, 1), (0, 1), (0, 0)]))
    kept = [(np.flatnonzero(whole)[rows], regular((1,) * sides)) for (sides,), rows in groups(mesh.sides[whole])]
    return split_by_patterns(mesh, pieces, ((cells, 0, pattern) for cells, pattern in kept + patterned), _fitted_maps)


def _needs_a_higher_degree(mesh: Mesh, cells: Array, pattern: Pattern) -> bool:
    """Whether these are quads that are no parallelograms, and the pattern is no grid."""
    steps = np.diff(pattern.positions[pattern.cells], axis=1)
    if mesh.sides[cells[0]] == 3 or ((pattern.cells >= 0).all() and abs(steps).min(axis=2).max() < _ROUNDING):
        return False
    terms = norm(mesh.maps[cells])
    size = terms[:, 1, 0] + terms[:, 0, 1]
    terms[:, 0, :2] = terms[:, 1, 0] = 0
    return bool((terms.max(axis=(1, 2)) > _AFFINE * size).any())


@functools.cache
def _interpolation(sides: int, size: int) -> tuple[Array, Array]:
    """The nodes of a map as weights of its corners, and the matrix from its values there to its coefficients."""
    nodes = lattice(sides, size - 1) / (size - 1)
    used = np.add.outer(range(size), range(size)).ravel() < (size if sides == 3 else 2 * size)
    matrix = np.zeros((size * size, len(nodes)))
    matrix[used] = np.linalg.inv(monomials(nodes, size)[:, used])
    return corner_weights(sides, nodes), matrix


def _fitted_maps(maps: Array, positions: Array, tiles: Array) -> Array:
    """The maps of each cell's tiles. Two tiles have the same nodes on their common side, so no crack opens."""
    size, local = maps.shape[1], maps.copy()
    local[:, 0, 0] = 0
    parts = np.empty((len(maps), len(tiles), size * size, 3))
    for sides in CORNERS:
        own = (tiles >= 0).sum(axis=1) == sides
        weights, matrix = _interpolation(sides, size)
        nodes = (weights @ positions[tiles[own, :sides]]).reshape(-1, 2)
        parts[:, own] = matrix @ evaluate(local, nodes).reshape(len(maps), -1, len(weights), 3)
    parts[norm(parts) < _ROUNDING * abs(local).max(axis=(1, 2, 3))[:, None, None]] = 0  # straight cells stay so
    parts[:, :, 0] += maps[:, None, 0, 0]
    return parts.reshape(-1, size, size, 3)
