"""What a reader returns, and the steps that several readers share."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mom.errors import InputError
from mom.mesh.draft import Block
from mom.mesh.groups import NO_GROUPS, Groups, united
from mom.mesh.repair.weld import merge_identical
from mom.runtime.arrays import Array, groups, ranges, starts_of

# From a hexahedron's nodes in the bottom, the sides in turn, the top and the centre, to meshio's order.
HEXAHEDRON_FACES = [24, 22, 21, 23, 20, 25, 26]
# From the order of Nastran, GiD and CGNS, whose upright edges come before the top ones, to meshio's.
UPRIGHTS_FIRST = {
    "wedge15": [*range(9), 12, 13, 14, 9, 10, 11],
    "hexahedron20": [*range(12), 16, 17, 18, 19, 12, 13, 14, 15],
}
UPRIGHTS_FIRST["wedge18"] = [*UPRIGHTS_FIRST["wedge15"], 15, 16, 17]
UPRIGHTS_FIRST["hexahedron27"] = UPRIGHTS_FIRST["hexahedron20"] + HEXAHEDRON_FACES


class Contents(NamedTuple):
    points: Array
    blocks: list[Block]
    repairs: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    metres_per_unit: float | None = None  # as the file declares it
    has_end_mark: bool = True  # or counts, either of which shows that the file is whole
    surface_warnings: tuple[str, ...] = ()  # which do not concern a section read from the file
    groups: Groups = NO_GROUPS  # which count the cells through the blocks


def cell_types(shapes: dict[str, dict[int, int]]) -> dict[int, tuple[str, int]]:
    """Turn each shape's type numbers and node counts into meshio's name and the node count of each type number."""
    return {
        number: (shape if size == min(sizes.values()) else f"{shape}{size}", size)
        for shape, sizes in shapes.items()
        for number, size in sizes.items()
    }


def whole(values: Array) -> Array:
    """Convert numbers to integers, and refuse any that is not one."""
    if values.dtype.kind == "f" and (bad := ~(abs(values) < 2**53) | (values != np.rint(values))).any():
        raise InputError(f"{values[bad][0]:g} stands where a whole number should")
    return values.astype(np.int64, copy=False)


def by_label(labels: Array, points: Array, blocks: Iterable[Block]) -> Contents:
    """Make contents from cells that name their nodes by these labels."""
    if not len(labels):
        raise InputError("it defines no nodes")
    order = np.argsort(labels, kind="stable")
    known = whole(labels)[order]
    again = np.flatnonzero(np.diff(known) == 0)
    if (moved := (points[order[again]] != points[order[again + 1]]).any(axis=1)).any():
        raise InputError(f"node {known[again[moved][0]]} is defined twice, at different places")
    consecutive = not len(again) and known[-1] - known[0] == len(known) - 1
    indexed = []
    for kind, nodes in blocks:
        nodes = whole(nodes)
        found = np.clip(nodes - known[0] if consecutive else np.searchsorted(known, nodes), 0, len(known) - 1)
        if (missing := known[found] != nodes).any():
            raise InputError(f"a cell refers to node {nodes[missing][0]}, which is not defined")
        indexed.append((kind, order[found]))
    return Contents(points, indexed)


def joined(parts: Sequence[Contents]) -> Contents:
    """Put parts that each number their own nodes into one list of nodes and cells."""
    blocks, tables, offset, cells = [], [], 0, 0
    for part in parts:
        if any(nodes.size and not 0 <= nodes.min() <= nodes.max() < len(part.points) for _, nodes in part.blocks):
            raise InputError("a cell refers to a node that is not defined")
        blocks += [(kind, nodes + offset) for kind, nodes in part.blocks]
        tables.append(part.groups._replace(cell=part.groups.cell + cells))
        offset, cells = offset + len(part.points), cells + sum(len(nodes) for _, nodes in part.blocks)
    points = np.concatenate([np.zeros((0, 3)), *(part.points for part in parts)])
    repairs = tuple(dict.fromkeys(repair for part in parts for repair in part.repairs))
    return Contents(points, blocks, repairs, groups=united(tables))


def joined_zones(zones: Sequence[Contents]) -> Contents:
    """Join zones and merge the nodes that they repeat, which would hide that they are parts of one volume or curve."""
    contents = joined(zones)
    if len(zones) < 2:
        return contents
    points, index = merge_identical(contents.points)
    return contents._replace(points=points, blocks=[(kind, index[nodes]) for kind, nodes in contents.blocks])


def segments(nodes: Array, sizes: Array) -> Array:
    """Cut consecutive polylines of these sizes into pairs of nodes."""
    return windows(nodes, ranges(starts_of(sizes)[:-1], (sizes - 1).clip(0)), 2)


def ends_first(nodes: Array) -> Block:
    """Reorder line elements that list their nodes along them, so that the two ends come first."""
    size = nodes.shape[1]
    return "line" if size == 2 else f"line{size}", nodes[:, [0, size - 1, *range(1, size - 1)]]


def windows(values: Array, starts: Array, size: int) -> Array:
    """Take `size` consecutive values from each of the `starts`, as rows."""
    if len(starts) and (starts.min() < 0 or starts.max() + size > len(values)):
        raise InputError("it ends in the middle of a record")
    return values[starts[:, None] + np.arange(size)]


def polygon_blocks(values: Array, starts: Array, sizes: Array) -> list[Block]:
    """Sort faces into blocks by their size. Those of two corners are lines, and those of one are dropped."""
    if len(sizes) and not 0 <= sizes.min() <= sizes.max() <= len(values):
        raise InputError("a face has an impossible number of corners")
    return [
        ("polygon" if size > 2 else "line", whole(windows(values, starts[rows], size)))
        for (size,), rows in groups(sizes)
        if size > 1
    ]


def record_starts(lengths: Array) -> Array:
    """Find where the records that fill an array start, given the length that one would have at each place."""
    if not len(lengths):
        return np.zeros(0, int)
    step = int(lengths[0])
    if step > 0 and len(lengths) % step == 0 and (lengths[::step] == step).all():
        return np.arange(0, len(lengths), step)
    steps, starts, position = np.ascontiguousarray(lengths, np.int64).data, [], 0
    while position < len(steps) and steps[position] > 0:
        starts.append(position)
        position += steps[position]
    if position != len(steps):
        raise InputError("its list of cells is damaged or cut short")
    return np.array(starts)
