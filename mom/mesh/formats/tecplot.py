"""Tecplot text files, with all their zones. meshio reads the first, and drops a z whose name carries a unit."""

import math
import re
from pathlib import Path

import numpy as np

from mom.errors import InputError
from mom.mesh.draft import Block
from mom.mesh.formats.cell_sets import as_one_group
from mom.mesh.formats.contents import Contents, joined_zones, whole
from mom.mesh.formats.text import quoted, read_numbers, without_comments
from mom.mesh.limits import check_cell_count
from mom.runtime.arrays import Array, starts_of

_SHAPES = {
    b"LINESEG": ("line", 2),
    b"TRIANGLE": ("triangle", 3),
    b"QUADRILATERAL": ("quad", 4),
    b"TETRAHEDRON": ("tetra", 4),
    b"BRICK": ("hexahedron", 8),
}
_STRING = rb'"(?:[^"\\\n]|\\.)*"'
_RECORD = re.compile(
    rb"\n[ \t]*(?i:(ZONE|TEXT|GEOMETRY|CUSTOMLABELS|DATASETAUXDATA|VARAUXDATA|TITLE|VARIABLES|FILETYPE))\b"
)
_SETTING = re.compile(rb"(?i)[\s,]*(AUXDATA\s+[\w.]+|[A-Z]+)\s*=\s*(%b|\([^()]*\)|[^\s,]+)" % _STRING)
_AXIS = re.compile(rb"(?:COORDINATE)?([XYZ])\s*(?:[\[(,].*)?")
_NAMES = {b"NODES": b"N", b"ELEMENTS": b"E", b"F": b"DATAPACKING", b"ET": b"ZONETYPE"}
_KNOWN = {*_NAMES.values(), b"I", b"J", b"K", b"VARLOCATION", b"SOLUTIONTIME", b"T", b"C", b"DT", b"STRANDID"}
_KNOWN |= {b"PARENTZONE", b"FACENEIGHBORMODE", b"AUXDATA"}


def read(text: bytes, path: Path) -> Contents:
    _, *parts = _RECORD.split(re.sub(rb"\n[ \t]*#.*", b"", b"\n" + text))
    names: list[bytes] = []
    zones: list[Contents] = []
    times = set()
    for record, body in zip(map(bytes.upper, parts[::2]), parts[1::2], strict=True):
        if record == b"VARIABLES":
            names = [name.strip(b"\"' ") for name in re.findall(rb"%b|'.*?'|[^\s,=]+" % _STRING, body.upper())]
        elif record == b"ZONE":
            settings, data = _header(body)
            zones.append(as_one_group(_zone(settings, data, names), settings.get(b"T", b""), len(zones) + 1))
            if b"SOLUTIONTIME" in settings and settings.get(b"STRANDID") != b"0":
                times.add(float(read_numbers(settings[b"SOLUTIONTIME"])[0]))
    if len(times) > 1:
        raise InputError(f"its zones are at {len(times)} values of SOLUTIONTIME, so export one time step")
    return joined_zones(zones)


def _header(zone: bytes) -> tuple[dict[bytes, bytes], bytes]:
    """Split a zone into its settings, in upper case but for its title, and the text after them."""
    settings, position = {}, 0
    while found := _SETTING.match(zone, position):
        name, position = _NAMES.get(found[1].upper(), found[1].upper().split()[0]), found.end()
        if name not in _KNOWN:
            raise InputError(f"zones with {name.decode()} are not supported, so export each with all its own data")
        value = found[2].removeprefix(b'"').removesuffix(b'"')
        settings[name] = re.sub(rb'\\(["\\])', rb"\1", value).strip() if name == b"T" else value.upper()
    return settings, zone[position:]


