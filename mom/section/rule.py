"""Corrections to the trapezoidal rule beside the kernels' singularity, on a grid of unit step.

Both kinds are from Kapur and Rokhlin, "High-Order Corrected Trapezoidal Rules for Singular Functions". The rules for
φ·log|t| + ψ need only values of the whole integrand, at the price of weights in the hundreds. Those for φ·log|t| need
the factor φ, which for a Hankel function is its own real part, and their weights stay below 0.1 at any order.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
import scipy.special

from mom.quadrature.corrected_trapezoid import central_corrections
from mom.runtime.arrays import Array

AUTO_ORDER = 64


class Rule(NamedTuple):
    """The corrections to the trapezoidal rule. Each array holds the weights at offsets 0, ±1, ±2 and so on."""

    order: int
    whole: Array  # on the integrand
    factor: Array  # on the factor of its logarithm
    second_difference: Array  # which completes the finite part of ∫ u(t) / t²

    @property
    def reach(self) -> int:
        return len(self.whole) - 1


@functools.cache
def rule_of(order: int | None) -> Rule:
    """The rule of that order for the whole integrand, or with None the one for the logarithm's factor."""
    if order is None:
        reach = AUTO_ORDER // 2
        # The trapezoidal sum of log|t|·exp(jθt) misses −log 2π + Σ ζ(2n + 1)·(θ/2π)²ⁿ.
        powers = np.arange(1, reach + 1)
        missed = np.r_[-math.log(2 * math.pi), scipy.special.zeta(2 * powers + 1) / (2 * math.pi) ** (2 * powers)]
        return Rule(AUTO_ORDER, np.zeros(reach + 1), _stencil(missed, reach), _stencil(np.array([0, -1.0]), reach))
    whole = np.r_[0, central_corrections(order)]
    return Rule(order, whole, np.zeros_like(whole), _stencil(np.array([0, -1.0]), len(whole) - 1))


def _stencil(series: Array, reach: int) -> Array:
    """The symmetric weights that turn exp(jθt) into Σ series[n]·θ²ⁿ, to the highest order that their reach allows.

    Going through powers of sin²(θ/2), which is the stencil (−¼, ½, −¼), avoids a Vandermonde system and cancellation.
    """
    theta_squared = np.array([0.0] + [2 * 4**n / (n * n * math.comb(2 * n, n)) for n in range(1, reach + 1)])
    in_sines = np.zeros(reach + 1)
    for coefficient in series[::-1]:
        in_sines = np.convolve(in_sines, theta_squared)[: reach + 1]
        in_sines[0] += coefficient
    weights = in_sines[-1:]
    for coefficient in in_sines[-2::-1]:
        weights = np.convolve(weights, [-0.25, 0.5, -0.25])
        weights[len(weights) // 2] += coefficient
    return weights[reach:]
