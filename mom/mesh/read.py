"""Reading a mesh file."""

import functools
import gc
import hashlib
import math
import warnings
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mom.constants import LIGHT_SPEED
from mom.errors import InputError, reworded
from mom.io.quantities import Values, to_frequencies
from mom.materials.models import Request
from mom.materials.specs import check_request
from mom.mesh.cad.kinds import is_cad
from mom.mesh.draft import Draft
from mom.mesh.formats.contents import Contents
from mom.mesh.formats.detect import read_contents
from mom.mesh.formats.files import read_bytes, unzipped
from mom.mesh.formats.truncation import Signs, signs_of_a_cut
from mom.mesh.media.keeping import lets_waves_in, mark_permeable, unmarked
from mom.mesh.reading import Reading, check_unit, to_length
from mom.mesh.repair.build import finish
from mom.mesh.repair.gather import gather
from mom.mesh.repair.skin import volume_shape
from mom.mesh.surface import Mesh
from mom.mesh.units import UNITS
from mom.mesh.wires.group import on_wires
from mom.mesh.wording import INTERSECTING
from mom.mesh.write import JOINED

# How the repairs and warnings begin that may be different with materials.
_TRIMMED = ("Joined", "Merged", "Dropped", INTERSECTING)


def read_mesh(
    path: str | PathLike[str],
    unit: str | None = None,
    scale: float = 1.0,
    *,
    join: str | float = "auto",
    remesh: bool = False,
    wire_radius: str | float | None = None,
    frequency: Values | None = None,
    tolerance: float = 1e-3,
    speed: float | None = None,
    order: int | str = "auto",
    material: Any = None,
    materials: str | PathLike[str] | None = None,
    ground: float | str | None = None,
) -> Mesh:
    """Read and repair the surface in a file whose coordinates are in `unit`, and enlarge it by `scale`.

    Without `unit`, a CAD file is in the unit that it declares, and any other in metres. `join`, `remesh` and
    `wire_radius` mirror the options of `mom-solve solve`. A CAD file, or one that is remeshed, gets cells that suit the
    highest `frequency` and the `tolerance`, for waves of light or of this `speed`. Give a CAD file's `order` too, if
    the solve will fix one.

    `material` is a (group, spec) pair, several of those or a mapping, `materials` is a TOML file, and `ground` is the
    height of a conducting plane in the file's unit.
    """
    check_unit(unit or "m", scale)
    if not 0 < tolerance < 1 or not 0 < (LIGHT_SPEED if speed is None else speed) < math.inf:
        raise InputError("The tolerance must be between 0 and 1, and the speed a positive number.")
    word = str(join).lower()
    reading = Reading(
        unit,
        scale,
        join=word != "none",
        join_distance=None if word in ("auto", "none") else to_length(join, "--join must be auto, none or"),
        remesh=bool(remesh),
        wire_radius=None if wire_radius is None else to_length(wire_radius, "--wire-radius must be"),
        wavelength=None if frequency is None else (speed or LIGHT_SPEED) / max(to_frequencies(frequency)),
        tolerance=tolerance,
        order=max(int(order), 1) if str(order).isdecimal() else None,
    )
    return _read_with(Path(path), str(path), reading, None, check_request(material, materials, ground))


def _read_with(path: Path, source: str, reading: Reading, sha256: str | None, request: Request | None) -> Mesh:
    """Read a file of any kind and give it its materials. If it is read again, it must still have this `sha256`."""
    reading = reading._replace(request=request)
    with reworded(f"Cannot read {source}: ", "."):
        if sha256 and hashlib.sha256(read_bytes(path)).hexdigest() != sha256:
            raise InputError("it has changed since `read_mesh` read it, and the materials need it to be read again")
        if is_cad(path):
            from mom.mesh.cad.read import read_cad

            mesh, whole = read_cad(read_bytes(path), reading, source), False
        else:
            mesh, whole = _read(path, reading)
    mesh = mesh.annotated(source=source)
    if request is not None:
        from mom.mesh.media.assign import placed

        return placed(mesh, request)
    again = functools.partial(_read_with, path.absolute(), source, reading, mesh.sha256)
    return mesh if whole else mesh.annotated(reread=again)


