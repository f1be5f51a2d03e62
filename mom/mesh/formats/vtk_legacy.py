"""Legacy VTK. Grids go through meshio, but it refuses polygonal data and drops strips, voxels and Lagrange cells."""

import itertools
import re
from pathlib import Path

import numpy as np

from mom.errors import InputError
from mom.io.encodings import plain
from mom.mesh.formats import guarded
from mom.mesh.formats.cell_sets import TAG_ARRAYS, Tagged, numbered, with_groups
from mom.mesh.formats.contents import Contents, record_starts, whole
from mom.mesh.formats.text import quoted, read_numbers
from mom.mesh.formats.through_meshio import MeshioError, read_with_tags
from mom.mesh.formats.vtk_cells import POLYGON, POLYLINE, STRIP, tags_of_cells, vtk_blocks
from mom.runtime.arrays import Array

_TYPES = {b"float": ">f4", b"double": ">f8", b"int": ">i4", b"unsigned_int": ">u4", b"long": ">i8", b"short": ">i2"}
_TYPES |= {b"vtktypeint32": ">i4", b"vtktypeint64": ">i8", b"vtktypeuint64": ">u8", b"vtkidtype": ">i4"}
_TYPES |= {b"char": "i1", b"unsigned_char": "u1", b"unsigned_short": ">u2", b"vtktypeuint32": ">u4"}
_SECTION = re.compile(
    rb"(?i)(?<![a-z_])(?:(POINTS|CELLS|POLYGONS|TRIANGLE_STRIPS|LINES|VERTICES|CELL_TYPES)|POINT_DATA|CELL_DATA)"
    rb"[ \t]+(\d+)[ \t]*(\w*)[ \t]*(?:\r?\n)?"
)
_ARRAY = re.compile(rb"(?i)\s*(?:METADATA(?s:.*?)\n\s*\n\s*)?(?:OFFSETS|CONNECTIVITY)[ \t]+(\w+)[ \t]*\r?\n")
_WORD = re.compile(rb"\n[ \t]*[A-Za-z_]{4}")
# The heading of an array of groups' numbers, as scalars or in a field.
_TAGS = re.compile(
    rb"(?i)\n[ \t]*(?:SCALARS[ \t]+%(name)b[ \t]+(\w+).*(?:\s+LOOKUP_TABLE.*)?|%(name)b[ \t]+1[ \t]+\d+[ \t]+(\w+).*)\n"
    % {b"name": TAG_ARRAYS.encode()}
)
# The lists of cells, in the order in which cell data runs through them, and the type of those of polygonal data.
_LISTS = {b"CELL_TYPES": 0, b"VERTICES": 1, b"LINES": POLYLINE, b"POLYGONS": POLYGON, b"TRIANGLE_STRIPS": STRIP}


class _Stream:
    def __init__(self, data: bytes, position: int, binary: bool) -> None:
        self.data, self.position, self.binary = data, position, binary

    def numbers(self, count: int, kind: bytes) -> Array:
        if not self.binary:
            word = _WORD.search(self.data, self.position - 1)
            end = max(word.start(), self.position) if word else len(self.data)
            values = read_numbers(self.data[self.position : end])
        elif kind.lower() in _TYPES:
            code = np.dtype(_TYPES[kind.lower()])
            room = (len(self.data) - self.position) // code.itemsize
            values = np.frombuffer(self.data, code, min(count, room), self.position)
            end = self.position + values.nbytes
        else:
            raise InputError(f"numbers of type {quoted(kind)} are not supported")
        if len(values) != count:
            raise InputError(f"a section counts {count:,} numbers but holds {len(values):,}")
        self.position = end
        return values

    def named_array(self, count: int) -> Array | None:
        if not (header := _ARRAY.match(self.data, self.position)):
            return None
        self.position = header.end()
        return whole(self.numbers(count, header[1]))

    def cells(self, count: int, size: int) -> tuple[Array, Array, Array]:
        """Read connectivity, starts and sizes, from the offsets of version 5 or the counted lists before it."""
        if (offsets := self.named_array(count)) is not None:
            connectivity = self.named_array(size)
            if connectivity is None or (count and offsets[-1] != size):
                raise InputError("its cell offsets and connectivity do not agree")
            return connectivity, offsets[:-1], np.diff(offsets)
        values = whole(self.numbers(size, b"int"))
        starts = record_starts(values + 1)
        if len(starts) != count:
            raise InputError(f"a section counts {count:,} cells but holds {len(starts):,}")
        return values, starts + 1, values[starts]


