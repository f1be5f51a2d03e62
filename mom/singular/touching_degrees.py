"""The degrees of the Sauter–Schwab rule that a tolerance takes: an upper envelope fitted to random pairs of cells."""

import math

import numpy as np

from mom.arrays import Array
from mom.quadrature.touching import EDGE, SELF, VERTEX

# By the larger number of sides. Factors of: 1, order, digits, √(kh·digits), digits / rate of the map, digits / rate.
_RADIAL = {3: (-1.0, 2.05, 0.6, 1.15, 0.25, 0), 4: (-3.3, 3.7, 0.75, 1.4, 0, 0)}
_ALONG = {3: (-1.2, 2.0, 0.1, 0, 1.3, 0), 4: (-1.3, 1.9, 0.2, 0, 1.3, 0)}
_ANGULAR = {
    (VERTEX, 3): (-3.1, 1.15, 0.55, 0.1, 0.05, 1.3),
    (VERTEX, 4): (-2.9, 0.9, 0.7, 0.75, 0, 0.9),
    (EDGE, 3): (-0.9, 0.6, 0.45, 0, 0, 1.5),
    (EDGE, 4): (-2.8, 1.1, 0.8, 0.25, 0, 1.05),
    (SELF, 3): (-1.6, 0.5, 0.15, 0, 0, 2.0),
    (SELF, 4): (-1.7, 0.9, 0.4, 0.15, 0, 1.4),
}


def touching_degrees(
    contact: int, sides: int, order: int, kh: Array, distortions: Array, clearances: Array, tolerance: float
) -> tuple[Array, Array, Array]:
    """The `Degrees` of each pair's Sauter–Schwab rule, from the worse of its two cells."""
    digits = -math.log10(tolerance)
    terms: tuple[Array | float, ...] = (
        1,
        order,
        digits,
        np.sqrt(kh * digits),
        np.where(distortions > 1e-9, digits / np.arcsinh(1 / np.maximum(distortions, 1e-9)), 0),
        digits / np.arccosh(np.maximum(clearances, 1 + 1e-6)),
    )
    radial, angular, along = (
        np.ceil(np.maximum(sum(f * term for f, term in zip(row, terms, strict=True)), 1)).astype(np.int64) | 1
        for row in (_RADIAL[sides], _ANGULAR[contact, sides], _ALONG[sides])
    )
    return radial, angular, along * (contact != VERTEX)
