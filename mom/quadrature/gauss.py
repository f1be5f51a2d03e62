"""Gauss rules on the unit interval, triangle and square."""

import functools
from typing import NamedTuple

import numpy as np

from mom.runtime.arrays import Array


class CellRule(NamedTuple):
    u: Array
    v: Array
    weights: Array


@functools.cache
def gauss_legendre(count: int) -> tuple[Array, Array]:
    """Return the nodes and weights of Gauss's rule on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def polished_gauss(count: int) -> tuple[Array, Array]:
    """Return Gauss's rule on [0, 1] to 15 digits. A sinh rule leans on the outermost weights, where numpy has 13."""
    angles, k = 2 * np.arcsin(np.sqrt(gauss_legendre(count)[0][: (count + 1) // 2])), np.arange(count + 1)
    halves = np.cumprod(np.r_[1, 1 - 0.5 / k[1:]])
    factors, multiples = halves * halves[::-1], count - 2 * k
    for _ in range(2):
        slopes = np.sin(np.outer(angles, multiples)) @ (factors * multiples)
        angles += np.cos(np.outer(angles, multiples)) @ factors / slopes
    nodes, weights = np.sin(angles / 2) ** 2, slopes**-2
    return np.r_[nodes, 1 - nodes[: count // 2][::-1]], np.r_[weights, weights[: count // 2][::-1]]


def line_rule(degree: int) -> tuple[Array, Array]:
    """The smallest Gauss rule on [0, 1] that is exact to `degree`."""
    return gauss_legendre(degree // 2 + 1)


@functools.cache
def square_rule(degree_u: int, degree_v: int) -> CellRule:
    (u, weights_u), (v, weights_v) = line_rule(degree_u), line_rule(degree_v)
    return CellRule(np.repeat(u, len(v)), np.tile(v, len(u)), np.outer(weights_u, weights_v).ravel())


@functools.cache
def triangle_rule(degree: int) -> CellRule:
    """A rule on (0, 0), (1, 0), (0, 1) that is exact to `degree`: symmetric to degree 5, collapsed Gauss above."""
    if degree <= 2:
        return _symmetric_rule([(1 / 6, 1 / 3)])
    if degree <= 4:
        root, spread = np.sqrt(38 - 44 * np.sqrt(0.4)), np.sqrt(213125 - 53320 * np.sqrt(10))
        return _symmetric_rule([((8 - np.sqrt(10) + s * root) / 18, (620 + s * spread) / 3720) for s in (1, -1)])
    if degree == 5:
        return _symmetric_rule([((6 + r) / 21, (155 + r) / 1200) for r in (np.sqrt(15), -np.sqrt(15))], 9 / 40)
    (s, weights_s), (v, weights_v) = line_rule(degree), _gauss_jacobi(degree // 2 + 1)
    return CellRule(np.outer(s, 1 - v).ravel(), np.tile(v, len(s)), np.outer(weights_s, weights_v).ravel())


def cell_rule(sides: int, degree: int) -> CellRule:
    return triangle_rule(degree) if sides == 3 else square_rule(degree, degree)


def _symmetric_rule(orbits: list[tuple[float, float]], centre_share: float = 0.0) -> CellRule:
    """Make a triangle's rule with three points (a, a, 1 − 2a) for each orbit (a, share of the area)."""
    points = [(u, v, share / 2) for a, share in orbits for u, v in [(a, a), (1 - 2 * a, a), (a, 1 - 2 * a)]]
    points += [(1 / 3, 1 / 3, centre_share / 2)] if centre_share else []
    return CellRule(*np.array(points).T.copy())


def _gauss_jacobi(count: int) -> tuple[Array, Array]:
    """Return Gauss's rule for the weight 1 − x on [0, 1], by Golub and Welsch's method."""
    n = np.arange(count)
    beside = np.sqrt(n[1:] * (n[1:] + 1)) / (2 * n[1:] + 1)
    nodes, vectors = np.linalg.eigh(np.diag(-1 / ((2 * n + 1) * (2 * n + 3))) + np.diag(beside, -1))
    return (nodes + 1) / 2, vectors[0] ** 2 / 2
