"""Which integral equation, and with what weights."""

from typing import NamedTuple

import numpy as np

from mom.errors import InputError
from mom.kernels.equation import Equation
from mom.mesh.body import Body
from mom.runtime.arrays import Array

# Of k times the body's size.
RESONANCE_FREE = 1.0  # a cube's first resonance is at 7.7; the margin is for re-entrant cavities
_LOWEST = {"mfie": 0.3, "cfie": 0.03}  # below these the MFIE's error in the charge swamps the far field


class Formulation(NamedTuple):
    name: str
    reason: str
    equation: Equation


def choose_formulation(body: Body, k: float, orders: Array, unknowns: int, asked: str) -> Formulation:
    solid = body.mesh.solid
    if asked == "mfie" and not solid.all():
        raise InputError(
            "The MFIE holds only on closed bodies, and this mesh has open parts: use the EFIE or the CFIE."
        )
    if asked == "cfie" and not solid.any():
        raise InputError("The CFIE needs a closed body, and this mesh has none: use the EFIE.")
    if k * body.size < _LOWEST.get(asked, 0):
        raise InputError(f"The {asked.upper()} is not accurate on a body so small in wavelengths: use the EFIE.")

    def weighted(name: str, reason: str, electric: float, magnetic: Array | float) -> Formulation:
        return Formulation(name, reason, Equation(k, electric * k, -electric / k, magnetic * solid.astype(float)))

    if asked != "auto":
        return weighted(asked, "as asked", float(asked != "mfie"), float(asked != "efie"))
    if not solid.any():
        return weighted("efie", "the surface is open", 1.0, 0.0)
    if k * body.size < RESONANCE_FREE:
        return weighted("efie", "the body is too small to resonate inside", 1.0, 0.0)
    reason = "the body is closed" if solid.all() else "on the closed parts, with the EFIE on the open ones"
    return weighted("cfie", reason, 1.0, _magnetic_weights(body, k, orders, unknowns))


def choose_layers(body: Body, k: float, orders: Array, unknowns: int, asked: str) -> Formulation:
    """For a sound-soft body: the single layer, joined on closed parts by its normal derivative (Burton and Miller)."""
    solid = body.mesh.solid
    if asked == "combined-field" and not solid.any():
        raise InputError("The combined-field equation needs a closed body, and this mesh has none: use single-layer.")
    # As k falls to 0 the normal derivative alone leaves the total charge open, so the single layer's weight stays.
    equation = Equation(k, 0.0, max(k, 4 / body.size), np.zeros(len(solid)))
    if asked == "single-layer" or not solid.any():
        return Formulation("single-layer", "as asked" if asked != "auto" else "the surface is open", equation)
    if asked != "auto":
        return Formulation(asked, "as asked", equation._replace(magnetic_weights=solid.astype(float)))
    reason = "the body is closed" if solid.all() else "on the closed parts, with the single layer on the open ones"
    # Above order 1 the derivative is as accurate as the single layer, but for thin bodies, and saves most iterations.
    weights = np.maximum(
        _magnetic_weights(body, k, orders, unknowns), 0.5 * _stoutness(body, k) * (orders.min(axis=1) > 1)
    )
    return Formulation("combined-field", reason, equation._replace(magnetic_weights=weights * solid))


def _magnetic_weights(body: Body, k: float, orders: Array, unknowns: int) -> Array:
    """A little of the MFIE removes the resonances; more of it saves iterations, which only a large problem needs.

    It is several times less accurate than the EFIE at order 1 and at sharp edges, so it counts for less there.
    On a thin body the EFIE's hold on opposite currents on the two faces is only k·thickness, and must not be swamped.
    """
    weight = np.clip(0.03 * unknowns / 10_000, 0.02, 0.8) * _stoutness(body, k)
    return np.where((orders.min(axis=1) > 1) & ~body.sharp.any(axis=1), min(3 * weight, 1.0), weight)


def _stoutness(body: Body, k: float) -> float:
    return min(1.0, k * body.thickness()) ** 1.5
