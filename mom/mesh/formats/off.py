"""Geomview OFF. meshio reads only bare triangles."""

import re

from mom.errors import InputError
from mom.mesh.formats.contents import Contents, polygon_blocks, whole
from mom.mesh.formats.text import read_rows, without_comments


def read(text: bytes) -> Contents:
    text = without_comments(text)
    if header := re.match(rb"(?i)\s*(?:ST)?C?N?(4?n?)OFF([ \t]*BINARY)?", text):
        if header[1] or header[2]:
            raise InputError("OFF is read only as text and in three dimensions")
        text = text[header.end() :]
    rows = read_rows(text)
    if not len(rows.counts):
        raise InputError("it ends after its header")
    nodes, faces = whole(rows.part(slice(1)).table(2, "counts"))[0]
    if min(nodes, faces) < 0 or len(rows.counts) != 1 + nodes + faces:
        raise InputError(f"it counts {nodes} nodes and {faces} faces, but {len(rows.counts) - 1} lines follow")
    face_rows = rows.part(slice(1 + nodes, None))
    sizes = whole(rows.values[face_rows.starts])
    if (sizes >= face_rows.counts).any():
        raise InputError("a face lists fewer corners than it counts")
    points = rows.part(slice(1, 1 + nodes)).table(3, "coordinates")
    return Contents(points, polygon_blocks(rows.values, face_rows.starts + 1, sizes))
