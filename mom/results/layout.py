"""The top-level datasets of a result file."""

from typing import NamedTuple

FORMAT, FORMAT_VERSION = "mom-solve", 1

CONVENTIONS = (
    "SI units and degrees; time factor exp(+j omega t); theta from +z, phi from +x. Incidence angles name the "
    "direction r_i that the wave comes from: E = e exp(+j k r_i . r), 1 V/m, with e = theta-hat or phi-hat at r_i. "
    "The scattered field is far_field exp(-j k r) / r, and rcs = 4 pi |far_field|^2."
)


class Dataset(NamedTuple):
    axes: tuple[str, ...]
    units: str
    meaning: str
    derived: bool = False  # written for other programs; `Result` computes it from another dataset


_WAVE = ("frequency", "incidence", "transmit")
_BISTATIC = (*_WAVE, "theta", "phi", "receive")

# A dataset named after its only axis is that axis's scale. The other axes are numbered, or named x, y, z.
DATASETS = {
    "frequency": Dataset(("frequency",), "Hz", "frequency"),
    "transmit": Dataset(("transmit",), "", "polarization of the incident wave"),
    "receive": Dataset(("receive",), "", "component of the scattered field"),
    "theta": Dataset(("theta",), "degrees", "observation angle from +z"),
    "phi": Dataset(("phi",), "degrees", "observation angle from +x"),
    "incidence_theta": Dataset(("incidence",), "degrees", "angle from +z that the wave comes from"),
    "incidence_phi": Dataset(("incidence",), "degrees", "angle from +x that the wave comes from"),
    "far_field": Dataset(_BISTATIC, "V", "bistatic far field"),
    "rcs": Dataset(_BISTATIC, "m2", "bistatic radar cross section", derived=True),
    "monostatic_far_field": Dataset((*_WAVE, "receive"), "V", "backscattered far field"),
    "monostatic_rcs": Dataset((*_WAVE, "receive"), "m2", "monostatic radar cross section", derived=True),
    "scattering_cross_section": Dataset(_WAVE, "m2", "total cross section from the radiated power"),
    "extinction_cross_section": Dataset(_WAVE, "m2", "total cross section from the optical theorem"),
    "currents": Dataset((*_WAVE, "cell", "xyz"), "A/m", "surface current at the centre of each cell"),
    "cell_centers": Dataset(("cell", "xyz"), "m", "centre of each cell"),
    "cell_areas": Dataset(("cell",), "m2", "area of each cell"),
    "points": Dataset(("point", "xyz"), "m", "where the near field is given"),
    "electric_field": Dataset((*_WAVE, "point", "xyz"), "V/m", "total electric field"),
    "magnetic_field": Dataset((*_WAVE, "point", "xyz"), "A/m", "total magnetic field"),
    "error_estimate": Dataset(_WAVE, "1", "relative L2 error of the far field, not counting the mesh's own shape"),
    "power_balance": Dataset(_WAVE, "1", "|extinction / scattering - 1|; NaN where it is not meaningful"),
    "converged": Dataset(_WAVE, "", "whether the true residual is within the tolerance"),
    "iterations": Dataset(_WAVE, "1", "steps of block GMRES"),
    "residual": Dataset(_WAVE, "1", "true relative residual"),
    "fmm_error": Dataset(("frequency",), "1", "sampled relative error of the FMM's product; NaN without the FMM"),
    "unknowns": Dataset(("frequency",), "1", "number of unknowns"),
}
