"""Bessel functions of small argument and moderate order, by their Taylor series.

The series of Y cancels near integer orders, so it is summed in Temme's form, at the order's distance μ from the
nearest integer, and raised by recurrence.
"""

import math

import numpy as np
from scipy.special import zeta

from mom.runtime.jit import helper, kernel

TAYLOR_REACH = 2.0
_TERMS = 14

# The odd part of −ln Γ(1 + μ), over μ, in falling powers of μ².
_ODD_LOG_GAMMA = np.array([zeta(power) / power for power in range(53, 1, -2)] + [np.euler_gamma])


@kernel
def taylor(order: float, x: float) -> tuple[float, float]:
    """J and Y for 0 < x ≤ TAYLOR_REACH. The time grows with the order, which the caller bounds."""
    term = series = 1.0
    for k in range(1, _TERMS):
        term *= -x * x / (4 * k * (order + k))
        series += term
    j = series * x**order / (2.0**order * math.gamma(order + 1))

    steps = int(order + 0.5)
    mu = order - steps
    y, y_above = _lowest_two_orders(mu, x)
    for step in range(1, steps + 1):
        y, y_above = y_above, 2 * (mu + step) * y_above / x - y
        if math.isinf(y):
            break
    return j, y


@helper
def _lowest_two_orders(mu: float, x: float) -> tuple[float, float]:
    """Y of orders μ and μ + 1, for |μ| ≤ ½."""
    mu = mu if abs(mu) > 1e-100 else 1e-100  # every quotient by μ below is then its own limit
    odd = 0.0
    for n in range(len(_ODD_LOG_GAMMA)):
        odd = odd * mu * mu + _ODD_LOG_GAMMA[n]
    odd *= mu
    even = math.sqrt(math.pi * mu / math.sin(math.pi * mu)) / math.pi

    # p, q = (x/2)^∓μ Γ(1 ± μ)/π and f = (p − q)/μ. A power keeps the digits that exp(μ ln x) would lose.
    power = 2.0**mu * x**-mu * math.exp(-odd)
    p, q = even * power, even / power
    exponent = mu * (math.log(2.0) - math.log(x)) - odd
    f = (2 * even * math.sinh(exponent) if abs(exponent) < 1 else p - q) / mu

    reflected = 2 * math.sin(math.pi * mu / 2) ** 2 / mu
    factor, lower, upper = 1.0, f + reflected * q, p
    for k in range(1, _TERMS):
        f = (k * f + p + q) / (k * k - mu * mu)
        p, q = p / (k - mu), q / (k + mu)
        factor *= -x * x / (4 * k)
        g = f + reflected * q
        lower += factor * g
        upper += factor * (p - k * g)
    return -lower, -2 * upper / x
