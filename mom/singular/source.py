"""The integral over a source patch as seen from one point anywhere in space: along its lines, then across them.

The integral along a line is singular in t where the line, or one of its ends, passes through the point.
"""

import math
from typing import NamedTuple

import numpy as np

from mom.quadrature.graded import (
    FLOOR,
    LEAST_DISTANCE,
    MOST_GAUSS,
    MOST_NODES,
    SCALE_FREE,
    demand_at,
    graded_rule,
    rule_table,
    wave_degree,
)
from mom.quadrature.lane_functions import LANES
from mom.runtime.arrays import Array
from mom.runtime.jit import fast_kernel, helper
from mom.runtime.simd import add_to, aligned_zeros, load, load_complex, spread, store, total
from mom.singular.asvestas_lines import ROWS, integrate_exactly, legendre_in_powers
from mom.singular.lines import ABSCISSA, integrate_by_sinh
from mom.singular.patches import Patches
from mom.singular.roots import ALONG_S, ALONG_T, inside, line_root, point_root


class Targets(NamedTuple):
    """Points at which the potentials of patches are wanted."""

    patches: Array  # (points,)
    positions: Array  # (points, 3) in the coordinates of the patch
    places: Array  # (points, 3) s and t, which are read for the patches that are `beneath`
    beneath: Array  # (patches,) whether its points lie on it. Only the normal part of a gradient is then meaningful


class _Room(NamedTuple):
    singular: Array
    rule: Array
    shifted: Array  # (degree + 1, degree + 1, 3) r − r′ in powers of s − s₀ and t − t₀
    bundle: Array
    samples: Array
    legendre: Array
    powers: Array
    conversion: Array
    along: Array  # the moments of one bundle of lines
    across: Array  # (terms in t, the size of `along`)


def demands_of(patches: Patches, k: complex, nats: float) -> Array:
    """Tabulate as (patches, axis, field) the `Demand` of the patches' own functions, a wave and a logarithm."""
    degrees, waves = np.add(patches.orders, patches.maps.shape[1] > 2), wave_degree(abs(k) * patches.lengths, nats)
    floor = max(0.12 * math.exp(-nats) / max(patches.orders), LEAST_DISTANCE)
    return np.stack(np.broadcast_arrays(nats, degrees, waves, patches.bends, floor, 1.0), axis=-1)


