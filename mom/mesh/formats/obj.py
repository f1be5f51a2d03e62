"""Wavefront OBJ through meshio, which is given bare vertices and faces and leaves relative indices unresolved."""

import itertools
import re
from pathlib import Path

import numpy as np

from mom.errors import InputError
from mom.mesh.draft import Block
from mom.mesh.formats.cell_sets import CellSet, Tagged, with_groups
from mom.mesh.formats.contents import Contents, segments, whole
from mom.mesh.formats.text import numeric, quoted, read_rows, with_plain_integers, without_comments, word_counts
from mom.mesh.formats.through_meshio import read_in_process
from mom.runtime.arrays import Array

_DAMAGED = re.compile(rb"\n[ \t]*((?:[vf][^a-z_\s]|[^a-z\s]).*)")
_NAMING = re.compile(rb"\n[ \t]*([gGoO]|usemtl|USEMTL)(?=\s)((?:.*\\\n)*.*)")


def read(spelled: bytes, path: Path) -> Contents:
    text = _bare(spelled)
    if b"surf" in text and re.search(rb"\n[ \t]*surf\s", text):
        raise InputError("it holds free-form surfaces, so export it as polygons")
    if b"call" in text and re.search(rb"\n[ \t]*call\s", text):
        raise InputError("it takes in another file with `call`, so export it as one file")
    if damaged := _DAMAGED.search(text):
        raise InputError(f"the line {quoted(damaged[1])} is not an OBJ statement")
    vertices, faces = (re.findall(rb"\n[ \t]*%b(?=\s)(.*)" % key, text) for key in (b"v", b"f"))
    coordinates, corners = numeric(b"\n".join(vertices)), numeric(re.sub(rb"/\S*", b"", b"\n".join(faces)))
    corners = with_plain_integers(corners)
    widths, sizes = word_counts(coordinates)[: len(vertices)], word_counts(corners)[: len(faces)]
    if (widths < 3).any() or (sizes < 3).any():
        raise InputError("a vertex has fewer than three coordinates, or a face fewer than three corners")
    if (widths > 3).any():
        coordinates = b"\n".join(re.findall(rb"(?m)^(?:[ \t]+\S+){3}", coordinates))
    # meshio starts a block whenever the number of corners changes.
    order, faces = np.argsort(sizes, kind="stable"), corners.split(b"\n")
    bare = b"v" + coordinates.replace(b"\n", b"\nv") + b"".join([b"\nf" + faces[row] for row in order.tolist()])
    contents = read_in_process(bare, "obj")
    if b"-" in corners:
        is_vertex = np.array(re.findall(rb"\n[ \t]*([vf])(?=\s)", text)) == b"v"
        defined = np.cumsum(is_vertex)[~is_vertex]
        for _, nodes in contents.blocks:
            nodes += np.where(nodes < -1, defined[sizes == nodes.shape[1], None] + 1, 0)
    contents = with_groups(contents, lambda: _groups(spelled, order))
    lines = _lines(text, b"l", "line", len(vertices)) + _lines(text, rb"curv(?:[ \t]+\S+){2}", "curve", len(vertices))
    return contents._replace(blocks=contents.blocks + lines, has_end_mark=False)


def _bare(text: bytes) -> bytes:
    return b"\n" + without_comments(text).replace(b"\\\n", b" ").lower()


def _groups(text: bytes, order: Array) -> Tagged:
    """Read the groups, objects and materials of the faces in this order. A tag is a run between two such statements."""
    first, *parts = _NAMING.split(b"\n" + text)
    if not parts:
        return order, []
    current: dict[bytes, list[bytes]] = {}
    runs: dict[bytes, list[int]] = {}
    counts = [len(re.findall(rb"\n[ \t]*f(?=\s)", _bare(lines) + b"\n")) for lines in (first, *parts[2::3])]
    for run, (statement, words) in enumerate(zip(map(bytes.lower, parts[::3]), parts[1::3], strict=True), 1):
        # Names such as "Part #2" are common, so a comment starts only at a # that stands alone.
        words = re.sub(rb"\s#(?!\S).*", b"", words.replace(b"\\\n", b" ")).strip()
        current[statement] = words.split() if statement == b"g" else [words] * bool(words)
        for name in itertools.chain(*current.values()):
            runs.setdefault(name, []).append(run)
    if sum(counts) != len(order):
        raise InputError("a name or a comment ends in a backslash, which hides the next line")
    return np.repeat(np.arange(len(counts)), counts)[order], [CellSet(name, None, own) for name, own in runs.items()]


def _lines(text: bytes, statement: bytes, kind: str, vertices: int) -> list[Block]:
    """The segments between the vertices that these statements list."""
    if not (found := re.findall(rb"\n[ \t]*%b[ \t]+(\S.*)" % statement, text)):
        return []
    rows = read_rows(re.sub(rb"/\S*", b"", b"\n".join(found)))
    nodes = whole(rows.values) - 1
    if (nodes < -1).any():
        is_vertex = np.array(re.findall(rb"\n[ \t]*(?:(v)(?=\s)|%b[ \t]+\S)" % statement, text)) == b"v"
        nodes += np.where(nodes < -1, np.repeat(np.cumsum(is_vertex)[~is_vertex], rows.counts) + 1, 0)
    if not 0 <= nodes.min() <= nodes.max() < vertices:
        raise InputError("a line refers to a vertex that is not defined")
    return [(kind, segments(nodes, rows.counts))]
