"""Gmsh 4 through meshio, which is given only the nodes and elements: it trips over the other sections."""

import numpy as np

from mom.arrays import Array
from mom.errors import InputError
from mom.mesh.formats.contents import Contents, whole
from mom.mesh.formats.gmsh2 import TO_MESHIO_ORDER
from mom.mesh.formats.text import read_numbers
from mom.mesh.formats.through_meshio import read_in_process
from mom.mesh.limits import MAX_NODE_LABEL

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
    nodes, count = _checked_nodes(nodes, binary, code, old)
    header = b"%b %d %d\n" % (b"4.0" if old else b"4.1", binary, size) + b"\1\0\0\0\n" * binary
    text = b"$MeshFormat\n%b$EndMeshFormat\n$Nodes\n%b$EndNodes\n$Elements\n%b$EndElements\n" % (
        header,
        nodes,
        elements,
    )
    points, blocks = read_in_process(text, "gmsh")[:2]
    if any(((cells < 0) | (cells >= count)).any() for _, cells in blocks):
        raise InputError("a cell refers to a node that is not defined")

    # meshio stops where the counts tell it to, and skips whatever follows.
    numbers = sum(cells.size + len(cells) for _, cells in blocks)
    width = np.dtype(code).itemsize
    if binary:
        spare = len(elements) - header_length * width - len(blocks) * (12 + width) - numbers * (4 if old else width)
    else:
        spare = len(read_numbers(elements)) - header_length - 4 * len(blocks) - numbers
    if not 0 <= spare <= 2 * binary:
        raise InputError(_DAMAGED.format("Elements"))
    # meshio leaves these two types in Gmsh's order.
    return Contents(points, [(k, c[:, TO_MESHIO_ORDER[k]] if k in ("wedge18", "pyramid14") else c) for k, c in blocks])


def _checked_nodes(section: bytes, binary: bool, code: str, old: bool) -> tuple[bytes, int]:
    """The section with a further node, and the number of real ones.

    meshio makes a table as long as the highest label, and reads label 0 as that one, so the further node takes it.
    """
    numbers = _Numbers(section, binary)
    header = numbers.integers(2 if old else 4, code)
    after_header, parts = numbers.position, [np.zeros(0, int)]
    for _ in range(header[0]):
        parametric, (count,) = numbers.integers(3, "<i4")[2], numbers.integers(1, code)
        if parametric:
            raise InputError("its nodes have parametric coordinates, so save it without Mesh.SaveParametric")
        if old:
            parts.append(numbers.take(7 * count, "<i4")[::7] if binary else numbers.take(4 * count, "<f8")[::4])
        else:
            parts.append(numbers.take(count, code))
            numbers.take(3 * count, "<f8")
    labels = np.sort(np.concatenate([whole(part) for part in parts]))
    if len(labels) != header[1] or len(numbers.items) - numbers.position > 2 * binary or not len(labels):
        raise InputError(_DAMAGED.format("Nodes"))
    if labels[0] < 1 or labels[-1] > MAX_NODE_LABEL or not np.diff(labels).all():
        raise InputError(f"its node labels repeat, or are not between 1 and {MAX_NODE_LABEL:,}")

    header[:2], label = (header[0] + 1, header[1] + 1), int(labels[-1]) + 1
    if binary:
        further = (
            bytes(12) + np.array(1, code).tobytes() + np.array(label, "<i4" if old else code).tobytes() + bytes(24)
        )
        return np.array(header, code).tobytes() + section[after_header : numbers.position] + further + b"\n", len(
            labels
        )
    body = section.split(maxsplit=len(header))[-1].rstrip()
    return b"%b\n%b\n0 0 0 1\n%d 0 0 0\n" % (" ".join(map(str, header)).encode(), body, label), len(labels)
