"""The surface that the solver works on: cells, their polynomial maps, and how they are joined."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mom.materials.models import Materials, Request
from mom.mesh.graph import sort_with_order
from mom.mesh.groups import NO_GROUPS, Groups
from mom.runtime.arrays import Array


class Edges(NamedTuple):
    """The edges of a mesh, and which lie on each cell. Side `s` of a cell runs from its corner `s` to the next."""

    of_cells: Array  # (cells, 4) the edge on each side; -1 on the fourth side of a triangle
    reversed: Array  # (cells, 4) whether the side runs against its edge
    vertices: Array  # (edges, 2) ascending
    valence: Array  # (edges,) 1 on a boundary, 2 inside a surface, more on a junction


class Gaps(NamedTuple):
    """The narrow gaps across which cells face each other without their corners matching."""

    places: Array  # (gaps, 3)
    widths: Array
    spans: Array  # the longest side of the two cells
    at_edges: bool = False  # whether some lie before a sharp edge or a tip instead, where corners do not matter


class Faceting(NamedTuple):
    """How far straight cells lie from the curves that they seem to stand for."""

    depth: float  # the root mean square over the whole surface
    place: Array  # (3,) where it counts for most
    rim: float  # the area between rims and their curves, as a part of the whole
    rim_place: Array


@dataclass(frozen=True, eq=False)
class Mesh:
    """A repaired, oriented surface in metres. `read_mesh` makes one.

    Cell `c` is r(u, v) = Σ maps[c, i, j] uⁱ vʲ over the triangle (0, 0), (1, 0), (0, 1) or the square
    (0, 0), (1, 0), (1, 1), (0, 1), with corners in that order. Its normal is along ∂r/∂u × ∂r/∂v.
    """

    vertices: Array  # (vertices, 3) the corners of the cells
    cells: Array  # (cells, 4) indices of corners; the fourth of a triangle is -1
    maps: Array  # (cells, degree + 1, degree + 1, 3)
    solid: Array  # (cells,) whether the cell has a closed region behind it and open space along its normal
    repairs: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    source: str = ""
    sha256: str = ""
    # What may be too coarse, for planning to judge at each frequency.
    gaps: Gaps | None = None
    faceting: Faceting | None = None
    groups: Groups = NO_GROUPS
    # From a CAD file: meshes the same model again, with its shape followed to this tolerance.
    remake: "Callable[[float], Mesh] | None" = None
    materials: Materials | None = None  # None for bare metal in free space
    metres_per_unit: float = 1.0  # of the file, with its scale
    # Reads the file again with materials, if reading it as bare metal may have left out what they need.
    reread: "Callable[[Request], Mesh] | None" = None
    uncoated: "Mesh | None" = None  # as it was before coated cells were moved out

    @cached_property
    def sides(self) -> Array:
        """Each cell's number of sides, 3 or 4."""
        return np.where(self.cells[:, 3] < 0, 3, 4)

    @cached_property
    def edges(self) -> Edges:
        return find_edges(self.cells)

    @property
    def ground(self) -> float | None:
        """The height of its ground plane, if it has one."""
        return self.materials.ground if self.materials else None

    def part(self, cells: Array) -> "Mesh":
        """The bare geometry of these cells, with only the vertices that they use."""
        used, corners = np.unique(np.append(self.cells[cells], -1), return_inverse=True)
        return Mesh(self.vertices[used[1:]], corners[:-1].reshape(-1, 4) - 1, self.maps[cells], self.solid[cells])

    def annotated(self, **changes: Any) -> "Mesh":
        """Copy the mesh with some fields changed. It keeps the edges already found, so `cells` must not change."""
        copy = replace(self, **changes)
        if "edges" in vars(self):
            vars(copy)["edges"] = self.edges
        return copy


def find_edges(cells: Array) -> Edges:
    present = cells >= 0
    following = np.roll(cells, -1, axis=1)
    following = np.where(following < 0, cells[:, :1], following)
    against, base = present & (cells > following), int(cells.max()) + 1
    keys = np.minimum(cells, following, dtype=np.int64) * base + np.maximum(cells, following)
    del following
    keys, order = sort_with_order(keys[present])
    fresh = np.r_[True, keys[1:] != keys[:-1]]
    starts = np.flatnonzero(fresh)
    keys, of_cells = keys[starts], np.full(cells.shape, -1)
    of_cells.ravel()[np.flatnonzero(present)[order]] = np.cumsum(fresh) - 1
    return Edges(of_cells, against, np.stack(np.divmod(keys, base), axis=1), np.diff(starts, append=len(order)))
