"""Finding the face of a meshed model that a point lies on."""

import math

import gmsh
import numpy as np
from scipy.spatial import cKDTree

from mom.mesh.cad.geometry import Projection
from mom.mesh.cad.mesher import Meshed
from mom.mesh.maps import evaluate
from mom.runtime.arrays import Array

_SAMPLES = 20_000
_STARTS = 8  # the nearest samples may be on the other side of a seam, or of a thin wing


class Locator:
    def __init__(self, meshed: Meshed) -> None:
        self._faces, self._samples = meshed.faces, {}
        count = max(3, math.ceil(math.sqrt(_SAMPLES / len(meshed.cells.sides))))
        square = (np.indices((count, count)).reshape(2, -1).T + 0.5) / count
        for tag in np.unique(meshed.cells.face).tolist():
            points, uv = [], []
            for sides, positions in (4, square), (3, square[square.sum(axis=1) < 0.99]):
                own = meshed.cells.chosen((meshed.cells.face == tag) & (meshed.cells.sides == sides))
                points.append(evaluate(own.maps, positions).reshape(-1, 3))
                uv.append(own.guesses(sides, positions).reshape(-1, 2))
            found = self._faces[tag].project(np.concatenate(points), np.concatenate(uv))
            self._samples[tag] = found, cKDTree(found.points), np.array(gmsh.model.getBoundingBox(2, tag))
        self.points = np.concatenate([found.points for found, _, _ in self._samples.values()])  # on the exact faces

    def nearest(
        self, points: Array, reach: float, trimmed: bool = False, enough: float = math.inf
    ) -> tuple[Array, Projection]:
        """Find a face within `reach` of each point, or else 0. A face goes on beyond its edges unless `trimmed`.

        The search for a point ends at the first face that is within `enough` too."""
        faces = np.zeros(len(points), int)
        best = Projection(points.copy(), points[:, :2].copy(), 0 * points, np.full(len(points), np.inf))
        for start in range(1, _STARTS + 1):
            for tag, (samples, tree, box) in self._samples.items():
                rows = np.flatnonzero(best.distances > (min(reach, enough) if start == 1 or not trimmed else reach))
                rows = rows[((points[rows] >= box[:3] - reach) & (points[rows] <= box[3:] + reach)).all(axis=1)]
                if not len(rows) or start > tree.n:
                    continue
                found = self._faces[tag].project(points[rows], samples.uv[tree.query(points[rows], [start])[1][:, 0]])
                better = found.distances < np.minimum(best.distances[rows], reach)
                if trimmed:
                    better[better] = [gmsh.model.isInside(2, tag, uv, parametric=True) for uv in found.uv[better]]
                faces[rows[better]] = tag
                for ours, theirs in zip(best, found, strict=True):
                    ours[rows[better]] = theirs[better]
        return faces, best
