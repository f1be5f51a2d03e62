"""The exact far field of a perfectly conducting sphere."""

import math

import numpy as np
from scipy.special import spherical_jn, spherical_yn

from mom.constants import LIGHT_SPEED
from mom.errors import InputError
from mom.fmm.directions import unit_vectors
from mom.io.quantities import Values, to_angles
from mom.runtime.arrays import Array


def mie_far_field(
    radius: float, frequency: float, incidence: tuple[float, float] = (0, 0), observe: tuple[Values, Values] = (0, 0)
) -> Array:
    """Mie's series for a sphere at the origin, as a result's `far_field`: (transmit, θ, φ, receive) in volts."""
    k = 2 * math.pi * frequency / LIGHT_SPEED
    size = k * radius
    if not (radius > 0 and 1e-12 < size < 1e6):
        raise InputError(f"The sphere's radius and frequency give ka = {size:g}; it must lie between 1e-12 and 1e6.")
    degrees = np.arange(1, int(size + 8 * size ** (1 / 3)) + 8)
    regular, irregular = (
        [f(degrees, size, derivative) for derivative in (False, True)] for f in (spherical_jn, spherical_yn)
    )
    magnetic = regular[0] / (regular[0] - 1j * irregular[0])
    slopes = [value + size * slope for value, slope in (regular, irregular)]
    electric = slopes[0] / (slopes[0] - 1j * slopes[1])

    origin, *polarizations = unit_vectors(*np.radians(incidence))
    theta, phi = (np.radians(to_angles(angles)) for angles in observe)
    outward, *components = unit_vectors(theta[:, None], phi)
    cosine = -outward @ origin

    # Each multipole's field is built from P′ₙ and P″ₙ of the scattering angle, which needs no scattering plane.
    sums = np.zeros((2, 2, *cosine.shape), complex)
    legendre = np.array([cosine, np.ones_like(cosine), np.zeros_like(cosine)])
    before = np.array([np.ones_like(cosine), np.zeros_like(cosine), np.zeros_like(cosine)])
    for n, a, b in zip(degrees, electric, magnetic, strict=True):
        sums += np.multiply.outer([a, b], legendre[1:]) * (2 * n + 1) / (n * (n + 1))
        value = ((2 * n + 1) * cosine * legendre[0] - n * before[0]) / (n + 1)
        before, legendre = legendre, np.array([value, *(before[1:] + (2 * n + 1) * legendre[:2])])

    def multipoles(first: Array, second: Array, sent: Array, received: Array) -> Array:
        return first * (received @ sent) - second * (outward @ sent) * (received @ origin)

    fields = [
        [
            multipoles(sums[0, 0], sums[0, 1], sent, received)
            + multipoles(sums[1, 0], sums[1, 1], np.cross(sent, origin), np.cross(outward, received))
            for received in components
        ]
        for sent in polarizations
    ]
    return np.moveaxis(np.array(fields), 1, -1) / (1j * k)
