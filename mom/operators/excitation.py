"""Right-hand sides for plane waves."""

from typing import NamedTuple

import numpy as np

from mom import parallel
from mom.arrays import Array
from mom.constants import IMPEDANCE
from mom.operators.layout import CURL, FIELDS
from mom.operators.samples import Samples
from mom.singular.integrand import Equation


class PlaneWaves(NamedTuple):
    """E = polarization · exp(+jk origin·r), of 1 V/m. Each is (waves, 3)."""

    origins: Array  # the unit vector towards where each wave comes from
    polarizations: Array


def right_hand_sides(samples: Samples, equation: Equation, waves: PlaneWaves, dtype: np.dtype) -> Array:
    """(waves, unknowns)"""
    sides = np.empty((len(waves.origins), samples.space.unknowns), dtype)

    def test(index: int) -> None:
        origin, electric = waves.origins[index], waves.polarizations[index]
        phase, amplitudes = samples.points @ (equation.k * origin), np.zeros(FIELDS)
        amplitudes[:3], amplitudes[CURL:] = electric / IMPEDANCE, np.cross(electric, origin) / IMPEDANCE
        precision = np.finfo(dtype).dtype
        fields = amplitudes.astype(precision)[:, None, None] * np.array([np.cos(phase), np.sin(phase)], precision)
        sides[index] = samples.test(fields, equation.vector / equation.k, 0, equation.magnetic)

    parallel.run_whole(test, range(len(sides)), sides.shape[1])
    return sides
