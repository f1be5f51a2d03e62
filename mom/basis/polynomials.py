"""Orthogonal scalar polynomials on the reference cells: Legendre products on the square, Dubiner's on the triangle.

A div-conforming function has three *channels*: its u component, its v component and its divergence. Each channel
lies in a space of these scalars, and integrals are cheapest when they are taken over the scalars first.
"""

import functools
from typing import NamedTuple

import numpy as np

from mom.runtime.arrays import Array, starts_of
from mom.runtime.jit import inline, kernel
from mom.runtime.simd import Lanes, lane_count, load, padded, spread, store

CHANNELS = 3


class Scalars(NamedTuple):
    """The polynomials of one element, as the rows of a table with the three channels one after another."""

    collapse: int  # 1 on the triangle, whose width is 1 − v; 0 on the square
    rows: Array  # (degree in u, degree in v, channel) the row of each polynomial, or -1
    recurrence: Array  # (1 + degree in u, degree, 3): Legendre's, then the one in v for each degree in u
    starts: Array  # (4,) where each channel's rows start, and their total


@functools.cache
def scalars(sides: int, order_u: int, order_v: int, only_divergence: bool = False) -> Scalars:
    i, j = np.meshgrid(np.arange(order_u + 1), np.arange(order_v + 1), indexing="ij")
    if sides == 3:
        members = [i + j <= order_u, i + j <= order_u, i + j < order_u]
    else:
        members = [j < order_v, i < order_u, (i < order_u) & (j < order_v)]
    if only_divergence:
        members[0] = members[1] = np.zeros_like(members[2])
    starts = starts_of(np.sum(members, axis=(1, 2)))
    rows = np.full((*i.shape, CHANNELS), -1)
    for channel, member in enumerate(members):
        rows[member, channel] = np.arange(starts[channel], starts[channel + 1])
    collapse = int(sides == 3)
    exponents = [0, *(collapse * (2 * degree + 1) for degree in range(order_u + 1))]
    recurrence = [[_jacobi_step(alpha, n) for n in range(max(order_u, order_v) + 1)] for alpha in exponents]
    return Scalars(collapse, rows, np.array(recurrence), starts)


def _jacobi_step(alpha: int, n: int) -> tuple[float, float, float]:
    """Return a, b, c of P[n+1] = (a x + b) P[n] − c P[n−1], for the Jacobi polynomials of weight (1 − x)^alpha."""
    if n == 0:
        return (alpha + 2) / 2, alpha / 2, 0.0
    s = 2 * n + alpha
    scale = 2 * (n + 1) * (n + alpha + 1) * s
    return (s + 1) * (s + 2) * s / scale, (s + 1) * alpha**2 / scale, 2 * n * (n + alpha) * (s + 2) / scale


@inline
def store_scalars(family: Scalars, u: Lanes, v: Lanes, table: Array, column: int) -> None:
    """Write every polynomial's values at the points (u, v) into `table[:, column:]`."""
    collapse, rows, steps = family.collapse, family.rows, family.recurrence
    width = 1.0 - collapse * v
    x, y = 2.0 * u - width, 2.0 * v - 1.0
    along_u, before_u = spread(table, 1.0), spread(table, 0.0)
    for i in range(rows.shape[0]):
        value, before = along_u, spread(table, 0.0)
        for j in range(rows.shape[1] - collapse * i):
            for channel in range(CHANNELS):
                if rows[i, j, channel] >= 0:
                    store(table, (rows[i, j, channel], column), value)
            value, before = (steps[i + 1, j, 0] * y + steps[i + 1, j, 1]) * value - steps[i + 1, j, 2] * before, value
        along_u, before_u = steps[0, i, 0] * x * along_u - steps[0, i, 2] * width * width * before_u, along_u


@kernel
def _tabulate(family: Scalars, points: Array, table: Array) -> None:
    for column in range(0, points.shape[1], lane_count(table)):
        store_scalars(family, load(points, (0, column)), load(points, (1, column)), table, column)


def tabulate(family: Scalars, u: Array, v: Array) -> Array:
    """Evaluate every polynomial at the points (u, v), as (rows, points)."""
    points = np.zeros((2, padded(len(u))))
    points[:, : len(u)] = u, v
    table = np.empty((family.starts[-1], points.shape[1]))
    _tabulate(family, points, table)
    return table[:, : len(u)]
