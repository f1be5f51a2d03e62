"""The solved current in a form that needs nothing but itself and the mesh."""

import numpy as np
from numpy.polynomial.legendre import legvander2d

from mom.basis.space import Space
from mom.fields.expansion import Expansion
from mom.quadrature.gauss import square_rule
from mom.runtime.arrays import Array


def expansion_of(space: Space, coefficients: Array) -> Expansion:
    degree = max(max(element.orders) for element in space.elements)
    u, v, weights = square_rule(2 * degree, 2 * degree)
    legendre = legvander2d(2 * u - 1, 2 * v - 1, [degree, degree])
    projector = legendre * weights[:, None] / (weights @ legendre**2)
    sizes = np.array([element.size for element in space.elements])
    channels = [2] if space.scalar else [0, 1]
    functions = np.concatenate(
        [(element.values(u, v)[channels] @ projector).transpose(1, 0, 2) for element in space.elements]
    )
    return Expansion(
        coefficients,
        space.links,
        space.element_of,
        np.c_[np.array(space.elements)[:, :3], sizes],
        functions.reshape(-1, len(channels), degree + 1, degree + 1),
    )
