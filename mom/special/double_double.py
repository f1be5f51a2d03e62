"""Numbers of 31 digits as the sum of two doubles, for phases and exponents whose rounding would spoil a result.

All of it relies on cancellation, so none of it may be compiled with fast arithmetic.
"""

import math
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numba import types
from numba.extending import intrinsic

from mom.runtime.jit import helper, kernel

Wide: TypeAlias = tuple[float, float]

SERIES_REACH = 0.2
ONE = (1.0, 0.0)
_LOG_2 = (0.6931471805599453, 2.3190468138462996e-17)
_ODD_RECIPROCALS = np.array([(1 / n, float(Fraction(1, n) - Fraction(1 / n))) for n in range(3, 47, 2)])


@intrinsic
def fused(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, rounded once."""
    double = types.float64
    return double(double, double, double), lambda context, builder, signature, values: builder.fma(*values)


@kernel
def add(a: Wide, b: Wide) -> Wide:
    high = a[0] + b[0]
    share = high - a[0]
    low = (a[0] - (high - share)) + (b[0] - share) + (a[1] + b[1])
    rounded = high + low
    return rounded, low - (rounded - high)


@kernel
def multiply(a: Wide, b: Wide) -> Wide:
    high = a[0] * b[0]
    return high, fused(a[0], b[0], -high) + (a[0] * b[1] + a[1] * b[0])


@kernel
def divide(a: Wide, b: Wide) -> Wide:
    high = a[0] / b[0]
    return high, (fused(-high, b[0], a[0]) + (a[1] - high * b[1])) / b[0]


@helper
def square_root(a: Wide) -> Wide:
    high = math.sqrt(a[0])
    return high, (fused(-high, high, a[0]) + a[1]) / (2 * high)


@helper
def odd_tail(z: Wide, sign: float) -> Wide:
    """atanh(z) − z for sign 1, and atan(z) − z for sign −1, where |z| ≤ SERIES_REACH."""
    square, tail = multiply(z, (sign * z[0], sign * z[1])), (0.0, 0.0)
    for n in range(len(_ODD_RECIPROCALS) - 1, -1, -1):
        tail = multiply(add(tail, (_ODD_RECIPROCALS[n, 0], _ODD_RECIPROCALS[n, 1])), square)
    return multiply(tail, z)


@helper
def arctangent(z: Wide) -> Wide:
    """atan(z) for 0 ≤ z ≤ 1, which two halvings of the angle bring within the series' reach."""
    factor = 1.0
    while z[0] > SERIES_REACH:
        z, factor = divide(z, add(ONE, square_root(add(ONE, multiply(z, z))))), 2 * factor
    return multiply(add(z, odd_tail(z, -1.0)), (factor, 0.0))


@helper
def logarithm(a: Wide) -> Wide:
    octaves = np.rint(math.log2(a[0]))
    power = 2.0**octaves
    z = divide(add(a, (-power, 0.0)), add(a, (power, 0.0)))
    return add(multiply(_LOG_2, (octaves, 0.0)), multiply(add(z, odd_tail(z, 1.0)), (2.0, 0.0)))
