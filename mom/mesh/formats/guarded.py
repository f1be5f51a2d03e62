"""The formats that meshio reads whole. What its readers would skip or misread is mended or refused here."""

import math
import re
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from mom.errors import InputError
from mom.io.encodings import plain
from mom.mesh.draft import Block
from mom.mesh.formats.contents import UPRIGHTS_FIRST, Contents, by_label, segments
from mom.mesh.formats.text import quoted, read_rows, without_comments
from mom.mesh.formats.through_meshio import read_in_child
from mom.mesh.limits import check_cell_count

# By shape and node count, since an Exodus type need not give the count.
_EXODUS_ORDERS = {
    ("wedge", 15): UPRIGHTS_FIRST["wedge15"],
    ("wedge", 18): UPRIGHTS_FIRST["wedge18"],
    ("hexahedron", 20): UPRIGHTS_FIRST["hexahedron20"],
    ("hexahedron", 27): [*UPRIGHTS_FIRST["hexahedron20"], 23, 24, 25, 26, 21, 22, 20],
}
_FLUENT_INTERIOR = re.compile(
    rb"(?s)\(\s*(?:13\s*\(\s*[1-9a-f]\w*\s+\w+\s+\w+\s+2\s+\w+\s*\)\s*\([^()]*\)\s*\)"
    rb"|[23]013\s*\(\s*[1-9a-f]\w*\s+\w+\s+\w+\s+2\s+\w+\s*\)\s*\(.*?End of Binary Section\s*\d+\s*\))"
)


def read(data: bytes, path: Path, module: str) -> Contents:
    """Read with meshio's reader `module`. `data` is the file at `path`, unzipped and not in a wide encoding."""
    if module in ("xdmf", "tetgen"):
        return _read_with_neighbours(data, path, module)
    repairs: tuple[str, ...] = ()
    if b"\0" not in data[: 2**16] and module in ("avsucd", "flac3d", "medit", "netgen", "permas", "ugrid"):
        data = plain(data)
    if module in _CHECKS:
        _CHECKS[module](data)
    # In a Fluent file with cells, zones of type 2 are the faces between them.
    if module == "ansys" and re.search(rb"\(\s*(?:[23]0)?12\s*\(\s*\w+\s+\w+\s+0*[1-9a-f]", data):
        data, count = _FLUENT_INTERIOR.subn(b"", data)
        repairs = ("Left out the interior faces of the volume cells.",) * bool(count)
    with tempfile.TemporaryDirectory() as folder:
        # The name tells meshio the flavour of Medit and UGRID.
        copy = Path(folder) / path.name.lower().removesuffix(".gz")
        copy.write_bytes(data)
        contents = read_in_child(copy, module)
    blocks = contents.blocks
    if module == "medit":
        # In a binary file meshio skips them, with a remark.
        _refuse_curved_medit(" ".join(contents.warnings).encode())
    elif module == "exodus":
        blocks = [_from_exodus(block) for block in blocks]
    elif module == "h5m":
        shift = _first_moab_node(data) - 1
        blocks = [(kind, nodes.astype(np.int64) - shift) for kind, nodes in blocks]
    return contents._replace(blocks=blocks, repairs=repairs + contents.repairs)


def _read_with_neighbours(data: bytes, path: Path, module: str) -> Contents:
    """Read an XDMF or TetGen file in place, since it refers to others in its folder."""
    if module == "xdmf":
        _check_xdmf(data)
    contents = read_in_child(path, module)
    for index, (kind, nodes) in enumerate(contents.blocks):
        if kind == "line" and nodes.ndim == 2:
            contents.blocks[index] = kind, segments(nodes.ravel(), np.full(len(nodes), nodes.shape[1]))
    return contents


def _from_exodus(block: Block) -> Block:
    kind, nodes = block
    return kind, nodes[:, _EXODUS_ORDERS.get((kind.rstrip("0123456789"), nodes.shape[1]), slice(None))]


def _first_moab_node(data: bytes) -> int:
    from mom.mesh.formats.hdf5 import opened

    with opened(data, "MOAB") as file:
        return int(file["tstt/nodes/coordinates"].attrs.get("start_id", 1))


def _xml(data: bytes) -> ElementTree.Element:
    if re.search(rb"<!ENTITY[^>]*&", data):
        raise InputError("it defines XML entities in terms of others, which no mesh needs")
    return ElementTree.fromstring(re.sub(r"\A\s*<\?xml.*?\?>", "", data.decode("latin-1")))


def _check_xdmf(data: bytes) -> None:
    root = _xml(data)
    if len(root.findall(".//Grid")) > 1 or len(root.findall(".//Geometry")) > 1:
        raise InputError("it holds several XDMF grids, so export just one")
    # With the values that change nothing.
    harmless = {"BaseOffset": "0", "Offset": "0", "Order": "", "Origin": "", "Seek": "0", "ItemType": "Uniform"}
    for element in (inner for tag in ("Topology", "Geometry") for outer in root.iter(tag) for inner in outer.iter()):
        for name, value in element.items():
            big_endian = (name, value, element.get("Format")) == ("Endian", "Big", "Binary")
            if harmless.get(name, value) != value or big_endian:
                raise InputError(f"XDMF's {name}={value[:40]!r} is not supported, so export it as .vtu")


