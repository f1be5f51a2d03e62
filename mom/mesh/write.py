"""Writing points and cells in the format that a file's suffix names."""

import contextlib
import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mom.errors import InputError
from mom.io.files import whole_file
from mom.mesh.draft import Block
from mom.mesh.nodes import vtk_quad_order
from mom.runtime.arrays import Array

_STRAIGHT = {"triangle", "quad"}
_CURVED = _STRAIGHT | {"triangle6", "quad8", "quad9", "triangle10", "quad16"}
# Suffix: meshio's name of the format, and the cells that it holds.
FORMATS = {
    ".msh": ("gmsh22", _CURVED),
    ".vtu": ("vtu", _CURVED),
    ".vtk": ("vtk42", _CURVED),
    ".obj": ("obj", _STRAIGHT),
    ".ply": ("ply", _STRAIGHT),
    ".stl": ("stl", {"triangle"}),
    ".off": ("off", {"triangle"}),
}


def write_mesh(path: str | Path, points: Array, blocks: Sequence[Block]) -> None:
    """Write a mesh file, which appears whole or not at all and replaces any that is there."""
    import meshio

    path = Path(path)
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"Cannot write {path}: its name must end in one of {', '.join(FORMATS)}.")
    file_format, held = FORMATS[path.suffix.lower()]
    for kind, _ in blocks:
        if kind not in held:
            raise InputError(
                f"Cannot write {path}: a {path.suffix} file cannot hold {kind} cells, so use .msh or .vtu."
            )
    blocks = [(kind, np.asarray(nodes, np.int32)) for kind, nodes in blocks]
    mesh = meshio.Mesh(points, [_for_vtk(*block) for block in blocks] if file_format.startswith("vt") else blocks)
    options = {}
    if file_format == "gmsh22":
        options = {"binary": False}
        tags = [np.ones(len(nodes), int) for _, nodes in blocks]
        mesh.cell_data = {"gmsh:physical": tags, "gmsh:geometrical": tags}
    with whole_file(path, overwrite=True) as partial, contextlib.redirect_stderr(io.StringIO()):
        meshio.write(partial, mesh, file_format, **options)


def _for_vtk(kind: str, nodes: Array) -> Block:
    if kind == "quad16":
        return "VTK_LAGRANGE_QUADRILATERAL", nodes[:, np.argsort(vtk_quad_order(3))]
    return ("VTK_LAGRANGE_TRIANGLE" if kind == "triangle10" else kind), nodes
