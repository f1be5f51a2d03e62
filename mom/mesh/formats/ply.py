"""Stanford PLY. meshio insists on one name for the list of corners, and on faces having no other list."""

import re
import struct
from typing import NamedTuple

import numpy as np

from mom.arrays import Array, ranges, starts_of
from mom.errors import InputError
from mom.mesh.formats.contents import Contents, polygon_blocks, whole
from mom.mesh.formats.text import Rows, plain, quoted, read_rows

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
        "f": "float float32",
        "d": "double float64",
    }.items()
    for name in names.split()
}
_CUT_SHORT = "it holds fewer elements than its header counts, so it is cut short"

# For each property, all its values and how many of them belong to each element.
Columns = dict[str, tuple[Array, Array]]


class Property(NamedTuple):
    name: str
    code: str
    count_code: str  # empty unless it is a list


def read(data: bytes) -> Contents:
    end = re.search(rb"(?i)end_header[ \t]*(\r\n|\n|\r)", data)
    if not end:
        raise InputError("its header has no end")
    # A binary body may start with the byte of a line feed, after a header whose lines end in a carriage return alone.
    position = end.end() - (end[1] == b"\r\n" and b"\n" not in data[: end.start()])
    encoding, elements = _header(plain(data[: end.start()]).lower())
    rows = read_rows(plain(data[position:])) if encoding == "ascii" else None
    found, line = {}, 0
    for name, count, properties in elements:
        if rows is not None:
            if line + count > len(rows.counts):
                raise InputError(_CUT_SHORT)
            found[name], line = _text_columns(rows.part(slice(line, line + count)), properties), line + count
        else:
            order = ">" if encoding == "binary_big_endian" else "<"
            found[name], position = _binary_columns(data, position, count, properties, order)
    if data[position:].strip(b"\0\r\n ") if rows is None else line != len(rows.counts):
        raise InputError("it holds more than its header counts")
    if "tristrips" in found:
        raise InputError("it holds triangle strips, so export it with plain faces")
    vertex, face = found.get("vertex", {}), found.get("face", {})
    corners = face.get("vertex_indices") or face.get("vertex_index")
    if not {"x", "y", "z"} <= vertex.keys() or not corners:
        raise InputError("it lacks vertices with x, y and z, or faces with a list of vertices")
    points = np.stack([vertex[axis][0] for axis in "xyz"], axis=1)
    return Contents(points, polygon_blocks(corners[0], starts_of(corners[1])[:-1], corners[1]))


def _header(text: bytes) -> tuple[str, list[tuple[str, int, list[Property]]]]:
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
                elements[-1][2].append(Property(name, _TYPES[kind], _TYPES[size]))
            case ["property", kind, name, *_] if elements and kind in _TYPES:
                elements[-1][2].append(Property(name, _TYPES[kind], ""))
            case ["format" | "element" | "property", *_]:
                raise InputError(f"the header line {quoted(line)} is not understood")
    if not encoding:
        raise InputError("its header names no format")
    return encoding, [element for element in elements if element[1] and element[2]]


def _text_columns(rows: Rows, properties: list[Property]) -> Columns:
    columns, position, end = {}, rows.starts, rows.starts + rows.counts
    for name, _, count_code in properties:
        sizes = np.ones(len(position), int)
        if count_code:
            sizes, position = whole(rows.values.take(position, mode="clip")), position + 1
        if (sizes < 0).any() or (position + sizes > end).any():
            raise InputError(f"a line ends before its {name}")
        columns[name], position = (rows.values[ranges(position, sizes)], sizes), position + sizes
    if (position != end).any():
        raise InputError("a line holds more numbers than the header describes")
    return columns


def _binary_columns(data: bytes, start: int, count: int, properties: list[Property], order: str) -> tuple[Columns, int]:
    def at(code: str, positions: Array) -> Array:
        every_offset = np.ndarray((len(data) - struct.calcsize(code) + 1,), order + code, data, strides=(1,))
        return every_offset[positions]

    def walk(starts: Array) -> tuple[list[tuple[Array, Array]], Array]:
        """Where each property of the records at `starts` is and its length, and where the records end."""
        spans = []
        for _, code, count_code in properties:
            sizes = np.ones(len(starts), int)
            if count_code:
                within = np.minimum(starts, len(data) - struct.calcsize(count_code))
                sizes, starts = (
                    at(count_code, within).astype(int).clip(0, len(data)),
                    starts + struct.calcsize(count_code),
                )
            spans.append((starts, sizes))
            starts = starts + sizes * struct.calcsize(code)
        return spans, starts

    if count > len(data) - start:
        raise InputError(_CUT_SHORT)
    step = int(walk(np.array([start]))[1][0]) - start
    starts = start + step * np.arange(count)
    spans, ends = walk(starts)
    if (ends != starts + step).any():
        # The records differ in length: find where one would end from every byte, and follow that chain.
        position, done = start, 0
        while done < count and position < len(data):
            base = position
            following = walk(np.arange(base, min(base + 2**18, len(data))))[1].data
            while done < count and position - base < len(following):
                starts[done], position, done = position, following[position - base], done + 1
        spans, ends = walk(starts)
        if done < count:
            raise InputError(_CUT_SHORT)
    if ends[-1] > len(data):
        raise InputError(_CUT_SHORT)
    columns = {}
    for (name, code, _), (first, sizes) in zip(properties, spans, strict=True):
        if name in ("x", "y", "z", "vertex_indices", "vertex_index"):
            columns[name] = at(code, np.repeat(first, sizes) + struct.calcsize(code) * ranges(0 * sizes, sizes)), sizes
    return columns, int(ends[-1])
