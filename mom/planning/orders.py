"""The order of each cell, from its size in wavelengths, the tolerance and the sharp edges beside it."""

import math

import numpy as np

from mom.arrays import Array
from mom.planning.body import Body
from mom.planning.settings import HIGHEST_ORDER

_ORDERS = np.arange(1, HIGHEST_ORDER)  # the highest is kept in hand for the error estimate
_TRIANGLE_WIDTH = 0.8  # of its longest side: a triangle resolves a wave as well as a square this wide


def wave_error(order: Array | int, kh: Array | float) -> Array:
    """About the far field's relative error on a smooth body. It falls as kh^(2·order + 1); fitted to spheres."""
    factorials = np.cumprod([1.0, *range(1, 2 * HIGHEST_ORDER + 1)])
    return 0.06 * (factorials[order] / factorials[2 * order] * kh**order) ** 2 * kh / (2 * order + 1) * np.sqrt(order)


def _largest_kh(order: Array | int, tolerance: float) -> Array:
    return (3 * tolerance / wave_error(order, 1.0)) ** (1 / (2 * order + 1))


def widths(body: Body) -> Array:
    """(cells, 2), along u and along v."""
    return body.measures.lengths * np.where(body.mesh.sides == 3, _TRIANGLE_WIDTH, 1.0)[:, None]


def longest_side(k: float, tolerance: float) -> float:
    """Beyond this, more cells are cheaper than a higher order."""
    return float(_largest_kh(min(round(2 - math.log10(tolerance)), HIGHEST_ORDER - 2), tolerance)) / k


def choose_orders(body: Body, k: float, tolerance: float) -> Array:
    """(cells, 2), along u and along v."""
    # On a small body the current follows the shape, not the wave.
    orders = 1 + np.searchsorted(_largest_kh(_ORDERS, tolerance), max(k, 4 / body.size) * widths(body))
    return np.minimum(orders, _ORDERS[-1])
