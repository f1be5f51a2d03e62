"""Asvestas's closed forms along the straight lines of a bilinear patch, one line in each SIMD lane.

Along a line R = speed · ρ, with ρ² = y² + height² and y = u − foot. The kernel is split as

    exp(−jkR) / R = 1/R − k²R/2 + remainder

The two extracted terms, and their gradient −(1/R³ + k²/2R)(r − r′), take the moments of 1/ρ, ρ and 1/ρ³. The remainder
is its Maclaurin series, and the recurrence that leads from 1/ρ to ρ goes on to give the moments of all its terms.
"""

import functools
import math

import numpy as np

from mom.quadrature.lane_functions import largest, log_one_plus, reciprocal, root, where_positive
from mom.runtime.arrays import Array
from mom.runtime.jit import fast_helper, inline
from mom.runtime.simd import Lanes, add_to, load, maximum, spread, store
from mom.runtime.triples import add_scaled, dot, load_vector

# The rows of the table of moments against uᵐ. The last three have a real and an imaginary row each.
INVERSE, INVERSE_CUBE, _EVEN, _VALUE, _ACROSS, _ALONG, ROWS = 0, 1, 2, 3, 5, 7, 9

_NATS_IN_DOUBLE = 35.0
_FAR = 6.0  # half lengths from the middle of a line, beyond which a few Gauss points do

Ends = tuple[Lanes, Lanes]


@functools.cache
def legendre_in_powers(terms: int) -> Array:
    """Tabulate as (i, m) the factor of uᵐ in Pᵢ(u)."""
    return np.array([np.pad(np.polynomial.legendre.leg2poly([0] * i + [1]), (0, terms - i - 1)) for i in range(terms)])


@inline
def singular_moments(limits: tuple[float, float], foot: Lanes, y: Ends, square: Lanes, table: Array) -> Ends:
    """Fill the rows INVERSE and INVERSE_CUBE with ∫ uᵐ/ρ du and ∫ uᵐ/ρ³ du, and return ρ at the limits.

    `y` is given at the limits, and `square` is height².
    """
    low, high = limits
    first, last = root(y[0] * y[0] + square), root(y[1] * y[1] + square)
    # The stabilised logarithm: ρ ∓ y cancels beside the line, and is taken as height² / (ρ ± y) there.
    short_of_last = where_positive(y[1], square * reciprocal(last + y[1]), last - y[1])
    short_of_first = where_positive(y[0], first + y[0], square * reciprocal(first - y[0]))
    inverse = log_one_plus(2 * (high - low) * reciprocal(short_of_first + short_of_last))
    one_side, both = y[0] * y[1], reciprocal(first * last)
    above = where_positive(one_side, (high - low) * (y[0] + y[1]), y[1] * first - y[0] * last)
    cube = above * both * reciprocal(where_positive(one_side, y[1] * first + y[0] * last, square))

    before, at_low, at_high = spread(table, 0.0), 1.0, 1.0
    for m in range(table.shape[1]):
        store(table, (INVERSE, m, 0), inverse)
        store(table, (INVERSE_CUBE, m, 0), cube)
        cube = foot * cube + m * before - (at_high * first - at_low * last) * both
        ends = at_high * last - at_low * first
        following = (ends + (2 * m + 1) * foot * inverse - m * (foot * foot + square) * before) * (1 / (m + 1))
        inverse, before, at_low, at_high = following, inverse, at_low * low, at_high * high
    return first, last


