"""Touching rules at high orders, summed first over each run of points in which one cell's point stays fixed.

The product of every test polynomial with every source polynomial, which is most of the work, is then taken once for
each run. The rules for a shared corner or side consist of such runs; that for a cell with itself does not.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from mom.basis.polynomials import Scalars, store_scalars
from mom.kernels.cell_maps import frame_lanes, load_maps
from mom.kernels.integrand import couplings, wave_and_inverse, weighted_normal
from mom.quadrature.touching import Degrees, touching_rule
from mom.runtime.arrays import Array, ranges, starts_of
from mom.runtime.jit import fast_kernel
from mom.runtime.simd import BYTES, lane_count, load, load_complex, scratch, spread, store
from mom.runtime.triples import minus
from mom.singular.touching_lanes import CHUNK, accumulate, aligned, alignments, take_moments

_SHORTEST_RUN = 3


class Runs(NamedTuple):
    """Two parts of a rule, each as (fixed u and v, moving u and v, weights; batch of runs, place in the run, lane)."""

    test_fixed: Array
    source_fixed: Array


@functools.lru_cache(maxsize=32)
def rule_in_runs(
    contact: int, test_sides: int, source_sides: int, degrees: Degrees, precision: np.dtype
) -> Runs | None:
    """Arrange a touching rule in runs, unless some of them would be too short to pay."""
    rule = touching_rule(contact, test_sides, source_sides, degrees)
    found = (np.unique(u + 1j * v, return_inverse=True)[1] for u, v in (rule[:2], rule[2:4]))
    (of_test, test_counts), (of_source, source_counts) = ((labels, np.bincount(labels)[labels]) for labels in found)
    by_test, parts, lanes = test_counts >= source_counts, [], BYTES // precision.itemsize
    for labels, points in (
        (of_test[by_test], rule[:, by_test]),
        (of_source[~by_test], rule[[2, 3, 0, 1, 4]][:, ~by_test]),
    ):
        counts = np.unique(labels, return_counts=True)[1]
        if not len(counts) or (length := int(counts.min())) < _SHORTEST_RUN:
            return None
        # Runs and batches are filled up with repeats of their last point that weigh nothing.
        starts = starts_of(-(-counts // length) * length)
        places, batches = ranges(starts[:-1], counts), math.ceil(starts[-1] / (length * lanes))
        given = np.zeros(batches * lanes * length, bool)
        given[places] = True
        filled = points[:, np.argsort(labels, kind="stable")[np.cumsum(given) - 1]]
        filled[4] *= given / (4 * math.pi)
        parts.append(np.ascontiguousarray(filled.reshape(5, batches, lanes, length).swapaxes(2, 3), precision))
    return Runs(*parts)


def moments_by_runs(job: tuple, runs: Runs, test: Scalars, source: Scalars) -> Array:
    """Integrate as (test polynomial, source polynomial, real and imaginary part of each pair)."""
    sizes, precision = (test.starts[-1], source.starts[-1]), runs.test_fixed.dtype
    moments, transposed = (np.zeros((*shape, 2 * len(job[4])), precision) for shape in (sizes, sizes[::-1]))
    _integrate(job, runs.source_fixed, False, source, test, moments)
    _integrate(job, runs.test_fixed, True, test, source, transposed)
    moments += transposed.swapaxes(0, 1)
    return moments


@fast_kernel
def _integrate(job: tuple, rule: Array, test_fixed: bool, fixed: Scalars, moving: Scalars, moments: Array) -> None:
    maps, corners, integrand, magnetic_weights, tests, sources, contact = job
    precision, lanes, terms, length = rule.dtype, lane_count(rule), maps.shape[1], rule.shape[2]
    fixed_maps, moving_maps = scratch((terms, terms, 3, lanes), precision), scratch((terms, terms, 3, lanes), precision)
    fixed_table = scratch((fixed.starts[3] + 3, CHUNK + lanes), precision)
    moving_table = scratch((moving.starts[3], (length + 1) * lanes), precision)
    kernel = scratch((5, 2, length * lanes), precision)
    # By the moving polynomial, and the fixed channel that it is coupled to.
    weighted = scratch((moving.starts[3], 2, 2, CHUNK + lanes), precision)
    sums = scratch((moving.starts[3], fixed.starts[3] + 3, 2, lanes), precision)
    zero = spread(rule, 0.0)

    for pair in range(len(tests)):
        of_test, of_source = alignments(corners, tests[pair], sources[pair], contact)
        fixed_alignment, moving_alignment = (of_test, of_source) if test_fixed else (of_source, of_test)
        load_maps(maps, tests if test_fixed else sources, tests, pair, 1, fixed_maps)
        load_maps(maps, sources if test_fixed else tests, tests, pair, 1, moving_maps)

        for first in range(0, rule.shape[1], CHUNK // lanes):
            count = min(CHUNK, (rule.shape[1] - first) * lanes)
            for column in range(0, count, lanes):
                batch = first + column // lanes
                u, v = aligned(fixed_alignment, load(rule, (0, batch, 0, 0)), load(rule, (1, batch, 0, 0)))
                store_scalars(fixed, u, v, fixed_table, column)
                still = frame_lanes(fixed_maps, u, v)
                for step in range(length):
                    u, v = aligned(moving_alignment, load(rule, (2, batch, step, 0)), load(rule, (3, batch, step, 0)))
                    store_scalars(moving, u, v, moving_table, step * lanes)
                    frame = frame_lanes(moving_maps, u, v)
                    (x, t_u, t_v), (y, s_u, s_v) = (still, frame) if test_fixed else (frame, still)
                    normal, offset = weighted_normal(magnetic_weights[tests[pair]], t_u, t_v), minus(x, y)
                    radial = wave_and_inverse(integrand.k, offset, zero)
                    uu, uv, vu, vv, charges = couplings(integrand, offset, radial, (t_u, t_v, normal), (s_u, s_v))
                    values = (uu, vu, uv, vv, charges) if test_fixed else (uu, uv, vu, vv, charges)
                    for coupling in range(5):
                        store(kernel, (coupling, step * lanes), values[coupling] * load(rule, (4, batch, step, 0)))
                for coupling in range(5):
                    for a in range(moving.starts[coupling // 2], moving.starts[coupling // 2 + 1]):
                        term = complex(zero, zero)
                        for at in range(0, length * lanes, lanes):
                            term += load_complex(kernel, (coupling, at)) * load(moving_table, (a, at))
                        store(weighted, (a, coupling % 2, column), term)
            for coupling in range(5):
                channel = coupling % 2 if coupling < 4 else 2
                low, high = fixed.starts[channel], fixed.starts[channel + 1]
                for a in range(moving.starts[coupling // 2], moving.starts[coupling // 2 + 1]):
                    accumulate(weighted[a, coupling % 2], fixed_table, count, low, high, sums, a)
        take_moments(sums, moving, fixed, pair, moments)
