"""Reading a mesh file."""

import gc
import hashlib
import math
import warnings
from os import PathLike
from pathlib import Path

import numpy as np

from mom.errors import InputError
from mom.mesh.draft import Draft
from mom.mesh.formats.contents import Contents
from mom.mesh.formats.detect import read_contents
from mom.mesh.formats.files import read_bytes, unzipped
from mom.mesh.formats.truncation import Signs, signs_of_a_cut
from mom.mesh.repair.build import finish
from mom.mesh.repair.gather import gather
from mom.mesh.surface import Mesh
from mom.mesh.units import UNITS


def read_mesh(path: str | PathLike[str], unit: str = "m", scale: float = 1.0) -> Mesh:
    """Read and repair the surface in a file whose coordinates are in `unit`, and enlarge it by `scale`."""
    check_unit(unit, scale)
    try:
        draft, digest, cut = _draft(Path(path), unit, scale)
        mesh = finish(draft).annotated(source=str(path), sha256=digest)
    except InputError as error:
        raise InputError(f"Cannot read {path}: {error}.") from None
    if signs := cut.always + cut.if_open * bool((mesh.edges.valence == 1).any()):
        return mesh.annotated(warnings=(f"The file may be cut short: {'; '.join(signs)}.", *mesh.warnings))
    return mesh


def check_unit(unit: str, scale: float) -> None:
    if unit not in UNITS:
        raise InputError(f"The unit must be one of {', '.join(UNITS)}, not {unit!r}.")
    if not 0 < scale < math.inf:
        raise InputError(f"The scale must be a positive number, not {scale}.")


def _draft(path: Path, unit: str, scale: float) -> tuple[Draft, str, Signs]:
    contents, data, digest = parse_file(path)
    draft = gather(contents.points, contents.blocks, UNITS[unit] * scale, contents.groups)
    draft.repairs[:0] = contents.repairs
    draft.warnings[:0] = contents.warnings + contents.surface_warnings
    draft.warnings += unit_warnings(contents.metres_per_unit, unit, scale)
    return draft, digest, Signs([], []) if contents.has_end_mark else signs_of_a_cut(data, contents)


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
