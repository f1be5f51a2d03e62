"""GiD's text meshes, which share the suffix .msh with Gmsh's."""

import re
from pathlib import Path

import numpy as np

from mom.errors import InputError
from mom.mesh.draft import Block
from mom.mesh.formats.cell_sets import CellSet, numbered, per_cell, with_groups
from mom.mesh.formats.contents import UPRIGHTS_FIRST, Contents, by_label
from mom.mesh.formats.text import quoted, read_rows, without_comments

_SHAPES = {
    b"linear": ("line", 2),
    b"line": ("line", 2),
    b"triangle": ("triangle", 3),
    b"quadrilateral": ("quad", 4),
    b"tetrahedra": ("tetra", 4),
    b"pyramid": ("pyramid", 5),
    b"prism": ("wedge", 6),
    b"hexahedra": ("hexahedron", 8),
}


def read(text: bytes, path: Path) -> Contents:
    nodes, sets, materials = [np.zeros((0, 4))], [], [np.zeros(0)]
    blocks: list[Block] = []
    for mesh in re.split(rb"\n[ \t]*(?i:mesh)\b", b"\n" + without_comments(text))[1:]:
        header, _, body = mesh.lower().partition(b"\n")
        found = re.search(rb"dimension[ =]*([23])\s+elemtype\s+(\w+)\s+nnode[ =]*(\d{1,3})\b", header)
        if not found:
            raise InputError(f"the line {quoted(b'mesh' + header)} does not give a dimension, a type and a node count")
        dimension, shape, size = int(found[1]), found[2], int(found[3])
        if b"coordinates" in body:
            table = read_rows(_section(body, b"coordinates")).table(1 + dimension, "coordinates")
            nodes.append(np.pad(table, ((0, 0), (0, 3 - dimension))))
        elements = _section(body, b"elements")
        if shape == b"point":
            continue
        if shape not in _SHAPES:
            raise InputError(f"elements of type {quoted(shape)} are not supported")
        name, corners = _SHAPES[shape]
        kind, rows = name if size == corners else f"{name}{size}", read_rows(elements)
        if (rows.counts > size + 2).any():
            raise InputError(f"a {kind} element lists too many nodes")
        if title := mesh[: found.start()].strip().removeprefix(b'"').removesuffix(b'"'):
            sets.append(CellSet(title, None, [len(blocks)]))
        materials.append(rows.column(1 + size))
        blocks.append((kind, rows.table(1 + size, "elements")[:, 1:][:, UPRIGHTS_FIRST.get(kind, slice(None))]))
    table = np.concatenate(nodes)
    contents = by_label(table[:, 0], table[:, 1:], blocks)
    contents = with_groups(contents, lambda: (per_cell(blocks, range(len(blocks))), sets))
    return with_groups(contents, lambda: numbered(np.concatenate(materials)))


def _section(body: bytes, name: bytes) -> bytes:
    start, end = body.find(name), re.search(rb"end[ \t]*" + name, body)
    if not end or end.start() < start:
        raise InputError(f"a list of {name.decode()} is missing or cut short")
    return body[start + len(name) : end.start()]
