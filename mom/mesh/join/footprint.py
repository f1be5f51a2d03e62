"""Where points are with respect to a patch: their feet on it, and how far they are beyond its border."""

from typing import NamedTuple

import numpy as np

from mom.mesh.draft import closed_loops
from mom.mesh.join.curves import along, heading, nearest
from mom.mesh.join.failure import JoinError
from mom.mesh.join.model import Feet, Model
from mom.mesh.join.nearby import labels, within
from mom.mesh.join.pairs import MOST_PAIRS
from mom.mesh.nodes import CORNERS, lattice
from mom.mesh.vectors import chunks, cross, dot, norm, unit
from mom.runtime.arrays import Array


class Bearings(NamedTuple):
    """The nearest place on a border, for each of some points."""

    beyond: Array  # the distance along the surface: negative over the patch, and infinite if the border is far
    edge: Array
    t: Array


def samples(model: Model, cells: Array, steps: int) -> tuple[Array, Array]:
    """A lattice of points on these cells, each with its cell."""
    grids = [(cells[model.sides[cells] == sides], lattice(sides, steps) / steps) for sides in CORNERS]
    cell = np.concatenate([np.repeat(own, len(uv)) for own, uv in grids])
    return model.at(cell, np.concatenate([np.tile(uv, (len(own), 1)) for own, uv in grids])).points, cell


def outer_sides(model: Model, cells: Array, kinds: Array) -> tuple[Array, Array]:
    """The sides of these cells that no other of the same kind shares, as cells and numbers."""
    row, side = np.nonzero(model.edges_of[cells] >= 0)
    label = labels(model.edges_of[cells[row], side], np.unique(kinds, return_inverse=True)[1][row])
    alone = np.bincount(label)[label] == 1
    return cells[row[alone]], side[alone]


def feet_on(model: Model, cells: Array, points: Array, reach: float) -> tuple[Array, Feet, Array]:
    """Find each point's nearest cell, its foot on that cell's surface, and its distance from the cell.

    That is infinite if it is well beyond the `reach` of every cell."""
    spans = norm(model.points[closed_loops(model.cells[cells])] - model.centres[cells, None]).max(axis=1)
    under, apart = np.full(len(points), cells[0]), np.full(len(points), np.inf)
    found = Feet(*(np.zeros((len(points), width)) for width in (2, 3, 3)))
    for rows in chunks(len(points), 4096):
        row, point = _near(points[rows], model.centres[cells], 1.1 * spans + reach)
        cell, own = cells[row], points[rows][point]
        feet = model.project(cell, own)
        distances = np.where(model.depths(cell, feet.uv) >= -1e-9, norm(feet.points - own), np.inf)
        beside = np.flatnonzero(~np.isin(point, point[distances <= reach]) & np.isinf(distances))
        curves = model.curves(closed_loops(model.edges_of[cell[beside]]).ravel())
        fourfold = np.repeat(own[beside], 4, axis=0)
        distances[beside] = norm(along(curves, nearest(curves, fourfold)) - fourfold).reshape(-1, 4).min(axis=1)
        best = _least(point, distances)
        for target, column in zip((under, apart, *found), (cell, distances, *feet), strict=True):
            target[rows][point[best]] = column[best]
    return under, found, apart


def _near(points: Array, centres: Array, radii: Array) -> tuple[Array, Array]:
    centre, point = within(points, centres, radii)
    if len(point) > MOST_PAIRS:
        raise JoinError("too many cells crowd each other")
    return centre, point


def _least(point: Array, values: Array) -> Array:
    """The row with the least value of each point that has any."""
    order = np.argsort(values)
    return order[np.unique(point[order], return_index=True)[1]]


class Footprint:
    def __init__(self, model: Model, cells: Array, reach: float, sight: float) -> None:
        """The area that these cells cover, up to `reach` above and below. Its border is seen from `sight` away."""
        self._model, self._cells, self._reach, self._sight = model, cells, reach, sight + 3 * reach
        self.owners, side = outer_sides(model, cells, 0 * cells)
        if not len(side):
            raise JoinError("the sheets part before either ends")
        self.edges = model.edges_of[self.owners, side]
        self.backward = model.mesh.edges.reversed[self.owners, side]  # whether the patch is on the edge's right

    def bearings(self, points: Array) -> Bearings:
        """Locate points. The edges are given as rows of `edges`."""
        model = self._model
        curves = model.curves(self.edges)
        edge, point = _near(points, along(curves, 0.5), 0.7 * model.edge_lengths[self.edges] + self._sight)
        t = nearest(curves[edge], points[point])
        offsets = points[point] - along(curves[edge], t)
        # At a corner, the side that the point is more plainly off tells whether it is inside.
        ways = unit(heading(curves[edge], t))
        best = _least(point, norm(offsets) + 1e-6 * abs(dot(offsets, ways)))
        seen, edge, t, offsets, ways = (column[best] for column in (point, edge, t, offsets, ways))
        normals = model.project(self.owners[edge], points[seen] - offsets).normals
        heights, outward = dot(offsets, normals), dot(offsets, cross(ways, normals)) * (1 - 2 * self.backward[edge])

        found = Bearings(np.full(len(points), np.inf), np.zeros(len(points), int), np.zeros(len(points)))
        found.beyond[seen], found.edge[seen], found.t[seen] = norm(offsets), edge, t
        close = norm(offsets) <= 2 * self._reach
        far = np.setdiff1d(np.arange(len(points)), seen[close])
        found.beyond[seen[close]] = np.copysign(norm(offsets - heights[:, None] * normals), outward)[close]
        found.beyond[far[feet_on(model, self._cells, points[far], self._reach)[2] <= self._reach]] *= -1
        return found
