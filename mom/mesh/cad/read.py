"""From the bytes of a CAD file to a checked mesh."""

import functools
import hashlib
import math

from mom.errors import InputError, reworded
from mom.mesh.cad.files import CadFile, examine
from mom.mesh.cad.points import graded_to_points
from mom.mesh.cad.process import run_mesher
from mom.mesh.cad.request import Request
from mom.mesh.media.keeping import lets_waves_in
from mom.mesh.reading import Reading
from mom.mesh.repair.build import finish
from mom.mesh.repair.gather import gather
from mom.mesh.surface import Mesh
from mom.mesh.units import UNITS
from mom.mesh.wording import CRACKS
from mom.mesh.write import nodes_of

# Wavelengths along a cell at a fixed order. The last also suits `--order auto`, and keeps its cells from being split.
_CELL_WAVELENGTHS = {1: 0.08, 2: 0.22, 3: 0.42, 4: 0.65}
# OpenCASCADE converts STEP and IGES to millimetres.
_KERNEL_UNIT = 1e-3


def read_cad(data: bytes, reading: Reading, source: str) -> Mesh:
    """Mesh the model in a CAD file. An `InputError` holds only the cause."""
    if reading.wire_radius:
        raise InputError("--wire-radius needs the line elements of a mesh file, and the curves of CAD are not read")
    file = examine(data)
    if reading.unit and len(file.units) > 1:
        raise InputError("its parts are in different units, so --unit cannot replace them: use --scale")
    per_unit = (UNITS[reading.unit] if reading.unit else file.units[0] if file.units else 1.0) * reading.scale
    in_kernel = file.units[0] / _KERNEL_UNIT if file.units else 1.0
    metres = per_unit / in_kernel
    request = Request(
        file._replace(precision=file.precision / _KERNEL_UNIT),
        metres,
        reading.join,
        reading.join_distance.metres(per_unit) / metres if reading.join_distance else None,
        reading.wavelength and reading.wavelength / metres,
        _CELL_WAVELENGTHS[min(reading.order or 4, 4)],
        reading.tolerance,
        keep_inner=lets_waves_in(reading.request),
    )
    mesh = _meshed(request, _unit_notes(file, reading), source, hashlib.sha256(data).hexdigest())
    return mesh.annotated(metres_per_unit=per_unit)


def _unit_notes(file: CadFile, reading: Reading) -> tuple[str, ...]:
    if not reading.unit or not file.units or math.isclose(file.units[0], UNITS[reading.unit], rel_tol=1e-3):
        return ()
    return (f"Read the file in {reading.unit}, as --unit says, although it declares a unit of {file.units[0]:g} m.",)


def _meshed(request: Request, notes: tuple[str, ...], source: str, sha256: str) -> Mesh:
    answer = run_mesher(request)
    nodes = nodes_of(answer.mesh)
    draft = gather(nodes.points, nodes.blocks, request.metres, nodes.groups)
    # The parts were united exactly, and what is still apart is meant to be.
    mesh = finish(draft, join=False)
    mesh = graded_to_points(mesh, 2 * math.pi / (request.wavelength or math.inf) / request.metres)
    # The windings are the mesher's and not the file's.
    repairs = [text for text in mesh.repairs if not text.startswith("Reversed the winding")]
    remedy = " If they are meant to be joined, give --join a distance that is wider than the gap."
    warnings = [text + remedy * text.startswith(CRACKS) for text in mesh.warnings]
    return mesh.annotated(
        repairs=(*notes, *answer.repairs, *repairs),
        warnings=(*request.file.warnings, *answer.warnings, *warnings),
        faceting=None,
        source=source,
        sha256=sha256,
        remake=functools.partial(_remade, request, notes, source, sha256),  # unlike a closure, it can be pickled
    )


def _remade(request: Request, notes: tuple[str, ...], source: str, sha256: str, tolerance: float) -> Mesh:
    with reworded(f"Cannot mesh {source} again: ", "."):
        return _meshed(request._replace(tolerance=tolerance), notes, source, sha256)
