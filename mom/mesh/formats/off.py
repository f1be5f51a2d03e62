"""Geomview OFF through meshio's PLY reader: the lines are alike, and its OFF reader takes only bare triangles."""

import re
from pathlib import Path

from mom.errors import InputError
from mom.mesh.formats.contents import Contents, whole
from mom.mesh.formats.ply import read_lines
from mom.mesh.formats.text import filled_lines, read_rows, without_comments


def read(text: bytes, path: Path) -> Contents:
    text = without_comments(text)
    if header := re.match(rb"(?i)\s*(?:ST)?C?N?(4?n?)OFF([ \t]*BINARY)?", text):
        if header[1] or header[2]:
            raise InputError("OFF is read only as text and in three dimensions")
        text = text[header.end() :]
    if not (lines := filled_lines(text)):
        raise InputError("it ends after its header")
    nodes, faces = whole(read_rows(lines[0]).table(2, "counts"))[0]
    if min(nodes, faces) < 0 or len(lines) != 1 + nodes + faces:
        raise InputError(f"it counts {nodes} nodes and {faces} faces, but {len(lines) - 1} lines follow")
    return read_lines(lines[1 : 1 + nodes], [0, 1, 2], lines[1 + nodes :])
