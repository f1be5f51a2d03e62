"""Kapur and Rokhlin's corrected trapezoidal rules, for φ(x) + ψ(x) s(x) with s(x) = log|x| or a power of |x|.

The weights make a rule exact for the first terms xᵖ and xᵖ s(x) of such a function. Those systems are ill-conditioned,
so they are solved in decimal arithmetic.
"""

import decimal
import functools
import math
import numbers
from decimal import Decimal
from fractions import Fraction

import numpy as np

from mom.errors import InputError
from mom.quadrature.elimination import solve_exactly
from mom.runtime.arrays import Array

LOWEST_ORDER, HIGHEST_ORDER = 2, 10
HIGHEST_REGULAR_ORDER = 43

_DIGITS = 80
# Euler and Maclaurin's series, cut after this many terms at this node, leaves less than 1e-50.
_TERMS, _FAR_NODE = 30, 32


def central_corrections(order: int, singularity: str | float = "log") -> Array:
    """Return μ such that h Σ f(jh) over j ≠ 0, plus h Σ μ[j − 1] (f(jh) + f(−jh)), integrates f to O(h^order).

    f is periodic or of compact support, and singular at 0. `singularity` is "log", or an exponent with 0 < |λ| < 1.
    An odd order gets the next even one, which is also the number of weights.
    """
    return np.array(_folded_weights(_even(order), _exponent(singularity), 0), float)


def singular_end_corrections(order: int, singularity: str | float = "log") -> tuple[Array, Array]:
    """Return j = ±1 … ±order and γ such that h Σ f(jh) over j > 0, plus h Σ γ f(jh), integrates f from 0."""
    count, exponent = _even(order), _exponent(singularity)
    even, odd = (np.array(_folded_weights(count, exponent, parity), float) for parity in (0, 1))
    steps = np.arange(1, count + 1)
    return np.r_[-steps[::-1], steps], np.r_[(even - odd)[::-1], even + odd] / 2


def regular_end_corrections(order: int) -> Array:
    """Return β such that h Σ β[j − 1] (f(inside by jh) − f(outside by jh)) at each end gives the rule this order."""
    _check_order(order, HIGHEST_REGULAR_ORDER)
    powers, bernoulli = range(1, order, 2), _bernoulli_numbers()
    rows = [[Fraction(2 * j**p) for j in range(1, len(powers) + 1)] + [bernoulli[p + 1] / (p + 1)] for p in powers]
    return solve_exactly(rows).astype(float)


def corrected_rule(intervals: int, order: int, singularity: str | float | None = "log") -> tuple[Array, Array]:
    """Return nodes and weights for [0, 1], with the singularity, if any, at 0. Some nodes lie beyond each end."""
    if isinstance(intervals, bool) or not isinstance(intervals, numbers.Integral):
        raise InputError(f"A corrected trapezoidal rule has a whole number of intervals, not {intervals!r}.")
    beta = regular_end_corrections(order if singularity is None else _even(order) + 1)
    if intervals <= len(beta):
        raise InputError(f"A corrected trapezoidal rule of order {order} needs over {len(beta)} intervals.")
    beside = np.arange(-len(beta), len(beta) + 1)
    regular = np.r_[-beta[::-1], 0.5, beta]
    start = (beside, regular) if singularity is None else singular_end_corrections(order, singularity)
    steps, index = np.unique(np.r_[start[0], np.arange(1, intervals), intervals - beside], return_inverse=True)
    return steps / intervals, np.bincount(index, np.r_[start[1], np.ones(intervals - 1), regular]) / intervals


def _check_order(order: int, highest: int) -> None:
    if isinstance(order, bool) or not isinstance(order, numbers.Integral) or not LOWEST_ORDER <= order <= highest:
        raise InputError(f"The order of a corrected trapezoidal rule is {LOWEST_ORDER} to {highest}, not {order!r}.")


def _even(order: int) -> int:
    _check_order(order, HIGHEST_ORDER)
    return int(order + order % 2)


def _exponent(singularity: str | float) -> float | None:
    if isinstance(singularity, str) and singularity == "log":
        return None
    exponent = float(singularity) if isinstance(singularity, numbers.Real) else math.nan
    if not 0 < abs(exponent) < 1:
        raise InputError(f'The singularity must be "log" or a non-zero exponent between -1 and 1, not {singularity!r}.')
    return exponent


@functools.lru_cache(maxsize=256)
def _folded_weights(count: int, exponent: float | None, parity: int) -> tuple[Decimal, ...]:
    """Solve for γ(j) + γ(−j) from the even powers, or γ(j) − γ(−j) from the odd ones, for j = 1 … count."""
    # A tiny exponent makes s(x) almost constant, and the two halves of the system almost equal.
    digits = _DIGITS + (0 if exponent is None else -Decimal(exponent).adjusted())
    with decimal.localcontext(decimal.Context(prec=digits)):
        nodes = [Decimal(j) for j in range(1, _FAR_NODE + 1)]
        shift = Decimal(exponent or 0)
        singular = [x.ln() if exponent is None else x**shift for x in nodes]
        rows = []
        for power in range(parity, count, 2):
            plain = [x**power for x in nodes]
            weighted = [value * s for value, s in zip(plain, singular, strict=True)]
            rows.append([*plain[:count], _defect(plain, Decimal(power), False)])
            rows.append([*weighted[:count], _defect(weighted, power + shift, exponent is None)])
        return tuple(solve_exactly(rows))


def _defect(values: list[Decimal], power: Decimal, logarithmic: bool) -> Decimal:
    """What Σ g(j) over j > 0 misses of ∫ g at the origin: −ζ(−power) for g = x^power, or ζ′(−power) with log x.

    `values` are g(1), g(2) …, and the rule is corrected at the last of them by Euler and Maclaurin's series.
    """
    far = Decimal(len(values))
    log = far.ln() if logarithmic else Decimal(1)
    leading = values[-1] / log
    integral = leading * far / (power + 1) * (log - logarithmic / (power + 1))
    defect = integral - sum(values) + values[-1] / 2
    # The k-th derivative of g, over k!, is x^(power − k) (a log x + b).
    a, b = Decimal(1), Decimal(0)
    for k, bernoulli in enumerate(_bernoulli_numbers()[2:], start=1):
        a, b = a * (power - k + 1) / k, (b * (power - k + 1) + a * logarithmic) / k
        defect += leading / far**k * (a * log + b) * bernoulli.numerator / (bernoulli.denominator * (k + 1))
    return defect


@functools.cache
def _bernoulli_numbers() -> tuple[Fraction, ...]:
    found = [Fraction(1)]
    for n in range(1, 2 * _TERMS + 1):
        found.append(-sum((math.comb(n + 1, k) * b for k, b in enumerate(found) if b), Fraction()) / (n + 1))
    return tuple(found)
