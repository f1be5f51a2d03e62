"""Sound-soft bodies, on which the total pressure vanishes."""

from __future__ import annotations

import math
import numbers
from typing import TYPE_CHECKING, Any

import numpy as np

from mom.errors import InputError
from mom.kernels.equation import Equation
from mom.physics.base import (
    Footprint,
    Formulation,
    Physics,
    PlaneWaves,
    Resonance,
    magnetic_weights,
    stoutness,
)
from mom.physics.datasets import Dataset, body_datasets
from mom.physics.kind import AREA, WAVELENGTHS, Echo, NearField, SurfaceQuantity, word
from mom.runtime.arrays import Array
from mom.runtime.progress import Advance

if TYPE_CHECKING:  # these load Numba and SciPy, which showing a result does without
    from mom.fields.near import NearProblem
    from mom.mesh.body import Body

_WAVE = ("frequency", "incidence")
_DATASETS = {
    **body_datasets(_WAVE, (), "m", "cross section, 4 pi |far_field|^2"),
    "target_strength": Dataset((*_WAVE, "theta", "phi"), "dB", "bistatic target strength re 1 m2", derived=True),
    "monostatic_target_strength": Dataset(_WAVE, "dB", "monostatic target strength re 1 m2", derived=True),
    "receiver_target_strength": Dataset(_WAVE, "dB", "following receiver's target strength re 1 m2", derived=True),
    "normal_derivative": Dataset(
        (*_WAVE, "cell"),
        "Pa/m",
        "outward normal derivative of the total pressure at the centre of each cell; "
        "on an open sheet, the sum over both faces",
    ),
    "pressure": Dataset((*_WAVE, "point"), "Pa", "total pressure"),
}


class SoundSoft(Physics):
    name = "sound-soft"
    conventions = (
        "SI units and degrees; time factor exp(+j omega t); theta from +z, phi from +x; k = omega / speed, with the "
        "attribute speed in m/s. Incidence angles name the direction r_i that the wave comes from: "
        "p = exp(+j k r_i . r), 1 Pa. The scattered pressure is far_field exp(-j k r) / r, rcs = 4 pi |far_field|^2, "
        "and target_strength = 20 log10(|far_field| / 1 m)."
    )
    datasets = _DATASETS
    echo = Echo(
        "target strength",
        "dB re 1 m²",
        factor=4 * math.pi,
        reference=4 * math.pi,  # sonar leaves out radar's 4π, so a target strength is 11 dB below the same in dBsm
        columns=("rcs_m2", "target_strength_db"),
        table_units="dB re 1 m2",
        linear_heading=None,  # an area is refused, since acoustics has cross sections both with and without the 4π
        foreign_heading=f"rcs|dbsm|width|{WAVELENGTHS}|{word('cm|mm|ft|yd|yard')}|^(?!.*db).*(?:{AREA}|sigma|σ)",
    )
    surface = SurfaceQuantity(
        "normal_derivative",
        "normal_derivative",
        "Pa m",
        "normal derivative of the pressure",
        "|∂p/∂n| (Pa/m) for 1 Pa",
        1,
    )
    near_fields, frequency_unit = (NearField("pressure", ("pressure",)),), (1, "Hz")
    formulations, polarizations = ("single-layer", "combined-field"), ()
    scalar, dyadic = True, False
    footprint = Footprint(components=1, least_bytes=2e4, shared=0, fringe=1, fill_in=0, point_seconds=5e-7)

    def check_speed(self, given: Any) -> float:
        if given is None:
            raise InputError(f"--physics {self.name} needs --speed in m/s: about 343 in air, or 1500 in sea water.")
        if not (isinstance(given, numbers.Real) and 0 < float(given) < math.inf):
            raise InputError(f"The speed of sound must be a positive number of m/s, not {given!r}.")
        return float(given)

    def formulate(self, body: Body, k: float, orders: Array, unknowns: int, asked: str) -> Formulation:
        """The single layer, joined on closed parts by its normal derivative (Burton and Miller)."""
        solid = body.mesh.solid
        if asked == "combined-field" and not solid.any():
            raise InputError(
                "The combined-field equation needs a closed body, and this mesh has none: use single-layer."
            )

        def weighted(derivative: Array | float) -> Equation:
            # As k falls to 0 the derivative alone leaves the total charge open, so the single layer's weight stays.
            return Equation(k, 0.0, max(k, 4 / body.size), derivative * solid.astype(float))

        if asked == "single-layer" or not solid.any():
            reason = "as asked" if asked != "auto" else "the surface is open"
            return Formulation("single-layer", reason, weighted(0), Resonance("single layer", "combined-field"))
        if asked != "auto":
            return Formulation(asked, "as asked", weighted(1))
        reason = "the body is closed" if solid.all() else "on the closed parts, with the single layer on the open ones"
        # Above order 1, unless the body is thin, the derivative is as accurate and saves most iterations.
        least = 0.5 * stoutness(body, k) * (orders.min(axis=1) > 1)
        weights = np.maximum(magnetic_weights(body, k, orders, unknowns), least)
        return Formulation("combined-field", reason, weighted(weights))

    def drive(self, equation: Equation, waves: PlaneWaves) -> tuple[Array, Array, complex]:
        return waves.polarizations, equation.k * waves.origins, 1j  # the gradient is jk·origin times the pressure

    def radiation_factor(self, k: float) -> complex:
        return -1 / (4 * math.pi)

    def total_fields(self, near: NearProblem, waves: PlaneWaves, advance: Advance) -> tuple[list[Array], list[str]]:
        """The scattered pressure is −∫ G ∂p/∂n dS."""
        return [np.exp(1j * near.k * waves.origins @ near.points.T) - near.potentials(advance)], []
