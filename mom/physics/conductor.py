"""Perfect electric conductors in free space."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from mom.constants import IMPEDANCE
from mom.errors import InputError
from mom.kernels.equation import Equation
from mom.physics.base import (
    RESONANCE_FREE,
    Footprint,
    Formulation,
    Physics,
    PlaneWaves,
    Resonance,
    magnetic_weights,
)
from mom.physics.datasets import Dataset, body_datasets
from mom.physics.kind import AREA, STRENGTH, WAVELENGTHS, Echo, NearField
from mom.runtime.arrays import Array
from mom.runtime.progress import Advance

if TYPE_CHECKING:  # these load Numba and SciPy, which showing a result does without
    from mom.fields.near import NearProblem
    from mom.mesh.body import Body

# Of k times the body's size. Below these the MFIE's error in the charge swamps the far field.
_LOWEST = {"mfie": 0.3, "cfie": 0.03}
_RESONANCES = {"efie": Resonance("EFIE", "cfie"), "mfie": Resonance("MFIE", "cfie", radiates=True)}
_WAVE = ("frequency", "incidence", "transmit")
_DATASETS = {
    **body_datasets(_WAVE, ("receive",), "V", "radar cross section"),
    "transmit": Dataset(("transmit",), "", "polarization of the incident wave"),
    "receive": Dataset(("receive",), "", "component of the scattered field"),
    "currents": Dataset((*_WAVE, "cell", "xyz"), "A/m", "surface current at the centre of each cell"),
    "magnetic_currents": Dataset((*_WAVE, "cell", "xyz"), "V/m", "magnetic surface current at the centre of each cell"),
    "absorption_cross_section": Dataset(_WAVE, "m2", "total cross section from the power that the materials absorb"),
    "electric_field": Dataset((*_WAVE, "point", "xyz"), "V/m", "total electric field"),
    "magnetic_field": Dataset((*_WAVE, "point", "xyz"), "A/m", "total magnetic field"),
}


class Conductor(Physics):
    name = "conductor"
    conventions = (
        "SI units and degrees; time factor exp(+j omega t); theta from +z, phi from +x. Incidence angles name the "
        "direction r_i that the wave comes from: E = e exp(+j k r_i . r), 1 V/m, with e = theta-hat or phi-hat at r_i. "
        "The scattered field is far_field exp(-j k r) / r, and rcs = 4 pi |far_field|^2."
    )
    datasets = _DATASETS
    echo = Echo(
        "RCS",
        "dBsm",
        factor=4 * math.pi,
        reference=1,
        columns=("rcs_m2", "rcs_dbsm"),
        table_units="dBsm or m2",
        linear_heading=AREA,
        foreign_heading=rf"(?<![a-z])[cm]m\W?[2²]|{WAVELENGTHS}|{STRENGTH}|width",
    )
    near_fields = (
        NearField("electric_field", ("ex", "ey", "ez")),
        NearField("magnetic_field", ("hx", "hy", "hz"), 1 / IMPEDANCE),
    )
    formulations, polarizations = ("efie", "mfie", "cfie", "pmchwt"), ("theta", "phi")
    scalar, dyadic = False, True
    footprint = Footprint(components=2, least_bytes=5e4, shared=0.25, fringe=1.3, fill_in=45, point_seconds=1.5e-6)

    def check_speed(self, given: Any) -> None:
        if given is not None:
            raise InputError("--speed is the speed of sound, so it needs --physics sound-soft.")

    def formulate(self, body: Body, k: float, orders: Array, unknowns: int, asked: str) -> Formulation:
        solid, asked = body.mesh.solid, "efie" if asked == "pmchwt" else asked  # which it is, on metal
        if asked == "mfie" and not solid.all():
            raise InputError(
                "The MFIE holds only on closed bodies, and this mesh has open parts: use the EFIE or the CFIE."
            )
        if asked == "cfie" and not solid.any():
            raise InputError("The CFIE needs a closed body, and this mesh has none: use the EFIE.")
        if k * body.size < _LOWEST.get(asked, 0):
            raise InputError(f"The {asked.upper()} is not accurate on a body so small in wavelengths: use the EFIE.")

        def weighted(name: str, reason: str, electric: float, magnetic: Array | float) -> Formulation:
            equation = Equation(k, electric * k, -electric / k, magnetic * solid.astype(float))
            return Formulation(name, reason, equation, _RESONANCES.get(name), None if name == "efie" else "the EFIE")

        if asked != "auto":
            return weighted(asked, "as asked", float(asked != "mfie"), float(asked != "efie"))
        if not solid.any():
            return weighted("efie", "the surface is open", 1.0, 0.0)
        if k * body.size < RESONANCE_FREE:
            return weighted("efie", "the body is too small to resonate inside", 1.0, 0.0)
        reason = "the body is closed" if solid.all() else "on the closed parts, with the EFIE on the open ones"
        return weighted("cfie", reason, 1.0, magnetic_weights(body, k, orders, unknowns))

    def loop_weight(self, electrical_size: float) -> float:
        return min(1.0, electrical_size)

    def drive(self, equation: Equation, waves: PlaneWaves) -> tuple[Array, Array, complex]:
        electric = waves.polarizations * (equation.vector_weight / equation.k / IMPEDANCE)
        return electric, np.cross(waves.polarizations, waves.origins) / IMPEDANCE, 1

    def radiation_factor(self, k: float) -> complex:
        return -1j * k * IMPEDANCE / (4 * math.pi)

    def total_fields(self, near: NearProblem, waves: PlaneWaves, advance: Advance) -> tuple[list[Array], list[str]]:
        """With A = ∫ G J dS and Φ = ∫ G ∇·J dS, the scattered fields are E = −jη (kA + ∇Φ/k) and H = ∇ × A."""
        from mom.fields.surface_points import lift_off_surface

        k, (points, warnings) = near.k, lift_off_surface(near.space, near.points)
        vector, gradient, curl = np.moveaxis(near._replace(points=points).potentials(advance), 2, 0)
        incident = np.exp(1j * k * waves.origins @ points.T)[..., None] * waves.polarizations[:, None]
        electric = incident - 1j * IMPEDANCE * (k * vector + gradient / k)
        return [electric, np.cross(incident, waves.origins[:, None]) / IMPEDANCE + curl], warnings
