"""Targets like users' own, carved from a grid of bricks and then bent. Lengths are in wavelengths."""

import itertools
from collections.abc import Callable

import numpy as np

from mom.mesh.repair.skin import skin
from mom.mesh.shapes import Shape
from mom.runtime.arrays import Array

_CORNERS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]


def _axis(stops: list[float], step: float) -> Array:
    pieces = [np.linspace(a, b, int(np.ceil((b - a) / step - 1e-9)) + 1)[1:] for a, b in itertools.pairwise(stops)]
    return np.concatenate([stops[:1], *pieces])


def _carved(axes: list[Array], solid: Callable[[Array, Array, Array], Array]) -> tuple[Array, Array]:
    """The points and the outer quads of the bricks whose centres are `solid`."""
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    bricks = np.argwhere(solid(*np.meshgrid(*((axis[1:] + axis[:-1]) / 2 for axis in axes), indexing="ij")))
    nodes = np.ravel_multi_index((bricks[:, None] + _CORNERS).transpose(2, 0, 1), points.shape[:3])
    quads = np.concatenate([faces for _, faces in skin([("hexahedron", nodes)])])
    used, quads = np.unique(quads, return_inverse=True)
    return points.reshape(-1, 3)[used], quads.reshape(-1, 4)


def inlet(length: float, step: float = 0.45) -> Shape:
    """A block with an S-bend duct that ends at a wall with a hub. It has no mirror plane."""
    axes = [
        _axis([length * t for t in stops], step)
        for stops in ([0, 0.65, 0.85, 1], *2 * [[-0.2, -0.14, -0.04, 0.04, 0.14, 0.2]])
    ]

    def solid(x: Array, y: Array, z: Array) -> Array:
        across = np.maximum(abs(y), abs(z)) / length
        return (across > 0.14) | (x > 0.85 * length) | ((across < 0.04) & (x > 0.65 * length))

    points, quads = _carved(axes, solid)
    along = points[:, 0] / length
    points[:, 1] += 0.1 * length * np.cos(np.pi * along)
    points[:, 2] += 0.05 * length * along**2
    return points, [("quad", quads)]


def aircraft(length: float, step: float) -> Shape:
    """A tapered fuselage with a nose intake, thin swept wings and a fin, in triangles that mirror in y."""
    stops = [0, 0.3, 0.4, 0.62, 0.82, 1], [0, 0.006, 0.04, 0.06, 0.42], [-0.06, -0.04, -0.006, 0.006, 0.04, 0.06, 0.2]
    x, y, z = (_axis([length * t for t in own], step) for own in stops)

    def solid(x: Array, y: Array, z: Array) -> Array:
        x, y, z = x / length, abs(y) / length, z / length
        duct = (np.maximum(y, abs(z)) < 0.04) & (x < 0.3)
        wings, fin = (abs(z) < 0.006) & (x > 0.4) & (x < 0.62), (y < 0.006) & (x > 0.82) & (z > 0)
        return ((np.maximum(y, abs(z)) < 0.06) & ~duct) | wings | fin

    points, quads = _carved([x, np.r_[-y[:0:-1], y], z], solid)
    # Each quad is cut from its corner that is furthest forward, inboard and down, so that the diagonals mirror too.
    first = (points[quads, 0] + 0.7 * abs(points[quads, 1]) + 0.3 * points[quads, 2]).argmin(axis=1)
    quads = np.take_along_axis(quads, (first[:, None] + np.arange(4)) % 4, axis=1)
    outboard = np.maximum(np.maximum(abs(points[:, 1]), points[:, 2]) - 0.06 * length, 0)
    points[:, 1:] *= 1 - 0.4 * (points[:, :1] / length - 0.45) ** 2 / 0.3
    points[:, 0] += 0.6 * outboard
    return points, [("triangle", np.r_[quads[:, :3], quads[:, [0, 2, 3]]])]
