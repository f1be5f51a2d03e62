"""Hankel functions of the second kind for kernels, after Matviyenko, "On the evaluation of Bessel functions"."""

import math

import numpy as np

from mom.runtime.arrays import Array
from mom.runtime.jit import helper, inline, kernel
from mom.runtime.simd import imag, inverse_root, lane_count, load, maximum, phasor, real, store, total
from mom.special.debye import DEBYE_DISTANCE, debye_monotonic, debye_oscillating
from mom.special.fits import FAR, NEAR, far_parts, middle_pair, near_pair
from mom.special.phase import REDUCIBLE, library_wave, tabulated_wave, wave_phase
from mom.special.sommerfeld import sommerfeld
from mom.special.taylor import TAYLOR_REACH, taylor


@kernel
def hankel2(order: float, x: float) -> complex:
    """H⁽²⁾ = J − jY of any real order and argument, in bounded time. A negative x has the phase +π, as in SciPy.

    A part that overflows is infinite, with its sign. NaN means that there is no value, or none to 13 digits.
    """
    order, x = np.float64(order), np.float64(x)
    if not math.isfinite(order) or math.isnan(x):
        return complex(math.nan, math.nan)
    j, y = _bessel_pair(abs(order), abs(x))
    if order >= 0 and x >= 0:
        return complex(j, -y)
    cosine, sine = _quarter_turns(2 * np.fmod(abs(order), 2.0))
    of_j, of_y = (complex(3 * cosine, sine), complex(-sine, -cosine)) if x < 0 else (1 + 0j, -1j)
    if order < 0:
        of_j, of_y = of_j * complex(cosine, -sine), of_y * complex(cosine, -sine)
    # An infinite Y must not turn the part in which it has no share into NaN.
    return of_j * j + complex(of_y.real * y if of_y.real else 0.0, of_y.imag * y if of_y.imag else 0.0)


@helper
def _bessel_pair(order: float, x: float) -> tuple[float, float]:
    """J and Y, where neither the order nor the argument is negative."""
    if x == 0:
        return (0.0 if order else 1.0), -math.inf
    if math.isinf(x):
        return 0.0, 0.0
    if abs(x - order) < DEBYE_DISTANCE * max(x, order) ** (1 / 3) or max(x, order) <= TAYLOR_REACH:
        return taylor(order, x) if x <= TAYLOR_REACH else sommerfeld(order, x)
    if x < order:
        return debye_monotonic(order, x)
    cosine, sine = _quarter_turns(order)
    return debye_oscillating(order, x, cosine, sine)


@helper
def _quarter_turns(count: float) -> tuple[float, float]:
    """The cosine and sine of count·π/2, exact at whole counts."""
    count = np.fmod(count, 4.0)
    whole = np.rint(count)
    cosine, sine = math.cos(math.pi / 2 * (count - whole)), math.sin(math.pi / 2 * (count - whole))
    for _ in range(int(whole)):
        cosine, sine = -sine, cosine
    return cosine, sine


@inline
def hankel2_01(x: float) -> tuple[complex, complex]:
    """H₀⁽²⁾ and H₁⁽²⁾ for x > 0, from kernels only. A negative x gives NaN in the imaginary parts."""
    if FAR <= x <= REDUCIBLE:
        cosine, sine = tabulated_wave(x)
    elif x < NEAR:
        return near_pair(x)
    elif x < FAR:
        return middle_pair(x)
    else:
        cosine, sine = library_wave(x)
    inverse = 1 / x
    a, b, c, d = far_parts(inverse, math.sqrt(x) * inverse, cosine, sine)
    return complex(a, b), complex(c, d)


@kernel
def hankel2_01_many(x: Array, out: Array) -> None:
    """Fill out[:, :n] with Re H₀⁽²⁾, Im H₀⁽²⁾, Re H₁⁽²⁾, Im H₁⁽²⁾ at n positive x. Both are contiguous doubles."""
    count, width = len(x), lane_count(x)
    if out.shape[0] != 4 or out.shape[1] < count:
        raise ValueError("out needs four rows that are at least as long as x")
    for start in range(0, count, width):
        whole = start + width <= count
        if whole:
            lanes = load(x, (start,))
            root, wave = inverse_root(lanes), phasor(wave_phase(lanes))
            a, b, c, d = far_parts(root * root, root, real(wave), imag(wave))
            store(out, (0, start), a)
            store(out, (1, start), b)
            store(out, (2, start), c)
            store(out, (3, start), d)
            if total(maximum(maximum(FAR - lanes, lanes - REDUCIBLE), 0.0)) == 0:
                continue
        for n in range(start, min(start + width, count)):
            if not (whole and FAR <= x[n] <= REDUCIBLE):
                zeroth, first = hankel2_01(x[n])
                out[0, n], out[1, n], out[2, n], out[3, n] = zeroth.real, zeroth.imag, first.real, first.imag
