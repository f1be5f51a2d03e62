"""Blocks of flat triangles with themselves and with coplanar neighbours, at a cost that hardly depends on shape."""

import functools
import math

import numpy as np

from mom.basis.element import Element
from mom.quadrature.touching import SELF
from mom.runtime.arrays import Array
from mom.runtime.jit import kernel
from mom.singular.coplanar_neighbours import neighbour_degrees, neighbour_moments
from mom.singular.coplanar_plane import EPSILON, flatten, overlap
from mom.singular.coplanar_radial import chebyshev_degrees
from mom.singular.coplanar_self import self_degree, self_moments
from mom.singular.method import Method, Offer, Request
from mom.singular.proximity import Pairs

_MOST_PHASE = 60.0  # radians along the cells


def _offer(request: Request, pairs: Pairs) -> Offer:
    test, source = request.elements(pairs)
    if test.sides != 3 or source.sides != 3:
        return Offer(np.full(len(pairs.tests), np.inf))
    mesh, measures, tolerance = request.space.mesh, request.space.measures, request.tolerance
    order, same = max(test.order_u, source.order_u), pairs.contact[0] == SELF
    aspects = np.empty(len(pairs.tests))
    corners, has_curl = mesh.cells.astype(np.int64, copy=False), request.equation.has_curl
    _aspects(mesh.vertices, corners, measures.distortions, _cells(pairs), order, has_curl, tolerance, aspects)
    lengths = measures.lengths[pairs.tests, 0] + (0 if same else measures.lengths[pairs.sources, 0])
    phases = abs(request.equation.k) * lengths
    phase_degrees = chebyshev_degrees(np.minimum(phases, _MOST_PHASE), tolerance)
    if same:
        costs = _self_costs(order, phase_degrees, np.log(aspects), tolerance)
    else:
        costs = _neighbour_costs((test.order_u, source.order_u), phase_degrees, np.log(aspects), tolerance)
    return Offer(np.where(phases > _MOST_PHASE, np.inf, costs), (phase_degrees,))


def _self_costs(order: int, phase_degrees: Array, spans: Array, tolerance: float) -> Array:
    """Estimate self pairs' nanoseconds by a fit, like the next. `spans` is the logarithm of the aspect ratio."""
    scalars = (order + 1) * (order + 2) / 2
    points = (2 * self_degree(order, phase_degrees) - math.log(tolerance)) * (1 + 0.25 * spans)
    return 700 + 30 * points + 0.9 * scalars**2 * (2 * order + 1) * (2 * order + 4 + phase_degrees)


def _neighbour_costs(orders: tuple[int, int], phase_degrees: Array, spans: Array, tolerance: float) -> Array:
    degree, across = neighbour_degrees(sum(orders), phase_degrees, tolerance)
    rows, columns = ((order + 1) * (order + 2) / 2 for order in orders)
    radial = (max(orders) > 1) * (max(orders) + 2 + phase_degrees) * (rows + columns)
    strips = (2 * degree - math.log(tolerance)) * (1 + 0.16 * spans)
    return 1600 + strips * (320 + (across + 2) * (0.22 * rows * columns + 0.4 * radial))


def _cells(pairs: Pairs) -> tuple[Array, Array]:
    return np.ascontiguousarray(pairs.tests, np.int32), np.ascontiguousarray(pairs.sources, np.int32)


@kernel
def _aspects(
    vertices: Array,
    corners: Array,
    distortions: Array,
    cells: tuple[Array, Array],
    order: int,
    has_curl: bool,
    tolerance: float,
    aspects: Array,
) -> None:
    """Set each pair's extent over its narrower width, or infinity if it overlaps or is not flat and coplanar enough."""
    points = np.empty((6, 2))
    for pair in range(len(aspects)):
        test, source = cells[0][pair], cells[1][pair]
        width, _, extent, height = flatten(vertices, corners, test, source, points)
        aspect = extent / width
        error = (EPSILON + 4 * order * max(distortions[test], distortions[source])) * aspect
        if test != source:
            # Polynomials resolve width / order². The magnetic term is of first order in the height, the others second.
            tilt = order * order * height / width
            error += 4 * tilt if has_curl else 4 * tilt * tilt
        usable = error <= tolerance / 2 and (test == source or not overlap(points, extent))
        aspects[pair] = aspect if usable else np.inf


def _blocks(request: Request, pairs: Pairs, settings: tuple[int, ...]) -> Array:
    mesh, equation = request.space.mesh, request.equation
    (test, source), cells = request.elements(pairs), _cells(pairs)
    corners, accuracy = mesh.cells.astype(np.int64, copy=False), (equation.k, settings[0], request.tolerance)
    if pairs.contact[0] == SELF:
        moments = self_moments(mesh.vertices, corners, cells[0], test.order_u, *accuracy)
    else:
        moments = neighbour_moments(mesh.vertices, corners, cells, (test.order_u, source.order_u), *accuracy)

    # (test scalar, channel, source function, pair), first in the source's channels and then in the test cell's.
    channels = (_expansion(source).T @ moments.view(float)).view(complex).reshape(len(moments), 3, source.size, -1)
    _couple(mesh.maps, cells, equation.vector_weight, equation.scalar_weight, channels)
    tested = _expansion(test).reshape(-1, test.size).T @ channels.reshape(3 * len(moments), -1).view(float)
    blocks = tested.view(complex).reshape(test.size, source.size, -1)
    return np.ascontiguousarray(blocks.transpose(2, 0, 1), request.dtype)


@functools.cache
def _expansion(element: Element) -> Array:
    """Expand each channel of the functions in the first channel's scalars, as (scalar, channel · function)."""
    rows = element.scalars.rows[element._replace(scalar=False).scalars.rows[:, :, 0] >= 0]
    return np.where(rows[:, :, None] >= 0, element.functions.expansion[rows], 0.0).reshape(len(rows), -1)


@kernel
def _couple(maps: Array, cells: tuple, vector_weight: complex, scalar_weight: complex, channels: Array) -> None:
    """Apply the equation's weights and the products of the two cells' tangents, which are constant."""
    for pair in range(channels.shape[3]):
        test, source = cells[0][pair], cells[1][pair]
        uu = uv = vu = vv = 0.0
        for axis in range(3):
            test_u, test_v = vector_weight * maps[test, 1, 0, axis], vector_weight * maps[test, 0, 1, axis]
            source_u, source_v = maps[source, 1, 0, axis], maps[source, 0, 1, axis]
            uu, uv = uu + test_u * source_u, uv + test_u * source_v
            vu, vv = vu + test_v * source_u, vv + test_v * source_v
        for row in range(channels.shape[0]):
            for function in range(channels.shape[2]):
                u, v = 1j * channels[row, 0, function, pair], 1j * channels[row, 1, function, pair]
                channels[row, 0, function, pair], channels[row, 1, function, pair] = uu * u + uv * v, vu * u + vv * v
                channels[row, 2, function, pair] *= 1j * scalar_weight


COPLANAR = Method("coplanar", _offer, _blocks, least_cost=1000.0)
