"""Results made from closed forms, so that exports and plots are tested without a solve."""

import dataclasses

import numpy as np

from mom.fields.expansion import Expansion
from mom.mesh.surface import Mesh
from mom.results.result import Result

POLARIZATIONS = ("theta", "phi")


def field(frequency, incidence_theta, incidence_phi, transmit, theta, phi, receive):
    """Depends on every argument in its own way, so that no two axes can be swapped unnoticed."""
    size = frequency / 1e9 + incidence_theta / 70 + incidence_phi / 110 + theta / 130 + phi / 170 + 0.3 * transmit
    return size * np.where(transmit == receive, 1, 1e-3) * np.exp(1j * (size + receive))


def decibels(*arguments):
    return 10 * np.log10(4 * np.pi * abs(field(*arguments)) ** 2)


def amplitude(frequency, incidence, transmit):
    """Of the current, by the wave's indices."""
    return (1 + frequency + 0.1 * incidence) * (1 + 2j) * 1j**transmit


def current(points):
    """For unit amplitude: u² ∂r/∂u over the Jacobian, on the cells of `sheets`."""
    x, curved = points[:, 0], points[:, 1] > -0.5
    slope = np.where(curved, 2 * x, 0)
    return (x**2 / np.hypot(1, slope))[:, None] * np.column_stack([np.ones_like(x), 0 * x, slope])


def sheets():
    """The quad z = x² over the unit square, and a flat triangle at y < −1."""
    maps = np.zeros((2, 3, 3, 3))
    maps[:, 1, 0, 0] = maps[:, 0, 1, 1] = maps[0, 2, 0, 2] = 1
    maps[1, 0, 0, 1] = -2
    vertices = np.array([[0, 0, 0], [1, 0, 1], [1, 1, 1], [0, 1, 0], [0, -2, 0], [1, -2, 0], [0, -1, 0]], float)
    return Mesh(vertices, np.array([[0, 1, 2, 3], [4, 5, 6, -1]]), maps, np.zeros(2, bool))


def sample(frequency=(1e9,), incidence=((0,), (0,)), observe=None, **changes):
    frequency = np.array(frequency, float)
    thetas, phis = (angles.ravel().astype(float) for angles in np.meshgrid(*incidence, indexing="ij"))
    waves = (len(frequency), len(thetas), 2)
    f, i, t, r = np.indices((*waves, 2))
    arrays = {"monostatic_far_field": field(frequency[f], thetas[i], phis[i], t, thetas[i], phis[i], r)}
    if observe:
        theta, phi = (np.array(angles, float) for angles in observe)
        f, i, t, a, b, r = np.indices((*waves, len(theta), len(phi), 2))
        arrays |= {"theta": theta, "phi": phi}
        arrays["far_field"] = field(frequency[f], thetas[i], phis[i], t, theta[a], phi[b], r)
    functions = np.zeros((2, 2, 3, 3))
    functions[:, 0, :, 0] = [1 / 3, 1 / 2, 1 / 6]  # u² in shifted Legendre polynomials
    links, elements = np.array([[1, 0], [1, 0]]), np.array([[4, 2, 2, 1], [3, 2, 2, 1]])
    amplitudes = amplitude(*np.indices(waves))[..., None]
    result = Result(
        frequency=frequency,
        incidence_theta=thetas,
        incidence_phi=phis,
        transmit=POLARIZATIONS,
        **arrays,
        **dict.fromkeys(["scattering_cross_section", "extinction_cross_section"], np.ones(waves)),
        **dict.fromkeys(["power_balance", "iterations", "residual"], np.zeros(waves)),
        **dict.fromkeys(["fmm_error", "unknowns"], np.ones(len(frequency))),
        cell_centers=np.zeros((2, 3)),
        cell_areas=np.ones(2),
        converged=np.ones(waves, bool),
        mesh=sheets(),
        expansions=[Expansion(one, links, np.arange(2), elements, functions) for one in amplitudes],
        runs=[{} for _ in frequency],
        tolerance=1e-3,
    )
    return dataclasses.replace(result, **changes)
