"""Each cell's share of the error in the echoes, from what its highest orders hold of the solution.

By reciprocity, the error of a backscattered field is the reaction of the current's error on itself. So a cell's share
goes with the energy, stored in the near field, of the part of the current that a lower order would miss.
"""

import numpy as np
from numpy.polynomial.legendre import legvander2d

from mom.basis.element import Element
from mom.basis.space import Space
from mom.basis.traces import Traces
from mom.mesh.maps import frames
from mom.mesh.vectors import norm
from mom.quadrature.gauss import CellRule
from mom.runtime import parallel
from mom.runtime.arrays import Array, groups

_VALUES_AT_A_TIME = 3e5


def cell_errors(unknowns: Space | Traces, currents: Array, lower: Array, k: float) -> Array:
    """The (cells, 2) energies of the `currents`, which are rows, beyond the `lower` orders along u and along v."""
    space, energies = unknowns.local, np.empty(lower.shape)
    # Each of a cell's layers counts as one more current.
    local = np.ascontiguousarray((unknowns.to_local @ currents.T).T.reshape(-1, len(space.links)).T)
    for (index, *orders), members in groups(space.element_of, *lower.T):
        element = space.elements[index]
        rule = element.rule(max(element.orders))
        surpluses = [_beyond(element, rule, axis, order) for axis, order in enumerate(orders)]
        for part in parallel.slices(len(members), max(1, _VALUES_AT_A_TIME / (len(rule.u) * local.shape[1]))):
            cells = members[part]
            frame = frames(space.mesh.maps[cells], rule.u, rule.v)
            coefficients, jacobians = local[space.local_functions(cells)], norm(frame.area_vectors())
            for axis, surplus in enumerate(surpluses):
                on_u, on_v, charges = (channel.T @ coefficients for channel in surplus)
                flows = on_u[..., None] * frame.along_u[:, :, None] + on_v[..., None] * frame.along_v[:, :, None]
                squares = (abs(charges) ** 2).sum(axis=2) + k * k * (abs(flows) ** 2).sum(axis=(2, 3))
                energies[cells, axis] = (squares / jacobians).sum(axis=1)
    # The field of a ripple reaches about as far from the surface as the ripple is long, or the cell is wide.
    triangles = space.mesh.sides[:, None] == 3
    widths = space.measures.areas[:, None] / space.measures.lengths[:, ::-1] * (1 + triangles)
    return energies * np.minimum(widths / (lower + 1), widths[:, ::-1]) / (1 + triangles)


def _beyond(element: Element, rule: CellRule, axis: int, order: int) -> list[Array]:
    """For each channel, the (functions, points) parts that this order along the axis lacks, times √weight."""
    roots, found = np.sqrt(rule.weights), []
    for channel, values in enumerate(element.values(rule.u, rule.v) * roots):
        orders = [order if own == axis or element.sides == 3 else element.orders[own] for own in range(2)]
        degrees = [count - (channel != own or element.sides == 3) for own, count in enumerate(orders)]
        polynomials = legvander2d(2 * rule.u - 1, 2 * rule.v - 1, degrees)
        if element.sides == 3:
            polynomials = polynomials[:, np.add.outer(range(order), range(order)).ravel() < order]
        basis = np.linalg.qr(polynomials * roots[:, None])[0]
        found.append(values - values @ basis @ basis.T)
    return found
