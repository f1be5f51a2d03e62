"""The radial integrals of the coplanar reaction: polynomials times exp(−jkD) along a line."""

import math

import numpy as np

from mom.quadrature.gauss import line_rule
from mom.runtime.arrays import Array

_SERIES_RADIUS = 2.0  # the closed form cancels below this phase, and its series does above
_SERIES_TERMS = 26


def chebyshev_degrees(phases: Array, tolerance: float, attenuation: float = 0.0) -> Array:
    """Find the degree n of a polynomial that matches exp(−jkD) to a relative tolerance, for each |k|·length.

    Wilton, Vipiana and Johnson's bound is 2 exp(attenuation) (phase / 4)ⁿ⁺¹ / (n + 1)!, where the attenuation is
    |Im k|·length.
    """
    allowed, largest = math.log(tolerance / 2) - attenuation, phases.max()
    limits = [4 * math.exp(allowed)]
    while limits[-1] < largest:
        terms = len(limits) + 1
        limits.append(4 * math.exp((allowed + math.lgamma(terms + 1)) / terms))
    return np.searchsorted(limits, phases)


def closed_moments(phases: Array, degree: int) -> Array:
    """Integrate ξⁿ exp(−j·phase·ξ) from 0 to 1 for n up to a small `degree`, along a new first axis."""
    exponents = -1j * phases
    small = abs(phases) < _SERIES_RADIUS
    safe, end = np.where(small, 1.0, exponents), np.exp(exponents)
    moments = np.empty((degree + 1, *phases.shape), complex)
    for n in range(degree + 1):
        moments[n] = (end - (n * moments[n - 1] if n else 1)) / safe
        series = [1 / (math.factorial(m) * (n + m + 1)) for m in reversed(range(_SERIES_TERMS))]
        moments[n, small] = np.polyval(series, exponents[small])
    return moments


def numerical_moments(phases: Array, degree: int, tolerance: float) -> Array:
    """Integrate like `closed_moments`, by the Gauss rule that the Chebyshev bound asks for."""
    extra = chebyshev_degrees(abs(phases).max(keepdims=True), tolerance, abs(phases.imag).max()).item()
    moments = np.zeros((degree + 1, *phases.shape), complex)
    for node, weight in zip(*line_rule(degree + extra), strict=True):
        moments += np.multiply.outer(weight * node ** np.arange(degree + 1), np.exp(-1j * node * phases))
    return moments


def bessel_series(degree: int) -> Array:
    """Tabulate as (terms, 2) the series of j₀(x) and j₁(x) / x to this degree, by descending powers of x².

    Over −1 ≤ t ≤ 1 the mean of (a + bt) exp(−jxt) is a·j₀(x) − jb·j₁(x).
    """
    terms = [((-1) ** m / math.factorial(2 * m + 1), 2 * m + 3) for m in range(degree // 2, -1, -1)]
    return np.array([(term, term / divisor) for term, divisor in terms])
