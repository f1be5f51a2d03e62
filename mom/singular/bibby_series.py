"""Bibby and Peterson's series for the potential at the corner of a flat rectangle a × b, one in each SIMD lane.

With D² = a² + b² and E(q, n; a, b) = ∫₀¹ yᑫ (a² + b²y²)^(n/2) dy, each term of the kernel's Maclaurin series gives

    ∫₀¹∫₀¹ xⁱ yʲ Rⁿ dy dx = (E(j, n; a, b) + E(i, n; b, a)) / (i + j + n + 2),    R² = a²x² + b²y²
    (q + n + 1) E(q, n) = Dⁿ + n a² E(q, n − 2)

Nothing is subtracted in that recurrence, so double precision holds at any aspect ratio. It starts from n = −1 and 0.
"""

import numpy as np

from mom.quadrature.lane_functions import arcsinh, reciprocal, root, where_positive
from mom.runtime.arrays import Array
from mom.runtime.jit import fast_kernel, inline
from mom.runtime.simd import Lanes, load, maximum, minimum, spread, store

_HALVINGS = 54  # the terms of a series whose ratio is at most one half


def series_factors(k: complex, size: float, tolerance: float) -> Array:
    """List as (terms, real or imaginary) the factors of 1/R, 1, R, … in exp(−jkR) / R, for distances up to `size`."""
    phase, factors = abs(k) * size, [1 + 0j]
    term = max(phase**3, 6.0)  # small beside k³R²/6 too, on which a small body's radiation rests
    while len(factors) < 4 or term > tolerance:
        factors.append(factors[-1] * -1j * k / len(factors))
        term *= (phase if len(factors) > 3 else 1.0) / len(factors)
    return np.array(factors).view(float).reshape(-1, 2)


@inline
def _start(a: Lanes, b: Lanes, diagonal: Lanes, edges: Array) -> None:
    """Start the recurrence with edges[0, 0, q] = E(q, −1; b, a) and edges[0, 1, q] = E(q, −1; a, b).

    Both obey q b² E(q) = D − (q − 1) a² E(q − 2), which is stable upwards along the long side and downwards along the
    short one. There it starts from E(q) = ₂F₁(½, 1; (q + 3)/2; b²/D²) / ((q + 1) D).
    """
    long, short, top = maximum(a, b), minimum(a, b), edges.shape[2] - 1
    inverse = reciprocal(long)
    ratio, reach = short * inverse * short * inverse, diagonal * inverse * inverse
    store(edges, (0, 0, 0, 0), arcsinh(long * reciprocal(short)) * inverse)
    store(edges, (0, 0, 1, 0), reciprocal(diagonal + short))
    for q in range(2, top + 1):
        store(edges, (0, 0, q, 0), (reach - (q - 1) * ratio * load(edges, (0, 0, q - 2, 0))) * (1 / q))
    share, highest, next_highest = ratio * reciprocal(1.0 + ratio), spread(edges, 1.0), spread(edges, 1.0)
    for term in range(_HALVINGS, 0, -1):
        highest = 1.0 + highest * (share * ((2 * term - 1) / (2 * term + top + 1)))
        next_highest = 1.0 + next_highest * (share * ((2 * term - 1) / (2 * term + top)))
    store(edges, (0, 1, top, 0), highest * reciprocal((top + 1) * diagonal))
    store(edges, (0, 1, top - 1, 0), next_highest * reciprocal(top * diagonal))
    for q in range(top, 1, -1):
        store(edges, (0, 1, q - 2, 0), (reach - q * ratio * load(edges, (0, 1, q, 0))) * (1 / (q - 1)))
    for q in range(top + 1):
        along_long, along_short = load(edges, (0, 0, q, 0)), load(edges, (0, 1, q, 0))
        store(edges, (0, 0, q, 0), where_positive(a - b, along_long, along_short))
        store(edges, (0, 1, q, 0), where_positive(a - b, along_short, along_long))


@fast_kernel
def corner_moments(sides: Array, factors: Array, edges: Array, moments: Array) -> None:
    """Set moments[i, j, real or imaginary, lane] to ∫₀¹∫₀¹ xⁱ yʲ exp(−jkR) / R dy dx, for `sides` (2, lanes).

    `edges` is room for (2, 2, the larger number of powers and at least 2, lanes).
    """
    a, b = load(sides, (0, 0)), load(sides, (1, 0))
    diagonal, power, zero = root(a * a + b * b), spread(sides, 1.0), spread(sides, 0.0)
    _start(a, b, diagonal, edges)
    for term in range(len(factors)):
        n, parity = term - 1, term % 2
        if n >= 0:
            for q in range(edges.shape[2]):
                for side in range(2):
                    lower = n * load(edges, (parity, side, q, 0)) * (a * a if side else b * b) if n else zero
                    store(edges, (parity, side, q, 0), (power + lower) * (1 / (q + n + 1)))
            power = power * diagonal
        for i in range(moments.shape[0]):
            for j in range(moments.shape[1]):
                value = (load(edges, (parity, 0, i, 0)) + load(edges, (parity, 1, j, 0))) * (1 / (i + j + n + 2))
                for half in range(2):
                    so_far = load(moments, (i, j, half, 0)) if term else zero
                    store(moments, (i, j, half, 0), so_far + factors[term, half] * value)
