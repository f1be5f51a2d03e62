"""Finding the face of a meshed model that a point lies on."""

import math
from typing import Any, NamedTuple

import gmsh
import numpy as np
from scipy.spatial import cKDTree

from mom.mesh.cad.geometry import Projection
from mom.mesh.cad.mesher import Meshed
from mom.mesh.maps import evaluate
from mom.mesh.vectors import norm
from mom.runtime.arrays import Array

_SAMPLES = 15_000
_STARTS = (1, 2, 4, 8)  # the nearest sample may be on the other side of a seam, or of a thin wing


class _Samples(NamedTuple):
    found: Projection
    tree: Any
    spacing: float  # no point of the face is farther than this from a sample


class Locator:
    def __init__(self, meshed: Meshed) -> None:
        self._faces, self._samples = meshed.faces, {}
        count = max(3, math.ceil(math.sqrt(_SAMPLES / len(meshed.cells.sides))))
        square = (np.indices((count, count)).reshape(2, -1).T + 0.5) / count
        for tag in np.unique(meshed.cells.face).tolist():
            cells, points, uv = meshed.cells.chosen(meshed.cells.face == tag), [], []
            for sides, positions in (4, square), (3, square[square.sum(axis=1) < 0.99]):
                own = cells.chosen(cells.sides == sides)
                points.append(evaluate(own.maps, positions).reshape(-1, 3))
                uv.append(own.guesses(sides, positions).reshape(-1, 2))
            found = self._faces[tag].project(np.concatenate(points), np.concatenate(uv))
            spacing = 2 * norm(np.ptp(cells.corners(), axis=1)).max() / count
            self._samples[tag] = _Samples(found, cKDTree(found.points), spacing)
        self.points = np.concatenate([own.found.points for own in self._samples.values()])  # on the exact faces

    def nearest(
        self, points: Array, reach: float, trimmed: bool = False, enough: float = math.inf
    ) -> tuple[Array, Projection]:
        """Find a face within `reach` of each point, or else 0. A face goes on a little past its edges unless `trimmed`.

        The search for a point ends at the first face that is within `enough` too."""
        faces, enough = np.zeros(len(points), int), min(reach, enough)
        best = Projection(points.copy(), points[:, :2].copy(), 0 * points, np.full(len(points), np.inf))
        for start in _STARTS:
            for tag, samples in self._samples.items():
                limit, rows = samples.spacing + reach, np.flatnonzero(best.distances > enough)
                rows = rows[norm(points[rows] - points[rows].clip(samples.tree.mins, samples.tree.maxes)) < limit]
                if len(rows):
                    seeds = samples.tree.query(points[rows], [start], distance_upper_bound=2 * limit)[1][:, 0]
                    rows, seeds = rows[seeds < samples.tree.n], seeds[seeds < samples.tree.n]
                if not len(rows):
                    continue
                found = self._faces[tag].project(points[rows], samples.found.uv[seeds])
                better = found.distances < np.minimum(best.distances[rows], reach)
                if trimmed:
                    better[better] = [gmsh.model.isInside(2, tag, uv, parametric=True) for uv in found.uv[better]]
                faces[rows[better]] = tag
                for ours, theirs in zip(best, found, strict=True):
                    ours[rows[better]] = theirs[better]
        return faces, best
