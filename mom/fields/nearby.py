"""Which points lie near which cells."""

import numpy as np
from scipy.spatial import KDTree

from mom.mesh.measures import Measures
from mom.runtime.arrays import Array


def nearby_pairs(measures: Measures, radii: Array | float, points: Array) -> tuple[Array, Array]:
    """Find the pairs of a cell and a point within that many of its radii, in ascending order of cells."""
    search, reach = KDTree(points), radii * (measures.radii + measures.bulges)
    counts = search.query_ball_point(measures.centres, reach, return_length=True)
    close = np.flatnonzero(counts)
    if not len(close):
        return close, close
    return np.repeat(close, counts[close]), np.concatenate(
        search.query_ball_point(measures.centres[close], reach[close])
    )
