"""The potentials of a cell's functions at points anywhere off the cell, however near it."""

import math
from typing import NamedTuple

import numpy as np

from mom.basis.space import Space
from mom.kernels.equation import check_wavenumber
from mom.runtime import parallel
from mom.runtime.arrays import Array, starts_of
from mom.singular.patches import make_patches, spread_over
from mom.singular.source import Targets, source_moments

_WORKING_NUMBERS = 1_000_000


class Potentials(NamedTuple):
    """The potentials of functions, each (pairs, functions, 3). E = −jη (k·vector + charge_gradient / k), H = curl."""

    vector: Array  # ∫ G f dS′
    curl: Array  # ∫ ∇G × f dS′
    charge_gradient: Array  # ∫ ∇G ∇′·f dS′


def cell_potentials(space: Space, cells: Array, points: Array, k: complex, tolerance: float) -> Potentials:
    """Integrate the potentials for pairs of a cell and a point, where all the cells have one element.

    The gradients jump across a cell, so a point must be further from it than rounding: 1e-12 of its size will do.
    """
    products = _products(space, cells, points, k, tolerance, gradient=True)
    curl = products[..., [2, 0, 1], [2, 3, 1]] - products[..., [1, 2, 0], [3, 1, 2]]
    return Potentials(products[:, :, :3, 0], curl, products[:, :, 3, 1:])


def charge_potentials(space: Space, cells: Array, points: Array, k: complex, tolerance: float) -> Array:
    """Integrate G σ dS′ as (pairs, functions). It is continuous, so the points may lie on the cells."""
    return _products(space, cells, points, k, tolerance, gradient=False)[:, :, 3, 0]


def _products(space: Space, cells: Array, points: Array, k: complex, tolerance: float, gradient: bool) -> Array:
    """Integrate as (pairs, functions, the current's x, y, z and the charge, G and with `gradient` its x, y, z)."""
    check_wavenumber(k, space.measures.lengths)
    element, parts = space.elements[space.element_of[cells[0]]], 4 if gradient else 1
    found = np.empty((len(cells), element.size, 4, parts), complex)
    for part in parallel.slices(len(cells), _WORKING_NUMBERS / (8 * (element.size + 2) ** 2)):
        distinct, owners = np.unique(cells[part], return_inverse=True)
        origins = space.mesh.maps[distinct, 0, 0]
        patches = make_patches(space.mesh, element, distinct, origins)
        pairs, chosen = spread_over(patches, owners)
        positions = (points[part] - origins[owners])[pairs]
        targets = Targets(chosen, positions, np.zeros_like(positions), np.zeros(len(patches.maps), bool))
        moments = source_moments(patches, targets, k, tolerance, gradient, exact=True)

        densities = patches.densities[chosen].reshape(len(pairs), 4 * element.size, -1)
        products = densities @ moments.reshape(len(pairs), 2 * parts, -1)[..., : densities.shape[2]].transpose(0, 2, 1)
        products = np.add.reduceat(products, starts_of(np.bincount(pairs))[:-1]) / (4 * math.pi)
        found[part] = products.view(complex).reshape(-1, element.size, 4, parts)
    return found
