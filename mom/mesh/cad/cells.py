"""Cubic cells on the faces of a model: fitting their maps, and welding them into a mesh."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mom.mesh.cad.geometry import Face
from mom.mesh.draft import Draft
from mom.mesh.maps import evaluate, monomials
from mom.mesh.nodes import CORNERS, corner_weights, lattice
from mom.mesh.repair.weld import weld
from mom.mesh.surface import Mesh
from mom.runtime.arrays import Array

# A cubic through these points lies as much inside a smooth curve as outside it, so its error radiates least.
LOBATTO = np.array([0, 0.5 - 0.05**0.5, 0.5 + 0.05**0.5, 1])
NODES = {4: LOBATTO[lattice(4, 3)], 3: np.r_[LOBATTO[lattice(3, 3)[:9]], [[1 / 3, 1 / 3]]]}
_I, _J = np.indices((4, 4)).reshape(2, -1)
# The monomials of a cubic cell, and those that blend its sides alone.
_TERMS, _RIM_TERMS = {4: _I >= 0, 3: _I + _J <= 3}, {4: np.minimum(_I, _J) <= 1, 3: _I + _J <= 2}


class Cells(NamedTuple):
    maps: Array  # (cells, 4, 4, 3), as in `Mesh`
    sides: Array
    face: Array
    uv: Array  # (cells, 4, 2) the face's parameters at the corners; a triangle repeats its last

    def chosen(self, rows: Array) -> "Cells":
        return Cells(*(column[rows] for column in self))

    def guesses(self, sides: int, positions: Array) -> Array:
        """Roughly the face's parameters at these positions on each cell, all of which have that many sides."""
        return corner_weights(sides, positions) @ self.uv[:, :sides]

    def corners(self) -> Array:
        """The (cells, 4, 3) corners. A triangle repeats its last."""
        return evaluate(self.maps, np.where(self.sides[:, None, None] == 3, CORNERS[3][[0, 1, 2, 2]], CORNERS[4]))


def together(parts: Sequence[Cells]) -> Cells:
    return Cells(*map(np.concatenate, zip(*parts, strict=True)))


def cubic_weights(fractions: Array, derivative: int = 0) -> Array:
    """The weights of a curve's four Lobatto nodes in its value, or a derivative, at these fractions."""
    coefficients = np.polynomial.polynomial.polyder(np.linalg.inv(np.vander(LOBATTO, increasing=True)), derivative)
    return fractions[..., None] ** np.arange(len(coefficients)) @ coefficients


def fitted(nodes: Array, sides: int) -> Array:
    """The maps through the points at `NODES`, or the blend of the sides if the inner nodes are left out."""
    terms = (_TERMS if nodes.shape[1] == len(NODES[sides]) else _RIM_TERMS)[sides]
    maps = np.zeros((len(nodes), 16, 3))
    maps[:, terms] = np.linalg.pinv(monomials(NODES[sides][: nodes.shape[1]], 4)[:, terms]) @ (nodes - nodes[:, :1])
    maps[:, 0] += nodes[:, 0]
    return maps.reshape(-1, 4, 4, 3)


def spanned(face: Face, rims: Array, uv: Array) -> Cells:
    """Make cells on a face from their (cells, sides, 4, 3) nodes along each side, and their corners' parameters."""
    count, sides = rims.shape[:2]
    nodes = np.concatenate([rims[:, :, 0], rims[:, :, 1:3].reshape(count, 2 * sides, 3)], axis=1)
    inner = NODES[sides][3 * sides :]
    found = face.project(evaluate(fitted(nodes, sides), inner), corner_weights(sides, inner) @ uv).points
    maps = fitted(np.concatenate([nodes, found], axis=1), sides)
    return Cells(maps, np.full(count, sides), np.full(count, face.tag), uv[:, [0, 1, 2, sides - 1]])


def welded(cells: Cells) -> Mesh:
    """Join cells at their corners, keeping their order and their windings."""
    points, indices = cells.corners().reshape(-1, 3), np.arange(4 * len(cells.sides)).reshape(-1, 4)
    indices[cells.sides == 3, 3] = -1
    draft = Draft(points, indices, None, 1e-12 * abs(points).max())
    draft.drop_unused_points()
    weld(draft)
    return Mesh(draft.points, draft.cells, cells.maps, np.zeros(len(indices), bool))
