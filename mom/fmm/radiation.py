"""The far-field pattern of point currents in all directions, by the upward pass alone."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from mom.fmm.directions import Grid, Interpolation, bandwidth, interpolate_each, unit_vectors
from mom.fmm.form import Form
from mom.fmm.passes import Workspace, upward
from mom.fmm.plane_waves import PlaneWaveLevel, PlaneWaveLink
from mom.fmm.tree import all_kin, build_tree
from mom.runtime.arrays import Array

_DOUBLE = np.dtype(float)
_LEAF_POINTS = 400


def pattern_grid(k: float, radius: float, error: float) -> Grid:
    """Choose the grid for currents within `radius` of a centre. A small body radiates only kR of their size."""
    return Grid(bandwidth(k * radius, error * min(1.0, k * radius)) + 1)


class Radiation:
    """Sums far-field patterns on `grid`, to `error` of their largest size.

    A pattern holds the θ and φ components of Σ J exp(jk k̂·(r − centre)), or with `scalar` the one such sum of charges.
    """

    def __init__(self, points: Array, k: float, error: float, scalar: bool = False) -> None:
        low, high = points.min(axis=0), points.max(axis=0)
        self.k, self.centre = k, (low + high) / 2
        self.tree = build_tree(points, float((high - low).max()) * (1 + 1e-6), math.pi / k, _LEAF_POINTS)
        self.places = self.tree.places
        root, *below = self.tree.levels
        self.grid = pattern_grid(k, math.sqrt(((points - self.centre) ** 2).sum(axis=1).max()), error)
        self._weights = self.grid.weights
        self._form = form = Form(k, not scalar, False, scalar)
        grids = [pattern_grid(k, boxes.side * math.sqrt(0.75), error) for boxes in below]
        self._levels = [
            PlaneWaveLevel(form, self.tree.points, boxes, grid, _DOUBLE)
            for boxes, grid in zip([root._replace(centres=self.centre[None]), *below], [self.grid, *grids], strict=True)
        ]
        # The root is taken about the body's own centre, where its pattern has the least bandwidth.
        drifts = [root.centres[0] - self.centre, *np.zeros((len(below), 3))]
        self._links = []
        for (parent, child), drift in zip(itertools.pairwise(self._levels), drifts, strict=False):
            kin = all_kin(parent.boxes, child.boxes)
            self._links.append(PlaneWaveLink(parent, child, kin, kin, drift))
        self.vector_bytes = _DOUBLE.itemsize * (sum(math.prod(level.shape) for level in self._levels) + 8 * len(points))

    def patterns(self, sources: Array) -> Array:
        """Sum the patterns (vectors, component, directions) of a batch of sources in the tree's order."""
        room = Workspace(self._levels, _DOUBLE, len(sources), downward=False)
        upward(self._levels, self._links, sources, room)
        parts = room.outgoing[0][0, :, :, : self.grid.size]
        return (parts[:, 0] + 1j * parts[:, 1]).reshape(len(sources), -1, self.grid.size)

    def powers(self, patterns: Array) -> Array:
        """Integrate the square of each of n patterns over all directions."""
        return (patterns.real**2 + patterns.imag**2).sum(axis=1) @ self._weights

    def at(self, patterns: Array, theta: Array, phi: Array) -> Array:
        """Evaluate each of n patterns at its own angles, as (n, component) values about the origin."""
        shifts = np.exp(1j * self.k * unit_vectors(theta, phi)[0] @ self.centre)
        return interpolate_each(self.grid, patterns, theta, phi, self._form.dyadic) * shifts[:, None]

    def sampler(self, theta: Array, phi: Array, origin: Array | float = 0.0) -> Callable[[Array], Array]:
        """Make a function that evaluates a pattern at these angles, as (θ, φ, component) values about an origin."""
        interpolation = Interpolation(self.grid, theta, phi, self._form.dyadic)
        shift = np.exp(1j * self.k * unit_vectors(theta[:, None], phi)[0] @ (self.centre - origin))

        def sample(pattern: Array) -> Array:
            values = interpolation.apply(np.r_[pattern.real, pattern.imag])
            return np.moveaxis((values[: len(pattern)] + 1j * values[len(pattern) :]) * shift, 0, -1)

        return sample
