"""The results of infinite conducting cylinders. `mom.section` has their solver."""

import math

from mom.physics.datasets import AZIMUTHS, FREQUENCY, Dataset, check_datasets
from mom.physics.kind import AREA, STRENGTH, WAVELENGTHS, Echo, Kind, word

_WAVE = ("frequency", "incidence", "polarization")
_DATASETS = {
    **FREQUENCY,
    "polarization": Dataset(("polarization",), "", "TM has E along the axis, and TE has H"),
    **AZIMUTHS,
    "far_field": Dataset((*_WAVE, "phi"), "V/m^0.5", "bistatic far field"),
    "echo_width": Dataset((*_WAVE, "phi"), "m", "bistatic echo width", derived=True),
    "monostatic_far_field": Dataset(_WAVE, "V/m^0.5", "backscattered far field"),
    "monostatic_echo_width": Dataset(_WAVE, "m", "monostatic echo width", derived=True),
    "scattering_width": Dataset(_WAVE, "m", "total width from the radiated power"),
    "extinction_width": Dataset(_WAVE, "m", "total width from the optical theorem"),
    "points": Dataset(("point", "xy"), "m", "the points of the contour, curve by curve"),
    "currents": Dataset(
        (*_WAVE, "point"),
        "A/m",
        "surface current: along z for TM, along the counter-clockwise tangent for TE; NaN where infinite",
    ),
    **check_datasets(_WAVE, "contour", "the residual and the estimated error are"),
}


class Section(Kind):
    name = "section"
    conventions = (
        "SI units and degrees; time factor exp(+j omega t); the cylinder lies along z, and phi is measured from +x. "
        "incidence_phi names the direction r_i that the wave comes from: the axial field (E_z for TM, eta H_z for TE) "
        "is exp(+j k r_i . r), 1 V/m. The scattered one is far_field exp(-j k rho) / sqrt(rho), and "
        "echo_width = 2 pi |far_field|^2."
    )
    datasets = _DATASETS
    echo = Echo(
        "echo width",
        "dB re 1 m",
        factor=2 * math.pi,
        reference=1,
        columns=("echo_width_m", "echo_width_db"),
        table_units="dB re 1 m or m",
        linear_heading=word("m|metres?|meters?"),
        foreign_heading=rf"dbsm|{AREA}|{WAVELENGTHS}|{STRENGTH}|{word('cm|mm|ft|inch(?:es)?')}|\(in\)",
    )
