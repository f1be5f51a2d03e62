"""The order of each cell, from its size in wavelengths, its curve, the tolerance and the sharp edges beside it."""

import math

import numpy as np

from mom.mesh.body import SINGULAR_DEGREES, Body
from mom.mesh.maps import tangents
from mom.mesh.nodes import CORNERS
from mom.mesh.vectors import chunks, norm, unit
from mom.mesh.wires.resolution import wire_orders
from mom.physics.base import Physics
from mom.planning.settings import HIGHEST_ORDER
from mom.planning.tips import TIP_ORDER, TIP_SHARE, near_tips
from mom.runtime.arrays import Array

_ORDERS = np.arange(1, HIGHEST_ORDER)  # the highest is kept in hand for the error estimate
_GAP_ORDER = 3  # the lowest in a narrow gap
_LEVEL_DEGREES = 0.5  # less is rounding
_EDGE_SHARE = 7.0  # tolerances of error that edges may leave
_TRIANGLE_WIDTH = 0.8  # of its longest side: a triangle resolves a wave as well as a square this wide
_SHAPE_WAVE = 2.3  # at order 1 a turn is as hard to follow as this many times as much phase; fitted to spheres
_SMALL, _LARGE = 12.0, 18.0  # k times the body's size, between which the wave takes over from the shape


def wave_error(order: Array | int, kh: Array | float) -> Array:
    """About the far field's relative error on a smooth body. It falls as kh^(2·order + 1); fitted to spheres."""
    factorials = np.cumprod([1.0, *range(1, 2 * HIGHEST_ORDER + 1)])
    return 0.06 * (factorials[order] / factorials[2 * order] * kh**order) ** 2 * kh / (2 * order + 1) * np.sqrt(order)


def _largest_kh(order: Array | int, tolerance: float) -> Array:
    return (3 * tolerance / wave_error(order, 1.0)) ** (1 / (2 * order + 1))


def widths(body: Body) -> Array:
    """The length that each cell must resolve a wave across, as (cells, 2) along u and along v."""
    return body.measures.lengths * np.where(body.mesh.sides == 3, _TRIANGLE_WIDTH, 1.0)[:, None]


def wave_widths(body: Body, physics: Physics) -> Array:
    """The `widths`, lengthened as far as a cell's materials shorten the waves on it."""
    return widths(body) * np.reshape(physics.wave_indices(), (-1, 1))


def longest_sides(physics: Physics, k: float, tolerance: float) -> Array:
    """The `longest_side` of each cell, in the media beside it."""
    return np.minimum(longest_side(k, tolerance) / physics.wave_indices(), physics.longest_sides())


def longest_side(k: float, tolerance: float) -> float:
    """The longest side to leave unsplit. Beyond it, more cells are cheaper than a higher order."""
    return float(_largest_kh(min(round(2 - math.log10(tolerance)), HIGHEST_ORDER - 2), tolerance)) / k


def choose_orders(body: Body, physics: Physics, k: float, tolerance: float, edges: bool = True) -> Array:
    """The lowest orders that meet the tolerance, as (cells, 2) along u and along v, with or without sharp `edges`."""
    # On a small body the current follows the shape as well as the wave.
    phases, allowed = k * wave_widths(body, physics), tolerance * physics.visibility
    kh = np.maximum(phases, 4 / body.size * widths(body))
    for_waves = 1 + np.searchsorted(_largest_kh(_ORDERS, allowed), kh)
    if (share := min(1.0, (_LARGE - k * body.size) / (_LARGE - _SMALL))) > 0:
        waves, shape = phases**2, (share * _SHAPE_WAVE * _turns(body)) ** 2
        for order in _ORDERS.tolist():
            if not (short := waves + shape / order > _largest_kh(order, allowed) ** 2).any():
                break
            for_waves[short & (for_waves == order)] += 1
    near = near_tips(body, k)
    for_tips = 1 + np.searchsorted(_largest_kh(_ORDERS, TIP_SHARE * tolerance), k * widths(body)[near])
    for_waves[near] = np.maximum(for_waves[near], np.maximum(for_tips, TIP_ORDER))
    most_for_edges = min(round(2 - math.log10(tolerance)), _ORDERS[-1])
    for_edges = np.minimum(_edge_orders(body, max(k, 10 / body.size), tolerance), most_for_edges)
    orders = np.maximum(for_waves, for_edges * edges)
    if body.gap_widths is not None:
        orders = np.maximum(orders, _gap_orders(body.gap_widths, k, phases, tolerance))
    return np.minimum(wire_orders(body, k, tolerance, orders), _ORDERS[-1])


