"""Blocks of cells that lie apart, by a Gauss rule on each. Each SIMD lane works on one pair."""

import functools
import math
from typing import NamedTuple

import numpy as np

from mom.arrays import Array
from mom.basis.element import Element
from mom.basis.geometry import frame_lanes, minus
from mom.basis.polynomials import CHANNELS
from mom.basis.space import Space
from mom.jit import fast_kernel, inline
from mom.simd import lane_count, load, load_complex, minimum, scratch, spread, store
from mom.singular.degrees import near_extras
from mom.singular.integrand import Equation, couplings, weighted_normal
from mom.singular.method import Method, Offer, Request
from mom.singular.proximity import APART, Pairs

_ROWS = 3  # functions that `_accumulate` holds in registers
_MOST_EXTRA = 60


class _Sampled(NamedTuple):
    """An element's functions at the points of a rule."""

    points: Array  # (2, points)
    values: Array  # (channel, functions + padding, points) times the weights
    active: Array  # (channel, 2) the range of the functions that are not zero in each channel


@functools.cache
def _sampled(element: Element, extra: int, real: np.dtype) -> _Sampled:
    u, v, weights = element.rule(extra)
    values = element.values(u, v) * (weights / math.sqrt(4 * math.pi))
    active = [np.flatnonzero(channel.any(axis=1))[[0, -1]] + (0, 1) for channel in values]
    return _Sampled(np.array([u, v], real), np.pad(values, [(0, 0), (0, _ROWS), (0, 0)]).astype(real), np.array(active))


def product_blocks(
    space: Space,
    equation: Equation,
    tests: Array,
    sources: Array,
    extras: tuple[int, ...],
    dtype: np.dtype,
    floors: Array | None = None,
    dyadic: bool = False,
) -> Array:
    """(pairs, test functions, source functions) by the rules `element.rule(extra)`, for pairs of the same elements.

    `floors` and `dyadic` reproduce what the FMM sums: see `mom.fmm.sums.PointSums`.
    """
    test, source = (space.elements[space.element_of[cells[0]]] for cells in (tests, sources))
    real = np.finfo(dtype).dtype
    blocks = np.empty((len(tests), test.size, source.size), dtype)
    _integrate(
        space.mesh.maps,
        equation,
        np.empty(0) if floors is None else floors,
        dyadic,
        np.ascontiguousarray(tests, np.int32),
        np.ascontiguousarray(sources, np.int32),
        _sampled(test, extras[0], real),
        _sampled(source, extras[1], real),
        blocks.view(real),
    )
    return blocks


def _offer(request: Request, pairs: Pairs) -> Offer:
    if pairs.contact[0] != APART:
        return Offer(np.full(len(pairs.tests), np.inf))
    test, source = request.elements(pairs)
    extras = tuple(
        near_extras(request.space, cells, clearances, request.tolerance, request.extras)
        for cells, clearances in zip((pairs.tests, pairs.sources), pairs.clearances.T, strict=True)
    )
    test_points, source_points = (
        (e.order_u + n + 1) * (e.order_v + n + 1) / 4 for e, n in zip((test, source), extras, strict=True)
    )
    operations = test_points * (source_points * (100 + 8 * source.size) + 4 * test.size * source.size)
    costs = 100 + 0.012 * request.dtype.itemsize / 2 * operations
    return Offer(np.where(np.maximum(*extras) > _MOST_EXTRA, np.inf, costs), extras)


def _blocks(request: Request, pairs: Pairs, extras: tuple[int, ...]) -> Array:
    return product_blocks(request.space, request.equation, pairs.tests, pairs.sources, extras, request.dtype)


GAUSS = Method("gauss", _offer, _blocks)


@inline
def _accumulate(sampled: _Sampled, channel: int, terms: Array, row: int, sums: Array, target: int) -> None:
    """sums[target, function] += Σ values[channel, function, point] terms[row, point]"""
    values = sampled.values
    for function in range(sampled.active[channel, 0], sampled.active[channel, 1], _ROWS):
        a = load_complex(sums, (target, function, 0))
        b = load_complex(sums, (target, function + 1, 0))
        c = load_complex(sums, (target, function + 2, 0))
        for point in range(values.shape[2]):
            term = load_complex(terms, (row, point, 0))
            a += values[channel, function, point] * term
            b += values[channel, function + 1, point] * term
            c += values[channel, function + 2, point] * term
        store(sums, (target, function, 0), a)
        store(sums, (target, function + 1, 0), b)
        store(sums, (target, function + 2, 0), c)


