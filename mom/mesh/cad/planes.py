"""Perpendicular mirror planes, and reflecting the cells of one sector into the whole."""

from typing import NamedTuple

import numpy as np

from mom.mesh.cad.cells import NODES, Cells, together
from mom.mesh.maps import evaluate
from mom.runtime.arrays import Array


class Planes(NamedTuple):
    """The planes normal · r = offset. The sector is on the positive side of all."""

    normals: Array = np.zeros((0, 3))
    offsets: Array = np.zeros(0)
    reach: float = 0.0  # points nearer than this to a plane are on it

    def heights(self, points: Array) -> Array:
        return points @ self.normals.T - self.offsets

    def snapped(self, points: Array) -> Array:
        heights = self.heights(points)
        return points - np.where(abs(heights) <= self.reach, heights, 0) @ self.normals

    def completed(self, cells: Cells) -> Cells:
        """Append the images of the cells, except of those that lie in a plane. Images keep `face` and `uv`."""
        for normal, offset in zip(self.normals, self.offsets, strict=True):
            heights = evaluate(cells.maps, NODES[3]) @ normal - offset
            images = cells.chosen(abs(heights).max(axis=1) > self.reach)
            images.maps[...] -= 2 * (images.maps @ normal)[..., None] * normal
            images.maps[:, 0, 0] += 2 * offset * normal
            cells = together([cells, images])
        return cells