def _check_dolfin(data: bytes) -> None:
    """Refuse a file with a missing entry, in whose place meshio would leave whatever was in memory."""
    root = _xml(data)
    if len(meshes := root.findall("mesh")) != 1:
        raise InputError(f"it holds {len(meshes)} DOLFIN meshes, and not one")
    for name in ("vertices", "cells"):
        lists = meshes[0].findall(name)
        indices = sorted(int(entry.attrib["index"]) for listed in lists for entry in listed)
        if len(lists) != 1 or int(lists[0].attrib["size"]) != len(indices) or indices != [*range(len(indices))]:
            raise InputError(f"it does not list each of the {name} that it counts once")


def _check_labels(nodes: bytes) -> None:
    """Refuse different nodes that share a label, of which meshio would keep the last."""
    table = read_rows(nodes).table(4, "nodes")
    by_label(table[:, 0], table[:, 1:], [])


def _check_avs(text: bytes) -> None:
    header, *lines = [line for line in without_comments(text).split(b"\n") if line.strip()]
    nodes, cells = map(int, read_rows(header).table(5, "counts")[0, :2])
    _check_labels(b"\n".join(lines[:nodes]))
    sizes = {b"pt": 1, b"line": 2, b"tri": 3, b"quad": 4, b"tet": 4, b"pyr": 5, b"prism": 6, b"hex": 8}
    listed = [words for words in map(bytes.split, lines[nodes:]) if len(words) > 3 and words[2] in sizes]
    if len(listed) != cells or any(len(words) != 3 + sizes[words[2]] for words in listed):
        raise InputError(f"it does not hold the {cells:,} cells that it counts, each straight and of a known type")


def _check_flac3d(data: bytes) -> None:
    if b"\0" in data[:8]:
        return
    if other := re.search(rb"(?m)^[ \t]*(?!(?:[GZF]|[ZF]GROUP)\s)(?i:G|Z|F|GRIDPOINT|ZONE|FACE)\s.*", data):
        raise InputError(f"the line {quoted(other[0])} is not supported: FLAC3D records must start with G, Z or F")
    _check_labels(b"\n".join(re.findall(rb"(?m)^[ \t]*G\s(.*)", data)))


def _check_permas(text: bytes) -> None:
    keywords = re.findall(rb"(?m)^[ \t]*\$.*", text.upper())
    for line in keywords:
        moves = re.match(rb"\s*\$(?:COOR\s*\S|INCL|INPUT|MODFILE|[NE]GEN|TRANS|MIRR)", line.partition(b"!")[0])
        skipped = re.match(rb"\s*\$(?:COOR|ELEM)", line) and not line.startswith((b"$COOR", b"$ELEMENT"))
        # meshio takes the nodes of curved cells for VTK's order.
        curved = re.match(
            rb"\$ELEMENT.*?TYPE\s*=\s*(?:(?:PLOTA|LOADA|QUAMS|TRIMS)[689]|\w+(?:10|15|20|27)|FLA3|PLOTL3)\b", line
        )
        if (moves and not re.fullmatch(rb"\$COOR\s+(?:NSET\s*=\s*\S+|CART)\s*", line)) or skipped or curved:
            raise InputError(f"the Permas line {quoted(line)} is not supported, so export it as Nastran or .msh")
    if len(lists := re.findall(rb"(?im)^\$COOR.*\n([^$!]*)", text)) != 1:
        raise InputError(f"it has {len(lists)} $COOR lists, and only one is read, so export it as Nastran or .msh")
    if (read_rows(lists[0]).counts == 4).all():
        _check_labels(lists[0])


def _check_once(data: bytes, keyword: bytes) -> None:
    if len(re.findall(rb"(?m)^[ \t]*%b\s" % keyword, data)) > 1:
        raise InputError(f"it has several lists of {keyword.decode()}, so export one mesh to a file")


def _check_netgen(text: bytes) -> None:
    _check_once(text, b"points")


def _check_medit(data: bytes) -> None:
    _check_once(data, b"Vertices")
    _refuse_curved_medit(data)


def _refuse_curved_medit(text: bytes) -> None:
    if found := re.search(
        rb"(?:Edges|Triangles|Quadrilaterals|Tetrahedra|Prisms|Pyramids|Hexahedra)[PQ]\d|GmfPoly\w+", text
    ):
        raise InputError(f"Medit's {found[0].decode()} are not supported, so export it as Gmsh's .msh")


def _check_vtk_grid(data: bytes) -> None:
    if counts := re.search(rb"(?i)DIMENSIONS\s+(\d+)\s+(\d+)\s+(\d+)", data):
        check_cell_count(math.prod(max(int(count) - 1, 1) for count in counts.groups()))
    if blanking := re.search(rb"vtkGhostType|\nBLANKING", data):
        raise InputError(f"grids that hide cells with {blanking[0].strip().decode()} are not supported, so save a .vtu")


_CHECKS = {
    "avsucd": _check_avs,
    "dolfin": _check_dolfin,
    "flac3d": _check_flac3d,
    "medit": _check_medit,
    "netgen": _check_netgen,
    "permas": _check_permas,
    "vtk": _check_vtk_grid,
}
