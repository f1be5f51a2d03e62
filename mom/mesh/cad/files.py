"""What a CAD file's text declares, and whether it is whole. OpenCASCADE would skip what is damaged without a word."""

import re
import zlib
from collections import Counter
from typing import NamedTuple

from mom.errors import InputError
from mom.io.encodings import narrowed, plain
from mom.mesh.cad.kinds import cad_kind
from mom.mesh.cad.step import Part, Step
from mom.mesh.cad.tips import mend_tips
from mom.mesh.formats.files import unzipped

# Metres in each of IGES's units, by its flag and by its name.
_IGES_UNITS = (
    (1, "IN", 0.0254),
    (1, "INCH", 0.0254),
    (2, "MM", 1e-3),
    (4, "FT", 0.3048),
    (5, "MI", 1609.344),
    (6, "M", 1.0),
    (7, "KM", 1e3),
    (8, "MIL", 2.54e-5),
    (9, "UM", 1e-6),
    (10, "CM", 1e-2),
    (11, "UIN", 2.54e-8),
)
_IGES_FACES = (b"143", b"144", b"510")
# In metres. Each face of IGES has its own edges, which OpenCASCADE fits no closer than this, whatever is declared.
_IGES_PRECISION = 1e-8


class CadFile(NamedTuple):
    kind: str
    text: bytes
    units: tuple[float, ...] = ()  # metres in each length unit that it declares, the commonest first
    precision: float = 0.0  # the distance in metres within which it declares points to be the same
    faces: int = 0  # the fewest that it must give
    parts: tuple[Part, ...] = ()  # those with names of their own, which `text` marks by colours
    warnings: tuple[str, ...] = ()


def examine(data: bytes) -> CadFile:
    """Read the declarations of a CAD file, and refuse one that is damaged or cut short."""
    try:
        data = unzipped(data)
    except zlib.error:
        raise InputError("its gzip data is damaged") from None
    kind, text = cad_kind(data), plain(narrowed(data))
    try:
        return _step(text) if kind == "STEP" else _iges(text) if kind == "IGES" else _brep(text)
    except InputError:
        raise
    except (ValueError, LookupError, StopIteration):
        raise InputError(f"it is a damaged {kind} file") from None


def _step(text: bytes) -> CadFile:
    step = Step(text)
    warnings = []
    if not (units := step.length_units()):
        warnings.append("The STEP file declares no unit of length. It is taken to be in mm, unless --unit is given.")
    if step.of_type("DOCUMENT_FILE"):
        warnings.append("The STEP file refers to other files, which are not read: export the assembly as one file.")
    if step.of_type("TESSELLATED_SOLID", "TESSELLATED_SHELL"):
        warnings.append("The STEP file has tessellated shapes, which are not read: export all parts as exact ones.")
    mend_tips(step)
    parts = step.named_parts()
    faces = sum(len(step.references(shell)) for shell in step.of_type("CLOSED_SHELL", "OPEN_SHELL"))
    faces = min(faces, len(step.of_type("ADVANCED_FACE", "FACE_SURFACE")))
    return CadFile("STEP", step.coloured(parts), units or (1e-3,), step.precision(), faces, parts, tuple(warnings))


def _iges(text: bytes) -> CadFile:
    lines = re.findall(rb".{80}", text)
    counts = Counter(line[72:73] for line in lines)
    ends = [line for line in lines if line[72:73] == b"T"]
    if not ends or any(int(ends[0][at + 1 : at + 8]) != counts[ends[0][at : at + 1]] for at in (16, 24)):
        raise InputError("it is an IGES file that is cut short, or has lost lines")
    fields = _global_fields(b"".join(line[:72] for line in lines if line[72:73] == b"G").decode("latin-1"))
    flag, name = int(fields[13] or 1), fields[14].upper()
    metres = next(size for number, word, size in _IGES_UNITS if number == flag or (flag == 3 and word == name))
    scale, precision = (float(fields[index].upper().replace("D", "E") or 0) for index in (12, 18))
    metres /= scale or 1
    faces = sum(line[:8].strip() in _IGES_FACES for line in lines if line[72:73] == b"D") // 2
    return CadFile("IGES", b"\n".join([*lines, b""]), (metres,), max(precision * metres, _IGES_PRECISION), faces)


def _global_fields(text: str) -> list[str]:
    """Split the global section of IGES. A string is its length, an H, and characters that may include the separator."""
    separator = text[2] if text.startswith("1H") else ","
    fields = []
    for _ in range(19):
        start = counted.end() + int(counted[1]) if (counted := re.match(r"\s*(\d+)H", text)) else 0
        rest, _, following = text[start:].partition(separator)
        fields.append(text[counted.end() : start] if counted else rest.partition(";")[0].strip())
        text = following
    return fields


def _brep(text: bytes) -> CadFile:
    if not re.search(rb"\*\s+[-+ie]\d+ \d+\s[\s\d]*\Z", text[-4096:]):
        raise InputError("it is a BREP file that is cut short")
    return CadFile("BREP", text)
