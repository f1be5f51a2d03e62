"""Recognising a CAD file by its content."""

import re
import zlib
from pathlib import Path

from mom.io.encodings import narrowed, plain

_HEAD = 2**16
_SIGNATURES = {
    "STEP": rb"\s*+(?:/\*(?s:.*?)\*/\s*+)*+ISO-10303-21",
    "IGES": rb"\s*?.{72}S[ 0]{6}1(?:\n|.{72}[SG][ 0]{6}[12])",
    "BREP": rb"\s*+(?:DBRep_DrawableShape\s+)?CASCADE Topology V",
}


def cad_kind(data: bytes) -> str | None:
    """Say whether unzipped data is STEP, IGES or BREP."""
    head = plain(narrowed(data[:_HEAD]))
    return next((kind for kind, signature in _SIGNATURES.items() if re.match(signature, head)), None)


def is_cad(path: Path) -> bool:
    """Whether a file, which may be gzipped, starts as a CAD file does. One that cannot be read does not."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            head = file.read(_HEAD)
        return bool(cad_kind(zlib.decompressobj(31).decompress(head, _HEAD) if head.startswith(b"\x1f\x8b") else head))
    except (OSError, zlib.error):
        return False
