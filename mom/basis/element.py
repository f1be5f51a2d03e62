"""Hierarchical div-conforming functions on the reference triangle and square (Raviart and Thomas's spaces).

On both shapes, function `j` of a side sends the flux density √(2j + 1) Pⱼ(2t − 1) out through that side, where t runs
from 0 to 1 along it, and none through the others. Interior functions send none at all. So triangles and quads of any
orders conform, and each order's functions are among those of the next. Order 1 is RWG, or the rooftop.

A *scalar* element holds just the divergences of these functions: the polynomials of degree order − 1, which need not
join up between cells. They have the divergence channel alone, so every integral over charges serves them.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import Legendre

from mom.basis.polynomials import CHANNELS, Scalars, scalars, tabulate
from mom.mesh.nodes import CORNERS
from mom.quadrature.gauss import CellRule, square_rule, triangle_rule
from mom.runtime.arrays import Array

INTERIOR = -1


class Functions(NamedTuple):
    side: Array  # (functions,) the side that each one crosses, or INTERIOR
    degree: Array  # (functions,) j for a side's function
    expansion: Array  # (scalars, functions) each one's channels in the element's scalar polynomials


class Element(NamedTuple):
    """A reference shape and its orders. A triangle's two orders are equal."""

    sides: int
    order_u: int
    order_v: int
    scalar: bool = False

    @property
    def orders(self) -> tuple[int, int]:
        return self.order_u, self.order_v

    @property
    def scalars(self) -> Scalars:
        return scalars(*self)

    @property
    def functions(self) -> Functions:
        return _functions(self)

    @property
    def size(self) -> int:
        p, q = self.order_u, self.order_v
        if self.scalar:
            return p * (p + 1) // 2 if self.sides == 3 else p * q
        return p * (p + 2) if self.sides == 3 else 2 * p * q + p + q

    def rule(self, extra: int) -> CellRule:
        """The rule that is exact for the functions times any polynomial of degree `extra`."""
        if self.sides == 3:
            return triangle_rule(self.order_u + extra)
        return square_rule(self.order_u + extra, self.order_v + extra)

    def values(self, u: Array, v: Array) -> Array:
        """Evaluate the functions as (channel, function, point): the u component, the v component, the divergence."""
        table, starts = tabulate(self.scalars, u, v), self.scalars.starts
        rows = [slice(starts[channel], starts[channel + 1]) for channel in range(CHANNELS)]
        return np.stack([self.functions.expansion[row].T @ table[row] for row in rows])


@functools.cache
def _functions(element: Element) -> Functions:
    u, v, weights = element.rule(max(element.orders))
    table, starts = tabulate(element.scalars, u, v), element.scalars.starts
    if element.scalar:
        return Functions(
            np.full(len(table), INTERIOR), np.zeros(len(table), int), np.diag((table**2 @ weights) ** -0.5)
        )
    if element.sides == 3:
        side, degree, samples = zip(*_triangle_functions(element.order_u, u, v, weights), strict=True)
    else:
        side, degree, samples = zip(*_square_functions(element.order_u, element.order_v, u, v), strict=True)
    channel_of_row = np.repeat(np.arange(CHANNELS), np.diff(starts))
    projector = table * weights / (table**2 @ weights)[:, None]
    expansion = np.einsum("rp,frp->rf", projector, np.array(samples)[:, channel_of_row])
    expansion[abs(expansion) < 1e-13 * abs(expansion).max(axis=0)] = 0
    return Functions(np.array(side), np.array(degree), expansion)


def _legendre(degree: int) -> Legendre:
    """Return the Legendre polynomial that is orthonormal on [0, 1]."""
    return Legendre.basis(degree, domain=[0, 1]) * np.sqrt(2 * degree + 1)


def _square_functions(order_u: int, order_v: int, u: Array, v: Array) -> Iterator[tuple[int, int, Array]]:
    """Yield the side, degree and samples of the square's functions: all along u, then all along v."""
    for channel, along, across, orders, (low_side, high_side) in [
        (0, u, v, (order_u, order_v), (3, 1)),
        (1, v, u, (order_v, order_u), (0, 2)),
    ]:
        profiles = [(low_side, along - 1, np.ones_like(along)), (high_side, along, np.ones_like(along))]
        for i in range(1, orders[0]):
            # Scaled to a mean square of about one third, like the two above.
            slope = _legendre(i) * np.sqrt((2 * i - 1) * (2 * i + 3) * 2 / 3)
            profiles.append((INTERIOR, slope.integ(lbnd=0)(along), slope(along)))
        densities = [_legendre(j)(across) for j in range(orders[1])]
        for side, profile, derivative in profiles:
            for j, density in enumerate(densities):
                samples = np.zeros((CHANNELS, len(u)))
                samples[channel], samples[2] = profile * density, derivative * density
                yield side, j, samples * (-1) ** (j * (side in (2, 3)))  # these two sides run backwards


def _triangle_functions(order: int, u: Array, v: Array, weights: Array) -> list[tuple[int, int, Array]]:
    """List the triangle's functions by order, each orthogonal to the interior ones so far when it is equilateral."""
    barycentric = [1 - u - v, u, v]
    gradients = np.array([(-1.0, -1.0), (1, 0), (0, 1)])
    metric = np.array([[2.0, 1], [1, 2]]) / np.sqrt(3)
    functions: list[tuple[int, int, Array]] = []

    def inner(f: Array, g: Array) -> float:
        return float(((metric @ f[:2]) * g[:2]).sum(axis=0) @ weights)

    def add(side: int, degree: int, corner: int, factor: Array, gradient: Array) -> None:
        """The RWG function that points away from `corner`, times a scalar."""
        rwg = np.array([u, v]) - CORNERS[3][corner][:, None]
        samples = np.array([*(rwg * factor), 2 * factor + (rwg * gradient).sum(axis=0)])
        for other in 2 * [f for s, _, f in functions if s == INTERIOR]:  # twice, to undo the first pass's rounding
            samples = samples - other * inner(samples, other) / inner(other, other)
        functions.append((side, degree, samples / np.sqrt(2 * inner(samples, samples)) if side < 0 else samples))

    for level in range(order):
        for i in range(level):
            value, gradient = _dubiner(i, level - 1 - i, u, v)
            for corner in (1, 2):
                weight = barycentric[corner]
                add(INTERIOR, level, corner, weight * value, weight * gradient + gradients[corner][:, None] * value)
        for side in range(3):
            start, end = side, (side + 1) % 3
            t, slope = (1 + barycentric[end] - barycentric[start]) / 2, (gradients[end] - gradients[start]) / 2
            add(side, level, (side + 2) % 3, _legendre(level)(t), slope[:, None] * _legendre(level).deriv()(t))
    return functions


def _dubiner(i: int, j: int, u: Array, v: Array) -> tuple[Array, Array]:
    """Evaluate Dubiner's polynomial (i, j), and its gradient by a complex step."""
    steps = scalars(3, i + j + 1, i + j + 1).recurrence[i + 1]
    x, y = u + np.array([[1e-30j], [0]]), v + np.array([[0], [1e-30j]])
    value, before = _legendre(i)(x / (1 - y)) * (1 - y) ** i, np.zeros_like(x)
    for a, b, c in steps[:j]:
        value, before = (a * (2 * y - 1) + b) * value - c * before, value
    return value[0].real, value.imag * 1e30
