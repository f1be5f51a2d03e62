"""The order of each cell, from its size in wavelengths, the tolerance and the sharp edges beside it."""

import math

import numpy as np

from mom.arrays import Array
from mom.planning.body import Body
from mom.planning.settings import HIGHEST_ORDER

_ORDERS = np.arange(1, HIGHEST_ORDER)  # the highest is kept in hand for the error estimate
_NEGLIGIBLE_DEGREES = 25.0  # of a fold
_EDGE_SHARE = 7.0  # tolerances of error that edges may leave
_TRIANGLE_WIDTH = 0.8  # of its longest side: a triangle resolves a wave as well as a square this wide


def wave_error(order: Array | int, kh: Array | float) -> Array:
    """About the far field's relative error on a smooth body. It falls as kh^(2·order + 1); fitted to spheres."""
    factorials = np.cumprod([1.0, *range(1, 2 * HIGHEST_ORDER + 1)])
    return 0.06 * (factorials[order] / factorials[2 * order] * kh**order) ** 2 * kh / (2 * order + 1) * np.sqrt(order)


def _largest_kh(order: Array | int, tolerance: float) -> Array:
    return (3 * tolerance / wave_error(order, 1.0)) ** (1 / (2 * order + 1))


def widths(body: Body) -> Array:
    """(cells, 2), along u and along v."""
    return body.measures.lengths * np.where(body.mesh.sides == 3, _TRIANGLE_WIDTH, 1.0)[:, None]


def longest_side(k: float, tolerance: float) -> float:
    """Beyond this, more cells are cheaper than a higher order."""
    return float(_largest_kh(min(round(2 - math.log10(tolerance)), HIGHEST_ORDER - 2), tolerance)) / k


def choose_orders(body: Body, k: float, tolerance: float) -> Array:
    """(cells, 2), along u and along v."""
    # On a small body the current follows the shape, not the wave.
    for_waves = 1 + np.searchsorted(_largest_kh(_ORDERS, tolerance), max(k, 4 / body.size) * widths(body))
    most_for_edges = min(round(2 - math.log10(tolerance)), _ORDERS[-1])
    for_edges = np.minimum(_edge_orders(body, max(k, 10 / body.size), tolerance), most_for_edges)
    return np.minimum(np.maximum(for_waves, for_edges), _ORDERS[-1])


def _edge_orders(body: Body, k: float, tolerance: float) -> Array:
    """The current is singular at a fold φ. A cell of width h across it leaves an error of about
    c(φ) (kh / order²)^(2π / (π + φ)), as if a free edge were a tenth of h / order² out of place."""
    mesh, lengths = body.mesh, body.measures.lengths
    # A quad gains only across the fold. A triangle that merely touches it must gain too, or its sides hold others back.
    at_vertices = np.zeros(len(mesh.vertices) + 1, np.float32)
    folded = body.folds > _NEGLIGIBLE_DEGREES
    np.maximum.at(at_vertices, mesh.edges.vertices[mesh.edges.of_cells[folded]], body.folds[folded][:, None])
    triangles, areas = (mesh.sides == 3)[:, None], body.measures.areas[:, None]
    across_quads = np.maximum(body.folds[:, [1, 0]], body.folds[:, [3, 2]])
    turns = np.where(triangles, at_vertices[mesh.cells].max(axis=1, keepdims=True), across_quads) / 180
    kh = k * np.where(triangles, np.sqrt(2 * areas), lengths)
    excess = 0.1 * turns**1.5 / (_EDGE_SHARE * tolerance) * (turns * 180 > _NEGLIGIBLE_DEGREES)
    return np.ceil(np.sqrt(kh * excess ** ((1 + turns) / 2))).astype(np.int64)
