"""Kratos model parts. meshio ignores the nodes' numbers, and guesses the shape of most cells from their size."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mom.errors import InputError
from mom.mesh.formats.cell_sets import CellSet, numbered, with_groups
from mom.mesh.formats.contents import UPRIGHTS_FIRST, Contents, by_label
from mom.mesh.formats.text import quoted, read_numbers, read_rows, without_comments
from mom.mesh.vectors import cross, dot, unit
from mom.runtime.arrays import Array

_BEGIN = re.compile(rb"(?i)\n[ \t]*Begin[ \t]+(Nodes|Elements|Conditions|Geometries)\b(.*)")
_SUB_PART = re.compile(rb"(?i)\n[ \t]*(Begin|End)[ \t]+SubModelPart(\w*)(.*)")
# Each list labels its cells afresh, so a tag is 3·label + the list's place here.
_LISTS = (b"elements", b"conditions", b"geometries")
_END = re.compile(rb"(?i)\n[ \t]*End[ \t]+(\w+)")
# By dimension, then by node count.
_KINDS = {
    1: {2: "line", 3: "line3"},
    2: {3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8", 9: "quad9"},
    3: {4: "tetra", 5: "pyramid", 6: "wedge", 8: "hexahedron", 10: "tetra10", 13: "pyramid13", 15: "wedge15"}
    | {20: "hexahedron20", 27: "hexahedron27"},
}
_WORDS = {
    3: rb"tetrahedr|hexahedr|prism|pyramid",
    1: rb"(?<!sp)line(?!ar)|beam|truss|cable",
    2: rb"triangle|quadrilateral|surface|shell|membrane",
}
# The neighbours of the first corner, in solids that have as many nodes as some surface cell.
_NEIGHBOURS = {4: [1, 2, 3], 6: [1, 2, 3], 8: [1, 3, 4]}


def read(text: bytes, path: Path) -> Contents:
    text = b"\n" + without_comments(text, b"//")
    _, *parts = _BEGIN.split(text)
    nodes, cells, lists, labels, properties = [np.zeros((0, 4))], [], [], [np.zeros(0)], [np.zeros(0)]
    for block, name, rest in zip(map(bytes.lower, parts[::3]), parts[1::3], parts[2::3], strict=True):
        if not (end := _END.search(rest)) or end[1].lower() != block:
            raise InputError(f"a list of {block.decode()} has no end, so it is cut short")
        if not len((rows := read_rows(rest[: end.start()])).counts):
            continue
        width = 4 if block == b"nodes" else int(rows.counts[0])
        if (rows.counts != width).any():
            raise InputError(f"a line of {block.decode()} does not hold {width} numbers")
        if block == b"nodes":
            nodes.append(rows.table(4, "nodes"))
        else:
            # Geometries have no property after their number.
            cells.append(("", rows.table(width, "cells")[:, 1 if block == b"geometries" else 2 :]))
            lists.append((name.strip(), block == b"conditions"))
            labels.append(3 * rows.column(0) + _LISTS.index(block))
            properties.append(rows.column(1) * (block != b"geometries"))
    table = np.concatenate(nodes)
    contents, blocks = by_label(table[:, 0], table[:, 1:], cells), []
    for (name, bounding), (_, corners) in zip(lists, contents.blocks, strict=True):
        kind = _kind(name, bounding, contents.points, corners)
        blocks.append((kind, corners[:, UPRIGHTS_FIRST.get(kind, slice(None))]))
    contents = with_groups(contents._replace(blocks=blocks), lambda: (np.concatenate(labels), _sub_parts(text)))
    return with_groups(contents, lambda: numbered(np.concatenate(properties)))


def _sub_parts(text: bytes) -> Iterator[CellSet]:
    """Read the sub-model parts. One inside another is called `outer.inner`, and its cells are in the outer one too."""
    _, *parts = _SUB_PART.split(text)
    inside: list[bytes] = []
    for word, listing, name, body in zip(*[iter(parts)] * 4, strict=True):
        begins = word.lower() == b"begin"
        if not listing:
            inside = [*inside, name.strip()] if begins else inside[:-1]
        elif begins and listing.lower() in _LISTS:
            tags = 3 * read_numbers(body) + _LISTS.index(listing.lower())
            yield from (CellSet(b".".join(inside[: depth + 1]), None, tags) for depth in range(len(inside)))
    if inside:
        raise InputError(f"the sub-model part {quoted(inside[0])} has no end")


def _kind(name: bytes, bounding: bool, points: Array, nodes: Array) -> str:
    """Tell the type of a list's cells. If its name gives only the space, elements fill it and conditions bound it."""
    size, lower = nodes.shape[1], name.lower()
    if size in (1, 2):
        return "vertex" if size == 1 else "line"
    dimension = next((dimension for dimension, words in _WORDS.items() if re.search(words, lower)), None)
    if dimension is None:
        dimension = (2 if b"2d" in lower else 3) - bounding
        if dimension == 3 and size in (3, 9):
            dimension = 2
        elif dimension == 3 and size in _NEIGHBOURS:
            a, b, c = (unit(points[nodes[:, corner]] - points[nodes[:, 0]]) for corner in _NEIGHBOURS[size])
            volumes = dot(cross(a, b), c)
            if not (volumes * np.sign(volumes[0]) > 1e-6).all():
                raise InputError(f"the name {quoted(name)} does not say whether its cells are shells or solids")
    if size not in _KINDS[dimension]:
        raise InputError(f"cells of type {quoted(name)} with {size} nodes are not supported")
    return _KINDS[dimension][size]
