"""The points and tangents of cells inside a kernel, with one cell or one point in each SIMD lane."""

import numpy as np

from mom.runtime.arrays import Array
from mom.runtime.jit import inline
from mom.runtime.simd import Lanes, load, spread, store
from mom.runtime.triples import Triple


@inline
def load_maps(maps: Array, cells: Array, origins: Array, first: int, count: int, lanes: Array) -> None:
    """Put the maps of `count` cells from `first` on into one lane each, and the first of them into all other lanes.

    Positions are measured from each cell's cell in `origins` before they are rounded.
    """
    for lane in range(count):
        cell, origin = np.uint32(cells[np.uint64(first + lane)]), np.uint32(origins[np.uint64(first + lane)])
        for i in range(lanes.shape[0]):
            for j in range(lanes.shape[1]):
                for axis in range(3):
                    value = maps[cell, i, j, axis] - (0.0 if i + j else maps[origin, 0, 0, axis])
                    if lane:
                        lanes[i, j, axis, lane] = value
                    else:
                        store(lanes, (i, j, axis, 0), spread(lanes, value))


@inline
def _coordinate(maps: Array, axis: int, u: Lanes, v: Lanes) -> Triple:
    """Evaluate one coordinate and its two derivatives by Horner's rule."""
    if maps.shape[0] == 2:
        along_u = load(maps, (1, 0, axis, 0)) + v * load(maps, (1, 1, axis, 0))
        along_v = load(maps, (0, 1, axis, 0)) + u * load(maps, (1, 1, axis, 0))
        return load(maps, (0, 0, axis, 0)) + u * along_u + v * load(maps, (0, 1, axis, 0)), along_u, along_v
    top = maps.shape[0] - 1
    value = along_u = along_v = spread(maps, 0.0)
    for i in range(top, -1, -1):
        row, slope = load(maps, (i, top, axis, 0)), spread(maps, 0.0)
        for j in range(top - 1, -1, -1):
            row, slope = row * v + load(maps, (i, j, axis, 0)), slope * v + row
        value, along_u, along_v = value * u + row, along_u * u + value, along_v * u + slope
    return value, along_u, along_v


@inline
def frame_lanes(maps: Array, u: Lanes, v: Lanes) -> tuple[Triple, Triple, Triple]:
    """Evaluate the point and its two tangents, for maps laid out as (degree + 1, degree + 1, 3, lanes)."""
    x, y, z = _coordinate(maps, 0, u, v), _coordinate(maps, 1, u, v), _coordinate(maps, 2, u, v)
    return (x[0], y[0], z[0]), (x[1], y[1], z[1]), (x[2], y[2], z[2])
