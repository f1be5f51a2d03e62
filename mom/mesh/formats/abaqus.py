"""Abaqus input decks. meshio merges parts and leaves instances unplaced; mending that means parsing every node."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mom.errors import InputError
from mom.mesh.draft import Block
from mom.mesh.formats.abaqus_sets import Scope, SetStatement, element_sets, folded
from mom.mesh.formats.cell_sets import with_groups
from mom.mesh.formats.contents import Contents, by_label, ends_first, joined
from mom.mesh.formats.files import with_includes
from mom.mesh.formats.frames import from_cylindrical, from_spherical
from mom.mesh.formats.text import Rows, quoted, read_rows
from mom.mesh.limits import check_cell_count
from mom.mesh.vectors import cross, dot, norm, unit
from mom.runtime.arrays import Array

_INCLUDE = re.compile(rb'(?i)\n[ \t]*\*incl?u?d?e?[ \t]*,\s*inpu?t?[ \t]*=[ \t]*"?([^",\n]+).*')
# *NODE and *ELEMENT may take their data lines from a file too.
_DATA_FILE = re.compile(rb"(?i)(\n[ \t]*\*(?:node?|elem?e?n?t?)[ \t]*(?:,.*)?),[ \t]*inpu?t?[ \t]*=([^,\n]+)(.*)")
_SHELL = re.compile(rb"(?:STRI|D?S|M3D|R3D|SFM3D|CPS|CPEG?|CAX|DC2D|AC2D)([34689])(?:\D.*|5)?")
_SOLID = re.compile(rb"(?:[DA]?C3D|SC|CSS|COH3D|EMC3D)(\d+)\D*")
# The digit is the node count of a truss, and the interpolation of a beam.
_LINE = re.compile(rb"(?:T[23]D|R2D|RB[23]D|DC1D)([2-9])\D*|(?:B|PIPE|ELBOW)[23]([123])\D*|FRAME[23]D")
_IGNORED = re.compile(rb"MASS|ROTARYI|SPRING|DASHPOT|CONN|GAP|DCOUP|JOINT")
_SHELLS = {3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8", 9: "quad9"}
_SOLIDS = {4: "tetra", 5: "pyramid", 6: "wedge", 8: "hexahedron", 10: "tetra10", 15: "wedge15", 20: "hexahedron20"}
# These make or move nodes and elements, so skipping them would give another body.
_UNSUPPORTED = {b"NGEN", b"NFILL", b"NCOPY", b"NMAP", b"ELGEN", b"ELCOPY", b"IMPORT", b"SYMMETRICMODELGENERATION"}
_UNSUPPORTED |= {b"IMPERFECTION"}
# The keywords that matter, and those of their parameters that do. Any of them may be abbreviated.
_PARAMETERS: dict[bytes, tuple[bytes, ...]] = {
    b"NODE": (b"INPUT", b"SYSTEM"),
    b"ELEMENT": (b"INPUT", b"TYPE", b"FILE", b"ELSET"),
    b"ELSET": (b"ELSET", b"GENERATE", b"INSTANCE"),
    b"INCLUDE": (b"INPUT",),
    b"PART": (b"NAME",),
    b"INSTANCE": (b"NAME", b"PART"),
    b"SURFACE": (b"TYPE",),
}
_KEYWORDS = {*_PARAMETERS, *_UNSUPPORTED, b"SYSTEM", b"ASSEMBLY", b"ENDPART", b"ENDINSTANCE", b"ENDASSEMBLY", b"STEP"}


@dataclass
class _Part:
    """The model, a part or an instance, each of which labels its own nodes and elements."""

    name: bytes = b""
    nodes: list[Array] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    labels: list[Array] = field(default_factory=list)  # of each block's elements
    sets: list[SetStatement] = field(default_factory=list)

    def contents(self) -> Contents:
        if not self.blocks:
            return Contents(np.zeros((0, 3)), [])
        table = np.concatenate([np.zeros((0, 4)), *self.nodes])
        return by_label(table[:, 0], table[:, 1:], self.blocks)


def read(text: bytes, path: Path) -> Contents:
    model = scope = _Part()
    parts: dict[bytes, _Part] = {}
    instances: list[tuple[_Part, Rows]] = []
    system, warnings, keywords = np.zeros(0), set(), []
    text = _DATA_FILE.sub(rb"\1\3\n*include, input=\2", b"\n" + text)
    for keyword, spelled, data in _keywords(with_includes(text, path, _INCLUDE)):
        options = {name: folded(value) for name, value in spelled.items()}
        keywords.append(keyword)
        if keyword in (b"PART", b"INSTANCE", b"ENDPART", b"ENDINSTANCE"):
            scope, system = model, np.zeros(0)
        if keyword in _UNSUPPORTED:
            raise InputError(
                f"*{keyword.decode()} is not supported, so export a deck that lists every node and element"
            )
        if keyword in (b"NODE", b"ELEMENT", b"INCLUDE") and b"INPUT" in options:
            raise InputError(f"the file {quoted(options[b'INPUT'])} must be named by an *INCLUDE line of its own")
        if keyword == b"ELEMENT" and b"FILE" in options:
            raise InputError("elements from a substructure's FILE are not supported")
        if keyword == b"SURFACE" and options.get(b"TYPE", b"").startswith((b"SEG", b"CYL", b"REV")):
            warnings.add("Left out an analytical rigid *SURFACE, which has no elements.")
        if keyword == b"PART":
            if options.get(b"NAME", b"") in parts:
                raise InputError(f"the part {quoted(options.get(b'NAME', b''))} is defined twice")
            scope = parts[options.get(b"NAME", b"")] = _Part(spelled.get(b"NAME", b""))
        elif keyword == b"INSTANCE":
            if (part := parts.get(options.get(b"PART", b""))) is None:
                raise InputError(f"the instance {quoted(options.get(b'NAME', b''))} is of a part that is not defined")
            scope = _Part(spelled.get(b"NAME", b""), [*part.nodes], [*part.blocks], [*part.labels], [*part.sets])
            instances.append((scope, _rows(data)))
        elif keyword == b"SYSTEM":
            system = _rows(data).values
        elif keyword == b"NODE":
            scope.nodes.append(_nodes(data, options.get(b"SYSTEM", b"R"), system))
        elif keyword == b"ELSET" and options.get(b"ELSET"):
            scope.sets.append(
                SetStatement(spelled[b"ELSET"], data, b"GENERATE" in options, options.get(b"INSTANCE", b""))
            )
        elif keyword == b"ELEMENT":
            labels = np.zeros(0)
            if not _IGNORED.match(kind := options.get(b"TYPE", b"")):
                block, labels = _elements(kind, _rows(data))
                scope.blocks.append(block)
                scope.labels.append(labels)
            if options.get(b"ELSET"):
                scope.sets.append(SetStatement(spelled[b"ELSET"], labels))
            if kind.startswith(b"CAX"):
                warnings.add("Axisymmetric elements are read as a flat sheet, not as a body of revolution.")
    if scope is not model or keywords.count(b"ASSEMBLY") > keywords.count(b"ENDASSEMBLY"):
        raise InputError("it ends inside a part, an instance or the assembly, so it is cut short")
    if len(parts) > 1 and not instances:
        warnings.add("The file may be cut short: no assembly places its parts, so each is read where it was drawn.")
    check_cell_count(sum(len(nodes) for part, _ in instances for _, nodes in part.blocks))
    placed = [_placed(part.contents(), rows) for part, rows in instances] or [p.contents() for p in parts.values()]
    ended = bool({b"ENDASSEMBLY", b"STEP"} & set(keywords))
    contents = joined([model.contents(), *placed])._replace(warnings=tuple(sorted(warnings)), has_end_mark=ended)
    used = [model, *([part for part, _ in instances] or parts.values())]
    return with_groups(contents, lambda: element_sets([Scope(part.name, part.labels, part.sets) for part in used]))


def _keywords(text: bytes) -> Iterator[tuple[bytes, dict[bytes, bytes], bytes]]:
    """Yield each keyword in full, its parameters with their values as the user spelled them, and its data lines."""
    text = re.sub(rb"\n[ \t]*\*\*.*", b"", text)
    for section in re.split(rb"\n[ \t]*\*", text)[1:]:
        line, _, data = section.partition(b"\n")
        while line.rstrip().endswith(b",") and re.match(rb"[ \t]*[A-Za-z]", data):
            more, _, data = data.partition(b"\n")
            line += more
        keyword, *settings = re.findall(rb'(?:^|,)((?:(?<==)[ \t]*"[^"=]*"|[^,])*)', b" " + line)
        keyword = _in_full(folded(keyword), _KEYWORDS)
        pairs, known = (item.partition(b"=") for item in settings), _PARAMETERS.get(keyword, ())
        yield keyword, {_in_full(folded(name), known): value.strip(b' \t"') for name, _, value in pairs}, data


def _in_full(word: bytes, names: Collection[bytes]) -> bytes:
    """Expand an abbreviation to one of `names`. A word that starts none of them stays as it is."""
    matches = sorted(name for name in names if word and name.startswith(word))
    if len(matches) > 1 and word not in matches:
        raise InputError(f"the keyword *{word.decode()} may be short for *{b' or *'.join(matches[:3]).decode()}")
    return matches[0] if matches else word


def _rows(data: bytes) -> Rows:
    return read_rows(re.sub(rb",[ \t]*(?=,[ \t,]*[^\s,])", b",0", data).replace(b",", b" "))


def _nodes(data: bytes, kind: bytes, system: Array) -> Array:
    """Read a table of labels and coordinates. Those left out are zero, and a normal may follow them."""
    rows = _rows(data)
    if np.isin(rows.counts, (5, 6)).any() or (rows.counts > (7 if b"." in data else 4)).any():
        raise InputError("a node has neither three coordinates nor those and a normal (decimals need a point)")
    table = np.column_stack([rows.column(index) for index in range(4)]).astype(float)
    points = table[:, 1:]
    if kind == b"C":
        points = from_cylindrical(points)
    elif kind == b"S":
        points = from_spherical(points[:, 0], 90 - points[:, 2], points[:, 1])
    elif kind != b"R":
        raise InputError(f"the node system {quoted(kind)} is not known")
    if len(system) not in (0, 3, 6, 9):
        raise InputError("a *SYSTEM does not give one, two or three whole points")
    if len(system) > 3:
        towards = system[3:6] - system[:3]
        z = unit(cross(towards, system[6:] - system[:3])) if len(system) == 9 else np.array([0.0, 0.0, 1.0])
        y = unit(cross(z, towards))
        if not y.any():
            raise InputError("the points of a *SYSTEM are in line")
        points = points @ np.array([cross(y, z), y, z])
    table[:, 1:] = points + (system[:3] if len(system) else 0)
    return table


def _elements(kind: bytes, rows: Rows) -> tuple[Block, Array]:
    """The elements' nodes, and their labels."""
    if line := _LINE.fullmatch(kind):
        # A beam may list a further node, which only turns its section.
        size = int(line[1] or (3 if line[2] == b"2" else 2))
        return ends_first(rows.table(1 + size, f"{kind.decode()} elements")[:, 1:]), rows.column(0)
    shell, solid = _SHELL.fullmatch(kind), _SOLID.fullmatch(kind)
    size = int(shell[1] if shell else solid[1] if solid else 0)
    name = (_SHELLS if shell else _SOLIDS).get(size)
    if name is None:
        raise InputError(f"elements of type {quoted(kind)} are not supported")
    # An element may run over several lines, but each starts on its own.
    if len(rows.values) % (size + 1) or (rows.starts % (size + 1) == 0).sum() * (size + 1) != len(rows.values):
        raise InputError(f"an element of type {kind.decode()} does not list {size} nodes")
    return (name, rows.values.reshape(-1, size + 1)[:, 1:]), rows.values[:: size + 1]


def _placed(contents: Contents, rows: Rows) -> Contents:
    """Place an instance: translate it, and then rotate it by degrees about the axis through two points."""
    if rows.counts.tolist() not in ([], [3], [3, 7]):
        raise InputError("an instance's position is not a translation followed by a rotation")
    points = contents.points + (rows.values[:3] if len(rows.values) else 0)
    if len(rows.values) == 10 and rows.values[9]:
        pivot, angle = rows.values[3:6], np.radians(rows.values[9])
        if not norm(axis := unit(rows.values[6:9] - pivot)):
            raise InputError("an instance is rotated about an axis of no length")
        along = np.outer(dot(points - pivot, axis), axis)
        across = points - pivot - along
        points = pivot + along + np.cos(angle) * across + np.sin(angle) * cross(axis, across)
    return contents._replace(points=points)
