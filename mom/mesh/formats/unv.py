"""I-DEAS universal files, for which meshio has no reader: nodes (2411, 781, 15), elements (2412), groups and units."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mom.errors import InputError
from mom.mesh.draft import Block
from mom.mesh.formats.cell_sets import CellSet, with_groups
from mom.mesh.formats.contents import Contents, by_label, ends_first, record_starts, whole, windows
from mom.mesh.formats.text import read_numbers
from mom.mesh.formats.unv_systems import local_systems
from mom.runtime.arrays import Array, groups

# By node count. The format lists the nodes of a face in one turn round it, corners among the others.
_SHELLS = {
    3: ("triangle", [0, 1, 2]),
    4: ("quad", [0, 1, 2, 3]),
    6: ("triangle6", [0, 2, 4, 1, 3, 5]),
    8: ("quad8", [0, 2, 4, 6, 1, 3, 5, 7]),
    9: ("triangle9", [0, 3, 6, 1, 2, 4, 5, 7, 8]),
    12: ("quad12", [0, 3, 6, 9, 1, 2, 4, 5, 7, 8, 10, 11]),
}
_SOLIDS = {
    4: ("tetra", [*range(4)]),
    5: ("pyramid", [*range(5)]),
    6: ("wedge", [*range(6)]),
    8: ("hexahedron", [*range(8)]),
    10: ("tetra10", [0, 2, 4, 9, 1, 3, 5, 6, 7, 8]),
    15: ("wedge15", [0, 2, 4, 9, 11, 13, 1, 3, 5, 10, 12, 14, 6, 7, 8]),
    20: ("hexahedron20", [0, 2, 4, 6, 12, 14, 16, 18, 1, 3, 5, 7, 13, 15, 17, 19, 8, 9, 10, 11]),
}
# Rods, beams and pipes come first among the descriptors, and have a further line of three numbers.
_LAST_BEAM = 32
# The datasets of groups, and how many numbers describe a member. The first two are its type and its label.
_GROUPS = dict.fromkeys([b"2417", b"2429", b"2430", b"2432"], 2) | dict.fromkeys(
    [b"2435", b"2452", b"2467", b"2477"], 4
)
_ELEMENT_MEMBER = 8


def read(text: bytes, path: Path) -> Contents:
    parts = re.split(rb"\n {0,6}-1[ \t]*(?=\n)", b"\n" + text)
    if len(parts) % 2 == 0 or parts[-1].strip():
        raise InputError("its last dataset is cut short")
    nodes, elements, grouping, metres = [np.zeros((0, 7))], [], [], None
    local: set[int] = set()
    for dataset in parts[1::2]:
        number, _, body = dataset.lstrip().partition(b"\n")
        number = number.strip()
        if number in (b"2411", b"781", b"15"):
            values = read_numbers(body)
            if len(values) % 7:
                raise InputError("a node does not have its four labels and three coordinates")
            nodes.append(values.reshape(-1, 7))
        elif number == b"2412":
            elements += _elements(body)
        elif number in _GROUPS:
            grouping.append(_groups(body, _GROUPS[number]))
        elif number in (b"2420", b"18"):
            local |= local_systems(number, body)
        elif number in (b"71", b"780"):
            raise InputError(f"its elements are in the obsolete dataset {number.decode()}, and only 2412 is read")
        elif number == b"164" and (factor := re.match(rb"\s*\S.*\n\s*([1-9][\d.]*([DdEe][-+]?\d\d?)?)\s", body)):
            metres = 1 / float(read_numbers(factor[1])[0])
    table = np.concatenate(nodes)
    # Programs differ on whether such a node's coordinates are in its own system or in the global one.
    if (placed := np.isin(table[:, 1], list(local))).any():
        label, system = table[placed][0, :2]
        raise InputError(
            f"node {label:.0f} is in the local coordinate system {system:.0f}, "
            "so export the nodes in the global Cartesian one"
        )
    contents = by_label(table[:, 0], table[:, 4:], [block for block, _ in elements])._replace(metres_per_unit=metres)
    labels = np.concatenate([[], *(labels for _, labels in elements)])
    return with_groups(contents, lambda: (labels, itertools.chain(*grouping)))


def _groups(body: bytes, width: int) -> Iterator[CellSet]:
    """Read groups. Each is a line from its number to its count of members, a line with its name, and the members."""
    lines = iter(body.split(b"\n"))
    for header in filter(bytes.strip, lines):
        number, *active_sets, count = whole(read_numbers(header)).tolist()
        name = next(lines, b"").strip()
        members, needed = np.zeros(0), count * width
        # Lines hold eight numbers, but for the last and those of some writers.
        while len(members) < needed and (more := list(itertools.islice(lines, max((needed - len(members)) // 8, 1)))):
            members = np.r_[members, read_numbers(b"\n".join(more))]
        if len(members) != needed or len(active_sets) < 4:
            raise InputError("a group does not list the members that it counts")
        yield CellSet(name, number, members[1::width][members[::width] == _ELEMENT_MEMBER])


def _elements(body: bytes) -> list[tuple[Block, Array]]:
    """Read the elements as blocks, each with its labels."""
    values = whole(read_numbers(body))
    lengths = np.zeros(len(values), int)
    lengths[:-5] = np.where(
        (values[5:] > 0) & (values[5:] < 1000), 6 + values[5:] + 3 * (values[1:-4] <= _LAST_BEAM), 0
    )
    starts = record_starts(lengths)
    blocks = []
    for (descriptor, size), rows in groups(values[starts + 1].clip(0, 999), values[starts + 5]):
        # Beyond the solids are rigid links, springs, dampers and masses.
        if 121 <= descriptor <= 161:
            continue
        if 0 < descriptor <= _LAST_BEAM:
            blocks.append((ends_first(windows(values, starts[rows] + 9, size)), values[starts[rows]]))
            continue
        shell = 41 <= descriptor <= 76 or 91 <= descriptor <= 96
        types = _SHELLS if shell else _SOLIDS if 111 <= descriptor <= 119 or descriptor == 312 else {}
        if size not in types:
            raise InputError(f"elements of descriptor {descriptor} with {size} nodes are not supported")
        kind, order = types[size]
        # Gmsh writes nine-node quads in its own order, under the descriptor of linear ones.
        if size == 9 and descriptor % 10 != 3:
            if descriptor != 94:
                raise InputError(f"elements of descriptor {descriptor} with 9 nodes are not supported")
            kind, order = "quad9", [*range(9)]
        blocks.append(((kind, windows(values, starts[rows] + 6, size)[:, order]), values[starts[rows]]))
    return blocks
