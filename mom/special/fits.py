"""H₀⁽²⁾ and H₁⁽²⁾ by polynomials, which are fitted on import in a few milliseconds, without compiling anything."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from mom.runtime.arrays import Array
from mom.runtime.jit import inline

NEAR, FAR = 2.0, 26.0  # below, series with a logarithm; between, pieces; above, envelopes of a wave
_PIECE = 0.5


def _fit(function: Callable[[Array], Array], low: float, high: float, terms: int) -> Array:
    """Fit polynomials at Chebyshev's points. The first axis of the coefficients runs over rising powers."""
    points = low + (high - low) * (chebyshev.chebpts1(terms) + 1) / 2
    values = function(points)
    # Elimination with pivoting leaves a residual of one rounding, however ill-conditioned the powers are.
    return np.linalg.solve(np.vander(points, increasing=True), values.reshape(terms, -1)).reshape(values.shape)


def _envelopes(x: Array) -> tuple[Array, Array]:
    """H₀⁽²⁾ and H₁⁽²⁾/j over exp(−j(x − π/4))/√x, for x ≥ 2.

    This is Sommerfeld's integral on the contour of steepest descent, with the exponent −t² as its variable.
    """
    step = 3 / 16
    t = step * np.arange(-35, 36)
    weights, root = step * math.sqrt(2) / math.pi * np.exp(-t * t), np.sqrt(1 - 0.5j * t * t / x[..., None])
    return (weights / root).sum(axis=-1), (2 * t * t * weights * root).sum(axis=-1)


def _far_parts(inverse_square: Array) -> Array:
    x = inverse_square**-0.5
    zeroth, first = _envelopes(x)
    return np.stack([zeroth.real, x * zeroth.imag, first.real, x * first.imag], axis=-1)


def _middle_parts(offset: Array) -> Array:
    centres = np.arange(NEAR + _PIECE / 2, FAR, _PIECE)
    x = offset[:, None] + centres
    wave = np.exp(-1j * centres) * np.exp(1j * (math.pi / 4 - offset[:, None])) / np.sqrt(x)
    zeroth, first = _envelopes(x)
    return np.stack([zeroth * wave, 1j * first * wave], axis=-1).view(float)


def _near_parts(square: Array) -> Array:
    """J₀, J₁/x, and the like parts of −Y₀ and −Y₁ that remain without the logarithm and the pole."""
    k = np.arange(16)
    zeroth = (-square[:, None] / 4) ** k / np.cumprod(np.maximum(k, 1.0)) ** 2
    first = zeroth / (2 * k + 2)
    digamma = 2 / math.pi * (np.cumsum(np.r_[0, 1 / k[1:]]) - np.euler_gamma + math.log(2))
    parts = [zeroth, zeroth * digamma, first, first * (digamma + 1 / (math.pi * (k + 1)))]
    return np.stack([part.sum(axis=1) for part in parts], axis=-1)


_NEAR = _fit(_near_parts, 0, NEAR**2, 9)
_MIDDLE = np.ascontiguousarray(_fit(_middle_parts, -_PIECE / 2, _PIECE / 2, 12).swapaxes(0, 1))
_FAR = _fit(_far_parts, 0, FAR**-2, 5)


@inline
def _cubics(table: Array, row: int, z: Any) -> tuple[Any, Any, Any, Any]:
    """Evaluate four cubics, whose coefficients are the columns from `row` on. Estrin's scheme keeps chains short."""
    square = z * z
    return (
        (z * table[row + 1, 0] + table[row, 0]) + square * (z * table[row + 3, 0] + table[row + 2, 0]),
        (z * table[row + 1, 1] + table[row, 1]) + square * (z * table[row + 3, 1] + table[row + 2, 1]),
        (z * table[row + 1, 2] + table[row, 2]) + square * (z * table[row + 3, 2] + table[row + 2, 2]),
        (z * table[row + 1, 3] + table[row, 3]) + square * (z * table[row + 3, 3] + table[row + 2, 3]),
    )


@inline
def _joined(low: Any, power: Any, high: Any) -> tuple[Any, Any, Any, Any]:
    """low + power·high for each of four polynomials, which joins their lower and their higher terms."""
    return low[0] + power * high[0], low[1] + power * high[1], low[2] + power * high[2], low[3] + power * high[3]


@inline
def near_pair(x: float) -> tuple[complex, complex]:
    """H₀⁽²⁾ and H₁⁽²⁾ for 0 < x ≤ NEAR."""
    z = x * x
    fourth = (z * z) * (z * z)
    j0, rest0, j1, rest1 = _joined(_cubics(_NEAR, 0, z), fourth, _joined(_cubics(_NEAR, 4, z), fourth, _NEAR[8]))
    logarithm = 2 / math.pi * math.log(x)
    return complex(j0, rest0 - logarithm * j0), complex(x * j1, x * (rest1 - logarithm * j1) + 2 / math.pi / x)


@inline
def middle_pair(x: float) -> tuple[complex, complex]:
    """H₀⁽²⁾ and H₁⁽²⁾ for NEAR ≤ x < FAR."""
    piece = int(x / _PIECE)
    table, z = _MIDDLE[np.uint64(piece - int(NEAR / _PIECE))], x - (piece + 0.5) * _PIECE
    fourth = (z * z) * (z * z)
    a, b, c, d = _joined(_cubics(table, 0, z), fourth, _joined(_cubics(table, 4, z), fourth, _cubics(table, 8, z)))
    return complex(a, b), complex(c, d)


@inline
def far_parts(inverse: Any, root: Any, cosine: Any, sine: Any) -> tuple[Any, Any, Any, Any]:
    """Re H₀, Im H₀, Re H₁, Im H₁ for x ≥ FAR, from 1/x, 1/√x and the cosine and sine of x − π/4. Scalars or lanes."""
    z = inverse * inverse
    p0, q0, p1, q1 = _joined(_cubics(_FAR, 0, z), (z * z) * (z * z), _FAR[4])
    q0, q1, cosine, sine = q0 * inverse, q1 * inverse, cosine * root, sine * root
    return p0 * cosine + q0 * sine, q0 * cosine - p0 * sine, p1 * sine - q1 * cosine, p1 * cosine + q1 * sine
