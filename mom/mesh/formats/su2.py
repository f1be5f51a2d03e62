"""SU2 meshes, with all their zones. meshio puts the cells of every zone on the nodes of the last."""

import re
from pathlib import Path

import numpy as np

from mom.errors import InputError
from mom.mesh.draft import Block
from mom.mesh.formats.cell_sets import CellSet, as_one_group, per_cell, with_groups
from mom.mesh.formats.contents import Contents, joined_zones, whole
from mom.mesh.formats.text import Rows, read_rows, without_comments
from mom.mesh.formats.vtk_cells import vtk_blocks

# The types are VTK's. Gmsh writes the quadratic ones too.
_SIZES = {1: 1, 3: 2, 5: 3, 9: 4, 10: 4, 12: 8, 13: 6, 14: 5}
_SIZES |= {21: 3, 22: 6, 23: 8, 24: 10, 25: 20, 26: 15, 28: 9, 29: 27, 32: 18}
_KEYWORD = re.compile(rb"\n[ \t]*([A-Za-z]\w*)[ \t]*=(.*)")
_FLAT = (
    "The file has NDIME= 2, so it is read in the plane z = 0. "
    "Gmsh's SU2 export flattens any model without volumes like this, so export such a model as .msh."
)


def read(text: bytes, path: Path) -> Contents:
    before, *zones = re.split(rb"(?=\n[ \t]*(?i:NDIME)[ \t]*=)", b"\n" + without_comments(text, b"%"))
    before = before.upper()
    if not zones or re.search(rb"NPOIN|NELEM", before):
        raise InputError("it does not start with NDIME")
    if (declared := re.search(rb"NZONE[ \t]*=[ \t]*(\d+)", before)) and int(declared[1]) != len(zones):
        raise InputError(f"its NZONE is {int(declared[1])} but it holds {len(zones)}")
    flat = any(re.match(rb"(?i)\s*NDIME\s*=\s*2", zone) for zone in zones)
    parts = [_zone(zone) for zone in zones]
    if len(parts) > 1:
        parts = [as_one_group(part, b"", number) for number, part in enumerate(parts, 1)]
    return joined_zones(parts)._replace(surface_warnings=(_FLAT,) * flat)


def _zone(text: bytes) -> Contents:
    _, *parts = _KEYWORD.split(text)
    if parts[1].strip() not in (b"2", b"3"):
        raise InputError("its NDIME is neither 2 nor 3")
    dimension, points, blocks, markers = int(parts[1]), [], [], 0
    sets: list[CellSet] = []
    tags: list[int] = []
    for keyword, value, data in zip(map(bytes.upper, parts[::3]), parts[1::3], parts[2::3], strict=True):
        if keyword == b"MARKER_TAG":
            sets.append(CellSet(value.strip(), None, [len(sets) + 1]))
        if keyword not in (b"NPOIN", b"NELEM", b"NMARK", b"MARKER_ELEMS"):
            continue
        count, rows = int(whole(read_rows(value).table(1, "counts"))[0, 0]), read_rows(data)
        if keyword == b"NMARK":
            markers += count
        elif len(rows.counts) != count:
            raise InputError(f"its {keyword.decode()} is {count:,} but {len(rows.counts):,} lines follow")
        elif keyword == b"NPOIN":
            points.append(rows.table(dimension, "coordinates"))
        else:
            blocks += _cells(rows)
            tags += [len(sets) if keyword == b"MARKER_ELEMS" else 0] * (len(blocks) - len(tags))
            markers -= keyword == b"MARKER_ELEMS"
    if len(points) != 1 or markers > 0:
        raise InputError("a zone does not hold one NPOIN list and all the markers that NMARK counts")
    if not len(points[0]):
        raise InputError("it holds no nodes, as when Gmsh exports a surface in space as SU2, so export it as .msh")
    contents = Contents(np.pad(points[0], ((0, 0), (0, 3 - dimension))), blocks)
    return with_groups(contents, lambda: (per_cell(blocks, tags), sets))


def _cells(rows: Rows) -> list[Block]:
    """Read cells from lines that hold a type, the nodes, and perhaps the cell's number."""
    types = whole(rows.values[rows.starts])
    sizes = np.array([_SIZES.get(number, 0) for number in range(max(_SIZES) + 2)]).take(types, mode="clip")
    if not sizes.all():
        raise InputError(f"SU2 elements of type {types[sizes == 0][0]} are not supported, so export it as .msh")
    if not np.isin(rows.counts - sizes, (1, 2)).all():
        raise InputError("an element does not list as many nodes as its type has, so export it as .msh")
    return vtk_blocks(types, rows.values, rows.starts + 1, sizes)[0]
