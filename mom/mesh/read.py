"""Reading a mesh file."""

import hashlib
import math
import warnings
from os import PathLike
from pathlib import Path

import numpy as np

from mom.errors import InputError
from mom.mesh.build import finish
from mom.mesh.draft import Draft
from mom.mesh.formats.contents import Contents
from mom.mesh.formats.detect import read_contents
from mom.mesh.formats.files import read_bytes, unzipped
from mom.mesh.gather import gather
from mom.mesh.surface import Mesh
from mom.mesh.units import UNITS


def read_mesh(path: str | PathLike[str], unit: str = "m", scale: float = 1.0) -> Mesh:
    """Read and repair the surface in a file whose coordinates are in `unit`, and enlarge it by `scale`."""
    if unit not in UNITS:
        raise InputError(f"The unit must be one of {', '.join(UNITS)}, not {unit!r}.")
    if not 0 < scale < math.inf:
        raise InputError(f"The scale must be a positive number, not {scale}.")
    try:
        draft, digest = _draft(Path(path), unit, scale)
        return finish(draft).annotated(source=str(path), sha256=digest)
    except InputError as error:
        raise InputError(f"Cannot read {path}: {error}.") from None


def _draft(path: Path, unit: str, scale: float) -> tuple[Draft, str]:
    contents, digest = _parse(path)
    draft = gather(contents.points, contents.blocks, UNITS[unit] * scale)
    draft.repairs[:0] = contents.repairs
    draft.warnings[:0] = contents.warnings
    declared = contents.metres_per_unit
    if declared and not any(math.isclose(declared, UNITS[unit] * factor, rel_tol=1e-3) for factor in (1, scale)):
        draft.warnings.append(f"The file declares a unit of {declared:g} m, but it was read in {unit}, as --unit says.")
    return draft, digest


def _parse(path: Path) -> tuple[Contents, str]:
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            data = read_bytes(path)
            return read_contents(unzipped(data), path), hashlib.sha256(data).hexdigest()
    except InputError:
        raise
    except MemoryError:
        raise InputError("it is damaged, or too large for this machine's memory") from None
    except Exception as error:  # meshio and the decompressors raise many kinds on damaged data
        detail = " ".join(str(error).split())[:100].rstrip(".")
        raise InputError(f"it is damaged or cut short ({detail or type(error).__name__})") from error
