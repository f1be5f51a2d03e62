"""Stanford PLY through meshio, under a header that is rewritten in the few words that it knows."""

import re
import struct
from operator import itemgetter
from pathlib import Path

import numpy as np

from mom.errors import InputError
from mom.io.encodings import plain
from mom.mesh.formats.contents import Contents, polygon_blocks, whole
from mom.mesh.formats.ply_records import CUT_SHORT, Property, read_records
from mom.mesh.formats.text import filled_lines, quoted, read_rows, with_plain_integers, word_counts
from mom.mesh.formats.through_meshio import read_in_process
from mom.runtime.arrays import starts_of

_TYPES = {
    name: code
    for code, names in {
        "b": "char int8",
        "B": "uchar uint8",
        "h": "short int16",
        "H": "ushort uint16",
        "i": "int int32",
        "I": "uint uint32",
        "q": "int64",
        "Q": "uint64",
        "f": "float32 float",
        "d": "float64 double",
    }.items()
    for name in names.split()
}
_NAMES = {code: name for name, code in _TYPES.items()}
_CORNERS = "vertex_indices"
_ENDS = ("vertex1", "vertex2")
_TOO_LONG = "it holds more than its header counts"

# By name, the count and the properties.
Elements = dict[str, tuple[int, list[Property]]]


def read(data: bytes, path: Path) -> Contents:
    end = re.search(rb"(?i)end_header[ \t]*(\r\n|\n|\r)", data)
    if not end:
        raise InputError("its header has no end")
    # A binary body may start with the byte of a line feed, after a header whose lines end in a carriage return alone.
    position = end.end() - (end[1] == b"\r\n" and b"\n" not in data[: end.start()])
    encoding, elements = _header(plain(data[: end.start()]).lower())
    if "tristrips" in elements:
        raise InputError("it holds triangle strips, so export it with plain faces")
    vertex, face = (elements.get(name, (0, []))[1] for name in ("vertex", "face"))
    edge = elements.get("edge", (0, []))[1]
    if edges_alone := bool(edge) and not elements.get("face", (0, []))[0]:
        elements.pop("face", None)
    if not {*"xyz"} <= {p.name for p in vertex if not p.count_code} or not (
        edges_alone or any(p.name == _CORNERS and p.count_code for p in face)
    ):
        raise InputError("it lacks vertices with x, y and z, or faces with a list of vertices")
    if edge and not ({*_ENDS} <= {p.name for p in edge} and not any(p.count_code for p in edge)):
        raise InputError("its edges are not given as vertex1 and vertex2, so export it without them")
    if encoding == "ascii":
        return _read_text(filled_lines(plain(data[position:])), elements)
    is_plain = list(elements) == ["vertex", "face"] and len(face) == 1 and not any(p.count_code for p in vertex)
    # meshio lacks signed shorts, and misreads corners that are not integers.
    if is_plain and face[0].code not in "fd" and all("h" not in (p.code, p.count_code) for p in vertex + face):
        contents, size = _read_plain(data[position:], encoding, elements)
    else:
        contents, size = _read_by_records(data[position:], encoding, elements)
    if data[position + size :].strip(b"\0\r\n "):
        raise InputError(_TOO_LONG)
    return contents


def read_lines(vertices: list[bytes], columns: list[int], faces: list[bytes]) -> Contents:
    """Read lines of vertices with x, y and z in these columns, and of faces that start with their counted corners."""
    if not vertices or not faces:
        raise InputError("it holds no vertices or no faces")
    if word_counts(b"\n".join(vertices)).min() <= max(columns):
        raise InputError("a line ends before its coordinates")
    faces = with_plain_integers(b"\n".join(faces)).split(b"\n")
    if any(line.lstrip().startswith(b"-") for line in faces):
        raise InputError("a face has a negative number of corners")
    coordinates = itemgetter(*columns)
    lines = [b" ".join(coordinates(line.split())) for line in vertices]
    # meshio starts a block at each change of size. It accepts a face that lacks corners, which then gets the -1.
    lines += [line + b" -1" for line in sorted(faces, key=lambda line: line.split(None, 1)[0])]
    vertex, face = [Property(axis, "d", "") for axis in "xyz"], [Property(_CORNERS, "q", "q")]
    header = _written("ascii", {"vertex": (len(vertices), vertex), "face": (len(faces), face)})
    contents = read_in_process(header + b"\n".join(lines), "ply")
    if any((nodes < 0).any() for _, nodes in contents.blocks):
        raise InputError("a face lists fewer corners than it counts, or a negative one")
    return contents


