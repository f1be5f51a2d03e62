"""Flat triangles, and the hinges at which they meet."""

import numpy as np

from mom.mesh.draft import padded
from mom.mesh.graph import components
from mom.mesh.orient import paired_sides
from mom.mesh.surface import find_edges
from mom.mesh.vectors import cross, dot, norm, unit
from mom.runtime.arrays import Array


class Triangles:
    """Triangles with their edges. A hinge is an edge of two triangles that are wound alike."""

    def __init__(self, points: Array, corners: Array) -> None:
        self.points, self.corners, self.edges = points, corners, find_edges(padded(corners))
        vectors = area_vectors(points, corners)
        self.normals, self.areas = unit(vectors), norm(vectors)
        slots = np.stack(paired_sides(self.edges))
        slots = slots[:, np.not_equal(*self.edges.reversed.ravel()[slots])]
        self.hinges = self.edges.of_cells.ravel()[slots[0]]
        self.wings, side = np.divmod(slots.astype(np.int64), 4)  # (2, hinges) the triangles on either side
        # Indices of `corners.ravel()`: where the hinge starts and ends in each wing, and the corner opposite.
        self.starts, self.ends, self.apexes = (3 * self.wings + (side + step) % 3 for step in range(3))

    def folds(self) -> Array:
        """The angle by which the surface turns at each hinge, positive where it is convex."""
        start, end = self.points[self.corners.ravel()[self.starts]]
        first, second = self.normals[self.wings]
        return np.arctan2(dot(cross(first, second), unit(end - start)), dot(first, second))

    def patches(self, cut: Array) -> Array:
        """Label the triangles that hang together across the edges that are not `cut`."""
        return components(len(self.corners), *self.wings[:, ~cut[self.hinges]])

    def sectors(self, cut: Array) -> Array:
        """Label the (triangles, 3) corners that hang together round a node across the edges that are not `cut`."""
        whole = ~cut[self.hinges]
        return components(self.corners.size, self.starts[:, whole].ravel(), self.ends[::-1, whole].ravel()).reshape(
            -1, 3
        )

    def legs(self) -> tuple[Array, Array]:
        """The (triangles, 3, xyz) vectors from each corner to the next, and to the one before."""
        corners = self.points[self.corners]
        return np.roll(corners, -1, axis=1) - corners, np.roll(corners, 1, axis=1) - corners

    def mean_normals(self, sectors: Array, weights: Array) -> Array:
        """Average the triangles' normals over each sector, with (triangles, 3) weights."""
        return unit(summed(sectors.ravel(), (weights[..., None] * self.normals[:, None]).reshape(-1, 3)))


def area_vectors(points: Array, corners: Array) -> Array:
    a, b, c = points[corners.T]
    return cross(b - a, c - a) / 2


def summed(labels: Array, vectors: Array, count: int = 0) -> Array:
    """Add up the vectors of each label."""
    return np.stack([np.bincount(labels, column, count) for column in vectors.T], axis=1).astype(float)


def largest(labels: Array, values: Array, count: int = 0, least: float = 0.0) -> Array:
    """The largest value of each label."""
    result = np.full(max(count, labels.max(initial=-1) + 1), least)
    np.maximum.at(result, labels, values)
    return result


def looked_up(table: Array, keys: Array) -> Array:
    """The index of each key in an ascending table, or -1."""
    if not len(table):
        return np.full(keys.shape, -1)
    index = np.minimum(np.searchsorted(table, keys), len(table) - 1)
    return np.where(table[index] == keys, index, -1)
