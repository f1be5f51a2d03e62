"""Which integral equation, and with what weights."""

from typing import NamedTuple

import numpy as np

from mom.arrays import Array
from mom.errors import InputError
from mom.planning.body import Body
from mom.singular.integrand import Equation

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


def _magnetic_weights(body: Body, k: float, orders: Array, unknowns: int) -> Array:
    """A little of the MFIE removes the resonances; more of it saves iterations, which only a large problem needs.

    It is several times less accurate than the EFIE at order 1 and at sharp edges, so it counts for less there.
    On a thin body the EFIE's hold on opposite currents on the two faces is only k·thickness, and must not be swamped.
    """
    weight = np.clip(0.03 * unknowns / 10_000, 0.02, 0.8) * min(1.0, k * body.thickness()) ** 1.5
    return np.where((orders.min(axis=1) > 1) & ~body.sharp.any(axis=1), min(3 * weight, 1.0), weight)
