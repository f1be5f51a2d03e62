"""VTK's cell types as blocks. meshio drops strips and voxels, and leaves pixels and Lagrange cells in VTK's order."""

import math

import numpy as np

from mom.errors import InputError
from mom.mesh.draft import Block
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
_PIXEL_AND_VOXEL = {(8, 4): [0, 1, 3, 2], (11, 8): [0, 1, 3, 2, 4, 5, 7, 6]}


def vtk_blocks(types: Array, connectivity: Array, starts: Array, sizes: Array) -> list[Block]:
    if len(types) != len(sizes) or (sizes < 0).any() or sizes.sum() > len(connectivity):
        raise InputError("its cell types, offsets and connectivity do not agree")
    blocks = []
    for (number, size), rows in groups(whole(types).clip(-1, 255) % 256, sizes):
        if number in _POINTS or size < _FEWEST_NODES.get(number, 0):
            continue
        if number == POLYLINE:
            blocks.append(("line", whole(windows(connectivity, ranges(starts[rows], sizes[rows] - 1), 2))))
            continue
        if number == STRIP:
            blocks.append(("triangle", whole(windows(connectivity, ranges(starts[rows], sizes[rows] - 2), 3))))
            continue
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
    return blocks


def blocks_by_offsets(types: Array | int, connectivity: Array, ends: Array) -> list[Block]:
    offsets = np.r_[0, whole(ends)]
    if offsets[-1] != len(connectivity):
        raise InputError("its cell offsets and connectivity do not agree")
    return vtk_blocks(
        np.full(len(ends), types) if isinstance(types, int) else types, connectivity, offsets[:-1], np.diff(offsets)
    )
