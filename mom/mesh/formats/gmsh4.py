"""Gmsh 4 through meshio, which is given no entities or physical groups: it trips over partly grouped models."""

import numpy as np

from mom.errors import InputError
from mom.mesh.formats.contents import Contents, by_label, whole
from mom.mesh.formats.gmsh_cells import read_cells
from mom.mesh.formats.text import numeric, read_numbers, word_counts
from mom.runtime.arrays import Array

_DAMAGED = "its ${} section does not hold what it counts"


class _Numbers:
    """The numbers of a section in turn, from text or binary."""

    def __init__(self, section: bytes, binary: bool) -> None:
        self.binary, self.position = binary, 0
        self.items = np.frombuffer(section, np.uint8) if binary else read_numbers(section)

    def take(self, count: int, code: str) -> Array:
        end = self.position + count * (np.dtype(code).itemsize if self.binary else 1)
        if count < 0 or end > len(self.items):
            raise InputError(_DAMAGED.format("Nodes"))
        taken, self.position = self.items[self.position : end], end
        return taken.view(code) if self.binary else taken

    def integers(self, count: int, code: str) -> list[int]:
        return list(whole(self.take(count, code)).tolist())


def read(nodes: bytes, elements: bytes, binary: bool, size: int, old: bool) -> Contents:
    code, header_length = "<u8" if old else f"<u{size}", 2 if old else 4
    labels, points = _nodes(_Numbers(nodes, binary), code, old)
    if 0 in labels or (not binary and b"-" in elements):
        raise InputError("its labels are not all positive")
    blocks = read_cells(elements if binary else numeric(elements), labels, b"4.0" if old else b"4.1", binary, size)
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
        raise InputError(_DAMAGED.format("Elements"))
    return by_label(labels, points, blocks)


def _nodes(numbers: _Numbers, code: str, old: bool) -> tuple[Array, Array]:
    """Labels and places. A parametric node is followed by as many parameters as its entity has dimensions."""
    header = numbers.integers(2 if old else 4, code)
    labels, points = [np.zeros(0, int)], [np.zeros((0, 3))]
    for _ in range(header[0]):
        entity, (count,) = numbers.integers(3, "<i4"), numbers.integers(1, code)
        dimension = entity[1 if old else 0] if entity[2] else 0
        if not 0 <= dimension <= 3:
            raise InputError(_DAMAGED.format("Nodes"))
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
    if sum(map(len, labels)) != header[1] or len(numbers.items) - numbers.position > 2 * numbers.binary:
        raise InputError(_DAMAGED.format("Nodes"))
    return np.concatenate(labels), np.concatenate(points)
