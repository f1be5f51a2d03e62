"""Moments of two coplanar triangles that do not overlap: ∫∫ G g g′ over their reference cells, for their scalars.

One chord of a line lies wholly after the other, so exp(−jkD) and with it the double radial integral is a product of
one factor for each chord. Each SIMD lane works on one strip of `mom.singular.coplanar_contour`.
"""

import functools
import math
from typing import Any

import numpy as np

from mom.basis.polynomials import Scalars, scalars, store_scalars
from mom.quadrature.gauss import line_rule
from mom.runtime.arrays import Array
from mom.runtime.jit import inline, kernel
from mom.runtime.simd import Lanes, imag, lane_count, load, load_complex, phasor, real, scratch, spread, store, total
from mom.singular.coplanar_contour import BORDER_ROWS, STRIP_ROWS, WEIGHT, fill_strips, panel_rules
from mom.singular.coplanar_plane import doubled_area, flatten, negligible_angle
from mom.singular.coplanar_radial import bessel_series

_SERIES_DEGREE = 20  # of the phase, up to which the closed form's series keeps its digits


def neighbour_degrees(orders: int, phase_degree: Any, tolerance: float) -> tuple[Any, Any]:
    """Choose the degrees in a strip's direction and across it, from the sum of the orders, by fits to random pairs.

    The chords' two lengths add 2 to the degree across. At loose tolerances the Chebyshev bound has that much to spare.
    """
    across = orders + np.maximum(phase_degree + 2 * (tolerance < 1e-4), 2)
    return 1.6 * orders + 0.5 * phase_degree, across


def neighbour_moments(
    vertices: Array,
    corners: Array,
    cells: tuple[Array, Array],
    orders: tuple[int, int],
    k: complex,
    phase_degree: int,
    tolerance: float,
) -> Array:
    """Integrate as (test scalars, source scalars, pairs). `phase_degree` is for both cells' longest sides in a row."""
    families = _one_channel(orders[0]), _one_channel(orders[1])
    moments = np.empty((families[0].starts[1], families[1].starts[1], len(cells[0])), complex)
    degree, across_degree = neighbour_degrees(sum(orders), phase_degree, tolerance)
    across = np.array(line_rule(int(across_degree)))
    radial = np.array(line_rule(max(orders) + phase_degree))
    closed = max(orders) == 1 and phase_degree <= _SERIES_DEGREE
    series = bessel_series(2 * phase_degree + 1) if closed else np.empty((0, 2))
    contour = degree, -math.log(tolerance), tolerance, panel_rules()
    _integrate(vertices, corners, cells, families, k, contour, across, radial, series, moments)
    return moments


@functools.cache
def _one_channel(order: int) -> Scalars:
    """Return a triangle's scalars with only the first channel's rows, which include the other channels'."""
    family = scalars(3, order, order)
    return family._replace(rows=np.where(np.arange(3) == 0, family.rows, -1))


@inline
def _between_borders(strips: Array, row: int, column: int, share: float) -> Lanes:
    return load(strips, (row, column)) * (1 - share) + load(strips, (BORDER_ROWS + row, column)) * share


@inline
def _chord(strips: Array, row: int, column: int, share: float) -> tuple[Lanes, ...]:
    """Return u, v and the position at the chord's start, and their changes along it."""
    u, v = _between_borders(strips, row, column, share), _between_borders(strips, row + 1, column, share)
    position = _between_borders(strips, row + 2, column, share)
    du, dv = _between_borders(strips, row + 3, column, share) - u, _between_borders(strips, row + 4, column, share) - v
    return u, v, position, du, dv, _between_borders(strips, row + 5, column, share) - position


