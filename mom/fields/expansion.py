"""The current, or for sound the pressure's normal derivative, at any point of the mesh.

A file holds its own basis functions, so it outlives any change to them.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander2d

from mom.mesh.maps import frames
from mom.mesh.surface import Mesh
from mom.runtime.arrays import Array, groups, starts_of

_VALUES_AT_A_TIME = 1_000_000


class Expansion(NamedTuple):
    """One frequency's solution with its basis. Local functions are listed cell by cell, and elements' in turn."""

    coefficients: Array  # (incidence, transmit, unknowns); for sound (incidence, unknowns)
    links: Array  # (local functions, 2) ±(1 + unknown) for each unknown that it is part of, or 0
    element_of: Array  # (cells,)
    elements: Array  # (elements, 4): sides, order along u, order along v, functions
    functions: Array  # (functions, 2, i, j) the u and v components as series in Pᵢ(2u − 1) Pⱼ(2v − 1); for sound 1

    @property
    def _components(self) -> tuple[int, ...]:
        """The shape of one value."""
        return (3,) if self.functions.shape[1] == 2 else ()

    def at(self, mesh: Mesh, cells: Array, u: Array, v: Array) -> Array:
        """Evaluate the solution at the same reference points of each of these cells.

        (incidence, transmit, cells, points, xyz) in A/m; for sound (incidence, cells, points) in Pa/m.
        """
        sizes, degrees = self.elements[:, 3], [count - 1 for count in self.functions.shape[2:]]
        first_local, first_function = starts_of(sizes[self.element_of]), starts_of(sizes)
        values = self.functions.reshape(*self.functions.shape[:2], -1) @ legvander2d(2 * u - 1, 2 * v - 1, degrees).T
        waves = self.coefficients.shape[:-1]
        coefficients = self.coefficients.reshape(math.prod(waves), -1)
        found = np.empty((len(coefficients), len(cells), len(u), *self._components), complex)
        for (element,), members in groups(self.element_of[cells]):
            own = values[first_function[element] : first_function[element + 1]]
            step = max(1, _VALUES_AT_A_TIME // (len(coefficients) * max(len(own), 3 * len(u))))
            for rows in np.split(members, range(step, len(members), step)):
                links = self.links[first_local[cells[rows], None] + np.arange(len(own))]
                local = sum(coefficients[:, abs(slot) - 1] * np.sign(slot) for slot in links.transpose(2, 0, 1))
                frame = frames(mesh.maps[cells[rows]], u, v)
                series = [np.tensordot(local, part, 1) for part in own.transpose(1, 0, 2)]
                jacobians = np.linalg.norm(frame.area_vectors(), axis=2)
                if self._components:
                    along_u, along_v = (tangent / jacobians[..., None] for tangent in (frame.along_u, frame.along_v))
                    found[:, rows] = series[0][..., None] * along_u + series[1][..., None] * along_v
                else:
                    found[:, rows] = series[0] / jacobians
        return found.reshape(*waves, *found.shape[1:])

    def at_centres(self, mesh: Mesh) -> Array:
        """The values at the cells' centres, as (incidence, transmit, cells, xyz); for sound (incidence, cells)."""
        waves = self.coefficients.shape[:-1]
        found = np.empty((math.prod(waves), len(mesh.cells), *self._components), complex)
        for (sides,), cells in groups(mesh.sides):
            centre = np.array([1 / 3 if sides == 3 else 1 / 2])
            found[:, cells] = self.at(mesh, cells, centre, centre).reshape(len(found), len(cells), *self._components)
        return found.reshape(*waves, *found.shape[1:])