def _read(path: Path, reading: Reading) -> tuple[Mesh, bool]:
    """Also return whether the cells are the same as they would be with any materials."""
    metres_per_unit = UNITS[reading.unit or "m"] * reading.scale
    draft, digest, cut, was_joined, has_volumes = _draft(path, reading, metres_per_unit)
    distance = reading.join_distance.metres(metres_per_unit) if reading.join_distance else None
    if marked := reading.request if lets_waves_in(reading.request) else None:
        mark_permeable(draft, marked)
    mesh = finish(draft, reading.join and bool(distance or not was_joined), distance)
    mesh = mesh.annotated(groups=unmarked(mesh.groups)) if marked else mesh
    if signs := cut.always + cut.if_open * bool((mesh.edges.valence == 1).any()):
        mesh = mesh.annotated(warnings=(f"The file may be cut short: {'; '.join(signs)}.", *mesh.warnings))
    if reading.remesh and on_wires(mesh.groups, len(mesh.cells)).any():
        raise InputError("--remesh cannot be used on a model with wires, since it would undo their attachments")
    if reading.remesh:
        from mom.mesh.remesh.driver import remeshed

        mesh = remeshed(mesh, reading.wavelength, reading.tolerance)
    trimmed = any(text.startswith(_TRIMMED) for text in (*mesh.repairs, *mesh.warnings))
    whole = not (has_volumes or trimmed or reading.wire_radius or reading.remesh)
    return mesh.annotated(sha256=digest, metres_per_unit=metres_per_unit), whole


def _draft(path: Path, reading: Reading, metres_per_unit: float) -> tuple[Draft, str, Signs, bool, bool]:
    """Also return the file's SHA-256, the signs that it is cut short, whether it says that it was joined, and whether
    it has volume cells."""
    radius = reading.wire_radius.metres(metres_per_unit) if reading.wire_radius else None
    contents, data, digest = parse_file(path)
    draft = gather(contents.points, contents.blocks, metres_per_unit, contents.groups, radius, reading.request)
    draft.repairs[:0] = contents.repairs
    draft.warnings[:0] = contents.warnings + contents.surface_warnings
    draft.warnings += unit_warnings(contents.metres_per_unit, reading.unit or "m", reading.scale)
    cut = Signs([], []) if contents.has_end_mark else signs_of_a_cut(data, contents)
    return draft, digest, cut, JOINED.encode() in data[:200], any(volume_shape(kind) for kind, _ in contents.blocks)


def unit_in_use(path: Path, unit: str | None) -> tuple[str, float]:
    """The name and the metres of the unit that `read_mesh` takes a file's lengths to be in."""
    if unit or not is_cad(path):
        return unit or "m", UNITS[unit or "m"]
    from mom.mesh.cad.files import examine

    with reworded(f"Cannot read {path}: ", "."):
        metres = (*examine(read_bytes(path)).units, 1.0)[0]
    return next((name for name in UNITS if math.isclose(UNITS[name], metres)), f"units of {metres:g} m"), metres


def unit_warnings(declared: float | None, unit: str, scale: float) -> list[str]:
    """Warn if the metres in a file's `declared` unit are not those of the unit in use, with or without its scale."""
    if not declared or any(math.isclose(declared, UNITS[unit] * factor, rel_tol=1e-3) for factor in (1, scale)):
        return []
    named = (f"--unit {name}" for name, metres in UNITS.items() if math.isclose(metres, declared, rel_tol=1e-3))
    remedy = next(named, f"--unit m --scale {declared:g}")
    return [
        f"The file declares a unit of {declared:g} m, but it was read in {unit}. If the file is right, give {remedy}."
    ]


def parse_file(path: Path) -> tuple[Contents, bytes, str]:
    """Read what a mesh file holds. Also return its unzipped bytes, and the SHA-256 of the file."""
    # meshio makes a list for each line, and the collector would walk those millions over and over.
    collecting = gc.isenabled()
    gc.disable()
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            data = read_bytes(path)
            digest, data = hashlib.sha256(data).hexdigest(), unzipped(data)
            return read_contents(data, path), data, digest
    except InputError:
        raise
    except MemoryError:
        raise InputError("it is damaged, or too large for this machine's memory") from None
    except Exception as error:  # meshio and the decompressors raise many kinds on damaged data
        detail = " ".join(str(error).split())[:100].rstrip(".")
        raise InputError(f"it is damaged or cut short ({detail or type(error).__name__})") from error
    finally:
        if collecting:
            gc.enable()
