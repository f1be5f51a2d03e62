"""Gmsh 4 through meshio, which is given no entities or physical groups: it trips over partly grouped models."""

import numpy as np

from mom.errors import InputError
from mom.mesh.formats.cell_sets import with_groups
from mom.mesh.formats.contents import Contents, by_label, whole
from mom.mesh.formats.gmsh_cells import read_cells
from mom.mesh.formats.gmsh_groups import by_entity
from mom.mesh.formats.gmsh_sections import MISCOUNTED, Numbers
from mom.mesh.formats.text import numeric, word_counts
from mom.runtime.arrays import Array


def read(data: bytes, nodes: bytes, elements: bytes, binary: bool, size: int, old: bool) -> Contents:
    code, header_length = "<u8" if old else f"<u{size}", 2 if old else 4
    labels, points = _nodes(Numbers("Nodes", nodes, binary), code, old)
    if 0 in labels or (not binary and b"-" in elements):
        raise InputError("its labels are not all positive")
    version = b"4.0" if old else b"4.1"
    blocks, entities = read_cells(elements if binary else numeric(elements), labels, version, binary, size)
    if any((cells < 0).any() for _, cells in blocks):
        raise InputError("a cell refers to a node that is not defined")

    # meshio stops where the counts tell it to, and skips whatever follows.
    numbers = sum(cells.size + len(cells) for _, cells in blocks)
    width = np.dtype(code).itemsize
    if binary:
        runs = int.from_bytes(elements[:width], "little")
        spare = len(elements) - header_length * width - runs * (12 + width) - numbers * (4 if old else width)
    else:
        spare = int(word_counts(elements).sum()) - header_length - 4 * int(elements.split(None, 1)[0]) - numbers
    if not 0 <= spare <= 2 * binary:
        raise InputError(MISCOUNTED.format("Elements"))
    return with_groups(by_label(labels, points, blocks), lambda: by_entity(data, blocks, entities, binary, code, old))


def _nodes(numbers: Numbers, code: str, old: bool) -> tuple[Array, Array]:
    """Read the nodes' labels and places. A parametric one also has a parameter for each dimension of its entity."""
    header = numbers.integers(2 if old else 4, code)
    labels, points = [np.zeros(0, int)], [np.zeros((0, 3))]
    for _ in range(header[0]):
        entity, (count,) = numbers.integers(3, "<i4"), numbers.integers(1, code)
        dimension = entity[1 if old else 0] if entity[2] else 0
        if not 0 <= dimension <= 3:
            raise InputError(MISCOUNTED.format("Nodes"))
        width = 3 + dimension
        if not old:
            names, places = numbers.take(count, code), numbers.take(width * count, "<f8").reshape(-1, width)
        elif numbers.binary:
            records = numbers.take(count, f"<i4,({width},)<f8")
            names, places = records["f0"], records["f1"]
        else:
            table = numbers.take((1 + width) * count, "<f8").reshape(-1, 1 + width)
            names, places = table[:, 0], table[:, 1:]
        labels.append(whole(names))
        points.append(places[:, :3])
    if sum(map(len, labels)) != header[1]:
        raise InputError(MISCOUNTED.format("Nodes"))
    numbers.check_used_up()
    return np.concatenate(labels), np.concatenate(points)
