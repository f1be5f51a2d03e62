"""STL. Binary goes through meshio with its count put right; text does not, as a million facets take it over 15 s."""

import re
from pathlib import Path

import numpy as np

from mom.errors import InputError
from mom.mesh.draft import padded
from mom.mesh.formats.cell_sets import numbered, with_groups
from mom.mesh.formats.contents import Contents
from mom.mesh.formats.text import pieces, read_rows
from mom.mesh.formats.through_meshio import read_in_process
from mom.mesh.limits import check_cell_count
from mom.mesh.repair.weld import merge_identical
from mom.mesh.surface import find_edges

_HEADER = 84
_FACET = 50


def _declared(data: bytes) -> int:
    return int.from_bytes(data[80:_HEADER], "little")


def fits_binary(data: bytes) -> bool:
    """Whether the size is what the count implies, give or take a little padding."""
    return _declared(data) > 0 and 0 <= len(data) - _HEADER - _declared(data) * _FACET <= 2


def _holds_facets(tail: bytes) -> bool:
    """Whether bytes beyond the count are facets, and neither padding of one byte nor a trailer of text."""
    tail = tail.rstrip(b"\0\x1a")
    return bool(tail.strip(tail[:1])) and not re.fullmatch(rb"[\s -~]*", tail)


def read_binary(data: bytes) -> Contents:
    declared, room = _declared(data), (len(data) - _HEADER) // _FACET
    count = min(declared, room)
    if _holds_facets(data[_HEADER + declared * _FACET : _HEADER + room * _FACET]):
        count = room
    end = _HEADER + count * _FACET
    wrong = f"its header counts {declared:,} triangles but it holds {max(room, 0):,}, so it is cut short or damaged"
    if room < 0 or (count != declared and data[end:].strip(b"\r\n")):
        raise InputError(wrong)
    if not count:
        raise InputError(wrong if declared else "it holds no triangles")
    check_cell_count(count)
    contents = read_in_process(bytes(80) + count.to_bytes(4, "little") + data[_HEADER:end], "stl")
    if count == declared:
        return contents
    contents = contents._replace(
        repairs=(f"Read the {count:,} triangles present, though the header counts {declared:,}.",)
    )
    # Only a closed surface shows that nothing is missing.
    if not (find_edges(padded(contents.blocks[0][1])).valence == 1).any():
        return contents
    if count < declared:
        raise InputError(wrong)
    return contents._replace(warnings=("The file may be cut short: its count is wrong and the surface is open.",))


def read(text: bytes, path: Path) -> Contents:
    """Read a text file, whose solids are its groups."""
    corners, names, loops = [], [b""], [0]
    for spelled in pieces(text):
        lower, parts, start = spelled.lower(), [], 0
        # The empty stretch after an endsolid is taken for a solid too, and is not listed.
        for solid in re.finditer(rb"solid(.*)", lower):
            names.append(spelled[solid.start(1) : solid.end()].strip())
            parts.append(lower[start : solid.start()])
            start = solid.end()
        parts.append(lower[start:])
        loops[-1] += parts[0].count(b"loop")
        loops += [part.count(b"loop") for part in parts[1:]]
        piece = b"".join(parts)
        rows = read_rows(b"\n".join(re.findall(rb"vertex([^\n]*)", piece)))
        if (rows.counts > 3).any():
            raise InputError("a vertex has more than three coordinates")
        corners.append(rows.table(3, "coordinates"))
    if not re.search(rb"(?i)end[ \t]*solid(?![\s\S]*\n\s*(?:solid|facet))", text[-(2**16) :]):
        raise InputError("it ends without endsolid, so it is cut short")
    points = np.concatenate(corners)
    if 2 * len(points) != 3 * sum(loops):
        raise InputError("not every facet has three vertices")
    if not any(loops):
        raise InputError("it holds no triangles")
    # The format repeats each corner in every triangle, which is no fault of the file's.
    points, index = merge_identical(points)
    solids = dict(enumerate((name for name, count in zip(names, loops, strict=True) if count), 1))
    tags = np.repeat(list(solids), [count // 2 for count in loops if count])
    return with_groups(Contents(points, [("triangle", index.reshape(-1, 3))]), lambda: numbered(tags, solids))
