"""Choosing a reader by what a file holds. The suffix decides only where the content cannot."""

import re
from importlib import import_module
from pathlib import Path
from types import ModuleType

from mom.errors import InputError
from mom.io.encodings import narrowed, plain
from mom.mesh.formats import stl
from mom.mesh.formats.contents import Contents

_HEAD = 2**16
_COMMENTS = rb"(?:\s|#.*\n)*+"
# Readers of bytes, since these formats may be binary.
_SIGNATURES = {
    "gmsh": rb"(?i)(?:\A|[\r\n])[ \t]*\$MeshFormat",
    "ply": rb"(?i)\A\s*ply\s",
    "vtk_legacy": rb"(?i)\A\s*#\s*vtk\s+DataFile",
    "vtk_xml": rb"<VTKFile",
}
_TEXT_SIGNATURES = {
    "off": rb"(?i)\A%b(?:ST)?C?N?4?n?OFF(?![a-z])" % _COMMENTS,
    "unv": rb"\A\s*-1[ \t]*\n\s*\d+b?\s",
    "su2": rb"(?im)^[ \t]*NDIME[ \t]*=",
    "kratos": rb"(?im)^[ \t]*Begin[ \t]+(?:ModelPartData|Nodes)\b",
    "tecplot": rb"(?im)^[ \t]*VARIABLES\s*=(?s:.{0,20000}?)^[ \t]*ZONE\b",
    "gid": rb"(?im)^[ \t]*mesh\b.*\belemtype\b",
    "abaqus": rb"(?im)^[ \t]*\*(?:node?|elem?e?n?t?|part|heading|include)[ \t]*(?:,|$)",
    "nastran": rb"(?im)^[ \t]*(?:BEGIN +BULK|CEND\b|(?:GRID|CTRIA[36]|CQUAD[48])\*?[ \t,]+\d|INCLUDE +['\"])",
    "obj": rb"(?im)^[ \t]*v[ \t]+[-+.\d]",
}
_NOT_MESHES = {
    b"ISO-10303-21": "it is STEP geometry and not a mesh, so mesh it first, for example with Gmsh",
    b"version https://git-lfs": "it is a Git LFS pointer, so fetch the file itself with `git lfs pull`",
    b"PK\3\4": "it is a zip archive, so unpack it first",
    b"#!TDV": "it is a binary Tecplot file, so export it as text",
    b"$NOD": "version 1 of Gmsh's format is not supported, so save it as 4.1 or 2.2",
}


def _reader(name: str) -> ModuleType:
    return import_module(f"mom.mesh.formats.{name}")


def read_contents(data: bytes, path: Path) -> Contents:
    if stl.fits_binary(data):
        return stl.read_binary(data)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    data = narrowed(data)
    head = data[:_HEAD]
    if not data or data.isspace():
        raise InputError("it is empty")
    for start, cause in _NOT_MESHES.items():
        if head.startswith(start):
            raise InputError(cause)
    plain_head = plain(head)
    for name, signature in _SIGNATURES.items():
        if re.search(signature, plain_head):
            if name == "vtk_legacy" and _reader(name).is_structured(head):
                return _reader("guarded").read(data, path, "vtk")
            return _reader(name).read(data)
    is_text = b"\0" not in data.rstrip(b"\0")[:_HEAD]
    if is_text and (contents := _read_text(plain(data), path, suffix)):
        return contents
    if suffix == ".stl" and b"\0" in head:
        return stl.read_binary(data)
    others = _reader("through_meshio")
    module = "ansys" if suffix == ".msh" and head.lstrip().startswith(b"(") else others.SUFFIXES.get(suffix)
    if module is None:
        raise InputError("it is not a mesh in any format that is known")
    if module in ("med", "cgns"):
        return _reader(module).read(data)
    if module in ("su2", "mdpa", "tecplot"):
        raise InputError(f"it is not a mesh in any format that is known, and lacks the header of a {suffix} file")
    return _reader("guarded").read(data, path, module)


def _read_text(text: bytes, path: Path, suffix: str) -> Contents | None:
    # The whole file is searched only if a long preamble hides what it is.
    for sample in (text[:_HEAD], text):
        if re.search(rb"(?im)^[ \t]*facet\s+normal\b|\A\s*solid\b", sample[:_HEAD]):
            return stl.read_text(text)
        name = next((name for name, signature in _TEXT_SIGNATURES.items() if re.search(signature, sample)), None)
        counts = re.match(rb"\s*+\d+[ \t]+\d+(?:[ \t]+\d+)?[ \t]*\n\s*(?:\S+[ \t]+){2}\S+[ \t]*\n", sample)
        if name is None and counts and suffix not in (".ugrid", ".avs"):
            name = "off" if suffix == ".off" else "node_list"
        if name is not None:
            return _reader(name).read(text, path) if name in ("abaqus", "nastran") else _reader(name).read(text)
        if suffix in _reader("through_meshio").SUFFIXES and suffix not in (".dat", ".tec", ".su2", ".mdpa"):
            break
    return None
