"""Points and tangents of cells, from their polynomial maps."""

from typing import NamedTuple

import numpy as np

from mom.arrays import Array


class Frames(NamedTuple):
    """Each is (cells, points, 3)."""

    points: Array
    along_u: Array
    along_v: Array

    def area_vectors(self) -> Array:
        """The normal times dS / (du dv)."""
        return np.cross(self.along_u, self.along_v)


def frames(maps: Array, u: Array, v: Array) -> Frames:
    powers = np.arange(maps.shape[1])[:, None]
    (pu, du), (pv, dv) = ((t**powers, powers * t ** np.maximum(powers - 1, 0)) for t in (u, v))
    monomials = np.stack([a[:, None] * b[None] for a, b in [(pu, pv), (du, pv), (pu, dv)]]).reshape(3, -1, len(u))
    coefficients = maps.reshape(len(maps), -1, 3).transpose(0, 2, 1).reshape(3 * len(maps), -1)
    return Frames(*((coefficients @ table).reshape(len(maps), 3, len(u)).transpose(0, 2, 1) for table in monomials))
