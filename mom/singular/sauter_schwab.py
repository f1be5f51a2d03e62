"""Blocks of touching cells of any kind, by the rules of `mom.quadrature.touching`. Each SIMD lane works on one point.

The cheapest method for well-shaped cells. Its angular rules must grow with the aspect ratio, and in narrow wedges.
"""

import functools
import math

import numpy as np

from mom.basis.polynomials import Scalars, scalars, store_scalars
from mom.basis.space import Space
from mom.kernels.cell_maps import frame_lanes, load_maps
from mom.kernels.equation import Equation
from mom.kernels.integrand import couplings, wave_and_inverse, weighted_normal
from mom.quadrature.touching import EDGE, SELF, VERTEX, Degrees, touching_rule
from mom.runtime.arrays import Array
from mom.runtime.jit import fast_kernel, inline
from mom.runtime.simd import lane_count, load, load_complex, padded, scratch, spread, store
from mom.runtime.triples import minus
from mom.singular.method import Method, Offer, Request
from mom.singular.proximity import Pairs
from mom.singular.touching_degrees import touching_degrees
from mom.singular.touching_lanes import CHUNK, accumulate, aligned, alignments, take_moments
from mom.singular.touching_runs import moments_by_runs, rule_in_runs

_MOST_POINTS = 2_000_000
_LEAST_IN_RUNS = 64, 6000  # entries of one block and of all, from which it pays to arrange the rule in runs
_RWG = scalars(3, 1, 1)


def sauter_schwab_blocks(
    space: Space, equation: Equation, tests: Array, sources: Array, contact: int, degrees: Degrees, dtype: np.dtype
) -> Array:
    """Integrate pairs of the same elements and contact, as (pairs, test functions, source functions)."""
    test, source = (space.elements[space.element_of[cells[0]]] for cells in (tests, sources))
    precision = np.finfo(dtype).dtype
    job = (
        space.mesh.maps,
        space.mesh.cells.astype(np.int64, copy=False),
        equation.integrand(space.scalar, tests),
        equation.magnetic_weights,
        np.ascontiguousarray(tests, np.int32),
        np.ascontiguousarray(sources, np.int32),
        contact,
    )
    rule = contact, test.sides, source.sides, degrees, precision
    entries = test.size * source.size
    many = entries >= _LEAST_IN_RUNS[0] and entries * len(tests) >= _LEAST_IN_RUNS[1]
    if many and contact != SELF and (runs := rule_in_runs(*rule)):
        moments = moments_by_runs(job, runs, test.scalars, source.scalars)
    else:
        moments = np.zeros((test.scalars.starts[-1], source.scalars.starts[-1], 2 * len(tests)), precision)
        _integrate((*job, _padded_rule(*rule)), test.scalars, source.scalars, moments)
    tested = np.tensordot(test.functions.expansion.astype(precision), moments, (0, 0))
    blocks = (source.functions.expansion.T.astype(precision) @ tested).view(dtype)
    return np.ascontiguousarray(blocks.transpose(2, 0, 1))


def _offer(request: Request, pairs: Pairs) -> Offer:
    contact, measures = int(pairs.contact[0]), request.space.measures
    if contact not in (VERTEX, EDGE, SELF):
        return Offer(np.full(len(pairs.tests), np.inf))
    test, source = request.elements(pairs)
    sides, order = max(test.sides, source.sides), max(*test.orders, *source.orders)
    lengths = np.maximum(measures.lengths[pairs.tests], measures.lengths[pairs.sources]).max(axis=1)
    kh = abs(request.equation.k) * lengths
    distortions = np.maximum(measures.distortions[pairs.tests], measures.distortions[pairs.sources])
    clearances = pairs.clearances.min(axis=1)
    # A quad's errors with its corner neighbours all have one sign, and add up in a product.
    tolerance = request.tolerance / (2 if (contact, sides) == (VERTEX, 4) else 1)
    degrees = touching_degrees(contact, sides, order, kh, distortions, clearances, tolerance, request.equation.has_curl)
    radial, angular, along = ((degree + 1) / 2 for degree in degrees)
    cones = {VERTEX: 2 * (sides - 2), EDGE: 2 * (sides - 1), SELF: 2 * sides}[contact]
    points = cones * radial * angular * (angular**2, angular * along, along**2)[contact - 1]
    costs = points * request.dtype.itemsize / 8 * (12 + 0.11 * test.size * source.size)
    return Offer(np.where(points > _MOST_POINTS, np.inf, costs), degrees)


