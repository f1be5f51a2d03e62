"""MED files, as Salome and Gmsh write them. meshio trips over Gmsh's families, and ignores the kind of coordinates."""

from pathlib import Path
from typing import Any

import numpy as np

from mom.errors import InputError
from mom.mesh.formats.cell_sets import CellSet, Tagged, with_groups
from mom.mesh.formats.contents import HEXAHEDRON_FACES, Contents, whole
from mom.mesh.formats.hdf5 import attribute, opened, values
from mom.mesh.units import UNITS
from mom.runtime.arrays import Array

_KINDS = {
    "PO1": ("vertex", 1),
    "SE2": ("line", 2),
    "SE3": ("line3", 3),
    "SE4": ("line4", 4),
    "TR3": ("triangle", 3),
    "TR6": ("triangle6", 6),
    "TR7": ("triangle7", 7),
    "QU4": ("quad", 4),
    "QU8": ("quad8", 8),
    "QU9": ("quad9", 9),
    "TE4": ("tetra", 4),
    "T10": ("tetra10", 10),
    "PY5": ("pyramid", 5),
    "P13": ("pyramid13", 13),
    "PE6": ("wedge", 6),
    "P15": ("wedge15", 15),
    "P18": ("wedge18", 18),
    "HE8": ("hexahedron", 8),
    "H20": ("hexahedron20", 20),
    "H27": ("hexahedron27", 27),
}


def read(data: bytes, path: Path) -> Contents:
    with opened(data, "MED") as file:
        mesh = _only(file.get("ENS_MAA", {}), "meshes")
        if mesh.attrs.get("TYP", 0) or mesh.attrs.get("REP", 0):
            raise InputError("its mesh is a structured grid or is not in Cartesian coordinates, so export it as .msh")
        step = mesh if "NOE" in mesh else _only(mesh, "time steps")
        points, blocks, listings = _table(step["NOE/COO"]), [], []
        # Faces and edges may be kept apart from the cells.
        for name, cells in (item for group in ("MAI", "FAC", "ARE") for item in step.get(group, {}).items()):
            if name not in _KINDS or "NOD" not in cells:
                raise InputError(f"MED cells of type {name!r} are not supported, or do not list their nodes")
            (kind, size), nodes = _KINDS[name], whole(_table(cells["NOD"])) - 1
            if nodes.shape[1] != size or not 0 <= nodes.min() <= nodes.max() < len(points):
                raise InputError(f"a {name} cell does not list {size} nodes that are defined")
            blocks.append((kind, nodes[:, [*range(20), *HEXAHEDRON_FACES]] if size == 27 else nodes))
            listings.append(cells)
        if all(kind == "vertex" for kind, _ in blocks):
            raise InputError("it holds no cells, as when Gmsh exports cubic ones as MED, so export it as .msh")
        # Each axis has 16 characters for its unit.
        contents = Contents(points, blocks, metres_per_unit=UNITS.get(attribute(mesh, "UNI")[:16].strip("\0 ").lower()))
        return with_groups(contents, lambda: _groups(mesh, listings))


def _groups(mesh: Any, listings: list[Any]) -> Tagged:
    """Read the groups. Each cell is in one family, which names its groups in 80 characters each."""
    tags = [values(cells["FAM"]) if "FAM" in cells else np.zeros(cells["NOD"].attrs["NBR"]) for cells in listings]
    # Before version 3 the families are inside the mesh.
    families = mesh.get("FAS/ELEME") or mesh.file.get(f"FAS/{mesh.name.rpartition('/')[2]}/ELEME", {})
    sets = [
        CellSet(name.tobytes().partition(b"\0")[0].strip(), None, [family.attrs["NUM"]])
        for family in families.values()
        if "GRO/NOM" in family
        for name in values(family["GRO/NOM"]).view(np.uint8).reshape(-1, 80)
    ]
    return np.concatenate(tags), sets


def _only(group: Any, what: str) -> Any:
    if len(group) != 1:
        raise InputError(f"it holds {len(group)} {what}, so export just one")
    return next(iter(group.values()))


def _table(dataset: Any) -> Array:
    """Read a table, which the file holds one column after another."""
    return np.ascontiguousarray(values(dataset).reshape(-1, int(dataset.attrs["NBR"])).T)