def source_moments(
    patches: Patches, targets: Targets, k: complex, tolerance: float, gradient: bool, exact: bool = False
) -> Array:
    """Integrate Pᵢ(2s − 1) Pⱼ(2t − 1) K ds dt as (points, K, real or imaginary, ij padded to whole lanes).

    K is 4πG, followed by the components of its gradient at the point if `gradient`. With `exact`, straight lines
    are integrated in closed form wherever k is real and that keeps enough digits.
    """
    terms_s, terms_t = patches.densities.shape[-2:]
    parts, terms = 4 if gradient else 1, patches.maps.shape[1]
    room = _Room(
        np.empty((4, 4)),
        np.empty((2, MOST_NODES)),
        np.empty((terms, terms, 3)),
        aligned_zeros((terms, 3, LANES), float),
        aligned_zeros((MOST_GAUSS, ABSCISSA + 1, 2, LANES), float),
        aligned_zeros((terms_s + 1, MOST_GAUSS + 1, LANES), float),
        aligned_zeros((ROWS, terms_s + 1, LANES), float),
        legendre_in_powers(terms_s),
        aligned_zeros((terms_s, parts, 2, LANES), float),
        aligned_zeros((terms_t, terms_s, parts, 2, LANES), float),
    )
    moments = np.zeros((len(targets.patches), parts, 2, -(-terms_s * terms_t // LANES) * LANES))
    demands = demands_of(patches, k, math.log(2 * max(patches.orders) / tolerance))
    if gradient:
        demands[~targets.beneath, :, FLOOR:] = LEAST_DISTANCE, SCALE_FREE
    _integrate(patches.maps, demands, targets, k, exact and terms == 2 and not k.imag, rule_table(), room, moments)
    return moments


@helper
def _locate(maps: Array, targets: Targets, point: int, singular: Array, shifted: Array) -> tuple[float, float, int]:
    """Expand r − r′ about the nearest point (s₀, t₀), so that small offsets keep their digits; and find the roots."""
    patch, top = targets.patches[point], maps.shape[1] - 1
    position = targets.positions[point, 0], targets.positions[point, 1], targets.positions[point, 2]
    s, t, distance = targets.places[point, 0], targets.places[point, 1], 0.0
    if not targets.beneath[patch]:
        t, distance, s = line_root(maps, patch, position)
    centre_s, centre_t = inside(s), inside(t)
    singular[0, 0], singular[0, 1], count = t - centre_t, distance, int(0 <= s <= 1)
    for end in range(2):
        t, distance = point_root(maps, (patch, ALONG_T, float(end)), position)
        singular[count, 0], singular[count, 1] = t - centre_t, distance
        count += distance < 1e6
    for axis in range(3):
        for i in range(top + 1):
            for j in range(top + 1):
                shifted[i, j, axis] = -maps[patch, i, j, axis]
        for done in range(top):
            for i in range(top - 1, done - 1, -1):
                for j in range(top + 1):
                    shifted[i, j, axis] += centre_s * shifted[i + 1, j, axis]
        for done in range(top):
            for i in range(top - 1, done - 1, -1):
                for j in range(top + 1):
                    shifted[j, i, axis] += centre_t * shifted[j, i + 1, axis]
        shifted[0, 0, axis] = 0.0 if targets.beneath[patch] else shifted[0, 0, axis] + position[axis]
    return centre_s, centre_t, count


@fast_kernel
def _integrate(
    maps: Array, demands: Array, targets: Targets, k: complex, exact: bool, table: Array, room: _Room, out: Array
) -> None:
    singular, rule, shifted, bundle = room.singular, room.rule, room.shifted, room.bundle
    samples, legendre, powers, conversion = room.samples, room.legendre, room.powers, room.conversion
    along, across = room.along, room.across
    terms_t, terms_s, parts = across.shape[:3]
    zero = spread(bundle, 0.0)
    for point in range(len(out)):
        patch = targets.patches[point]
        s, t, count = _locate(maps, targets, point, singular, shifted)
        lines = graded_rule(singular, count, demand_at(demands, patch, ALONG_T), -t, table, rule)
        demand = demand_at(demands, patch, ALONG_S)
        for spare in range(lines, lines + -lines % LANES):
            rule[0, spare], rule[1, spare] = rule[0, lines - 1], 0.0

        for first in range(0, lines, LANES):
            tau = load(rule, (0, first))
            for i in range(len(bundle)):
                for axis in range(3):
                    value = zero
                    for j in range(len(bundle) - 1, -1, -1):
                        value = value * tau + shifted[i, j, axis]
                    store(bundle, (i, axis, 0), value)
            if not (exact and integrate_exactly(bundle, -s, k.real, demand.nats, powers, conversion, along)):
                integrate_by_sinh(bundle, -s, k, demand, table, samples, legendre, along)
            x, weight, before = 2.0 * (tau + t) - 1.0, load(rule, (1, first)), zero
            for j in range(terms_t):
                for i in range(terms_s):
                    for part in range(parts):
                        add_to(across, (j, i, part, 0), load_complex(along, (i, part, 0)) * weight)
                weight, before = (2 * j + 1) / (j + 1) * x * weight - j / (j + 1) * before, weight
            for i in range(terms_s):
                for part in range(parts):
                    store(along, (i, part, 0), complex(zero, zero))

        for j in range(terms_t):
            for i in range(terms_s):
                for part in range(parts):
                    for half in range(2):
                        out[point, part, half, i * terms_t + j] = total(load(across, (j, i, part, half, 0)))
                        store(across, (j, i, part, half, 0), zero)
