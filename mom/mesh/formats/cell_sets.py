"""Turning a file's sets of cells into groups.

A reader gives each cell a *tag*, a whole number such as its label, property or entity, and lists the tags of each set.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from mom.errors import InputError
from mom.mesh.draft import Block
from mom.mesh.formats.contents import Contents, whole
from mom.mesh.groups import SURFACE, VOLUME, Group, Groups, united
from mom.mesh.limits import MAX_GROUP_MEMBERS
from mom.mesh.repair.skin import volume_shape
from mom.runtime.arrays import Array, ranges

# The arrays of cell data that hold groups' numbers. Any other may as well be a result, or count the cells.
TAG_ARRAYS = (
    r"(?i:gmsh:physical|(?:medit|nastran|tetgen|ugrid):ref|avsucd:material|netgen:index|su2:tag|cell_tags"
    r"|CellEntityIds|(?:group|material|region)(?:_?ids?)?)"
)


class CellSet(NamedTuple):
    """Sets of the same name, number and kind become one group."""

    name: bytes
    number: int | None
    tags: Array | Sequence[int]
    # If 0, its cells decide: a set of both kinds becomes two groups, and one of lines or points none.
    # If 3 and its cells are surface cells, they are the whole boundary of one volume.
    dimension: int = 0


# The tag of each cell, counted through the blocks, and the sets.
Tagged: TypeAlias = tuple[Array, Iterable[CellSet]]


def with_groups(contents: Contents, find: Callable[[], Tagged]) -> Contents:
    """Add the groups that `find` reads. Damage to them does not stop the mesh from being read, but is reported."""
    try:
        return contents._replace(groups=united([contents.groups, _groups(contents.blocks, *find())]))
    except Exception as error:  # damaged data raises many kinds
        cause = str(error) if isinstance(error, InputError) else "they are damaged"
        return contents._replace(repairs=(*contents.repairs, f"Left out groups that cannot be read: {cause}."))


def numbered(tags: Array, names: Mapping[int, bytes] | None = None) -> Tagged:
    """Make a set of each distinct tag, unless all are 0, which is how files say that there are none."""
    numbers = np.unique(whole(tags)).tolist() if tags.any() else []
    return tags, [CellSet(names.get(number, b"") if names else b"", number, [number]) for number in numbers]


def as_one_group(contents: Contents, name: bytes, number: int | None) -> Contents:
    return with_groups(contents, lambda: (0 * dimensions(contents.blocks), [CellSet(name, number, [0])]))


def per_cell(blocks: Sequence[Block], values: Sequence[int] | Array) -> Array:
    """Repeat each block's value for all its cells."""
    return np.repeat(np.array(values, int), [len(nodes) for _, nodes in blocks])


def dimensions(blocks: Sequence[Block]) -> Array:
    """2 for each surface cell, 3 for each volume cell, and 0 for lines and points."""
    surfaces = ("triangle", "quad", "polygon")
    return per_cell(blocks, [3 if volume_shape(kind) else 2 * kind.startswith(surfaces) for kind, _ in blocks])


def _groups(blocks: Sequence[Block], tags: Array, cell_sets: Iterable[CellSet]) -> Groups:
    if not (sets := list(cell_sets)):
        return Groups()
    if len(tags) != len(dimension := dimensions(blocks)):
        raise InputError(f"they are given for {len(tags):,} cells of {len(dimension):,}")
    sizes = [len(one.tags) for one in sets]
    _check_size(sum(sizes))
    held, cells = whole(np.concatenate([one.tags for one in sets])), np.flatnonzero(dimension)
    order = np.argsort(held, kind="stable")
    first, last = (np.searchsorted(held[order], whole(tags[cells]), side) for side in ("left", "right"))
    _check_size((last - first).sum())
    which, cell = np.repeat(np.arange(len(sets)), sizes)[order[ranges(first, last - first)]], cells.repeat(last - first)
    # Set s may become the surface group 2s and the volume group 2s + 1.
    declared = np.array([one.dimension for one in sets])
    key = 2 * which + np.maximum(declared[which], dimension[cell]) - 2
    present = np.column_stack([declared == 2, declared == 3]).ravel()
    present[key] = True
    listed = tuple(
        Group(_decoded(sets[k // 2].name), sets[k // 2].number, VOLUME if k % 2 else SURFACE)
        for k in np.flatnonzero(present).tolist()
    )
    return Groups(listed, (np.cumsum(present) - 1)[key], cell, np.zeros(len(cell), np.int8))


def _check_size(members: int) -> None:
    if members > MAX_GROUP_MEMBERS:
        raise InputError(f"together they list more than {MAX_GROUP_MEMBERS:,} cells")


def _decoded(name: bytes) -> str:
    """No format declares the encoding of its names. What is not UTF-8 is taken for Latin-1."""
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("latin-1")
