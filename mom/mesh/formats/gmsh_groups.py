"""Gmsh's physical groups. Each dimension numbers its groups and entities afresh, so a tag is 4·number + dimension."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mom.mesh.draft import Block
from mom.mesh.formats.cell_sets import CellSet, Tagged, dimensions
from mom.mesh.formats.gmsh_sections import Numbers, section
from mom.runtime.arrays import Array

# Before version 2.2 a name has no dimension.
_NAME = re.compile(rb'(?m)^[ \t]*(?:(\d)[ \t]+)?(\d+)[ \t]+"?(\S.*?|)"?[ \t\r]*$')


class _Entity(NamedTuple):
    tag: int
    parent: int  # the entity that a partition was cut from, or itself
    physicals: list[int]
    boundary: list[int]


def by_physical(data: bytes, blocks: list[Block], physicals: Array) -> Tagged:
    """Read the groups of version 2, whose cells each name their own."""
    tags = 4 * abs(physicals.astype(np.int64)) + dimensions(blocks)
    return tags, _sets(data, {tag: [[tag]] for tag in np.unique(tags).tolist()})


def by_entity(data: bytes, blocks: list[Block], entities: Array, binary: bool, code: str, old: bool) -> Tagged:
    """Read the groups of version 4, which hold entities. A volume with no cells is given by the surfaces round it."""
    tags = 4 * entities.astype(np.int64) + dimensions(blocks)
    meshed, pieces, held = set(np.unique(tags).tolist()), defaultdict(list), defaultdict(list)
    model = list(_entities(data, "Entities", binary, code, old))
    for entity in (*model, *_entities(data, "PartitionedEntities", binary, code, old)):
        if entity.tag in meshed and entity.tag % 4 == entity.parent % 4:
            pieces[entity.parent].append(entity.tag)
    for entity in model:
        own = pieces[entity.tag]
        # Part of a boundary would seem to enclose something else, such as the hole in the volume.
        if entity.tag % 4 == 3 and not own and all(pieces[surface] for surface in entity.boundary):
            own = [piece for surface in entity.boundary for piece in pieces[surface]]
        for physical in entity.physicals:
            held[physical].append(own)
    return tags, _sets(data, held)


def _entities(data: bytes, name: str, binary: bool, code: str, old: bool) -> Iterator[_Entity]:
    if not (body := section(data, name, optional=True)):
        return
    numbers, partitioned = Numbers(name, body, binary), name != "Entities"

    def counted_tags(dimension: int) -> list[int]:
        return [4 * abs(number) + dimension for number in numbers.integers(numbers.integers(1, code)[0], "<i4")]

    if partitioned:
        ghosts = numbers.integers(2, code)[1]
        numbers.take(2 * ghosts, "<i4")
    for dimension, count in enumerate(numbers.integers(4, code)):
        for _ in range(count):
            tag = parent = 4 * numbers.integers(1, "<i4")[0] + dimension
            if partitioned:
                parent_dimension, parent_number = numbers.integers(2, "<i4")
                parent = 4 * parent_number + parent_dimension
                counted_tags(0)  # its partitions
            numbers.take(6 if dimension or old else 3, "<f8")  # its bounding box or place
            yield _Entity(tag, parent, counted_tags(dimension), counted_tags(dimension - 1) if dimension else [])
    numbers.check_used_up()


def _sets(data: bytes, held: dict[int, list[list[int]]]) -> Iterator[CellSet]:
    """Name the groups, whose tags `held` gives in a list for each entity. Group 0 means none."""
    lines = _NAME.findall(section(data, "PhysicalNames", optional=True))
    names = {4 * int(number) + int(dimension): name for dimension, number, name in lines if dimension}
    of_any_dimension = {int(number): name for dimension, number, name in lines if not dimension}
    for dimension, number in sorted((group % 4, group // 4) for group in {*names, *held}):
        group = 4 * number + dimension
        for tags in held.get(group, [[]]) if dimension >= 2 and number else []:
            yield CellSet(names.get(group, of_any_dimension.get(number, b"")), number, tags, dimension)