@fast_helper
def integrate_exactly(
    bundle: Array, low: float, k: float, nats: float, table: Array, conversion: Array, moments: Array
) -> bool:
    """Set the lines' moments in closed form, for real k. Return False if that would lose too many digits."""
    terms, gradient, zero = len(moments), moments.shape[1] > 1, spread(bundle, 0.0)
    start, direction = load_vector(bundle, 0, 0), load_vector(bundle, 1, 0)
    inverse_square = reciprocal(dot(direction, direction))
    nearest = -1.0 * dot(start, direction) * inverse_square
    across = add_scaled(start, nearest, direction)
    square = maximum(4.0 * dot(across, across) * inverse_square, 1e-60)
    y = 2.0 * (low - nearest), 2.0 * (low + 1 - nearest)
    foot, speed = -1.0 - y[0], 0.5 * root(dot(direction, direction))
    reach = math.sqrt(largest(foot * foot + square))
    phase = k * largest(speed) * (1 + reach)
    if not (reach < _FAR and (terms + 1) * max(reach - 1, 0.0) ** 0.5 + 0.7 * terms + phase + nats < _NATS_IN_DOUBLE):
        return False

    first, last = singular_moments((-1.0, 1.0), foot, y, square, table)
    factor = reciprocal(speed)  # of ρⁿ in the kernel, but for a factor j when n is even
    for m in range(terms):
        store(table, (_VALUE, m, 0), factor * load(table, (INVERSE, m, 0)))
        store(table, (_ACROSS, m, 0), -1.0 * factor * load(table, (INVERSE_CUBE, m, 0)))
        store(table, (_VALUE + 1, m, 0), zero)
        store(table, (_ACROSS + 1, m, 0), zero)
        store(table, (_EVEN, m, 0), zero)
    store(table, (_ALONG, terms, 0), factor * reciprocal(first))  # the kernel at the limits, in the spare column
    store(table, (_VALUE, terms, 0), factor * reciprocal(last))
    store(table, (_ALONG + 1, terms, 0), zero)
    store(table, (_VALUE + 1, terms, 0), zero)

    # The series goes on until its terms are small beside k³R²/6 too, on which a small body's radiation rests.
    n, size, wanted = 0, max(phase**3, 6.0), math.exp(-nats)
    at_first = at_last = spread(bundle, 1.0)
    while n <= 2 or size > wanted:
        imaginary = 1 - n % 2
        factor = factor * speed * (k / (n + 1) * (1 - 2 * imaginary))
        row, moment, sign = _EVEN if imaginary else INVERSE, zero, 1.0
        for m in range(terms):
            lower = n * load(table, (row, m, 0))
            moment = (y[1] * at_last - sign * y[0] * at_first + square * lower + m * foot * moment) * (1 / (m + n + 1))
            store(table, (row, m, 0), moment)
            add_to(table, (_VALUE + imaginary, m, 0), factor * moment)
            add_to(table, (_ACROSS + imaginary, m, 0), factor * lower)
            sign = -sign
        add_to(table, (_ALONG + imaginary, terms, 0), factor * at_first)
        add_to(table, (_VALUE + imaginary, terms, 0), factor * at_last)
        n, at_first, at_last = n + 1, at_first * first, at_last * last
        size *= (phase if n > 2 else 1.0) / (n + 1)

    for half in range(2):
        sign = 1.0
        for m in range(terms * gradient):  # the gradient along the line, by parts
            ends = load(table, (_VALUE + half, terms, 0)) - sign * load(table, (_ALONG + half, terms, 0))
            store(table, (_ALONG + half, m, 0), ends - m * load(table, (_VALUE + half, max(m - 1, 0), 0)))
            sign = -sign
        for i in range(terms):
            value = normal = tangent = zero
            for m in range(i % 2, i + 1, 2):
                value += conversion[i, m] * load(table, (_VALUE + half, m, 0))
                normal += conversion[i, m] * load(table, (_ACROSS + half, m, 0))
                tangent += conversion[i, m] * load(table, (_ALONG + half, m, 0))
            store(moments, (i, 0, half, 0), 0.5 * value)
            for axis in range(3 * gradient):
                slope = (2.0 * normal * across[axis] + tangent * direction[axis]) * inverse_square
                store(moments, (i, 1 + axis, half, 0), slope)
    return True
