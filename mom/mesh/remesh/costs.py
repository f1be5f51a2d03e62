"""About how many unknowns a cell needs, which is what remeshing makes small."""

import numpy as np

from mom.mesh.vectors import chunks, cross, norm
from mom.runtime.arrays import Array

LONGEST = 0.9  # wavelengths of a side that `--order auto` leaves whole
LEAST_EVENNESS = 0.15
_PAIRED = 0.75  # the part of the triangles that end as halves of quads
_TRIANGLE_WIDTH = 0.8  # of its longest side


def _orders(lengths: Array, k: float) -> Array:
    return 1.5 + 0.75 * k * lengths


def _sides(points: Array, cells: Array) -> Array:
    corners = points.take(cells, axis=0)
    return np.roll(corners, -1, axis=1) - corners


def triangle_costs(points: Array, corners: Array, k: float) -> tuple[Array, Array]:
    """The costs of triangles that may yet be paired, which are least with a right angle, and their normals."""
    costs, normals = np.empty(len(corners)), np.empty((len(corners), 3))
    for rows in chunks(len(corners)):
        sides = _sides(points, corners[rows])
        vectors, (a, b, c) = cross(sides[:, 0], sides[:, 1]), norm(sides).T
        short, long = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
        middle, areas = a + b + c - short - long, np.maximum(norm(vectors), 1e-12 * long**2 + 1e-300)
        paired, alone = _orders(short, k) * _orders(middle, k), _orders(_TRIANGLE_WIDTH * long, k) ** 2
        costs[rows] = (_PAIRED * paired + (1 - _PAIRED) * alone) * (0.7 + 0.3 * np.maximum(short * middle / areas, 1))
        normals[rows] = vectors / areas[:, None]
    return costs, normals


def lone_triangle_costs(points: Array, corners: Array, k: float) -> Array:
    """The costs of triangles that stay so. One has a single order, until it is long enough to be split."""
    lengths = np.sort(norm(_sides(points, corners)), axis=1)
    width = _TRIANGLE_WIDTH * lengths[:, 2]
    across = np.maximum(np.minimum(width, 2 * np.pi * LONGEST / k), lengths[:, 0])
    return 1.45 * _orders(width, k) * _orders(across, k)


def quad_costs(points: Array, quads: Array, k: float) -> Array:
    lengths = norm(_sides(points, quads))
    return 2 * _orders(np.maximum(lengths[:, :2], lengths[:, 2:]), k).prod(axis=1)


def distortion(evenness: Array) -> Array:
    """The factor by which an uneven map raises a cost. It goes on rising as the cell folds."""
    return 1 + 0.05 * (1 / np.maximum(evenness, 0.03) - 1) ** 2 + 100 * np.maximum(0.03 - evenness, 0)
