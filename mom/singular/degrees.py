"""How many Gauss points a tolerance takes. The forms follow from theory; the factors are fitted to random cells.

`extra` is the degree of a cell's rule beyond its functions' own: see `Element.rule`.
"""

import numpy as np

from mom.basis.space import Cells
from mom.kernels.equation import check_wavenumber
from mom.runtime.arrays import Array

FLOOR = 0.2  # of a cell's length: plain sums treat closer points as this far apart
_LEAST_CLEARANCE = 1 + 2 * FLOOR  # so that the floor touches only near pairs
_WIDEST_CLEARANCE = 6.0  # bounds the near pairs of a cell, at the price of a finer rule for all of its far ones


def own_extras(space: Cells, k: complex, tolerance: float) -> Array:
    """Choose each cell's own rule, which serves all its far pairs, the incident wave and the far field."""
    measures, triangles = space.measures, space.mesh.sides == 3
    check_wavenumber(k, measures.lengths)
    growth = abs(k) * measures.longest / 4 + 0.4 * measures.distortions
    extras, error = np.zeros(len(growth), np.int64), growth.copy()
    pending, extra = np.ones(len(growth), bool), 0
    while pending.any():
        extra += 1
        error *= growth / (extra + 1)  # the first Legendre coefficient of a plane wave that the rule misses
        extras[pending] = extra
        pending &= error * np.where(triangles, min(0.25, 0.025 * extra**2), 0.6) > tolerance
    cells = np.arange(len(extras))
    return _free_upgrade(space, cells, np.maximum(extras, _extras_to_clear(space, cells, _WIDEST_CLEARANCE, tolerance)))


def near_extras(space: Cells, cells: Array, clearances: Array, tolerance: float, own: Array) -> Array:
    """Choose the rule for cells that have only this much clearance from a source."""
    return _free_upgrade(space, cells, np.maximum(own[cells], _extras_to_clear(space, cells, clearances, tolerance)))


def needed_clearances(space: Cells, extras: Array, tolerance: float, dyadic_k: complex | None = None) -> Array:
    """Find the clearance beyond which each cell's own rule meets the tolerance. A k asks for the dyadic kernel's."""
    factor = _near_factors(space, np.arange(len(extras))) / tolerance
    needed = _solve_for_clearance(factor, 1, extras)
    if dyadic_k is not None:
        # Two more derivatives, whose error divergence-free currents feel against a term that is (kh)² smaller.
        kh = abs(dyadic_k) * space.measures.longest
        amplified = factor * (extras + 1) ** 2 * np.maximum(0.5, kh**-2)
        needed = np.maximum(needed, _solve_for_clearance(amplified, 3, extras))
    return np.maximum(needed, _LEAST_CLEARANCE)


def _near_factors(space: Cells, cells: Array) -> Array:
    """The factor c of the error c / a · exp(−(extra + 1) acosh a) at clearance a, for a ring of neighbours."""
    of_element = [0.3 if element.sides == 4 else 0.06 * min(element.order_u, 4) for element in space.elements]
    return np.array(of_element)[space.element_of[cells]]


def _extras_to_clear(space: Cells, cells: Array, clearances: Array | float, tolerance: float) -> Array:
    rates = np.arccosh(np.maximum(clearances, 1 + 1e-6))
    return np.ceil(np.log(_near_factors(space, cells) / (clearances * tolerance)) / rates - 1).astype(np.int64)


def _solve_for_clearance(factor: Array, power: int, extras: Array) -> Array:
    """Find the a at which factor · a^−power · exp(−(extra + 1) acosh a) = 1, by Newton's method in acosh a."""
    rate = np.maximum(np.log(factor), 0) / (extras + 1)
    for _ in range(3):
        excess = power * np.log(np.cosh(rate)) + (extras + 1) * rate - np.log(factor)
        rate = np.maximum(rate - excess / (power * np.tanh(rate) + extras + 1), 0)
    return np.cosh(rate)


def _free_upgrade(space: Cells, cells: Array, extras: Array) -> Array:
    """Raise each `extra` to the highest that has the same points, so that equal rules have equal numbers."""
    (sides, order_u, order_v, _), each = np.array(space.elements).T[..., None], np.arange(extras.max(initial=0) + 1)
    degree = order_u + each
    small_triangle_rule = (sides == 3) & (degree < 6)
    spare = np.where(small_triangle_rule, degree == 3, (degree % 2 == 0) & ((order_v + each) % 2 == 0))
    return extras + spare[space.element_of[cells], extras]