def _blocks(request: Request, pairs: Pairs, degrees: tuple[int, ...]) -> Array:
    space, equation, contact = request.space, request.equation, int(pairs.contact[0])
    return sauter_schwab_blocks(space, equation, pairs.tests, pairs.sources, contact, Degrees(*degrees), request.dtype)


@functools.lru_cache(maxsize=16)
def _between_triangles(contact: int, degrees: tuple[int, ...]) -> Array:
    return touching_rule(contact, 3, 3, Degrees(*degrees))


SAUTER_SCHWAB = Method("sauter_schwab", _offer, _blocks, least_cost=60.0, rule=_between_triangles)


@functools.lru_cache(maxsize=16)
def _padded_rule(contact: int, test_sides: int, source_sides: int, degrees: Degrees, precision: np.dtype) -> Array:
    rule = touching_rule(contact, test_sides, source_sides, degrees)
    whole = np.pad(rule, [(0, 0), (0, padded(rule.shape[1]) - rule.shape[1])], mode="edge")
    whole[4, rule.shape[1] :] = 0
    whole[4] /= 4 * math.pi
    return np.ascontiguousarray(whole, precision)


@fast_kernel
def _integrate(job: tuple, test: Scalars, source: Scalars, moments: Array) -> None:
    # With flat RWG's tables as constants the compiler unrolls its tiny loops, which halves the time.
    terms = job[0].shape[1]
    if terms == 2 and test.collapse and source.collapse and len(moments) == moments.shape[1] == _RWG.starts[3]:
        _integrate_sized(job, 2, _RWG, _RWG, moments)
    else:
        _integrate_sized(job, terms, test, source, moments)


@inline
def _integrate_sized(job: tuple, terms: int, test: Scalars, source: Scalars, moments: Array) -> None:
    maps, corners, integrand, magnetic_weights, tests, sources, contact, rule = job
    precision, lanes = rule.dtype, lane_count(rule)
    test_maps = scratch((terms, terms, 3, lanes), precision)
    source_maps = scratch((terms, terms, 3, lanes), precision)
    # Rows a power of two apart would share cache sets.
    test_table = scratch((test.starts[3], CHUNK + lanes), precision)
    source_table = scratch((source.starts[3] + 3, CHUNK + lanes), precision)
    kernel, weighted = scratch((5, 2, CHUNK + lanes), precision), scratch((2, CHUNK + lanes), precision)
    sums = scratch((test.starts[3], source.starts[3] + 3, 2, lanes), precision)
    zero = spread(rule, 0.0)

    for pair in range(len(tests)):
        test_cell, source_cell = tests[pair], sources[pair]
        test_alignment, source_alignment = alignments(corners, test_cell, source_cell, contact)
        load_maps(maps, tests, tests, pair, 1, test_maps)
        load_maps(maps, sources, tests, pair, 1, source_maps)

        for start in range(0, rule.shape[1], CHUNK):
            count = min(CHUNK, rule.shape[1] - start)
            for column in range(0, count, lanes):
                at = start + column
                u, v = aligned(test_alignment, load(rule, (0, at)), load(rule, (1, at)))
                store_scalars(test, u, v, test_table, column)
                x, t_u, t_v = frame_lanes(test_maps, u, v)
                u, v = aligned(source_alignment, load(rule, (2, at)), load(rule, (3, at)))
                store_scalars(source, u, v, source_table, column)
                y, s_u, s_v = frame_lanes(source_maps, u, v)
                normal, offset = weighted_normal(magnetic_weights[test_cell], t_u, t_v), minus(x, y)
                radial = wave_and_inverse(integrand.k, offset, zero)
                values = couplings(integrand, offset, radial, (t_u, t_v, normal), (s_u, s_v))
                for coupling in range(5):
                    store(kernel, (coupling, column), values[coupling] * load(rule, (4, at)))
            for coupling in range(5):
                row_channel, channel = coupling // 2, coupling % 2 if coupling < 4 else 2
                first, last = source.starts[channel], source.starts[channel + 1]
                for a in range(test.starts[row_channel], test.starts[row_channel + 1]):
                    for column in range(0, count, lanes):
                        term = load_complex(kernel, (coupling, column)) * load(test_table, (a, column))
                        store(weighted, (column,), term)
                    accumulate(weighted, source_table, count, first, last, sums, a)

        take_moments(sums, test, source, pair, moments)
