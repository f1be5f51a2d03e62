"""Which region lies on each side of each cell, and what the cell itself is made of.

The layout is kept among the mesh's groups, so it follows the cells when they are split or turned over.
"""

from typing import NamedTuple

import numpy as np

from mom.materials.models import Materials
from mom.mesh.groups import AHEAD, BEHIND, NO_SIDE, Group, Groups, united
from mom.mesh.surface import Mesh
from mom.runtime.arrays import Array

OUTSIDE, NO_FIELD = 0, -1  # regions: free space, and the inside of metal or of an impedance surface
METAL, INTERFACE = -1, -2  # what a cell is, if it is none of the `Materials.surfaces`
REGION, MATERIAL = "region", "material"  # the kinds of the groups that hold the layout

LAYOUT_NAMES = ("region_front", "region_back", "material")  # of a `Layout`'s arrays in files and exports


class Layout(NamedTuple):
    """Each array is (cells,). A cell that lies in the ground has `NO_FIELD` on both sides."""

    front: Array  # the region that the normal points into
    back: Array
    surface: Array  # `METAL`, `INTERFACE`, or an index of `Materials.surfaces`


def has_materials(mesh: Mesh) -> bool:
    """Whether it is anything but metal in free space."""
    own = mesh.materials
    return own is not None and bool(own.media or own.surfaces or own.ground is not None)


def layout_of(mesh: Mesh) -> Layout:
    """The layout of a mesh that has `materials`."""
    table, count = mesh.groups, len(mesh.cells)
    found = Layout(np.full(count, OUTSIDE), np.full(count, OUTSIDE), np.full(count, METAL))
    numbers = np.array([group.number or 0 for group in table.listed], int)[table.group]
    kinds = np.array([group.kind for group in table.listed], str)[table.group]
    for column, kind, side in zip(found, (REGION, REGION, MATERIAL), (AHEAD, BEHIND, NO_SIDE), strict=True):
        rows = (kinds == kind) & (table.side == side)
        column[table.cell[rows]] = numbers[rows]
    return found


def with_layout(mesh: Mesh, materials: Materials, layout: Layout) -> Mesh:
    """Copy a mesh that has no layout yet, and give it one."""
    parts = [mesh.groups]
    columns = zip(layout, (REGION, REGION, MATERIAL), (AHEAD, BEHIND, NO_SIDE), (OUTSIDE, OUTSIDE, METAL), strict=True)
    for column, kind, side, usual in columns:
        cells = np.flatnonzero(column != usual)
        numbers, group = np.unique(column[cells], return_inverse=True)
        listed = tuple(Group("", int(number), kind) for number in numbers)
        parts.append(Groups(listed, group, cells, np.full(len(cells), side, np.int8)))
    return mesh.annotated(materials=materials, groups=united(parts).tidied())


def active_cells(mesh: Mesh) -> Array:
    """Flag the cells that carry a current: all but those sealed in metal, and plain walls within one medium."""
    front, back, surface = layout_of(mesh)
    return (front != back) | ((front != NO_FIELD) & (surface != INTERFACE))


def opaque_cells(mesh: Mesh) -> Array:
    """Flag the cells that stop a wave, which a medium's faces do not."""
    if not mesh.materials:
        return np.ones(len(mesh.cells), bool)
    return active_cells(mesh) & (layout_of(mesh).surface != INTERFACE)


def own_groups(table: Groups) -> Groups:
    """The groups that came from the file, without those of the layout."""
    layout = [group for group in table.listed if group.kind in (REGION, MATERIAL)]
    return table.without(*layout) if layout else table
