"""VTK's cell types as blocks. meshio drops strips and voxels, and leaves pixels and Lagrange cells in VTK's order."""

import math

import numpy as np

from mom.errors import InputError
from mom.mesh.draft import Block
from mom.mesh.formats.cell_sets import Tagged, numbered
from mom.mesh.formats.contents import whole, windows
from mom.mesh.nodes import vtk_quad_order
from mom.runtime.arrays import Array, groups, ranges

POLYLINE, STRIP, POLYGON = 4, 6, 7
_LAGRANGE_TRIANGLE, _LAGRANGE_QUAD = 69, 70
_POINTS = {0, 1, 2}
_LINES = {3, 21, 35, 68}
_BEZIER_CURVE = 75
_FEWEST_NODES = dict.fromkeys([POLYLINE, _BEZIER_CURVE, *_LINES], 2) | {STRIP: 3, POLYGON: 3}
_KINDS = {
    5: "triangle",
    POLYGON: "polygon",
    8: "quad",
    9: "quad",
    10: "tetra",
    11: "hexahedron",
    12: "hexahedron",
    13: "wedge",
    14: "pyramid",
    22: "triangle6",
    23: "quad8",
    24: "tetra10",
    25: "hexahedron20",
    26: "wedge15",
    27: "pyramid13",
    28: "quad9",
    29: "hexahedron27",
    32: "wedge18",
    34: "triangle7",
}
# Cells that are cut into shorter ones: what those are, and their size.
_CHAINS = {POLYLINE: ("line", 2), STRIP: ("triangle", 3)}
_PIXEL_AND_VOXEL = {(8, 4): [0, 1, 3, 2], (11, 8): [0, 1, 3, 2, 4, 5, 7, 6]}


def vtk_blocks(types: Array, connectivity: Array, starts: Array, sizes: Array) -> tuple[list[Block], Array]:
    """Sort cells into blocks, and return too the place in the file of each cell of those."""
    if len(types) != len(sizes) or (sizes < 0).any() or sizes.sum() > len(connectivity):
        raise InputError("its cell types, offsets and connectivity do not agree")
    blocks, places = [], [np.zeros(0, int)]
    for (number, size), rows in groups(whole(types).clip(-1, 255) % 256, sizes):
        if number in _POINTS or size < _FEWEST_NODES.get(number, 0):
            continue
        if number in _CHAINS:
            kind, width = _CHAINS[number]
            blocks.append((kind, whole(windows(connectivity, ranges(starts[rows], sizes[rows] - width + 1), width))))
            places.append(np.repeat(rows, size - width + 1))
            continue
        places.append(rows)
        nodes = whole(windows(connectivity, starts[rows], size))
        if number in _LINES:
            blocks.append(("line" if size == 2 else f"line{size}", nodes))
        elif number == _BEZIER_CURVE:
            blocks.append(("curve", nodes))
        elif number == _LAGRANGE_TRIANGLE:
            blocks.append(("triangle" if size == 3 else f"triangle{size}", nodes))
        elif number == _LAGRANGE_QUAD and size in (4, 9, 16, 25, 36):
            blocks.append(("quad" if size == 4 else f"quad{size}", nodes[:, vtk_quad_order(math.isqrt(size) - 1)]))
        elif number in _KINDS:
            blocks.append((_KINDS[number], nodes[:, _PIXEL_AND_VOXEL.get((number, size), slice(None))]))
        else:
            raise InputError(f"VTK cells of type {number} with {size} nodes are not supported")
    return blocks, np.concatenate(places)


def tags_of_cells(values: Array, count: int, places: list[Array]) -> Tagged:
    """Number the groups by an array of cell data, given the file's count of cells and the places of those read."""
    if len(values) != count:
        raise InputError(f"they are given for {len(values):,} cells of {count:,}")
    return numbered(values[np.concatenate(places)])
