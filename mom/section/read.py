"""Reading the contour of a section from a file or from arrays."""

import dataclasses
import hashlib
import re
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from mom.errors import InputError, reworded
from mom.io.tables import parse_table, read_lines
from mom.mesh.contour import Contour
from mom.mesh.formats.files import read_bytes
from mom.mesh.formats.through_meshio import SUFFIXES
from mom.mesh.read import parse_file, unit_warnings
from mom.mesh.reading import check_unit
from mom.mesh.units import UNITS
from mom.section.aerofoil import without_names
from mom.section.line_cells import outlines_of_mesh
from mom.section.outline import Notes, Outline, finish
from mom.section.point_lists import outlines_of_rows, read_columns

_AEROFOIL_SUFFIXES = {".dat", ".txt", ".cor", ".af"}
_MESH_SUFFIXES = {".msh", ".vtu", ".vtk", ".vtp", ".stl", ".obj", ".ply", ".off", ".unv", ".inp", ".bdf", ".nas", ".gz"}
_MESH_SUFFIXES |= {".step", ".stp", *SUFFIXES} - _AEROFOIL_SUFFIXES
_MESH_MARK = re.compile(rb"(?i)\$MeshFormat|# vtk DataFile|<VTKFile|\bZONETYPE\b")


def read_contour(path: str | PathLike[str], unit: str = "m", scale: float = 1.0) -> Contour:
    """The curves in a table of x and y, an aerofoil file or a mesh's line cells, in `unit` and enlarged by `scale`."""
    check_unit(unit, scale)
    file, notes, metres_per_unit, unreadable = Path(path), Notes(), UNITS[unit] * scale, f"Cannot read {path}: "
    with reworded(unreadable, "."):
        data = read_bytes(file)
    if file.suffix.lower() in _MESH_SUFFIXES or _MESH_MARK.search(data[:4096]):
        with reworded(unreadable, "."):
            contents = parse_file(file)[0]
            outlines = outlines_of_mesh(contents, metres_per_unit, notes)
        notes.warnings += unit_warnings(contents.metres_per_unit, unit, scale)
    else:
        is_aerofoil, lines = file.suffix.lower() in _AEROFOIL_SUFFIXES, read_lines(file)
        table = parse_table(file, without_names(lines, notes) if is_aerofoil else lines)
        points, labels = read_columns(table, unit)
        with reworded(unreadable, "."):
            outlines = outlines_of_rows(points, labels, table.lines, is_aerofoil, notes)
    with reworded(unreadable, "."):
        contour = finish(outlines, metres_per_unit, notes)
    return dataclasses.replace(contour, source=str(path), sha256=hashlib.sha256(data).hexdigest())


def make_contour(curves: ArrayLike | Iterable[ArrayLike]) -> Contour:
    """Make a contour from one (n, 2) array of points in metres, or from several."""
    try:
        given = list(curves)  # type: ignore[arg-type]
        arrays = [np.asarray(curve) for curve in ([given] if given and np.ndim(given[0]) == 1 else given)]
        usable = all(points.ndim == 2 and points.shape[1] == 2 and points.dtype.kind in "iuf" for points in arrays)
    except (TypeError, ValueError):
        usable = False
    if not usable:
        raise InputError("A contour is one array of real points (x, y), of shape (n, 2), or a list of such arrays.")
    with reworded("Cannot use the contour: ", "."):
        return finish([Outline(points.astype(float)) for points in arrays], 1.0, Notes())
