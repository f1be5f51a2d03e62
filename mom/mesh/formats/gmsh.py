"""Gmsh files: choosing the reader that their version needs."""

import re
from pathlib import Path

from mom.errors import InputError
from mom.io.encodings import plain
from mom.mesh.formats import gmsh2, gmsh4
from mom.mesh.formats.contents import Contents
from mom.mesh.formats.gmsh_sections import section
from mom.mesh.formats.text import quoted


def read(data: bytes, path: Path) -> Contents:
    header = re.search(rb"(?i)\$MeshFormat\s+(\S+)[ \t]+([01])[ \t]+([48])[ \t]*[\r\n]", data)
    if not header:
        raise InputError("its $MeshFormat section is damaged or cut short")
    version, binary, size = header[1], header[2] == b"1", int(header[3])
    if binary and data[header.end() : header.end() + 5].lstrip(b"\n")[:4] != b"\1\0\0\0":
        raise InputError("it is binary in another byte order or damaged, so save it as text")
    data = data if binary else plain(data)
    parametric = b"\n$ParametricNodes" in data
    nodes, elements = section(data, "ParametricNodes" if parametric else "Nodes"), section(data, "Elements")
    if re.fullmatch(rb"2(\.\d+)?", version):
        return gmsh2.read(data, nodes, elements, binary, parametric)
    if re.fullmatch(rb"4(\.[01]0*)?", version):
        return gmsh4.read(data, nodes, elements, binary, size, old=not version.startswith(b"4.1"))
    raise InputError(f"version {quoted(version)} of Gmsh's format is not supported, so save it as 4.1 or 2.2")
