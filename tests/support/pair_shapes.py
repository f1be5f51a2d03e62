"""Pairs of cells, good and bad, with sides of about 1. The first cell of a pair is also tested against itself."""

from typing import NamedTuple

import numpy as np

from mom.basis.space import build_space
from mom.mesh.maps import fit_bends, polynomial_maps
from mom.mesh.measures import measure
from mom.mesh.nodes import complete_type, corner_weights, node_positions
from mom.mesh.surface import Mesh

SQUARE = np.array([(0.0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)])
TRIANGLE = np.array([(0.0, 0, 0), (1, 0, 0), (0.4, 0.9, 0)])
THIN = 1e-5
GAP = 1e-4


class Shape(NamedTuple):
    first: np.ndarray  # corners
    second: np.ndarray
    warp: object = None  # a function of points that bends both cells


def _about_x(degrees):
    cos, sin = np.round([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))], 15)
    return np.array([(1, 0, 0), (0, cos, sin), (0, -sin, cos)])


def folded(cell, degrees, width=1.0):
    """A neighbour across the side on the x axis, at an angle that is 180° if it is coplanar."""
    return np.roll((cell * (1, width, 1) @ _about_x(degrees))[::-1], 2, axis=0)


def turned(cell, degrees, shift):
    angle = np.radians(degrees)
    rotation = np.array([(np.cos(angle), np.sin(angle), 0), (-np.sin(angle), np.cos(angle), 0), (0, 0, 1)])
    return cell @ rotation + shift


def dome(points):
    """Quadratic, so that curved cells follow it exactly."""
    x, y, z = points.T
    return np.c_[x, y + 0.1 * x * x, z - 0.25 * (x * x + y * y)]


def ripple(points):
    x, y, z = points.T
    return np.c_[x + 0.1 * y * y, y, z + 0.25 * x**3 - 0.3 * x * x + 0.2 * x * y]


_NEEDLE = np.array([(0, 0, 0), (1, 0, 0), (1, THIN, 0)])
_CAP = np.array([(0, 0, 0), (1, 0, 0), (0.3, THIN, 0)])
_STRIP = SQUARE * (1, THIN, 1)
_TWISTED = SQUARE + np.array([(0, 0, 0), (0, 0, 0), (0.1, -0.1, 0.25), (0.1, 0.1, -0.1)])
_UP = np.array([0, 0, GAP])

WELL_SHAPED = {
    "triangles": Shape(TRIANGLE, folded(TRIANGLE, 140)),
    "squares": Shape(SQUARE, folded(SQUARE, 180)),
    "box edge": Shape(SQUARE, folded(SQUARE, 90)),
    "twisted and triangle": Shape(_TWISTED, folded(TRIANGLE, 120)),
    "corner": Shape(TRIANGLE, -_TWISTED),
    "apart": Shape(_TWISTED, turned(TRIANGLE, 20, (0.3, 0.2, 0.8))),
    "curved triangles": Shape(TRIANGLE, folded(TRIANGLE, 180), dome),
    "cubic quads": Shape(SQUARE, folded(SQUARE, 180), ripple),
}
BADLY_SHAPED = {
    "needles": Shape(_NEEDLE, folded(_NEEDLE, 150)),
    "needle and triangle": Shape(_NEEDLE, folded(TRIANGLE, 100)),
    "needles at a corner": Shape(_NEEDLE, turned(_NEEDLE, 0.003, 0) * (1, 1, 0) + np.outer([0, 1, 1], [0, 0, THIN])),
    "cap and square": Shape(_CAP, folded(SQUARE, 120)),
    "strips": Shape(_STRIP, folded(_STRIP, 180)),
    "strip and square": Shape(_STRIP, folded(SQUARE, 90)),
    "square beyond a strip": Shape(SQUARE, folded(SQUARE, 170) - (0, THIN, 0)),
    "sheared strip": Shape(_STRIP + np.outer([0, 0, 1, 1], [0.6, 0, 0]), folded(TRIANGLE, 160)),
    "aligned gap": Shape(SQUARE, SQUARE[::-1] + _UP),
    "shifted gap": Shape(SQUARE, turned(SQUARE[::-1], 25, (0.4, -0.2, GAP))),
    "triangles across a gap": Shape(TRIANGLE, turned(TRIANGLE[::-1], 50, (0.5, -0.2, GAP))),
    "twisted gap": Shape(_TWISTED, _TWISTED[::-1] + _UP),
    "curved gap": Shape(SQUARE, turned(TRIANGLE[::-1], 3, (0.1, 0.3, GAP)), dome),
    "wedge of quads": Shape(SQUARE, folded(SQUARE, 5, 0.8)),
    "wedge of triangles": Shape(TRIANGLE, folded(TRIANGLE + np.outer([0, 0, 1], [0.3, 0, 0]), 5)),
    "small neighbour": Shape(SQUARE, -0.01 * _TWISTED),
    "small cell above": Shape(TRIANGLE, 0.01 * _TWISTED + (0.4, 0.3, 0.005)),
    "nearly a triangle": Shape(np.array([(0, 0, 0), (1, 0, 0), (0.5 + GAP, 1, 0), (0.5, 1, 0)]), folded(SQUARE, 130)),
    "nearly straight corner": Shape(
        np.array([(0, 0, 0), (1, 0, 0), (0.51, 0.5, 0.02), (0, 1, 0)]), folded(SQUARE, 130)
    ),
    "curved strip": Shape(SQUARE * (1, 1e-3, 1), folded(SQUARE, 180), dome),
    "needle over a cap": Shape(_CAP * (1, 0.05 / THIN, 1), np.array([(0, 0, 0), (0, THIN, THIN / 3), (1, 0, 0)])),
    "curved sheared strip": Shape(
        SQUARE * (1, 1e-3, 1) + (0, 0, THIN), SQUARE * (0.7, 2e-4, 1) + np.outer([0, 0, 1, 1], [0.4, 0, 0]), dome
    ),
    "tangled": Shape(SQUARE, np.array([(0, 0, 0), (1, 1, 0), (0.3, 0.6, 0.7)])),
    "cutting": Shape(SQUARE, np.array([(0.2, 0.1, -0.4), (0.8, 0.4, 0.5), (0.3, 1.3, 0.3)])),
}
SHAPES = WELL_SHAPED | BADLY_SHAPED


