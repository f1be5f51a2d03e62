"""A result as CSV with a row for each sample, in pieces of text so that a long table streams."""

import math
from collections.abc import Iterator

import numpy as np

from mom.arrays import Array
from mom.errors import InputError
from mom.results.result import Result

_WAVE = ("frequency_hz", "incidence_theta_deg", "incidence_phi_deg", "transmit")
FAR_COLUMNS = (
    *_WAVE,
    *("theta_deg", "phi_deg", "receive", "rcs_m2", "rcs_dbsm", "far_field_real", "far_field_imag", "converged"),
)
NEAR_COLUMNS = (
    *(*_WAVE, "x_m", "y_m", "z_m"),
    *(f"{field}{axis}_{part}" for field in "eh" for axis in "xyz" for part in ("real", "imag")),
    "converged",
)
_POINTS_AT_A_TIME = 10_000


def far_field_csv(result: Result, monostatic: bool) -> Iterator[str]:
    """Backscatter has the same columns as a bistatic grid, so that tables of either kind can be joined."""
    yield ",".join(FAR_COLUMNS) + "\n"
    for wave, start, end in _waves(result):
        thetas, phis, fields = far_field_of(result, wave, monostatic)
        places = [f"{phi!r},{receive}" for phi in phis.tolist() for receive in result.receive]
        for theta, row in zip(thetas.tolist(), fields.reshape(len(thetas), -1), strict=True):
            rcs = 4 * math.pi * abs(row) ** 2
            with np.errstate(divide="ignore"):
                numbers = _spelled(np.column_stack([rcs, 10 * np.log10(rcs), row.real, row.imag]))
            yield "".join(f"{start},{theta!r},{at},{text},{end}\n" for at, text in zip(places, numbers, strict=True))


def near_field_csv(result: Result) -> Iterator[str]:
    points, electric, magnetic = result.points, result.electric_field, result.magnetic_field
    if points is None or electric is None or magnetic is None:
        raise InputError("The result has no near field: solve with --near-field POINTS.")
    yield ",".join(NEAR_COLUMNS) + "\n"
    for wave, start, end in _waves(result):
        for first in range(0, len(points), _POINTS_AT_A_TIME):
            rows = slice(first, first + _POINTS_AT_A_TIME)
            fields = np.ascontiguousarray(np.hstack([electric[wave][rows], magnetic[wave][rows]]), complex)
            numbers = _spelled(np.hstack([points[rows], fields.view(float)]))
            yield "".join(f"{start},{text},{end}\n" for text in numbers)


def far_field_of(result: Result, wave: tuple[int, ...], monostatic: bool) -> tuple[Array, Array, Array]:
    """θ, φ and the (θ, φ, receive) field of one (frequency, incidence, transmit)."""
    if monostatic or result.far_field is None or result.theta is None or result.phi is None:
        own = [wave[1]]
        return result.incidence_theta[own], result.incidence_phi[own], result.monostatic_far_field[wave][None, None]
    return result.theta, result.phi, result.far_field[wave]


def _waves(result: Result) -> Iterator[tuple[tuple[int, ...], str, str]]:
    """Each wave's index, and the text before and after its numbers."""
    for wave in np.ndindex(result.converged.shape):
        f, i, t = wave
        (start,) = _spelled(np.array([[result.frequency[f], result.incidence_theta[i], result.incidence_phi[i]]]))
        yield wave, f"{start},{result.transmit[t]}", "true" if result.converged[wave] else "false"


def _spelled(rows: Array) -> list[str]:
    """With the fewest digits that read back exactly."""
    return [",".join(map(repr, row)) for row in rows.tolist()]
