"""Moments of a flat triangle with itself: ∫∫ G g g′ over the reference cell twice, for its scalar polynomials.

Only pairs of sides that meet at a corner react. Their parallel chords are scaled copies of the one from that corner
to the point w of the opposite side, of length R(w). What is left of the reaction is, for each corner,

    ∫₀¹ ∫₀¹ P(ξ, w) exp(−jkξR) dξ dw / (4πR),

where the polynomial P is the same for all triangles. With R = height·cosh y, the factor dw / R is constant in y.
"""

import functools
import math
from typing import Any

import numpy as np

from mom.basis.element import CORNERS
from mom.basis.polynomials import scalars, tabulate
from mom.quadrature.gauss import gauss_legendre, line_rule, triangle_rule
from mom.runtime.arrays import Array
from mom.runtime.jit import inline, kernel
from mom.runtime.simd import BYTES, add_to, lane_count, load, phasor, scratch, spread, store
from mom.runtime.triples import cross, dot, minus
from mom.singular.coplanar_contour import panel_rules, panels_and_points
from mom.singular.coplanar_plane import corner_of


def self_degree(order: int, phase_degree: Any) -> Any:
    """Choose the contour rule's `degree`, by an upper envelope fitted to random cells."""
    return 2 * order - 1 + 0.75 * phase_degree


def self_moments(
    vertices: Array, corners: Array, cells: Array, order: int, k: complex, phase_degree: int, tolerance: float
) -> Array:
    """Integrate as (scalars, scalars, cells). `phase_degree` is the degree of exp(−jkD) along the longest side."""
    nodes = line_rule(2 * order + 2 + phase_degree)[0]
    table = _correlations(order, len(nodes))
    weights = np.empty((3, 2 * order + 1, len(nodes), len(cells)), complex)
    half_turns = np.pad(nodes * (-k / math.pi), (0, -len(nodes) % (BYTES // nodes.itemsize)))
    degree, nats = self_degree(order, phase_degree), -math.log(tolerance)
    _weigh(vertices, corners, cells, half_turns, degree, nats, panel_rules(), weights)
    moments = table.reshape(-1, table.shape[2]) @ weights.reshape(-1, len(cells)).view(float)
    return moments.view(complex).reshape(*table.shape[:2], -1)


@functools.lru_cache(maxsize=16)
def _correlations(order: int, radial_points: int) -> Array:
    """Tabulate P / 4π times the radial weights, as (scalars, scalars, corner · Legendre degree in w · node in ξ)."""
    family, (u, v, weights) = scalars(3, order, order), triangle_rule(2 * order)
    size, (w, w_weights) = family.starts[1], gauss_legendre(2 * order + 1)
    projector = np.polynomial.legendre.legvander(2 * w - 1, 2 * order) * np.outer(w_weights, 2 * np.arange(len(w)) + 1)
    table = np.empty((size, size, 3, len(w), radial_points))
    for corner in range(3):
        apex, start, end = np.roll(CORNERS[3], -corner, axis=0)
        chords = start - apex + w[:, None] * (end - start)
        for node, (xi, weight) in enumerate(zip(*gauss_legendre(radial_points), strict=True)):
            # The points that stay in the cell when moved by ξ times a chord fill a smaller copy of it at the apex.
            behind = xi * apex + (1 - xi) * np.c_[u, v]
            ahead = (behind + xi * chords[:, None]).reshape(-1, 2)
            moved = tabulate(family, *ahead.T)[:size].reshape(size, len(w), -1)
            products = moved @ (tabulate(family, *behind.T)[:size] * weights).T
            one_way = products.transpose(0, 2, 1) @ projector * (weight * (1 - xi) ** 2 / (4 * math.pi))
            table[:, :, corner, :, node] = one_way + one_way.transpose(1, 0, 2)
    return table.reshape(size, size, -1)


@kernel
def _weigh(
    vertices: Array,
    corners: Array,
    cells: Array,
    half_turns: Array,
    degree: float,
    nats: float,
    rules: Array,
    weights: Array,
) -> None:
    """Set weights[corner, n, node, cell] to ∫ Pₙ(2w − 1) exp(−jkξR) dw / R at each radial node ξ."""
    terms, lanes, zero = weights.shape[1], lane_count(half_turns), spread(half_turns, 0.0)
    sums, legendre = scratch((terms, 2, len(half_turns)), rules.dtype), np.ones(terms)
    shrink = np.empty(terms)
    for n in range(1, terms):
        shrink[n] = (n - 1) / n
    for index in range(len(cells)):
        for corner in range(3):
            apex = corner_of(vertices, corners, cells[index], corner)
            start = corner_of(vertices, corners, cells[index], corner + 1)
            end = corner_of(vertices, corners, cells[index], corner + 2)
            first, last, side = minus(start, apex), minus(end, apex), minus(end, start)
            length, normal = math.sqrt(dot(side, side)), cross(first, side)
            square_height = dot(normal, normal) / (length * length)
            rising, falling = _sum_and_difference(dot(first, side) / length, square_height)
            span = math.log1p(2 * length / (rising + _sum_and_difference(dot(last, side) / length, square_height)[1]))
            panels, nodes = panels_and_points(span, math.pi, degree, nats)
            step = span / panels
            for point in range(panels * nodes):
                growth = math.expm1((point // nodes + rules[nodes, 0, point % nodes]) * step)
                fallen = falling / (1 + growth)
                distance = (rising * (1 + growth) + fallen) / 2
                x = (rising + fallen) * growth / length - 1
                legendre[1] = x
                for n in range(2, terms):
                    legendre[n] = x * legendre[n - 1] + shrink[n] * (x * legendre[n - 1] - legendre[n - 2])
                weight = rules[nodes, 1, point % nodes] * step / length
                for column in range(0, len(half_turns), lanes):
                    wave = phasor(load(half_turns, (column,)) * distance) * weight
                    for n in range(terms):
                        add_to(sums, (n, column), wave * legendre[n])
            for n in range(terms):
                for node in range(weights.shape[2]):
                    weights[corner, n, node, index] = complex(sums[n, 0, node], sums[n, 1, node])
                for column in range(0, len(half_turns), lanes):
                    store(sums, (n, column), complex(zero, zero))


@inline
def _sum_and_difference(x: float, square_height: float) -> tuple[float, float]:
    """Return R + x and R − x for R² = x² + height², without cancellation."""
    large = math.sqrt(x * x + square_height) + abs(x)
    return (large, square_height / large) if x > 0 else (square_height / large, large)