def _plain_grid(body: bytes, binary: bool) -> tuple[Contents, Array] | None:
    """Read a grid by meshio, with each cell's place in the file. Returns None if meshio misses a cell or a node."""
    body = re.split(rb"\n(?:POINT|CELL)_DATA ", body, maxsplit=1)[0]
    if not (counts := re.search(rb"\nCELLS +(\d+) +(\d+)\s+(OFFSETS)?", body)):
        return None
    cells, size, offsets = int(counts[1]), int(counts[2]), bool(counts[3])
    if not binary:
        body = re.sub(rb"(POINTS +\d+ +)float", rb"\1double", body, count=1)
    header = b"# vtk DataFile Version %b\n\n%b\n" % (b"5.1" if offsets else b"4.2", b"BINARY" if binary else b"ASCII")
    try:
        contents, places = read_with_tags(header + b"DATASET UNSTRUCTURED_GRID" + body + b"\n", "vtk")
    except MeshioError:
        return None
    found = [(len(nodes), nodes.size) for kind, nodes in contents.blocks if not re.search("pixel|prism|VTK", kind)]
    expected = [cells - 1, size] if offsets else [cells, size - cells]
    return (contents, places) if np.sum(found, axis=0).tolist() == expected else None


def read(data: bytes, path: Path) -> Contents:
    if re.search(rb"(?i)\n\s*DATASET\s+(STRUCTURED|RECTILINEAR)", data[:1000]):
        return guarded.read(data, path, "vtk")
    if re.search(rb"(?i)[\r\n][ \t]*ASCII", data[:1000]):
        data = plain(data)
    pattern = re.compile(rb"(?i)[\r\n][ \t]*(ASCII|BINARY)\s+DATASET\s+(?:POLYDATA|UNSTRUCTURED_GRID)")
    if not (header := pattern.search(data)):
        raise InputError("its header does not name polygonal data or a grid")
    binary = header[1].upper() == b"BINARY"
    if header[0].upper().endswith(b"GRID") and (grid := _plain_grid(data[header.end() :], binary)):
        contents, rows = grid
        return with_groups(contents, lambda: _groups(data, binary, len(rows), [rows]))
    stream = _Stream(data, header.end(), binary)
    points, cells, blocks, listed, counts = np.zeros((0, 3)), None, [], [], dict.fromkeys(_LISTS, 0)
    while (section := _SECTION.search(stream.data, stream.position)) and section[1]:
        name, count, stream.position = section[1].upper(), int(section[2]), section.end()
        if name == b"POINTS":
            points = stream.numbers(3 * count, section[3]).reshape(-1, 3)
            continue
        if name != b"CELL_TYPES":
            cells = stream.cells(count, int(section[3]))
        if cells is None:
            raise InputError("it has cell types but no cells")
        if name != b"CELLS":
            types = stream.numbers(count, b"int") if name == b"CELL_TYPES" else np.full(len(cells[1]), _LISTS[name])
            own, rows = vtk_blocks(types, *cells)
            blocks += own
            listed.append((name, counts[name] + rows))
            counts[name] += len(types)
    starts = dict(zip(counts, itertools.accumulate(counts.values(), initial=0), strict=False))
    places = [starts[name] + rows for name, rows in listed]
    return with_groups(Contents(points, blocks), lambda: _groups(data, binary, sum(counts.values()), places))


def _groups(data: bytes, binary: bool, count: int, places: list[Array]) -> Tagged:
    cell_data = (data.partition(b"CELL_DATA")[2] or data.partition(b"cell_data")[2]).partition(b"\nPOINT_DATA")[0]
    if not (heading := _TAGS.search(cell_data)):
        return numbered(np.zeros(0))
    body = cell_data[heading.end() :]
    # In text, the array ends where the next one's name begins.
    stream = _Stream(body if binary else re.split(rb"\n[ \t]*[^-+.\d\s]", body, maxsplit=1)[0], 0, binary)
    return tags_of_cells(stream.numbers(count, heading[1] or heading[2]), count, places)