@inline
def _gather(maps: Array, cells: Array, origins: Array, start: int, gathered: Array) -> None:
    """One map a lane. Positions are taken from the origin cell before they are rounded."""
    lanes, terms = gathered.shape[-1], gathered.size // gathered.shape[-1]
    flat_maps, flat = maps.reshape(-1, terms), gathered.reshape(terms, lanes)
    for lane in range(lanes):
        pair = min(start + lane, len(cells) - 1)
        cell, origin = np.uint32(cells[pair]), np.uint32(origins[pair])
        for term in range(3):
            flat[term, lane] = flat_maps[cell, term] - flat_maps[origin, term]
        for term in range(3, terms):
            flat[term, lane] = flat_maps[cell, term]


@fast_kernel
def _integrate(
    maps: Array,
    equation: Equation,
    floors: Array,
    dyadic: bool,
    tests: Array,
    sources: Array,
    test: _Sampled,
    source: _Sampled,
    blocks: Array,
) -> None:
    k, vector, scalar, magnetic = equation
    real, lanes, terms = blocks.dtype, lane_count(blocks), maps.shape[1]
    test_points, source_points = test.points.shape[1], source.points.shape[1]
    test_size, source_size = blocks.shape[1], blocks.shape[2] // 2
    channels = CHANNELS - 1 if dyadic else CHANNELS
    test_maps, source_maps = scratch((terms, terms, 3, lanes), real), scratch((terms, terms, 3, lanes), real)
    per_pair = scratch((3, lanes), real)
    source_frames = scratch((source_points, 9, lanes), real)
    kernel = scratch((5, source_points, 2, lanes), real)
    at_point = scratch((CHANNELS, source_size + _ROWS, 2, lanes), real)
    potentials = scratch((CHANNELS * source_size, test_points, 2, lanes), real)
    sums = scratch((source_size, test_size + _ROWS, 2, lanes), real)
    zero = complex(spread(blocks, 0.0), 0.0)

    for start in range(0, len(tests), lanes):
        _gather(maps, tests, tests, start, test_maps)
        _gather(maps, sources, tests, start, source_maps)
        count = min(lanes, len(tests) - start)
        for lane in range(count):
            per_pair[0, lane] = magnetic[tests[start + lane]]
            if len(floors):
                per_pair[1, lane], per_pair[2, lane] = floors[tests[start + lane]], floors[sources[start + lane]]
        floor = minimum(load(per_pair, (1, 0)), load(per_pair, (2, 0)))
        for j in range(source_points):
            y, s_u, s_v = frame_lanes(source_maps, spread(blocks, source.points[0, j]), source.points[1, j])
            for axis in range(3):
                store(source_frames, (j, axis, 0), y[axis])
                store(source_frames, (j, 3 + axis, 0), s_u[axis])
                store(source_frames, (j, 6 + axis, 0), s_v[axis])

        for i in range(test_points):
            x, t_u, t_v = frame_lanes(test_maps, spread(blocks, test.points[0, i]), test.points[1, i])
            normal = weighted_normal(load(per_pair, (0, 0)), t_u, t_v)
            for j in range(source_points):
                y = load(source_frames, (j, 0, 0)), load(source_frames, (j, 1, 0)), load(source_frames, (j, 2, 0))
                s_u = load(source_frames, (j, 3, 0)), load(source_frames, (j, 4, 0)), load(source_frames, (j, 5, 0))
                s_v = load(source_frames, (j, 6, 0)), load(source_frames, (j, 7, 0)), load(source_frames, (j, 8, 0))
                values = couplings(k, vector, scalar, dyadic, minus(x, y), floor, (t_u, t_v, normal), (s_u, s_v))
                for coupling in range(5):
                    store(kernel, (coupling, j, 0), values[coupling])
            for coupling in range(channels + 2):
                _accumulate(source, coupling % 2 if coupling < 4 else 2, kernel, coupling, at_point, coupling // 2)
            for channel in range(channels):
                for n in range(source_size):
                    store(potentials, (CHANNELS * n + channel, i, 0), load_complex(at_point, (channel, n, 0)))
                    store(at_point, (channel, n, 0), zero)

        for n in range(source_size):
            for channel in range(channels):
                _accumulate(test, channel, potentials, CHANNELS * n + channel, sums, n)
            for m in range(test_size):
                for lane in range(count):
                    blocks[np.uint64(start + lane), m, 2 * n] = sums[n, m, 0, lane]
                    blocks[np.uint64(start + lane), m, 2 * n + 1] = sums[n, m, 1, lane]
                store(sums, (n, m, 0), zero)
