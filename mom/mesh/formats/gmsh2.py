"""Gmsh 2. meshio takes tags for nodes on a short line, trusts wrong counts, and makes a Python call for each cell."""

import numpy as np

from mom.arrays import Array, groups
from mom.errors import InputError
from mom.mesh.draft import Block
from mom.mesh.formats.contents import Contents, by_label, record_starts, whole, windows
from mom.mesh.formats.text import quoted, read_rows

# For each shape, Gmsh's type numbers and their node counts.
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
_TYPES = {
    number: (shape if size == min(sizes.values()) else f"{shape}{size}", size)
    for shape, sizes in _NUMBERS.items()
    for number, size in sizes.items()
}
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
_NODE = np.dtype([("label", "<i4"), ("point", "<f8", 3)])


def read(nodes: bytes, elements: bytes, binary: bool) -> Contents:
    node_count, nodes = _counted(nodes)
    element_count, elements = _counted(elements)
    if binary:
        records = np.frombuffer(nodes, _NODE, len(nodes) // _NODE.itemsize)
        labels, points = records["label"], records["point"]
        values, numbers, starts = _binary_elements(elements)
    else:
        rows = read_rows(nodes)
        if (rows.counts > 4).any():
            raise InputError("a node has more than three coordinates")
        table = rows.table(4, "nodes")
        labels, points = table[:, 0], table[:, 1:]
        values, numbers, starts = _text_elements(elements)
    for name, declared, found in (("nodes", node_count, len(labels)), ("elements", element_count, len(starts))):
        if declared != found:
            raise InputError(f"it counts {declared:,} {name} but holds {found:,}")
    blocks: list[Block] = []
    for (number,), chosen in groups(numbers):
        kind, size = _TYPES[number]
        blocks.append((kind, windows(values, starts[chosen], size)[:, TO_MESHIO_ORDER.get(kind, slice(None))]))
    return by_label(labels, points, blocks)


def _counted(section: bytes) -> tuple[int, bytes]:
    count, _, rest = section.lstrip().partition(b"\n")
    if not count.strip().isdigit() or len(count.strip()) > 18:
        raise InputError(f"a section starts with {quoted(count)} and not with a count")
    return int(count), rest


def _sizes(numbers: Array, strict: bool = True) -> Array:
    table = np.array([_TYPES.get(number, ("", 0))[1] for number in range(max(_TYPES) + 2)], np.int32)
    sizes = table.take(numbers, mode="clip")
    if strict and not sizes.all():
        raise InputError(f"Gmsh elements of type {numbers[sizes == 0][0]} are not supported")
    return sizes


def _text_elements(text: bytes) -> tuple[Array, Array, Array]:
    """All the numbers, and each element's type and where its nodes start."""
    rows = read_rows(text)
    labels, numbers, tags = whole(rows.table(3, "elements")).T
    if (wrong := (tags < 0) | (rows.counts != 3 + tags + _sizes(numbers))).any():
        raise InputError(f"element {labels[wrong][0]} does not list as many nodes as its type has")
    return rows.values, numbers, rows.starts + 3 + tags


def _binary_elements(data: bytes) -> tuple[Array, Array, Array]:
    """The same from runs that each start with a type, a count and a number of tags."""
    values = np.frombuffer(data, "<i4", len(data) // 4)
    lengths = np.zeros(len(values), np.int64)
    sizes = _sizes(values[:-2], strict=False)
    lengths[:-2] = 3 + values[1:-1] * (1 + values[2:].astype(np.int64) + sizes)
    lengths[:-2] *= (sizes > 0) & (values[1:-1] >= 0) & (values[2:] >= 0)
    runs = record_starts(lengths)
    run = np.repeat(runs, values[runs + 1])
    place, tags = np.arange(len(run)) - np.searchsorted(run, run), values[run + 2]
    return values, values[run], run + 4 + tags + place * (1 + tags + sizes[run])