def _axes(names: list[bytes]) -> list[int]:
    """Which variables are x, y and, unless the mesh is flat, z."""
    found = [(match[1], index) for index, name in enumerate(names) if (match := _AXIS.fullmatch(name))]
    axes = b"".join(sorted(axis for axis, _ in found))
    if axes != b"XYZ" and (axes != b"XY" or any(name.startswith(b"Z") for name in names)):
        raise InputError(f"its VARIABLES, {quoted(b' '.join(names))}, must name the coordinates X, Y and Z")
    return [index for _, index in sorted(found)]


def _zone(settings: dict[bytes, bytes], data: bytes, names: list[bytes]) -> Contents:
    axes, packing = _axes(names), settings.get(b"DATAPACKING", b"").removeprefix(b"FE")
    if packing not in (b"POINT", b"BLOCK"):
        raise InputError("a zone does not say whether its DATAPACKING is POINT or BLOCK")
    shape = settings.get(b"ZONETYPE", b"ORDERED").removeprefix(b"FE")
    if shape != b"ORDERED" and shape not in _SHAPES:
        raise InputError(f"zones of type {quoted(settings[b'ZONETYPE'])} are not supported")
    kind, size = _SHAPES.get(shape, ("", 0))
    keys = (b"N", b"E") if size else (b"K", b"J", b"I")
    if not all(settings.get(key, b"1").isdigit() for key in keys) or keys[-1] not in settings:
        raise InputError("a zone does not give its ZONETYPE and the numbers of its nodes and elements")
    counts = [int(settings.get(key, b"1")) for key in keys]
    nodes, cells = counts if size else (math.prod(counts), math.prod(max(count - 1, 1) for count in counts))
    check_cell_count(max(cells, nodes / 8))
    lengths = np.full(len(names), nodes)
    for listed in re.findall(rb"\[([^\]]*)\]\s*=\s*CELLCENTERED", settings.get(b"VARLOCATION", b"")):
        for first, last in re.findall(rb"(\d+)(?:\s*-\s*(\d+))?", listed):
            lengths[int(first) - 1 : int(last or first)] = cells
    starts = starts_of(lengths)
    values = _values(data, int(starts[-1]) + cells * size)
    if (lengths[axes if packing == b"BLOCK" else slice(None)] != nodes).any():
        raise InputError("a zone's VARLOCATION puts values in the cells that must be at the nodes")
    rows = np.arange(nodes)[:, None]
    points = values[starts[axes] + rows if packing == b"BLOCK" else rows * len(names) + axes]
    blocks = [(kind, whole(values[starts[-1] :]).reshape(-1, size) - 1)] if size else _grid_cells(counts)
    return Contents(np.pad(points.astype(float), ((0, 0), (0, 3 - len(axes)))), blocks)


def _values(data: bytes, count: int) -> Array:
    """Read a zone's `count` numbers, among which `3*0.5` stands for three."""
    data = without_comments(data).replace(b",", b" ")
    if b"*" in data:
        repeat = re.compile(rb"(?<!\S)(\d+)\*(\S+)")
        if sum(int(times) for times, _ in repeat.findall(data)) > count:
            raise InputError(f"a zone counts {count:,} numbers but holds more")
        data = repeat.sub(lambda found: (found[2] + b" ") * int(found[1]), data)
    if len(values := read_numbers(data)) != count:
        raise InputError(f"a zone counts {count:,} numbers but holds {len(values):,}")
    return values


def _grid_cells(counts: list[int]) -> list[Block]:
    index = np.arange(math.prod(counts)).reshape(counts).squeeze()
    if not index.ndim:
        return []
    turn = [(0, 0, 0), (0, 0, 1), (0, 1, 1), (0, 1, 0), (1, 0, 0), (1, 0, 1), (1, 1, 1), (1, 1, 0)][: 2**index.ndim]
    corners = [index[tuple(slice(1, None) if step else slice(-1) for step in steps[-index.ndim :])] for steps in turn]
    return [(("line", "quad", "hexahedron")[index.ndim - 1], np.stack(corners, axis=-1).reshape(-1, len(turn)))]