def _read_text(lines: list[bytes], elements: Elements) -> Contents:
    starts = starts_of(np.array([min(count, len(lines) + 1) for count, _ in elements.values()]))
    if starts[-1] != len(lines):
        raise InputError(CUT_SHORT if starts[-1] > len(lines) else _TOO_LONG)
    found = {name: lines[starts[i] : starts[i + 1]] for i, name in enumerate(elements)}
    vertex = elements["vertex"][1]
    columns = [[p.name for p in vertex].index(axis) for axis in "xyz"]
    if any(p.count_code for p in vertex[: max(columns)]):
        raise InputError("its vertices have a list before their coordinates, so save it as binary")
    if "face" in found:
        contents = _read_faces(found, vertex, elements["face"][1], columns)
    else:
        contents = Contents(read_rows(b"\n".join(found["vertex"])).table(len(vertex), "vertices")[:, columns], [])
    if "edge" in found:
        names = [p.name for p in elements["edge"][1]]
        edges = read_rows(b"\n".join(found["edge"])).table(len(names), "edges")
        contents.blocks.append(("line", whole(edges[:, [names.index(end) for end in _ENDS]])))
    return contents


def _read_faces(
    found: dict[str, list[bytes]], vertex: list[Property], face: list[Property], columns: list[int]
) -> Contents:
    while face[0].name != _CORNERS:
        rows = map(bytes.split, found["face"])
        found["face"] = [b" ".join(row[1 + (int(row[0]) if face[0].count_code else 0) :]) for row in rows]
        face = face[1:]
    contents = read_lines(found["vertex"], columns, found["face"])
    corners = sum(nodes.size for _, nodes in contents.blocks)
    for name, properties, listed in (("vertex", vertex, 0), ("face", face, corners)):
        spare = word_counts(b"\n".join(found[name])).sum() - len(properties) * len(found[name]) - listed
        if spare < 0 or (spare and not any(p.count_code and p.name != _CORNERS for p in properties)):
            raise InputError(f"a {name} holds more or fewer numbers than the header describes")
    return contents


def _read_plain(body: bytes, encoding: str, elements: Elements) -> tuple[Contents, int]:
    """Read binary vertices, and faces with nothing but corners. Also return how many bytes they take."""
    (vertices, vertex), (faces, [(_, _, count_code)]) = elements.values()
    size = vertices * struct.calcsize("=" + "".join(p.code for p in vertex)) + faces * struct.calcsize(count_code)
    if size > len(body):
        raise InputError(CUT_SHORT)
    contents = read_in_process(_written(encoding, elements) + body, "ply")
    if sum(len(nodes) for _, nodes in contents.blocks) != faces:
        raise InputError(CUT_SHORT)
    return contents, size + sum(nodes.nbytes for _, nodes in contents.blocks)


def _read_by_records(body: bytes, encoding: str, elements: Elements) -> tuple[Contents, int]:
    found, size = {}, 0
    for name, (count, properties) in elements.items():
        found[name], size = read_records(body, size, count, properties, ">" if "big" in encoding else "<")
    corners, sizes = found["face"][_CORNERS] if "face" in found else np.zeros((2, 0), int)
    points = np.stack([found["vertex"][axis][0] for axis in "xyz"], axis=1)
    blocks = polygon_blocks(corners, starts_of(sizes)[:-1], sizes)
    if "edge" in found:
        blocks.append(("line", whole(np.stack([found["edge"][end][0] for end in _ENDS], axis=1))))
    return Contents(points, blocks), size


def _written(encoding: str, elements: Elements) -> bytes:
    lines = ["ply", f"format {encoding} 1.0"]
    for element, (count, properties) in elements.items():
        lines.append(f"element {element} {count}")
        for name, code, count_code in properties:
            lines.append(f"property {f'list {_NAMES[count_code]} ' if count_code else ''}{_NAMES[code]} {name}")
    return "\n".join([*lines, "end_header\n"]).encode()


def _header(text: bytes) -> tuple[str, Elements]:
    encoding = ""
    elements: list[tuple[str, int, list[Property]]] = []
    for line in text.split(b"\n"):
        match line.decode("latin-1").split():
            case ["format", "ascii" | "binary_little_endian" | "binary_big_endian" as encoding, *_]:
                pass
            case ["element", name, count] if count.isdecimal():
                elements.append((name, int(count), []))
            case ["property", "list", size, kind, name, *_] if (
                elements and kind in _TYPES and _TYPES.get(size, "f") not in "fd"
            ):
                elements[-1][2].append(
                    Property(_CORNERS if name == "vertex_index" else name, _TYPES[kind], _TYPES[size])
                )
            case ["property", kind, name, *_] if elements and kind in _TYPES:
                elements[-1][2].append(Property(name, _TYPES[kind], ""))
            case ["format" | "element" | "property", *_]:
                raise InputError(f"the header line {quoted(line)} is not understood")
    if not encoding:
        raise InputError("its header names no format")
    filled = [(name, (count, properties)) for name, count, properties in elements if count and properties]
    if len(dict(filled)) < len(filled):
        raise InputError("its header names an element twice")
    return encoding, dict(filled)
