"""The balance of scattered and extinguished power, in two or three dimensions."""

import cmath
import math

import numpy as np

from mom.runtime.arrays import Array

POOR_BALANCE = 0.05
GOOD_BALANCE = 0.01


def optical_theorem(
    k: float, dimensions: int, scattering: Array, forward: Array, error: Array, good: Array | float = GOOD_BALANCE
) -> tuple[Array, Array]:
    """The extinction cross section from the `forward` far field, and its relative distance from the `scattering` one.

    The theorem takes one part of that field, which on a small or nearly invisible body is below the field's own
    `error`. Where that explains a balance that is not `good`, the balance is NaN, and the extinction is the
    scattering, as a lossless body's must be.
    """
    factor = 2 * cmath.sqrt(2 * math.pi / (1j * k)) ** (dimensions - 1)
    extinction = -(factor * forward).real
    mismatch = abs(extinction - scattering)
    unresolved = (mismatch >= good * scattering) & (mismatch <= abs(factor) * error)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(unresolved, scattering, extinction), np.where(unresolved, np.nan, mismatch / scattering)
