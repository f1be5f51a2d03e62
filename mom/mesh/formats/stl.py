"""STL. meshio misreads binary files whose size disagrees with their count, and refuses upper-case text."""

import re

import numpy as np

from mom.arrays import Array
from mom.errors import InputError
from mom.mesh.draft import padded
from mom.mesh.formats.contents import Contents
from mom.mesh.formats.text import pieces, read_rows
from mom.mesh.surface import find_edges
from mom.mesh.weld import merge_identical

_HEADER = 84
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def _declared(data: bytes) -> int:
    return int.from_bytes(data[80:_HEADER], "little")


def fits_binary(data: bytes) -> bool:
    """Whether the size is what the count implies, give or take a little padding."""
    return _declared(data) > 0 and 0 <= len(data) - _HEADER - _declared(data) * _FACET.itemsize <= 2


def _hold_facets(records: Array) -> bool:
    """Padding repeats one byte, and a trailer of text has no others than printable ones."""
    tail = records.tobytes().rstrip(b"\0\x1a")
    return bool(tail.strip(tail[:1])) and not re.fullmatch(rb"[\s -~]*", tail)


def read_binary(data: bytes) -> Contents:
    declared, room = _declared(data), (len(data) - _HEADER) // _FACET.itemsize
    count = min(declared, room)
    if declared < room and _hold_facets(np.frombuffer(data, _FACET, room, _HEADER)[declared:]):
        count = room
    wrong = f"its header counts {declared:,} triangles but it holds {max(room, 0):,}, so it is cut short or damaged"
    if room < 0 or (count != declared and data[_HEADER + count * _FACET.itemsize :].strip(b"\r\n")):
        raise InputError(wrong)
    contents = _shared(np.frombuffer(data, _FACET, count, _HEADER)["corners"].reshape(-1, 3))
    if count == declared:
        return contents
    # Only a closed surface shows that nothing is missing.
    if count < declared and (find_edges(padded(contents.blocks[0][1])).valence == 1).any():
        raise InputError(wrong)
    return contents._replace(repairs=(f"Read the {count:,} triangles present, though the header counts {declared:,}.",))


def read_text(text: bytes) -> Contents:
    corners, loops = [], 0
    for piece in pieces(text):
        piece = re.sub(rb"solid.*", b"", piece.lower())
        rows = read_rows(b"\n".join(re.findall(rb"vertex([^\n]*)", piece)))
        if (rows.counts > 3).any():
            raise InputError("a vertex has more than three coordinates")
        corners.append(rows.table(3, "coordinates"))
        loops += piece.count(b"loop")
    if not re.search(rb"(?i)end[ \t]*solid(?![\s\S]*\n\s*(?:solid|facet))", text[-(2**16) :]):
        raise InputError("it ends without endsolid, so it is cut short")
    points = np.concatenate(corners)
    if 2 * len(points) != 3 * loops:
        raise InputError("not every facet has three vertices")
    return _shared(points)


def _shared(corners: Array) -> Contents:
    """The format repeats each corner in every triangle, which is no fault of the file's."""
    if not len(corners):
        raise InputError("it holds no triangles")
    points, index = merge_identical(corners)
    return Contents(points, [("triangle", index.reshape(-1, 3))])
