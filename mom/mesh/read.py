"""Reading a mesh file."""

import hashlib
from dataclasses import replace
from pathlib import Path

from mom.errors import InputError
from mom.mesh.build import build_mesh
from mom.mesh.surface import Mesh
from mom.mesh.units import UNITS


def read_mesh(path: str | Path, unit: str = "m", scale: float = 1.0) -> Mesh:
    """Read and repair the surface in a file whose coordinates are in `unit`, and enlarge it by `scale`."""
    import meshio

    try:
        digest = hashlib.sha256(Path(path).read_bytes()).hexdigest()
        raw = meshio.gmsh.read(path) if Path(path).suffix == ".msh" else meshio.read(path)
        mesh = build_mesh(raw.points.astype(float) * UNITS[unit] * scale, [(b.type, b.data) for b in raw.cells])
    except (Exception, SystemExit) as error:
        raise InputError(f"Cannot read {path}: {error}.") from error
    return replace(mesh, source=str(path), sha256=digest)
