"""Nastran bulk data. meshio misreads fields and ignores coordinate systems; mending that means parsing every card."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from mom.errors import InputError
from mom.mesh.formats.cell_sets import numbered, with_groups
from mom.mesh.formats.contents import UPRIGHTS_FIRST, Contents, by_label, whole
from mom.mesh.formats.files import with_includes
from mom.mesh.formats.frames import from_cylindrical, from_spherical
from mom.mesh.formats.nastran_fields import field_table
from mom.mesh.formats.text import quoted, without_comments
from mom.mesh.vectors import cross, norm, unit
from mom.mesh.wording import counted
from mom.runtime.arrays import Array, groups

# Card: the shape, its corners, and the most nodes that it may list.
_ELEMENTS = {
    b"CTRIA3": ("triangle", 3, 3),
    b"CTRIAR": ("triangle", 3, 3),
    b"CTRIA6": ("triangle", 3, 6),
    b"CQUAD4": ("quad", 4, 4),
    b"CQUADR": ("quad", 4, 4),
    b"CSHEAR": ("quad", 4, 4),
    b"CQUAD8": ("quad", 4, 8),
    b"CQUAD9": ("quad", 4, 9),
    b"CQUAD": ("quad", 4, 9),
    b"CTETRA": ("tetra", 4, 10),
    b"CPYRAM": ("pyramid", 5, 13),
    b"CPYRA": ("pyramid", 5, 13),
    b"CPENTA": ("wedge", 6, 15),
    b"CHEXA": ("hexahedron", 8, 20),
}
# Card: the field of the first of its two ends.
_LINES = dict.fromkeys([b"CBAR", b"CBEAM", b"CBEAM3", b"CBEND", b"CROD", b"CTUBE"], 2) | {b"CONROD": 1}
# Card: how many fields are read.
_WIDTHS = {b"GRID": 5, b"GRDSET": 2} | {name: 2 + most for name, (_, _, most) in _ELEMENTS.items()}
_WIDTHS |= {name: first + 2 for name, first in _LINES.items()} | {b"CBEAM3": 5}
_WIDTHS |= {b"CORD%d%c" % (n, letter): width for n, width in ((1, 8), (2, 11)) for letter in b"RCS"}

_INCLUDE = re.compile(rb"""(?i)\n[ \t]*INCLUDE\b[ \t]*(?:'([^']{1,2000})'|"([^"]{1,2000})"|(\S+)).*""")
_CARD = re.compile(rb"\n( {0,7}(%b)(?=[ ,*\t\n]).*(?:\n(?:[+*,\t]| {8}| +[+*,]).*)*)" % b"|".join(_WIDTHS))
# Other shells and solids, and entries that make, copy or move parts of the model.
_UNSUPPORTED = re.compile(
    rb"\n {0,7}(?!(?:%b)[ ,*\t\n])(=|(?:C(?:QUAD|QD|TR[IAMPSB]|I?HEX|TET|PENT|PYR|WEDGE|PLST|GEN)|EGRID|GRID[GBFS]"
    rb"|SE(?:BULK|LOC|MPLN)|CSUPER|MD(?:BULK|LOC|MPLN|MIR|MOVE|ROT|TRAN)|INSTNCE|RELOC)\w*)" % b"|".join(_WIDTHS)
)
# Each of these sections numbers its nodes afresh, and is placed by other entries or is no part of the structure.
_SECTION = re.compile(rb"\n[ \t]*(BEGIN\b.*(?:=|SUPE|MODULE|AFPM|MODEL|MASSID|FLXBDY|TRMC).*)")
_MAIN_SECTION = re.compile(rb"BEGIN\s+(?:BULK\s+)?(?:SUPER|MODULE)\s*=?\s*0\s*")
# The comments in which preprocessors name a property: HyperMesh, ANSA, Femap, and Patran above the property's card.
_NAMES = (
    rb'\$HMNAME[ \t]+PROPS?[ \t]+(?P<number>\d+)[ \t]*"(?P<name>[^"\n]*)',
    rb"\$ANSA_NAME_COMMENT;(?P<number>\d+);P(?:SHELL|SOLID|COMPG?|SHEAR);(?P<name>[^;]*);",
    rb"\$ *Femap.* Property (?P<number>\d+) *:(?P<name>.*)",
    rb"\$ *Elements and Element Properties for region *:(?P<name>.*)\n(?:\$.*\n|\s)*+P\w+\*?[ \t,]+(?P<number>\d+)",
)


