"""Far fields and cross sections of solved currents."""

import math
from typing import NamedTuple

import numpy as np

from mom.arrays import Array
from mom.constants import IMPEDANCE
from mom.fmm.directions import unit_vectors
from mom.fmm.radiation import Radiation
from mom.operators.samples import Samples


class FarFields(NamedTuple):
    """Of one wave. Fields are in volts, with θ and φ components last."""

    grids: list[Array]  # (θ, φ, 2) for each grid of angles
    monostatic: Array
    forward: complex  # along the incident polarization
    scattering: float  # m², from the radiated power


class Radiator:
    def __init__(self, samples: Samples, k: float, tolerance: float, grids: list[tuple[Array, Array]]) -> None:
        """Each grid is some θ and some φ, in radians."""
        # Far below the tolerance, since the echoes that matter can be 80 dB under the largest one.
        self._radiation = Radiation(samples.points, k, max(1e-3 * tolerance, 1e-13))
        self._samples, self._factor = samples, -1j * k * IMPEDANCE / (4 * math.pi)
        self._places, self._weights = self._radiation.tree.places, self._radiation.grid.weights
        self._samplers = [self._radiation.sampler(*grid) for grid in grids]

    def __call__(self, coefficients: Array, theta: float, phi: float, polarization: Array) -> FarFields:
        """For the wave from (θ, φ)."""
        pattern = self._radiation.pattern(self._samples.sources(coefficients.astype(complex), self._places))
        sample = self._radiation.sampler(np.array([theta, theta + math.pi]), np.array([phi]))
        back, forward = self._factor * sample(pattern)[:, 0]
        return FarFields(
            [self._factor * sample(pattern) for sample in self._samplers],
            back,
            complex(forward @ unit_vectors(theta + math.pi, phi)[1:] @ polarization),
            abs(self._factor) ** 2 * float((pattern**2).sum(axis=(0, 1)) @ self._weights),
        )
