"""Pairing triangles into quads."""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from mom.mesh.draft import padded
from mom.mesh.graph import disjoint_pairs
from mom.mesh.remesh.costs import LEAST_EVENNESS, distortion, lone_triangle_costs, quad_costs
from mom.mesh.remesh.edits import Net, diamonds
from mom.mesh.remesh.fit import Fitter
from mom.mesh.vectors import cross, dot, unit
from mom.runtime.arrays import Array

_LEAST_SINE = 0.35  # of a quad's angles
_MOST_MISFIT = 1.4  # the triangles have used up what is allowed, and a quad needs a little room beyond
_MOST_WEIGHED = 20_000  # pairs; more are only taken in the order of their gains


def paired(net: Net, fitter: Fitter, k: float) -> tuple[Array, Array]:
    """The cells after pairing, and their patches."""
    wings, quads = diamonds(net)
    sides = unit(np.roll(net.points[quads], -1, axis=1) - net.points[quads])
    turns = cross(sides, np.roll(sides, -1, axis=1))
    convex = dot(turns, unit(turns.sum(axis=1))[:, None]).min(axis=1) > _LEAST_SINE
    wings, quads = wings[:, convex], quads[convex]
    chosen = np.zeros(0, int)
    if len(quads):
        fit = fitter.fit(net.points, quads, net.patches[wings[0]], net.links)
        gains = lone_triangle_costs(net.points, net.corners, k)[wings].sum(axis=0)
        gains -= quad_costs(net.points, quads, k) * np.sqrt(distortion(fit.evenness))
        rows = np.flatnonzero((fit.misfits <= _MOST_MISFIT) & (fit.evenness >= LEAST_EVENNESS) & (gains > 0))
        chosen = rows[_matching(wings[:, rows], gains[rows])]
    alone = np.delete(np.arange(len(net.corners)), wings[:, chosen].ravel())
    return np.r_[quads[chosen], padded(net.corners[alone])], net.patches[np.r_[wings[0, chosen], alone]]


def _matching(pairs: Array, gains: Array) -> Array:
    """Choose pairs without a common member for nearly the greatest gain, by rounding the best fractional choice."""
    shares = np.zeros(len(gains))
    if 0 < len(gains) <= _MOST_WEIGHED:
        members = coo_array((np.ones(pairs.size), (pairs.ravel(), np.tile(np.arange(len(gains)), 2))))
        best = linprog(-gains / gains.mean(), members, np.ones(members.shape[0]), method="highs-ds")
        shares = best.x.round(3) if best.success else shares
    return disjoint_pairs(pairs.T, np.lexsort((-gains, -shares)))