@inline
def _closed_factors(chord: tuple, k: complex, series: Array) -> tuple[Lanes, Lanes, Lanes]:
    """Integrate g exp(−jk·position) along the chord, for the linear scalars g = 1, 3v − 1 and 2u + v − 1."""
    u, v, position, du, dv, length = chord
    x = length * (k * 0.5)
    even = odd = spread(series, type(k)(0))
    for term in range(len(series)):
        even, odd = even * (x * x) + series[term, 0], odd * (x * x) + series[term, 1]
    wave = phasor((position + length * 0.5) * (k * (-1 / math.pi))) * length
    constant, ramp = wave * even, wave * complex(even * 0.5, odd * x * -0.5)
    of_u, of_v = constant * u + ramp * du, constant * v + ramp * dv
    return constant, of_v * 3.0 - constant, of_u * 2.0 + of_v - constant


@inline
def _numerical_factors(
    family: Scalars, strips: Array, place: tuple, k: complex, radial: Array, table: Array, factors: Array
) -> None:
    """Integrate the same for any scalars by the radial rule, at `place` = (triangle, column, node, share)."""
    triangle, column, across, share = place
    u, v, position, du, dv, length = _chord(strips, 6 * triangle, column, share)
    zero, count = spread(table, 0.0), family.starts[1]
    for row in range(count):
        store(factors, (triangle, row, across, 0), complex(zero, zero))
    for node in range(radial.shape[1]):
        t = radial[0, node]
        store_scalars(family, u + du * t, v + dv * t, table, 0)
        wave = phasor((position + length * t) * (k * (-1 / math.pi))) * (length * radial[1, node])
        for row in range(count):
            index = triangle, row, across, 0
            store(factors, index, load_complex(factors, index) + wave * load(table, (row, 0)))


@kernel
def _integrate(
    vertices: Array,
    corners: Array,
    cells: tuple[Array, Array],
    families: tuple[Scalars, Scalars],
    k: complex,
    contour: tuple[float, float, float, Array],
    across: Array,
    radial: Array,
    series: Array,
    moments: Array,
) -> None:
    degree, nats, tolerance, rules = contour
    rows, columns, _ = moments.shape
    real_type, lanes, nodes, zero = across.dtype, lane_count(across), across.shape[1], spread(across, 0.0)
    factors = scratch((2, max(rows, columns), nodes, 2, lanes), real_type)
    sums, table = scratch((rows, columns, 2, lanes), real_type), scratch((max(rows, columns), lanes), real_type)
    points, strips = np.empty((6, 2)), scratch((STRIP_ROWS, 17 * lanes), real_type)

    for pair in range(len(cells[0])):
        _, width, extent, _ = flatten(vertices, corners, cells[0][pair], cells[1][pair], points)
        while True:
            count = fill_strips(points, degree, nats, negligible_angle(tolerance, width, extent), rules, strips)
            if count + lanes <= strips.shape[1]:
                break
            strips = scratch((STRIP_ROWS, (2 * (count // lanes) + 3) * lanes), real_type)
        store(strips, (WEIGHT, count), zero)

        for column in range(0, count, lanes):
            for node in range(nodes):
                share, weight = across[0, node], load(strips, (WEIGHT, column)) * across[1, node]
                for triangle in range(2):
                    wavenumber = -k if triangle else k
                    if len(series):
                        chord = _chord(strips, 6 * triangle, column, share)
                        values = _closed_factors(chord, wavenumber, series)
                        for row in range(3):
                            store(factors, (triangle, row, node, 0), values[row])
                    else:
                        place = triangle, column, node, share
                        _numerical_factors(families[triangle], strips, place, wavenumber, radial, table, factors)
                for a in range(rows):
                    store(factors, (0, a, node, 0), load_complex(factors, (0, a, node, 0)) * weight)
            for a in range(rows):
                for b in range(columns):
                    value = load_complex(sums, (a, b, 0))
                    for node in range(nodes):
                        value += load_complex(factors, (0, a, node, 0)) * load_complex(factors, (1, b, node, 0))
                    store(sums, (a, b, 0), value)

        scale = 1 / (4 * math.pi * doubled_area(points, 0) * doubled_area(points, 3))
        for a in range(rows):
            for b in range(columns):
                value = load_complex(sums, (a, b, 0)) * scale
                moments[a, b, pair] = complex(total(real(value)), total(imag(value)))
                store(sums, (a, b, 0), complex(zero, zero))
