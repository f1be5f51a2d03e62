"""The surface current at the contour's own points, from the values at the nodes."""

import numpy as np
import scipy.sparse
import scipy.special

from mom.constants import IMPEDANCE
from mom.runtime.arrays import Array
from mom.section.nodes import Nodes
from mom.section.survey import Section, nearest_corners

_STENCIL = np.arange(-11, 13)
_BARYCENTRIC = (-1.0) ** _STENCIL * scipy.special.comb(len(_STENCIL) - 1, np.arange(len(_STENCIL)))


class Currents:
    """Maps solutions to currents at the points. It interpolates in the rule's parameter, in which they are smooth."""

    def __init__(self, section: Section, nodes: Nodes, polarization: str) -> None:
        blocks, at_corners = [], []
        for curve, knots, own in zip(section.curves, section.knots, nodes.curves, strict=True):
            blocks.append(_interpolation(nodes.parameters[own], curve.length, knots))
            corners, offsets = nearest_corners(curve, knots)
            limits = np.where(curve.turns > 0, np.nan, 0.0)[corners] if len(curve.corners) else 1.0
            at_corners.append(np.where(offsets == 0, limits, 1.0))
        self._matrix = scipy.sparse.block_diag(blocks, "csr")
        # J = n × H. TM's is infinite at a convex corner, and zero in a re-entrant one.
        self._factors: Array | float = -1 / IMPEDANCE
        if polarization == "TM":
            self._factors = -1j * (np.concatenate(at_corners) / (IMPEDANCE * (self._matrix @ nodes.weights)))

    def __call__(self, vectors: Array) -> Array:
        return (self._matrix @ vectors.T).T * self._factors


def _interpolation(parameters: Array, length: float, targets: Array) -> scipy.sparse.csr_array:
    """The matrix that interpolates from periodic nodes to `targets`, whose places between nodes are iterated for."""
    size = len(parameters)
    thrice = np.r_[parameters - length, parameters, parameters + length]
    before = np.searchsorted(thrice, targets, "right") - 1
    stencils = before[:, None] + _STENCIL
    offsets, steps = thrice[stencils] - targets[:, None], thrice[before + 1] - thrice[before]
    fractions = (targets - thrice[before]) / steps
    for _ in range(12):
        weights = _BARYCENTRIC / (np.clip(fractions, 1e-15, 1 - 1e-15)[:, None] - _STENCIL)
        weights /= weights.sum(axis=1, keepdims=True)
        missed = np.einsum("ij,ij->i", weights, offsets) / steps
        if abs(missed).max() < 1e-11:
            break
        fractions -= missed
    starts = np.arange(len(targets) + 1) * len(_STENCIL)
    return scipy.sparse.csr_array((weights.ravel(), stencils.ravel() % size, starts), (len(targets), size))