def unrepaired_space(cells, order, warp=None):
    """Cells given by their corners, joined where those are equal, and otherwise exactly as given."""
    points, index = np.unique(np.concatenate(cells) + 0.0, axis=0, return_inverse=True)
    corners, bends = np.full((len(cells), 4), -1), []
    for row, own, cell in zip(corners, np.split(index, np.cumsum([len(c) for c in cells])), cells, strict=False):
        row[: len(own)] = own
        if warp:
            kind = complete_type(len(cell), 3)
            bends.append(fit_bends(kind, warp(corner_weights(len(cell), node_positions(kind)) @ cell)[None])[0])
    points = warp(points) if warp else points
    mesh = Mesh(
        points, corners, polynomial_maps(points, corners, np.array(bends) if warp else None), np.zeros(len(cells), bool)
    )
    orders = np.broadcast_to(order, (len(cells), 2)).copy()
    orders[mesh.sides == 3] = orders[mesh.sides == 3].max(axis=1, keepdims=True)
    return build_space(mesh, measure(mesh), orders)


def space_of_shape(shape, order):
    return unrepaired_space(shape[:2], order, shape.warp)


def _random_cell(rng, worst):
    """In the plane z = 0 unless it is twisted, on the side from the origin to (1, 0, 0)."""
    height = rng.uniform(0.6, 1.4) * worst ** -(rng.random() * rng.integers(2))
    if rng.random() < 0.5:
        apex = rng.uniform(0.2, 0.8) if worst == 1 else rng.choice([0, 1, rng.uniform(-0.5, 1.5)])
        return np.array([(0, 0, 0), (1, 0, 0), (apex, height, 0)])
    cell = SQUARE * (1, height, 1)
    if rng.random() < 0.7:
        cell[2:] += rng.uniform(-0.2, 0.2, (2, 3)) * (1, height, height * rng.integers(2))
        cell[2:, 0] += rng.uniform(-0.3, 0.3)
    return cell


def _rebased(cell, rng):
    """The same shape standing on any one of its sides."""
    cell = np.roll(cell, rng.integers(len(cell)), axis=0)
    cell = cell - cell[0]
    axes, upper = np.linalg.qr(cell[[1, -1]].T, mode="complete")
    cell = cell @ (axes * [*np.sign(upper.diagonal()), 1])
    cell[1, 1:] = 0
    return cell


def random_shape(rng, worst=1e5, curved=False):
    """Cells that share a side or a corner or lie near each other, with aspect ratios and gaps up to `worst`."""
    first, second = (_rebased(_random_cell(rng, worst), rng) for _ in range(2))
    second = second * (first[1, 0] / second[1, 0])
    second[1] = first[1]
    angle = rng.choice([180, rng.uniform(60, 180), rng.uniform(3, 60) if worst > 1 else rng.uniform(140, 180)])
    kind = rng.integers(3 if worst > 1 else 2)
    if kind == 0:
        second = folded(second, angle)
    elif kind == 1:
        openings = np.degrees([np.arctan2(cell[-1, 1], cell[-1, 0]) for cell in (first, second)])
        opening = (openings[0] - openings[1]) / 2
        scale = min(worst, 100) ** -rng.random() * rng.uniform(0.7, 1.4) * abs(first).max() / abs(second).max()
        second = (
            scale
            * turned(second, 180 + opening + rng.uniform(-0.8, 0.8) * (180 - openings.sum() / 2), 0)
            @ _about_x(rng.choice([0, rng.uniform(-60, 60)]))
        )
    else:
        second = turned(second / abs(second).max(), rng.choice([0, 1, 90]) * rng.normal(), 0) * abs(first).max()
        second = second @ _about_x(rng.choice([0, 5])) + rng.choice([0, 1]) * rng.uniform(-0.5, 0.5, 3) * np.ptp(
            first, axis=0
        )
        second[:, 2] += (first[:, 2].max() - second[:, 2].min()) + worst ** -rng.random() * np.ptp(first[:, 1])
    size = max(np.ptp(first, axis=0).max(), np.ptp(second, axis=0).max())
    cells = (np.roll(cell / size, rng.integers(len(cell)), axis=0) for cell in (first, second))
    strength, bent = rng.random() ** 2, (dome, ripple)[rng.integers(2)]
    return Shape(*cells, (lambda points: points + strength * (bent(points) - points)) if curved else None)
