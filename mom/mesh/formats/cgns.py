"""CGNS files, with all their zones and sections. meshio reads only the tetrahedra of the layout that it writes."""

from pathlib import Path
from typing import Any

import numpy as np

from mom.errors import InputError
from mom.mesh.draft import Block
from mom.mesh.formats.cell_sets import CellSet, as_one_group, per_cell, with_groups
from mom.mesh.formats.contents import UPRIGHTS_FIRST, Contents, cell_types, joined_zones, record_starts, whole, windows
from mom.mesh.formats.hdf5 import attribute, opened, values
from mom.runtime.arrays import Array, groups

_MIXED = 20
_NUMBERS = {
    "vertex": {2: 1},
    "line": {3: 2, 4: 3, 24: 4},
    "triangle": {5: 3, 6: 6, 25: 9, 26: 10},
    "quad": {7: 4, 8: 8, 9: 9, 27: 12, 28: 16},
    "tetra": {10: 4, 11: 10},
    "pyramid": {12: 5, 21: 13, 13: 14},
    "wedge": {14: 6, 15: 15, 16: 18},
    "hexahedron": {17: 8, 18: 20, 19: 27},
}
_TYPES = cell_types(_NUMBERS)
_METRES = {b"Meter": 1.0, b"Centimeter": 1e-2, b"Millimeter": 1e-3, b"Foot": 0.3048, b"Inch": 0.0254}
_INSTEAD = "so export it as Gmsh's .msh"


def read(data: bytes, path: Path) -> Contents:
    with opened(data, "CGNS") as file:
        bases = [base for base in _children(file, "CGNSBase_t") if _children(base, "Zone_t")]
        if not bases and "Base/Zone1/GridElements" in file:
            return _as_meshio_writes(file["Base"])
        if len(bases) != 1:
            raise InputError(f"it holds {len(bases)} CGNS bases with zones, so export just one")
        zones = _children(bases[0], "Zone_t")
        units = {_unit(bases[0], zone) for zone in zones}
        if len(units - {None}) > 1:
            raise InputError(f"its zones are in different units, {_INSTEAD}")
        return joined_zones([_zone(zone) for zone in zones])._replace(metres_per_unit=max(units, key=bool))


def _children(node: Any, label: str) -> list[Any]:
    children = [node[name] for name in node if not name.startswith(" ")]
    if label in ("Zone_t", "Elements_t") and any(attribute(child, "type") == "LK" for child in children):
        raise InputError("it has CGNS links, so export it as one file without them")
    return [child for child in children if attribute(child, "label") == label]


def _unit(base: Any, zone: Any) -> float | None:
    """Find the innermost declared unit, in metres. A declaration has 32 characters for mass, then 32 for length."""
    for node in (zone.get("GridCoordinates/CoordinateX"), zone.get("GridCoordinates"), zone, base):
        for units in _children(node or {}, "DimensionalUnits_t"):
            return _METRES.get(values(units[" data"]).tobytes()[32:64].strip(b"\0 "))
    return None


def _points(zone: Any) -> Array:
    grid = zone["GridCoordinates"]
    names = sorted(name for name in grid if name.startswith("Coordinate"))
    if names not in (["CoordinateX", "CoordinateY"], ["CoordinateX", "CoordinateY", "CoordinateZ"]):
        raise InputError(f"its coordinates are {names} and not Cartesian, {_INSTEAD}")
    if any(_children(grid[name], "DataConversion_t") for name in names) or _children(grid, "Rind_t"):
        raise InputError(f"coordinates with a DataConversion or a Rind are not supported, {_INSTEAD}")
    points = np.stack([values(grid[name][" data"]) for name in names], axis=1)
    return np.pad(points, ((0, 0), (0, 3 - len(names))))


def _zone(zone: Any) -> Contents:
    if not values(zone["ZoneType/ data"]).tobytes().startswith(b"Unstructured"):
        raise InputError(f"structured CGNS zones are not supported, {_INSTEAD}")
    if _children(zone, "RigidGridMotion_t") or len(_children(zone, "GridCoordinates_t")) > 1:
        raise InputError("a zone moves (RigidGridMotion, or several GridCoordinates), so export one time step")
    points, sections = _points(zone), _children(zone, "Elements_t")
    cells = [_cells(section) for section in sections]
    contents = Contents(points, [block for own in cells for block in own])
    tags = per_cell(contents.blocks, [index for index, own in enumerate(cells) for _ in own])
    sets = [CellSet(_name(section), None, [index]) for index, section in enumerate(sections)]
    return with_groups(as_one_group(contents, _name(zone), None), lambda: (tags, sets))


def _name(node: Any) -> bytes:
    """The last part of a node's path, which h5py gives as bytes if it is not UTF-8."""
    return (node.name if isinstance(node.name, bytes) else node.name.encode()).rpartition(b"/")[2]


def _cells(section: Any) -> list[Block]:
    number, nodes = int(values(section[" data"])[0]), whole(values(section["ElementConnectivity/ data"]))
    if number == _MIXED:
        # Each element starts with its type.
        lengths = np.array([1 + _TYPES[n][1] if n in _TYPES else 0 for n in range(max(_TYPES) + 2)])
        starts = record_starts(lengths.take(nodes, mode="clip"))
        tables = [(n, windows(nodes, starts[rows] + 1, _TYPES[n][1])) for (n,), rows in groups(nodes[starts])]
    elif number in _TYPES:
        tables = [(number, nodes.reshape(-1, _TYPES[number][1]))]
    else:
        raise InputError(f"CGNS elements of type {number} are not supported, {_INSTEAD}")
    first, last = values(section["ElementRange/ data"])
    if (found := sum(len(table) for _, table in tables)) != last - first + 1:
        raise InputError(f"a section counts {last - first + 1:,} elements but holds {found:,}")
    return [(_TYPES[n][0], table[:, UPRIGHTS_FIRST.get(_TYPES[n][0], slice(None))] - 1) for n, table in tables]


def _as_meshio_writes(base: Any) -> Contents:
    """Read meshio's own layout: one zone of tetrahedra, whose HDF5 nodes have no labels to say what they are."""
    if list(base) != ["Zone1"] or set(base["Zone1"]) != {"GridCoordinates", "GridElements"}:
        raise InputError(f"its CGNS nodes have no labels, {_INSTEAD}")
    section = base["Zone1/GridElements"]
    if "ElementConnectivity/ data" not in section:
        raise InputError(f"it holds no cells, as when meshio writes a surface as CGNS, {_INSTEAD}")
    nodes = whole(values(section["ElementConnectivity/ data"])).reshape(values(section["ElementRange/ data"])[1], 4)
    return joined_zones([Contents(_points(base["Zone1"]), [("tetra", nodes - 1)])])
