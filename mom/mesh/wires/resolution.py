"""What a frequency asks of the wires of a body: the orders of their cells, and that they be thin."""

import math

import numpy as np

from mom.mesh.body import Body
from mom.mesh.wires.group import WIDTH, on_wires
from mom.mesh.wording import place
from mom.runtime.arrays import Array

_THICKEST = 1 / 50  # of a wavelength
_SHORT = 0.1  # radians along a cell, below which even a resonant wire needs no higher order


def wire_orders(body: Body, k: float, tolerance: float, orders: Array) -> Array:
    """Raise the (cells, 2) orders of the strips that stand for wires. Any other cell keeps its own.

    Charge crowds to a strip's edges. Orders 1, 3 and 5 across it make the wire 11%, 3% and 1.4% too thin, and an even
    order adds nothing. Along it, resonance magnifies the error that the usual order leaves."""
    cells, across = _strips(body)
    if not len(cells):
        return orders
    orders, along = orders.copy(), (cells, 1 - across)
    least = 1 if tolerance >= 1e-2 else 3 if tolerance >= 1e-3 else 5
    orders[cells, across] = np.maximum(orders[cells, across], least)
    orders[along] += k * body.measures.lengths[along] > _SHORT
    return orders


def thickness_warnings(body: Body, k: float) -> list[str]:
    """Warn if the wires are not thin in wavelengths. No frequency is named, so that a sweep does not repeat it."""
    cells, across = _strips(body)
    if not len(cells):
        return []
    radius = float(np.median(body.measures.lengths[cells, across])) / WIDTH
    if radius * k / (2 * math.pi) <= _THICKEST:
        return []
    return [
        f"The wires' radius of {radius:.2g} m is over 1/{1 / _THICKEST:.0f} of the wavelength, so they are not thin, "
        f"as near {place(body.measures.centres[cells[0]])}; check --wire-radius, or mesh them as tubes."
    ]


def _strips(body: Body) -> tuple[Array, Array]:
    """List the wires' quads, and for each whether u (0) or v (1) runs across it, between its two free sides."""
    mesh = body.mesh
    cells = np.flatnonzero(on_wires(mesh.groups, len(mesh.cells)) & (mesh.sides == 4))
    free = mesh.edges.valence[mesh.edges.of_cells[cells]] == 1
    spans = np.where(free[:, [1, 0]] & free[:, [3, 2]], body.measures.lengths[cells], np.inf)
    return cells, np.where(np.isfinite(spans).any(axis=1), spans.argmin(axis=1), body.measures.lengths[cells].argmin(1))
