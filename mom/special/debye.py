"""Bessel functions away from the turning point x = ν, by Debye's expansions.

Matviyenko shows that they are uniform in |x − ν|/max(x, ν)^⅓, so they serve small orders too.
"""

import math

import numpy as np

from mom.runtime.arrays import Array
from mom.runtime.jit import helper
from mom.special.double_double import (
    ONE,
    SERIES_REACH,
    Wide,
    add,
    arctangent,
    divide,
    logarithm,
    multiply,
    odd_tail,
    square_root,
)

DEBYE_DISTANCE = 7.5  # from the turning point, in units of max(x, ν)^⅓
_TERMS = 24
_LARGEST_PHASE = 1e18  # radians, of which 31 digits leave 13


def _polynomials() -> Array:
    """Tabulate Debye's polynomials. Row n holds the magnitudes of the alternating coefficients of uₙ(t)/tⁿ in t²."""
    table, k = np.zeros((_TERMS, _TERMS)), np.arange(_TERMS)
    table[0, 0] = 1
    for n in range(_TERMS - 1):
        power = n + 2 * k
        table[n + 1] = table[n] * (power / 2 + 1 / (8 * (power + 1)))
        table[n + 1, 1:] += (table[n] * (power / 2 + 5 / (8 * (power + 3))))[:-1]
    return table


_POLYNOMIALS = _polynomials()


@helper
def debye_oscillating(order: float, x: float, cos_order: float, sin_order: float) -> tuple[float, float]:
    """J and Y for x > ν, given the cosine and sine of πν/2. NaN if the phase is too large to resolve."""
    root = x * math.sqrt((x - order) / x * (1 + order / x))
    even, odd = _even_and_odd_sums(1 / root, (order / root) ** 2, -1.0)
    # The phase is x − πν/2 − π/4 + excess. Each part is reduced by itself, as their sum would be rounded.
    if order * order < 8 * x:
        tangent = order / x / (1 + root / x)
        excess = order * (2 * math.atan(tangent) - tangent)
        turn = complex(math.cos(excess), math.sin(excess))
    else:
        high, low = _excess_phase(order, x)
        if high > _LARGEST_PHASE:
            return math.nan, math.nan
        turn = complex(math.cos(high), math.sin(high)) * complex(math.cos(low), math.sin(low))
    turn *= complex(math.cos(x), math.sin(x)) * complex(cos_order, -sin_order)
    first_kind = turn * complex(even - odd, -even - odd)
    size = 1 / (math.sqrt(math.pi) * math.sqrt(root))
    return size * first_kind.real, size * first_kind.imag


@helper
def debye_monotonic(order: float, x: float) -> tuple[float, float]:
    """J and Y for x < ν."""
    if x < 1e-20 * order:
        return 0.0, -math.inf
    high, low = _exponent(order, x)
    if high > 1000:
        return 0.0, -math.inf
    root = order * math.sqrt((order - x) / order * (1 + x / order))
    even, odd = _even_and_odd_sums(1 / root, -((order / root) ** 2), 1.0)
    half = math.exp(high / 2) * (1 + low / 2)  # the whole exponential overflows before Y does
    size = 1 / math.sqrt(2 * math.pi * root)
    return size * (even + odd) / half / half, -2 * size * (even - odd) * half * half


@helper
def _even_and_odd_sums(step: float, variable: float, sign: float) -> tuple[float, float]:
    """Sum the even and the odd terms of Σ sign^⌊n/2⌋ stepⁿ · (polynomial n at the variable) separately."""
    inverted = abs(variable) > 1  # near the turning point of a huge order, its powers would overflow
    if inverted:
        step, variable = step * variable, 1 / variable
    even, odd, power = 1.0, 0.0, 1.0
    for n in range(1, _TERMS):
        value = bound = 0.0  # the bound has no zeros, which would end the sum early
        for k in range(n + 1):
            coefficient = _POLYNOMIALS[n, k if inverted else n - k]
            value, bound = value * variable + coefficient, bound * abs(variable) + coefficient
        if n % 2:
            power *= step
            odd += power * value
        else:
            power *= sign * step
            even += power * value
        if abs(power) * bound < 1e-16:
            break
    return even, odd


@helper
def _right_triangle(leg: float, hypotenuse: float) -> tuple[Wide, Wide]:
    """Both legs of a right triangle divided by its hypotenuse, to 31 digits."""
    ratio = divide((leg, 0.0), (hypotenuse, 0.0))
    shortfall = divide(add((hypotenuse, 0.0), (-leg, 0.0)), (hypotenuse, 0.0))
    return ratio, square_root(multiply(shortfall, add(ONE, ratio)))


@helper
def _excess_phase(order: float, x: float) -> Wide:
    """√(x² − ν²) − x + ν asin(ν/x), which is ν(2 atan t − t) for the tangent t of half that angle."""
    sine, cosine = _right_triangle(order, x)
    tangent = divide(sine, add(ONE, cosine))
    angle = arctangent(tangent)
    return multiply((order, 0.0), add(add(angle, angle), (-tangent[0], -tangent[1])))


@helper
def _exponent(order: float, x: float) -> Wide:
    """ν(α − tanh α), where cosh α = ν/x."""
    sech, tanh = _right_triangle(x, order)
    if tanh[0] < SERIES_REACH:
        return multiply((order, 0.0), odd_tail(tanh, 1.0))
    return multiply((order, 0.0), add(logarithm(divide(add(ONE, tanh), sech)), (-tanh[0], -tanh[1])))