def read(text: bytes, path: Path) -> Contents:
    text = with_includes(text, path, _INCLUDE)
    names = _property_names(text)
    text = without_comments(text, b"$").upper()
    for line in _SECTION.findall(text):
        if not _MAIN_SECTION.fullmatch(line):
            raise InputError(f"the section {quoted(line)} is not supported, so export the body as one bulk section")
    begin = re.search(rb"\n[ \t]*BEGIN +BULK", text)
    before = text[: begin.start() if begin else 0]
    text, ended, after = text[begin.end() if begin else 0 :].partition(b"ENDDATA")
    outside = sum(card[2] in _ELEMENTS or card[2] in _LINES for card in _CARD.finditer(before + b"\n" + after))
    warnings = (f"Left out {counted(outside, 'element')} before BEGIN BULK or after ENDDATA.",) * bool(outside)
    text = re.sub(rb"\n[ \t]+(?=[A-Z]\w*\*? *,)|\n[ \t]*(?://.*|#.*)?\n(?:[ \t]*\n)*", b"\n", text)
    if found := _UNSUPPORTED.search(text):
        raise InputError(f"entries that start with {quoted(found[1])} are not supported")
    cards = defaultdict(list)
    for match in _CARD.finditer(text):
        cards[match[2]].append(match[1])
    del text
    tables = {name: field_table(cards.pop(name, []), width) for name, width in _WIDTHS.items()}
    labels = whole(np.nan_to_num(tables[b"GRID"][:, 0]))
    points = _placed(labels, tables)
    blocks, properties = [], []
    for name in _ELEMENTS:
        table = tables[name]
        for kind, nodes, rows in _blocks(name, whole(np.nan_to_num(table[:, 2:]))):
            blocks.append((kind, nodes))
            # A blank property has the element's number.
            properties.append(np.nan_to_num(np.where(np.isnan(table[rows, 1]), table[rows, 0], table[rows, 1])))
    for name, first in _LINES.items():
        nodes = whole(np.nan_to_num(tables[name][:, first:]))
        if not nodes[:, :2].all():
            raise InputError(f"a {name.decode()} card lacks an end")
        # A CBEAM3 may name a node between its ends. The arc of a CBEND is not read, so it is no plain line.
        curved = nodes[:, 2:].any(axis=1)
        blocks.append(("curve" if name == b"CBEND" else "line", nodes[~curved, :2]))
        blocks += [("line3", nodes[curved])] * bool(curved.any())
        properties.append(np.zeros(len(nodes)))
    # Label 0 is a mid-side node left out.
    contents = _with_midpoints(by_label(np.append(labels, 0), np.vstack([points, np.full(3, np.nan)]), blocks))
    if begin and not ended:
        warnings += ("The file has BEGIN BULK but no ENDDATA, so it may be cut short.",)
    contents = contents._replace(warnings=warnings, has_end_mark=bool(begin or ended))
    return with_groups(contents, lambda: numbered(np.concatenate(properties), names))


def _property_names(text: bytes) -> dict[int, bytes]:
    found = (match for pattern in _NAMES for match in re.finditer(pattern, text))
    # ANSA carries a long comment on in the next line.
    return {int(match["number"][:18]): match["name"].replace(b"\n$", b"").strip() for match in found}


