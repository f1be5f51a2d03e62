"""Round wires solved by their own equations, at a wavelength of 1 m, for a wave of 1 V/m that arrives broadside."""

import numpy as np
from scipy import special

K = 2 * np.pi


def _gauss(count, low, high):
    nodes, weights = special.roots_legendre(count)
    return low + (high - low) * (nodes + 1) / 2, weights * (high - low) / 2


def _kernel_integrals(points, cuts, radius):
    """The integral of a tube's Green's function over each piece between the cuts, seen from each point."""
    root, weights = _gauss(24, 0, 1)
    across, weights = 2 * radius * np.sin(np.pi * root**3 / 2), 3 * root**2 * weights
    static = np.diff(np.arcsinh((cuts - points[:, None])[..., None] / across) @ weights)
    z, steps = _gauss(2, cuts[:-1, None], cuts[1:, None])
    distance = np.sqrt((z - points[:, None, None]) ** 2 + 2 * radius**2)
    return (static + (np.expm1(-1j * K * distance) / distance * steps).sum(axis=2)) / (4 * np.pi)


def _hallen(length, radius, count, sound):
    cuts = -length / 2 * np.cos(np.linspace(0, np.pi, count + 1))
    points = -length / 2 * np.cos(np.pi * (np.arange(count) + 0.5) / count)
    integrals = _kernel_integrals(points, cuts, radius)
    driven, free = np.linalg.solve(integrals, np.c_[np.ones(count), np.cos(K * points)]).T
    # The free solution is weighted so that the current does not grow without bound at the ends.
    current = driven if sound else driven - free * driven[0] / free[0]
    return current @ np.diff(cuts) * special.j0(K * radius) ** 2 / (4 * np.pi)


def dipole_echo(length, radius, sound=False, count=240):
    """The modulus of the echo of a straight, open tube along the electric field, by Hallén's equation."""
    return abs(_hallen(length, radius, count, sound))


def loop_echo(loop_radius, radius):
    """The same for a ring seen along its axis, where the wave drives only the first term of the Fourier series."""
    root, weights = _gauss(400, 0, 1)
    angle, weights = np.pi * root**4, 8 * np.pi * root**3 * weights
    chord = 2 * loop_radius * np.sin(angle / 2)
    outer = chord**2 + 4 * radius**2
    static = 2 / np.pi * special.ellipkm1(chord**2 / outer) / np.sqrt(outer)
    green = (static + np.expm1(-1j * K * chord) / chord) / (4 * np.pi)
    terms = np.cos(np.arange(3)[:, None] * angle) @ (green * weights)
    return abs(special.j0(K * radius) ** 2 / (2 * (terms[0] + terms[2]) - 4 * terms[1] / (K * loop_radius) ** 2))
