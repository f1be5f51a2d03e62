"""A surface under repair."""

from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from mom.mesh.groups import NO_GROUPS, Groups
from mom.mesh.maps import BENDS
from mom.runtime.arrays import Array

# meshio's name of a cell type, and (cells, nodes) indices of points.
Block: TypeAlias = tuple[str, Array]


@dataclass
class Draft:
    points: Array
    cells: Array  # as in `Mesh`
    bends: Array | None  # (cells, BENDS, 3), or None while every cell is straight
    rounding: float  # how far apart the precision of the coordinates may have left two copies of a point
    repairs: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    groups: Groups = NO_GROUPS

    def straight(self) -> Array:
        return np.ones(len(self.cells), bool) if self.bends is None else ~np.any(self.bends, axis=(1, 2))

    def replace(self, removed: Array, corners: Array, parents: Array, bends: Array | None = None) -> None:
        """Remove cells, and append new ones that take the groups of the old cells in `parents`."""
        kept = np.delete(np.arange(len(self.cells)), removed)
        self.cells = np.concatenate([self.cells[kept], padded(corners)])
        self.groups = self.groups.inherited(np.r_[kept, parents])
        if self.bends is not None:
            added = np.zeros((len(corners), BENDS, 3)) if bends is None else bends
            self.bends = np.concatenate([self.bends[kept], added])

    def renumber(self, new_index: Array) -> None:
        self.cells = np.append(new_index, -1)[self.cells]

    def drop_unused_points(self) -> None:
        used = np.zeros(len(self.points) + 1, bool)
        used[self.cells] = True
        if not used[:-1].all():
            self.points = self.points[used[:-1]]
            self.renumber(np.cumsum(used[:-1]) - 1)

    def centre(self, cell: int) -> Array:
        return self.points[self.cells[cell][self.cells[cell] >= 0]].mean(axis=0)


def padded(corners: Array) -> Array:
    """Put triangles or quads into a (cells, 4) array, with -1 as a triangle's fourth corner."""
    cells = np.full((len(corners), 4), -1)
    cells[:, : corners.shape[1]] = corners
    return cells


def closed_loops(cells: Array) -> Array:
    """Repeat each triangle's first corner as its fourth, so that both shapes can be treated as quads."""
    return np.where(cells < 0, cells[:, :1], cells)