def _blocks(name: bytes, nodes: Array) -> list[tuple[str, Array, Array]]:
    """Sort the cards of one name by type of cell: each type, its cells' nodes, and flags on its cards."""
    shape, corners, most = _ELEMENTS[name]
    if (nodes[:, :corners] == 0).any():
        raise InputError(f"a {name.decode()} card lacks a corner")
    curved = np.count_nonzero(nodes[:, corners:], axis=1) > 0
    straight = shape, nodes[~curved, :corners], ~curved
    if most == 9:
        centred = nodes[:, 8] != 0
        return [
            straight,
            ("quad8", nodes[curved & ~centred, :8], curved & ~centred),
            ("quad9", nodes[centred], centred),
        ]
    if shape not in ("triangle", "quad") and not nodes[curved].all():
        raise InputError(f"a {name.decode()} card has only some of its mid-side nodes")
    kind = f"{shape}{most}"
    return [straight, (kind, nodes[curved][:, UPRIGHTS_FIRST.get(kind, slice(None))], curved)]


def _with_midpoints(contents: Contents) -> Contents:
    """Put a node in the middle of each side that refers to the last point."""
    points, blank = contents.points, len(contents.points) - 1
    for kind, nodes in contents.blocks:
        sides = 3 if kind.startswith("triangle") else 4
        cell, node = np.nonzero(nodes == blank)
        middles = (points[nodes[cell, node % sides]] + points[nodes[cell, (node + 1) % sides]]) / 2
        nodes[cell, node] = len(points) + np.arange(len(cell))
        points = np.vstack([points, middles]) if len(cell) else points
    return contents._replace(points=points)


def _placed(labels: Array, tables: dict[bytes, Array]) -> Array:
    """The grid points in the basic system."""
    defaults = np.unique(np.nan_to_num(tables[b"GRDSET"][:, 1]))
    if len(defaults) > 1:
        raise InputError("its GRDSET cards name different coordinate systems")
    default = defaults.max(initial=0)
    systems = whole(np.nan_to_num(tables[b"GRID"][:, 1], nan=default))
    local = np.nan_to_num(tables[b"GRID"][:, 2:])
    cards: dict[int, tuple[bytes, Array]] = {}
    ambiguous = set()
    for name in (name for name in tables if name.startswith(b"CORD")):
        for row in np.nan_to_num(tables[name]).reshape(-1, 4 if name[4:5] == b"1" else 11):
            earlier, fields = cards.setdefault(int(row[0]), (name, row[1:]))
            if earlier != name or (fields != row[1:]).any():
                ambiguous.add(int(row[0]))
    frames: dict[int, tuple[Array, Array]] = {}

    def to_basic(system: int, points: Array, pending: tuple[int, ...] = ()) -> Array:
        if system == 0:
            return points
        if system not in cards or system in pending:
            raise InputError(f"coordinate system {system} is not defined, or only in terms of itself")
        if system in ambiguous:
            raise InputError(f"coordinate system {system} is defined twice, in different ways")
        name, fields = cards[system]
        if system not in frames:
            if name[4:5] == b"2":
                anchors = to_basic(int(fields[0]), fields[1:].reshape(3, 3), (*pending, system))
            else:
                rows = by_label(labels, local, [("", fields)]).blocks[0][1]
                anchors = np.vstack([to_basic(int(systems[i]), local[[i]], (*pending, system)) for i in rows])
            z = unit(anchors[1] - anchors[0])
            y = cross(z, unit(anchors[2] - anchors[0]))
            if norm(y) < 1e-9:
                raise InputError(f"the three points of coordinate system {system} are in line")
            frames[system] = anchors[0], np.array([cross(unit(y), z), unit(y), z])
        if name[5:] != b"R":
            points = from_cylindrical(points) if name[5:] == b"C" else from_spherical(*points.T)
        origin, axes = frames[system]
        return origin + points @ axes

    placed = local.copy()
    used, index = np.unique(systems, return_inverse=True)
    for (which,), rows in groups(index):
        placed[rows] = to_basic(int(used[which]), local[rows])
    return placed
