"""The current at any point of the mesh. A file holds its own basis functions, so it outlives any change to them."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander2d

from mom.arrays import Array, groups, starts_of
from mom.basis.frames import frames
from mom.mesh.surface import Mesh

_VALUES_AT_A_TIME = 1_000_000


class Expansion(NamedTuple):
    """Of one frequency. The cells' local functions follow one another, cell by cell; so do the elements' functions."""

    coefficients: Array  # (incidence, transmit, unknowns)
    links: Array  # (local functions, 2) ±(1 + unknown) for each unknown that it is part of, or 0
    element_of: Array  # (cells,)
    elements: Array  # (elements, 4): sides, order along u, order along v, functions
    functions: Array  # (functions, 2, i, j) the u and v components as series in Pᵢ(2u − 1) Pⱼ(2v − 1)

    def at(self, mesh: Mesh, cells: Array, u: Array, v: Array) -> Array:
        """(incidence, transmit, cells, points, xyz) in A/m, at the same reference points of each of these cells."""
        sizes, degree = self.elements[:, 3], self.functions.shape[-1] - 1
        first_local, first_function = starts_of(sizes[self.element_of]), starts_of(sizes)
        values = self.functions.reshape(len(self.functions), 2, -1) @ legvander2d(2 * u - 1, 2 * v - 1, [degree] * 2).T
        waves = self.coefficients.shape[:2]
        currents = np.empty((*waves, len(cells), len(u), 3), complex)
        for (element,), members in groups(self.element_of[cells]):
            own = values[first_function[element] : first_function[element + 1]]
            step = max(1, _VALUES_AT_A_TIME // (waves[0] * waves[1] * max(len(own), 3 * len(u))))
            for rows in np.split(members, range(step, len(members), step)):
                links = self.links[first_local[cells[rows], None] + np.arange(len(own))]
                local = sum(self.coefficients[..., abs(slot) - 1] * np.sign(slot) for slot in links.transpose(2, 0, 1))
                frame = frames(mesh.maps[cells[rows]], u, v)
                along_u, along_v = (np.tensordot(local, own[:, part], 1)[..., None] for part in (0, 1))
                jacobians = np.linalg.norm(frame.area_vectors(), axis=2, keepdims=True)
                currents[:, :, rows] = along_u * (frame.along_u / jacobians) + along_v * (frame.along_v / jacobians)
        return currents

    def at_centres(self, mesh: Mesh) -> Array:
        """(incidence, transmit, cells, xyz)"""
        currents = np.empty((*self.coefficients.shape[:2], len(mesh.cells), 3), complex)
        for (sides,), cells in groups(mesh.sides):
            centre = np.array([1 / 3 if sides == 3 else 1 / 2])
            currents[:, :, cells] = self.at(mesh, cells, centre, centre)[:, :, :, 0]
        return currents
