"""Choosing a reader by what a file holds. The suffix decides only where the content cannot."""

import re
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from mom.errors import InputError
from mom.io.encodings import narrowed, plain
from mom.mesh.cad.kinds import cad_kind
from mom.mesh.formats import stl
from mom.mesh.formats.contents import Contents
from mom.mesh.formats.through_meshio import SUFFIXES


class Format(NamedTuple):
    """A module of this folder with a function `read(data, path) -> Contents`, and how to recognise its files."""

    module: str
    signature: bytes = b""  # a regular expression
    suffixes: tuple[str, ...] = ()  # if it has a signature, these only explain why a file without that is refused
    binary: bool = False  # whether `data` may be binary; if not, the reader gets `plain` text

    def read(self, data: bytes, path: Path) -> Contents:
        return import_module(f"mom.mesh.formats.{self.module}").read(data, path)


# The first that fits is taken, and those that may be binary are tried first.
FORMATS = (
    Format("gmsh", rb"(?i)(?:\A|[\r\n])[ \t]*\$MeshFormat", binary=True),
    Format("ply", rb"(?i)\A\s*ply\s", binary=True),
    Format("vtk_legacy", rb"(?i)\A\s*#\s*vtk\s+DataFile", binary=True),
    Format("vtk_xml", rb"<VTKFile", binary=True),
    Format("med", suffixes=(".med",), binary=True),
    Format("cgns", suffixes=(".cgns",), binary=True),
    Format("stl", rb"(?im)^[ \t]*facet\s+normal\b|\A\s*solid\b"),
    Format("off", rb"(?i)\A(?:\s|#.*\n)*+(?:ST)?C?N?4?n?OFF(?![a-z])"),
    Format("unv", rb"\A\s*-1[ \t]*\n\s*\d+b?\s"),
    Format("su2", rb"(?im)^[ \t]*NDIME[ \t]*=", (".su2",)),
    Format("kratos", rb"(?im)^[ \t]*Begin[ \t]+(?:ModelPartData|Nodes)\b", (".mdpa",)),
    Format("tecplot", rb"(?im)^[ \t]*VARIABLES\s*=(?s:.{0,20000}?)^[ \t]*ZONE\b", (".dat", ".tec")),
    Format("gid", rb"(?im)^[ \t]*mesh\b.*\belemtype\b"),
    Format("abaqus", rb"(?im)^[ \t]*\*(?:node?|elem?e?n?t?|part|heading|include)[ \t]*(?:,|$)"),
    Format("nastran", rb"(?im)^[ \t]*(?:BEGIN +BULK|CEND\b|(?:GRID|CTRIA[36]|CQUAD[48])\*?[ \t,]+\d|INCLUDE +['\"])"),
    Format("obj", rb"(?im)^[ \t]*v[ \t]+[-+.\d]"),
)

_HEAD = 2**16
# A line of counts and then one of coordinates, which several formats start with.
_COUNTS = rb"\s*+\d+[ \t]+\d+(?:[ \t]+\d+)?[ \t]*\n\s*(?:\S+[ \t]+){2}\S+[ \t]*\n"
_NOT_MESHES = {
    b"\nOpen CASCADE Topology": "it is a binary BREP file, so save it as text or as STEP",
    b"**ABCDEFGHIJKLMNOPQRSTUVWXYZ": "it is a Parasolid model, so export it as STEP",
    b"V5_CFV2": "it is a CATIA model, so export it as STEP",
    b"version https://git-lfs": "it is a Git LFS pointer, so fetch the file itself with `git lfs pull`",
    b"PK\3\4": "it is a zip archive, so unpack it first",
    b"#!TDV": "it is a binary Tecplot file, so export it as text",
    b"$NOD": "version 1 of Gmsh's format is not supported, so save it as 4.1 or 2.2",
}


def read_contents(data: bytes, path: Path) -> Contents:
    if stl.fits_binary(data):
        return stl.read_binary(data)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    data = narrowed(data)
    head = data[:_HEAD]
    if not data or data.isspace():
        raise InputError("it is empty")
    if kind := cad_kind(data):
        raise InputError(f"it is {kind} geometry and not a mesh, and only `solve`, `info` and `mesh` read that")
    for start, cause in _NOT_MESHES.items():
        if head.startswith(start):
            raise InputError(cause)
    named = next((one for one in FORMATS if suffix in one.suffixes), None)
    if found := _by_signature(plain(head), binary=True):
        return found.read(data, path)
    is_text = b"\0" not in data.rstrip(b"\0")[:_HEAD]
    suffix_decides = not named.signature if named else suffix in SUFFIXES
    if is_text and (found := _text_format(text := plain(data), suffix, suffix_decides)):
        return found.read(text, path)
    if suffix == ".stl" and b"\0" in head:
        return stl.read_binary(data)
    if named and named.signature:
        raise InputError(f"it is not a mesh in any format that is known, and lacks the header of a {suffix} file")
    if named:
        return named.read(data if named.binary else plain(data), path)
    module = "ansys" if suffix == ".msh" and head.lstrip().startswith(b"(") else SUFFIXES.get(suffix)
    if module is None:
        raise InputError("it is not a mesh in any format that is known")
    from mom.mesh.formats import guarded

    return guarded.read(data, path, module)


def _by_signature(text: bytes, binary: bool) -> Format | None:
    tried = (one for one in FORMATS if one.signature and one.binary == binary)
    return next((one for one in tried if re.search(one.signature, text)), None)


def _text_format(text: bytes, suffix: str, suffix_decides: bool) -> Format | None:
    if found := _by_signature(text[:_HEAD], binary=False):
        return found
    listed = Format("off" if suffix == ".off" else "node_list") if suffix not in (".ugrid", ".avs") else None
    if listed and re.match(_COUNTS, text[:_HEAD]):
        return listed
    if suffix_decides:
        return None
    # The whole file is searched only if a long preamble hides what it is.
    return _by_signature(text, binary=False) or (listed if re.match(_COUNTS, text) else None)
