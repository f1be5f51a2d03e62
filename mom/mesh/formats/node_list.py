"""The Austin RCS suite's lists: a line of counts, a line of x y z for each node, then triangles numbered from 1."""

from pathlib import Path

from mom.errors import InputError
from mom.mesh.formats.cell_sets import numbered, with_groups
from mom.mesh.formats.contents import Contents, whole
from mom.mesh.formats.text import read_rows


def read(text: bytes, path: Path) -> Contents:
    rows = read_rows(text)
    nodes, triangles = whole(rows.part(slice(1)).table(2, "counts"))[0]
    if len(rows.counts) != 1 + nodes + triangles:
        raise InputError(f"it counts {nodes} nodes and {triangles} triangles, but {len(rows.counts) - 1} lines follow")
    points, cells = rows.part(slice(1, 1 + nodes)), rows.part(slice(1 + nodes, None))
    # A fourth number on a triangle's line is its surface, but on a node's it would be a label of another format.
    if (points.counts > 3).any() or (cells.counts > 4).any():
        raise InputError("it starts like a list of nodes and triangles, but its lines hold too many numbers")
    contents = Contents(points.table(3, "coordinates"), [("triangle", whole(cells.table(3, "triangles")) - 1)])
    return with_groups(contents, lambda: numbered(cells.column(3)))
