"""The surface and its current on small flat pieces, for programs that draw nothing of higher order."""

import math
from typing import NamedTuple

import numpy as np

from mom.errors import InputError
from mom.mesh.maps import frames
from mom.mesh.surface import Mesh
from mom.results.result import Result
from mom.runtime.arrays import Array, groups

NO_CURRENTS = "The result has no currents: solve with --currents."


class Pieces(NamedTuple):
    """The flat pieces of all cells of one shape. Cells share no points, because the current jumps between them."""

    cells: Array  # (cells,) in the mesh
    u: Array  # (points,) in each cell
    v: Array
    corners: Array  # (pieces, sides) of the pieces of one cell, among its points, turning as the cell does
    points: Array  # (cells, points, 3)

    def values(self, result: Result, frequency: int) -> Array:
        """The current as (incidence, transmit, cells, points, 3), or sound's (incidence, cells, points)."""
        return result.expansions[frequency].at(result.mesh, self.cells, self.u, self.v)


def divisions_needed(result: Result, most_pieces: int) -> int:
    """How many pieces to cut a side into. It is the same for all cells, so that no cracks open between them."""
    if not result.expansions:
        raise InputError(NO_CURRENTS)
    order = max(int(expansion.elements[:, 1:3].max()) for expansion in result.expansions)
    degree = max(order, result.mesh.maps.shape[1] - 1)
    return 1 if degree == 1 else max(2, min(2 * degree, math.isqrt(most_pieces // len(result.mesh.cells))))


def subdivide(mesh: Mesh, divisions: int) -> list[Pieces]:
    """Cut every cell into flat pieces, that many along each side."""
    every = []
    for (sides,), cells in groups(mesh.sides):
        i, j = np.indices((divisions + 1, divisions + 1))
        inside = (i + j <= divisions) | (sides == 4)
        number = np.where(inside, inside.cumsum().reshape(inside.shape) - 1, -1)
        corners = np.stack([number[:-1, :-1], number[1:, :-1], number[1:, 1:], number[:-1, 1:]], axis=2).reshape(-1, 4)
        if sides == 3:
            corners = np.concatenate([corners[:, [0, 1, 3]], corners[:, [1, 2, 3]]])
        u, v = i[inside] / divisions, j[inside] / divisions
        points = frames(mesh.maps[cells], u, v).points
        every.append(Pieces(cells, u, v, corners[corners.min(axis=1) >= 0], points))
    return every
