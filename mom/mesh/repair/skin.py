"""The outer faces of a mesh of volume cells."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from mom.errors import InputError
from mom.mesh.draft import Block, padded
from mom.mesh.graph import equal_rows
from mom.runtime.arrays import Array

# A word names corners: those of a face in turn, or those whose mean is a node. Nodes are in VTK's order, as in meshio.
_FACES = {
    "tetra": "021 013 123 032",
    "pyramid": "0321 014 124 234 304",
    "wedge": "021 345 0143 1254 2035",
    "hexahedron": "0321 4567 0154 1265 2376 3047",
}
_NODES = {
    "tetra": "0 1 2 3 01 12 02 03 13 23",
    "pyramid": "0 1 2 3 4 01 12 23 03 04 14 24 34 0123",
    "wedge": "0 1 2 3 4 5 01 12 02 34 45 35 03 14 25 0134 1245 0235",
    "hexahedron": "0 1 2 3 4 5 6 7 01 12 23 03 45 56 67 47 04 15 26 37 0347 1256 0145 2367 0123 4567 01234567",
}
_CUBIC_TETRA = "0 1 2 3 001 011 112 122 022 002 033 003 233 223 133 113 012 013 023 123"
_NODE_COUNTS = {"tetra": (4, 10, 20), "pyramid": (5, 13, 14), "wedge": (6, 15, 18), "hexahedron": (8, 20, 27)}


def volume_shape(kind: str) -> str | None:
    shape = re.sub(r"\d+$", "", kind)
    return shape if shape in _FACES else None


def corner_count(shape: str) -> int:
    return _NODE_COUNTS[shape][0]


def straight_volumes(volumes: Sequence[Block]) -> list[Block]:
    """The same volume cells with their corners alone."""
    shapes = [(volume_shape(kind) or kind, nodes) for kind, nodes in volumes]
    return [(shape, nodes[:, : corner_count(shape)]) for shape, nodes in shapes]


def face_nodes(kind: str, count: int) -> list[Block]:
    """List the faces of a type of volume cell: the type of each, and its nodes among the cell's."""
    shape = volume_shape(kind)
    if shape is None or count not in _NODE_COUNTS[shape]:
        raise InputError(f"the skin of {kind} cells cannot be taken, so save the surface cells too")
    names = (_CUBIC_TETRA if (shape, count) == ("tetra", 20) else _NODES[shape]).split()[:count]
    faces = []
    for face in _FACES[shape].split():
        sides = list(itertools.pairwise(face + face[0]))
        wanted = [*face, *(a + b for a, b in sides), *(a + c + b for a, b in sides for c in (a, b)), face]
        nodes = [names.index(name) for name in ("".join(sorted(word)) for word in wanted) if name in names]
        name = "triangle" if len(face) == 3 else "quad"
        faces.append((name if len(nodes) == len(face) else f"{name}{len(nodes)}", np.array(nodes)))
    return faces


def corner_sets(cells: Array) -> Array:
    """Make rows that are equal for cells of the same corners, however often a collapsed cell repeats one."""
    rows = np.sort(cells + 1, axis=1)
    rows[:, 1:][rows[:, 1:] == rows[:, :-1]] = 0
    rows.sort(axis=1)
    return rows


def skin(volumes: Sequence[Block]) -> list[Block]:
    """The faces that belong to one cell only. Cells of one type must be in one block."""
    faces = []
    for kind, nodes in volumes:
        # Gmsh 2 repeats a cell for each physical group that it is in.
        distinct = nodes[equal_rows(np.sort(nodes, axis=1)) == np.arange(len(nodes))]
        faces += [(name, distinct[:, local]) for name, local in face_nodes(kind, nodes.shape[1])]
    corners = np.concatenate([padded(nodes[:, : 3 if name.startswith("tri") else 4]) for name, nodes in faces])
    first = equal_rows(corner_sets(corners))
    alone = np.split(np.bincount(first)[first] == 1, np.cumsum([len(nodes) for _, nodes in faces])[:-1])
    return [(name, nodes[chosen]) for (name, nodes), chosen in zip(faces, alone, strict=True) if chosen.any()]
