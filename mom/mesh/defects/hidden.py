"""Bodies that lie inside a closed one."""

import numpy as np

from mom.mesh.defects.facets import Facets
from mom.runtime.arrays import Array

# Of more bodies than this, an even sample is examined.
MOST_BODIES = 2_000
# No mesh line passes through a point with these weights of a cell's corners, once it is nudged off the cell's plane.
_WEIGHTS, _NUDGE = np.array([0.2763932, 0.3183099, 0.4052969]), np.array([0.0043639, 0.0057194, 0.0])


def find_hidden(facets: Facets, body: Array, whole: Array, unsure: Array | None = None) -> Array:
    """Find the cells of the bodies inside others, from which a ray leaves more than it enters. Only `whole` count.

    Rays start from `unsure` cells only in a body that has no others."""
    count, hosts = int(body.max()) + 1, facets.solid & whole
    if count == 1 or not hosts.any():
        return body[:0]
    cells = np.empty(count, int)
    cells[body] = np.arange(len(body))
    if unsure is not None and len(unsure):
        sure = np.delete(np.arange(len(body)), unsure)
        cells[body[sure]] = sure
    cells = cells[whole[cells]][:: count // MOST_BODIES + 1]
    corners = facets.cells[cells, :3]
    points = _WEIGHTS @ facets.points[corners] + _NUDGE * facets.slack[corners[:, :1]]
    windings = np.zeros(len(cells))
    for ray, near in facets.above(points, np.full(len(cells), facets.points[:, 2].max())):
        others = hosts[near] & (body[near] != body[cells[ray]])
        row, nodes = facets.triangles(near[others])
        ray = ray[others][row]
        x, y, z = np.moveaxis(facets.points[nodes] - points[ray], 2, 0)
        # Twice the areas, seen from above, that the ray makes with the sides facing each corner.
        shares = np.roll(x * np.roll(y, -1, axis=0) - y * np.roll(x, -1, axis=0), -1, axis=0)
        way = (shares > 0).all(axis=0).astype(int) - (shares < 0).all(axis=0)
        windings += np.bincount(ray, way * (way * (shares * z).sum(axis=0) > 0), len(cells))
    return np.flatnonzero(np.isin(body, body[cells[windings > 0]]))