def _gap_orders(gap_widths: Array, k: float, kh: Array, tolerance: float) -> Array:
    """The orders that narrow gaps ask for. What one side cannot mirror radiates into open space, and is felt against
    the field in the gap, whose energy is smaller by about k times its width."""
    allowed = 3 * tolerance * np.minimum(2 * k * gap_widths, 1)
    orders = 1 + sum(wave_error(order, kh) > allowed[:, None] for order in _ORDERS.tolist())
    return np.maximum(orders, _GAP_ORDER) * np.isfinite(gap_widths)[:, None]


def _turns(body: Body) -> Array:
    """The radians by which each curved cell turns, as (cells, 2) along u and along v.

    A cell of a smooth surface turns at least as it would on the ball that fills the body's box."""
    mesh = body.mesh
    smooth = np.any((body.folds > _LEVEL_DEGREES) & ~body.sharp, axis=1)
    turns = np.zeros((len(mesh.cells), 2))
    for sides, corners in CORNERS.items() if mesh.maps.shape[1] > 2 else ():
        members, steps = np.flatnonzero(mesh.sides == sides), np.roll(corners, -1, axis=0) - corners
        for cells in (members[rows] for rows in chunks(len(members))):
            along = np.stack(tangents(mesh.maps[cells], corners), axis=2)
            start, end = (unit(np.einsum("csdx,sd->csx", at, steps)) for at in (along, np.roll(along, -1, axis=1)))
            angles = 2 * np.arcsin(np.minimum(norm(end - start) / 2, 1))
            turns[cells] = (
                _TRIANGLE_WIDTH * angles.max(axis=1, keepdims=True)
                if sides == 3
                else np.maximum(angles[:, :2], angles[:, 2:])
            )
    smooth |= turns.max(axis=1) > math.radians(_LEVEL_DEGREES)
    return np.maximum(turns, smooth[:, None] * widths(body) * (math.sqrt(12) / body.size))


def _edge_orders(body: Body, k: float, tolerance: float) -> Array:
    """The orders that sharp edges ask for.

    The current is singular at a fold φ. A cell of width h across it leaves an error of about
    c(φ) (kh / order²)^(2π / (π + φ)), as if a free edge were a tenth of h / order² out of place."""
    mesh, lengths = body.mesh, body.measures.lengths
    # A quad gains only across the fold. A triangle that merely touches it must gain too, or its sides hold others back.
    at_vertices = np.zeros(len(mesh.vertices) + 1, np.float32)
    folded = body.singular
    np.maximum.at(at_vertices, mesh.edges.vertices[mesh.edges.of_cells[folded]], body.folds[folded][:, None])
    triangles, areas = (mesh.sides == 3)[:, None], body.measures.areas[:, None]
    across_quads = np.maximum(body.folds[:, [1, 0]], body.folds[:, [3, 2]])
    turns = np.where(triangles, at_vertices[mesh.cells].max(axis=1, keepdims=True), across_quads) / 180
    kh = k * np.where(triangles, np.sqrt(2 * areas), lengths)
    excess = 0.1 * turns**1.5 / (_EDGE_SHARE * tolerance) * (turns * 180 > SINGULAR_DEGREES)
    return np.ceil(np.sqrt(kh * excess ** ((1 + turns) / 2))).astype(np.int64)
