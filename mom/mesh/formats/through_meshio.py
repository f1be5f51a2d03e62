"""Calling meshio so that it cannot print, exit or hang."""

import contextlib
import io
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from mom.errors import InputError
from mom.mesh.formats.cell_sets import (
    TAG_ARRAYS,
    CellSet,
    dimensions,
    numbered,
    with_groups,
)
from mom.mesh.formats.contents import Contents
from mom.runtime.arrays import Array, ranges, starts_of

# meshio's names for the formats of these suffixes. Some of its readers never return from a truncated file.
SUFFIXES = {
    ".avs": "avsucd",
    ".cgns": "cgns",
    ".dat": "tecplot",
    ".dato": "permas",
    ".e": "exodus",
    ".ele": "tetgen",
    ".ex2": "exodus",
    ".exo": "exodus",
    ".f3grid": "flac3d",
    ".h5m": "h5m",
    ".mdpa": "mdpa",
    ".med": "med",
    ".mesh": "medit",
    ".meshb": "medit",
    ".node": "tetgen",
    ".post": "permas",
    ".su2": "su2",
    ".tec": "tecplot",
    ".ugrid": "ugrid",
    ".vol": "netgen",
    ".xdmf": "xdmf",
    ".xmf": "xdmf",
    ".xml": "dolfin",
}
SECONDS, SECONDS_PER_MEGABYTE = 10.0, 2.0

_CHILD = """
import re, sys, warnings, meshio, numpy
warnings.simplefilter("ignore")
name, source, target, tag_arrays = sys.argv[1:]
try:
    mesh = getattr(meshio, name).read(source)
    tags = next((blocks for key, blocks in mesh.cell_data.items() if re.fullmatch(tag_arrays, key)), [])
    sets = mesh.cell_sets if name == "flac3d" else {}
    lists = [numpy.concatenate([[], *map(numpy.ravel, blocks)]) for blocks in (tags, *sets.values())]
    kinds, cells = [block.type for block in mesh.cells], [block.data for block in mesh.cells]
    numpy.savez(target, mesh.points, kinds, list(sets), *lists, *cells)
except ImportError as error:
    sys.exit(f"it needs the package {error.name}")
except Exception as error:
    sys.exit(str(error) or "it is damaged, or holds cells or sections that are not known")
"""


class MeshioError(InputError):
    """meshio could not parse what it was given."""


def read_in_process(data: bytes, module: str) -> Contents:
    """Read one block for each type and size of cell. The data must have been checked not to make meshio hang."""
    return read_with_tags(data, module)[0]


def read_with_tags(data: bytes, module: str, array: str = "") -> tuple[Contents, Array]:
    """Read as `read_in_process` does, with each cell's value in this array of cell data, or its place in the file."""
    import meshio

    _complete_cell_tables()
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
        path = Path(folder) / "mesh"
        path.write_bytes(data)
        try:
            # Unlike `meshio.read`, the reader of one format neither prints to stdout nor exits.
            mesh = getattr(meshio, module).read(path)
        except KeyError as error:
            raise MeshioError(f"cells of type {error.args[0]} are not supported") from None
        except IndexError:
            raise MeshioError("it is damaged, or a cell refers to a node that is not defined") from None
        except (meshio.ReadError, AssertionError, ValueError, OverflowError, MemoryError) as error:
            detail = " ".join(str(error).split())[:100].rstrip(".")
            raise MeshioError("it is damaged or cut short" + f" ({detail})" * bool(detail)) from None
    alike: dict[tuple[str, int], list[int]] = {}
    for index, block in enumerate(mesh.cells):
        alike.setdefault((block.type, block.data.shape[-1]), []).append(index)
    blocks = [(kind, np.concatenate([mesh.cells[i].data for i in same])) for (kind, _), same in alike.items()]
    sizes = np.array([len(block.data) for block in mesh.cells], int)
    order = np.array([index for same in alike.values() for index in same], int)
    places = ranges(starts_of(sizes)[order], sizes[order])
    return Contents(mesh.points, blocks), np.concatenate(mesh.cell_data[array])[places] if array and blocks else places


def _complete_cell_tables() -> None:
    """Add the incomplete cells that Gmsh writes, for which meshio has no public means."""
    import meshio

    for number, kind, size, dimension in (
        (18, "wedge15", 15, 3),
        (19, "pyramid13", 13, 3),
        (20, "triangle9", 9, 2),
        (39, "quad12", 12, 2),
    ):
        meshio.gmsh.gmsh_to_meshio_type.setdefault(number, kind)
        meshio._common.num_nodes_per_cell.setdefault(kind, size)
        meshio._mesh.topological_dimension.setdefault(kind, dimension)


def read_in_child(path: Path, module: str) -> Contents:
    """Run meshio in a process that is given time in proportion to the file. Its remarks become warnings."""
    # XDMF and TetGen keep most of a mesh in files of the same stem.
    size = sum(
        file.stat().st_size for file in {path, *map(path.with_suffix, (".h5", ".node", ".ele"))} if file.exists()
    )
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder) / "mesh.npz"
        command = [sys.executable, "-P", "-c", _CHILD, module, str(path), str(target), TAG_ARRAYS]
        try:
            done = subprocess.run(
                command,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=SECONDS + SECONDS_PER_MEGABYTE * size / 1e6,
            )
        except subprocess.TimeoutExpired:
            raise InputError(f"meshio's {module} reader did not finish, so it is probably cut short") from None
        remarks = " ".join(done.stderr.decode(errors="replace").split()).rstrip(".")
        if done.returncode:
            raise InputError(f"meshio's {module} reader refuses it ({remarks[-200:]})")
        with np.load(target) as arrays:
            points, kinds, names, tags, *lists = arrays.values()
    warnings = (f"meshio's {module} reader remarked: {remarks[:300]}.",) if remarks else ()
    contents = Contents(points, list(zip(map(str, kinds), lists[len(names) :], strict=True)), warnings=warnings)
    if not len(names):
        return with_groups(contents, lambda: numbered(tags))
    # meshio calls a group of FLAC3D "zone:name:slot", and lists the places of its cells.
    sets = [
        CellSet(name.partition(":")[2].rpartition(":")[0].encode(errors="surrogateescape"), None, places)
        for name, places in zip(names, lists, strict=False)
    ]
    return with_groups(contents, lambda: (np.arange(len(dimensions(contents.blocks))), sets))
