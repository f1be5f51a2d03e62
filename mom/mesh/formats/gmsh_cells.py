"""Gmsh's types of cell, and meshio's reading of an $Elements section."""

import numpy as np

from mom.errors import InputError
from mom.mesh.draft import Block
from mom.mesh.formats.contents import cell_types
from mom.mesh.formats.through_meshio import read_with_tags
from mom.mesh.limits import MAX_NODE_LABEL
from mom.runtime.arrays import Array

_NUMBERS = {
    "vertex": {15: 1},
    "line": {1: 2, 8: 3, 26: 4, 27: 5, 28: 6},
    "triangle": {2: 3, 9: 6, 20: 9, 21: 10, 23: 15, 25: 21},
    "quad": {3: 4, 16: 8, 10: 9, 39: 12, 36: 16, 37: 25, 38: 36},
    "tetra": {4: 4, 11: 10, 29: 20, 30: 35, 31: 56},
    "pyramid": {7: 5, 19: 13, 14: 14},
    "wedge": {6: 6, 18: 15, 13: 18, 90: 40},
    "hexahedron": {5: 8, 17: 20, 12: 27, 92: 64, 93: 125},
}
TYPES = cell_types(_NUMBERS)
_HEXAHEDRON = [*range(8), 8, 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15, 22, 23, 21, 24, 20, 25, 26]
_WEDGE = [*range(6), 6, 9, 7, 12, 14, 13, 8, 10, 11, 15, 17, 16]
_PYRAMID = [*range(5), 5, 8, 10, 6, 7, 9, 11, 12, 13]
TO_MESHIO_ORDER = {
    "tetra10": [*range(8), 9, 8],
    "hexahedron20": _HEXAHEDRON[:20],
    "hexahedron27": _HEXAHEDRON,
    "wedge15": _WEDGE[:15],
    "wedge18": _WEDGE,
    "pyramid13": _PYRAMID[:13],
    "pyramid14": _PYRAMID,
}


def read_cells(
    elements: bytes, labels: Array, version: bytes, binary: bool = False, size: int = 8
) -> tuple[list[Block], Array]:
    """Read cells that list their nodes' labels, with -1 for any that is not defined, and in version 4 their entities.

    meshio gets the nodes without their places: it refuses parametric ones, and hides labels that repeat.
    """
    if not len(labels) or labels.min() < 0 or labels.max() > MAX_NODE_LABEL:
        raise InputError(f"it has no nodes, or their labels are not between 0 and {MAX_NODE_LABEL:,}")
    # meshio makes a table as long as the highest label and reads label 0 as that one, so a further node takes it.
    labels = np.append(labels.max() + 1, labels)
    header = b"%b %d %d\n" % (version, binary, size) + b"\1\0\0\0\n" * binary
    nodes = _stand_ins(labels, version, binary, f"<u{size}")
    sections = {b"MeshFormat": header, b"Nodes": nodes, b"Elements": elements}
    text = b"".join(b"$%b\n%b$End%b\n" % (name, body, name) for name, body in sections.items())
    labels[0] = -1
    contents, entities = read_with_tags(text, "gmsh", "gmsh:geometrical" * (version != b"2.2"))
    # meshio leaves these two types in Gmsh's order.
    orders = {kind: TO_MESHIO_ORDER[kind] for kind in ("wedge18", "pyramid14")}
    blocks = [(kind, labels[cells.clip(0)][:, orders.get(kind, slice(None))]) for kind, cells in contents.blocks]
    return blocks, entities


def _stand_ins(labels: Array, version: bytes, binary: bool, code: str) -> bytes:
    """Write a $Nodes section that puts all these labels at the origin."""
    count = len(labels)
    if binary and version == b"4.0":
        records = np.pad(labels[:, None], ((0, 0), (0, 6))).astype("<i4")
        return (
            np.array([1, count], "<u8").tobytes() + bytes(12) + count.to_bytes(8, "little") + records.tobytes() + b"\n"
        )
    if binary:
        header = np.array([1, count, 0, 0], code).tobytes() + bytes(12)
        return header + np.append(count, labels).astype(code).tobytes() + bytes(24 * count) + b"\n"
    if version == b"4.1":
        return b"1 %d 0 0\n0 0 0 %d\n" % (count, count) + b"%d\n" * count % tuple(labels.tolist()) + b"0 0 0\n" * count
    header = b"1 %d\n0 0 0 %d\n" % (count, count) if version == b"4.0" else b"%d\n" % count
    return header + b"%d 0 0 0\n" * count % tuple(labels.tolist())
