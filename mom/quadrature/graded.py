"""Rules on an interval of length 1 for an integrand whose singularities in the complex plane are known.

The interval is cut under each near singularity. Each piece then takes the shortest of three rules: Gauss's; Gauss's
in w, where x = distance · sinh w; or, if the singularity is on the interval, the generalized rule for a logarithm.
Every count follows from the largest Bernstein ellipse that is free of singularities in the rule's own variable.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from mom.quadrature.gauss import polished_gauss
from mom.quadrature.generalized import generalized_gauss
from mom.quadrature.lane_functions import LANES, reciprocal, rough_log
from mom.runtime.arrays import Array
from mom.runtime.jit import fast_helper, inline, kernel
from mom.runtime.simd import exponential, load, store

GAUSS_RULES, LOG_RULES = 0, 1
MOST_GAUSS, MOST_LOG = 64, 30
MOST_SINGULARITIES = 62
MOST_PANELS = 6
MOST_NODES = 2 * (MOST_SINGULARITIES + 1) * MOST_PANELS * MOST_GAUSS + LANES
LEAST_DISTANCE = 1e-15
SCALE_FREE = 0.0  # the `contrast` of an integrand like 1/x, whose every scale matters alike
NONE_YET: Any = np.int64(0)  # a count that starts from a literal 0 has its callees compiled twice

_NEAR = 0.25  # a singularity further than this from the interval is not worth a cut


class Demand(NamedTuple):
    nats: float  # −ln of the error allowed
    degree: float  # of the polynomial factor
    waves: float  # the degree that the oscillating factor adds: see `wave_degree`
    bend: float  # the geometry has singularities of its own, about 1 / bend away
    floor: float  # a singularity nearer than this is as good as on the interval
    contrast: float  # see `_importance`


NATS, DEGREE, WAVES, BEND, FLOOR, CONTRAST = range(len(Demand._fields))


@inline
def demand_at(demands: Array, patch: int, axis: int) -> Demand:
    """Read one `Demand` from a table (patches, axis, field)."""
    nats, degree, waves = demands[patch, axis, NATS], demands[patch, axis, DEGREE], demands[patch, axis, WAVES]
    bend, floor, contrast = demands[patch, axis, BEND], demands[patch, axis, FLOOR], demands[patch, axis, CONTRAST]
    return Demand(nats, degree, waves, bend, floor, contrast)


@functools.cache
def rule_table() -> Array:
    """Tabulate the Gauss and logarithmic rules as (kind, count, nodes or weights, index)."""
    table = np.zeros((2, MOST_GAUSS + 1, 2, MOST_GAUSS))
    for count in range(1, MOST_GAUSS + 1):
        table[GAUSS_RULES, count, :, :count] = polished_gauss(count)
        if count <= MOST_LOG:
            table[LOG_RULES, count, :, :count] = generalized_gauss(count, "log")
    return table


def wave_degree(phase: Array, nats: float) -> Array:
    """The degree of a polynomial that follows a wave through `phase` radians: about where (phase/4)ⁿ / n! is small."""
    return np.maximum(phase / 2 + nats / np.log(2 + 2.5 * nats / np.maximum(phase, 1e-9)) - 1, 0)


@inline
def ellipse_rate(x: float, y: float) -> float:
    """Return ln ρ of the Bernstein ellipse of [0, 1] through x + iy, the rate at which Gauss's rule converges."""
    axis = max(math.sqrt(x * x + y * y) + math.sqrt((1 - x) * (1 - x) + y * y), 1 + 1e-12)
    return rough_log(axis + math.sqrt(axis * axis - 1))


@inline
def sinh_degree(demand: Demand, span: float) -> float:
    """The degree in w that the smooth factors take for w from 0 to `span`, where they grow like exponentials."""
    degree = demand.degree + 0.6 * demand.waves
    needed = demand.nats + 1.4 * degree
    axis = 1 + needed / (2 * (degree + 1) * span + 1e-9)
    return max(needed / rough_log(axis + math.sqrt(axis * axis - 1)), demand.degree + demand.waves + 1)


@inline
def _sinh_rate(x: float, y: float, span: float) -> float:
    """The `ellipse_rate` of [0, span] through the nearer of the points w at which sinh w = x + iy."""
    axis = max((math.sqrt(x * x + (y + 1) ** 2) + math.sqrt(x * x + (y - 1) ** 2)) / 2, 1.0)
    sine = min(y / axis, 1.0)
    along = math.copysign(rough_log(axis + math.sqrt(axis * axis - 1)), x)
    angle = 3 * sine / (2 + math.sqrt(1 - sine * sine))  # Shafer's lower bound on the arcsine
    return min(ellipse_rate(along / span, angle / span), ellipse_rate(-along / span, (3 - angle) / span))


@inline
def panels_for(degree: float) -> tuple[int, int]:
    """How many equal panels, of how many Gauss points, stand for a rule that misses only terms of this degree."""
    count = degree / 2 if degree < 1e4 else 1e4
    if count <= MOST_GAUSS:
        return 1, max(math.ceil(count), 1)
    return min(math.ceil((count / MOST_GAUSS) ** 2), MOST_PANELS), MOST_GAUSS


@inline
def _importance(demand: Demand, size: float) -> float:
    """The logarithm of the share of the integral that a feature of this size holds.

    If the integrand is at worst logarithmic, that share is the size, and the contrast is 1. The field of a source that
    is c² times smaller than the test cell adds c at each scale down to c²; c is then the contrast.
    """
    if demand.contrast == SCALE_FREE:
        return 0.0
    return rough_log(min(max(size, min(size / demand.contrast, demand.contrast)), 1.0))


@fast_helper
def _piece(
    singular: Array, count: int, demand: Demand, start: float, end: float, table: Array, rule: Array, size: int
) -> int:
    """Append a rule from `start` to `end`, graded towards `start`."""
    length, floor, nearest = abs(end - start), demand.floor, 1.0
    for i in range(count):
        nearest = min(nearest, math.sqrt((singular[i, 0] - start) ** 2 + singular[i, 1] ** 2))
    scale = max(nearest, floor)
    span = rough_log(length / scale + math.sqrt(1 + (length / scale) ** 2) + 1e-9)
    degree = demand.degree * min(1.0, 1.2 * math.sqrt(math.sqrt(length)))
    emphasis = 12 + 2 * demand.degree**2  # orthonormal polynomials are large at the ends
    plain = degree + demand.waves + 1
    stretched = sinh_degree(demand, span)
    logarithmic = 1.5 * plain + 0.25 * demand.nats + 1 if nearest > floor or demand.contrast != SCALE_FREE else np.inf
    for i in range(count):
        x, y = (singular[i, 0] - start) / (end - start), singular[i, 1] / length
        reach = math.sqrt(x * x + y * y)
        nats = max(demand.nats + _importance(demand, emphasis * max(reach * length, floor)), 0.0)
        if reach * length <= floor:
            plain = np.inf
        else:
            plain = max(plain, degree + nats / ellipse_rate(x, y))
            # The generalized rule converges as Gauss's does in √x.
            rate = ellipse_rate(math.sqrt((reach + x) / 2 + 1e-300), math.sqrt(abs(reach - x) / 2))
            logarithmic = max(logarithmic, degree * min(1.5, 1 + reach) + nats / rate + 1)
            growth = degree * rough_log(1 + 3 * reach)  # of the polynomial, out at the singularity
            stretched = max(stretched, 1 + (nats + growth) / _sinh_rate(x * length / scale, y * length / scale, span))
    kind, mapped, needed = GAUSS_RULES, stretched < plain, min(stretched, plain)
    if logarithmic <= min(needed, 2 * MOST_LOG):
        kind, mapped, needed = LOG_RULES, False, logarithmic
    panels, points = panels_for(needed)
    least = math.exp(-2 * span)
    stretch = 1 / (1 - least) if mapped else 1.0
    for panel in range(panels):
        for i in range(0, points, LANES):
            node = (panel + load(table, (kind, points, 0, i))) * (1 / panels)
            weight = load(table, (kind, points, 1, i)) * (length * stretch / panels)
            if mapped:  # counted from the far end, where the weights are large, so that w has all its digits there
                rise = exponential(-span * node)
                fall = least * reciprocal(rise)
                node, weight = rise - fall, weight * span * (rise + fall)
            store(rule, (0, size + i), start + (end - start) * stretch * node)
            store(rule, (1, size + i), weight)
        size += points
    return size


@kernel
def graded_rule(singular: Array, count: int, demand: Demand, low: float, table: Array, rule: Array) -> int:
    """Fill `rule` (2, MOST_NODES) for [low, low + 1], and return its size.

    The first `count` rows of `singular` (MOST_SINGULARITIES + 1, 4) hold real and imaginary parts. It is overwritten.
    """
    high, floor = low + 1, demand.floor
    if demand.bend > 0:
        singular[count, 0], singular[count, 1] = low + 0.5, 1e3
        count += 1
    rate = 20.0
    for i in range(count):
        foot = min(max(singular[i, 0], low), high)
        distance = math.sqrt((singular[i, 0] - foot) ** 2 + singular[i, 1] ** 2)
        shrink = 1 / (1 + demand.bend * distance)  # the roots were found on tangents
        singular[i, 0], singular[i, 1] = foot + (singular[i, 0] - foot) * shrink, singular[i, 1] * shrink
        singular[i, 2] = max(distance * shrink, floor)
        rate = min(rate, ellipse_rate(singular[i, 0] - low, singular[i, 1]))

    points = max(math.ceil((demand.degree + max(demand.nats / rate, demand.waves + 1)) / 2), 1)
    if points <= min(demand.degree + demand.waves / 2 + 0.7 * demand.nats, MOST_GAUSS):
        for i in range(points):
            rule[0, i], rule[1, i] = low + table[GAUSS_RULES, points, 0, i], table[GAUSS_RULES, points, 1, i]
        return points

    cuts = 0  # kept in ascending order in column 3
    for _ in range(count):
        i = 0
        for other in range(count):
            i = other if singular[other, 2] < singular[i, 2] else i
        distance, singular[i, 2] = singular[i, 2], np.inf
        if not distance < _NEAR:
            break
        cut = low if singular[i, 0] < low + distance else high if singular[i, 0] > high - distance else singular[i, 0]
        place, covered = 0, False
        for other in range(cuts):
            covered |= abs(singular[other, 3] - cut) <= distance
            place += singular[other, 3] < cut
        if not covered:
            for other in range(cuts, place, -1):
                singular[other, 3] = singular[other - 1, 3]
            singular[place, 3] = cut
            cuts += 1

    size = NONE_YET
    for half in range(max(2 * cuts, 1)):
        place, rising = half // 2, half % 2 == 1 or cuts == 0
        start = singular[place, 3] if cuts else low
        neighbour = place + 1 if rising else place - 1
        end = (start + singular[neighbour, 3]) / 2 if 0 <= neighbour < cuts else high if rising else low
        if end != start:
            size = _piece(singular, count, demand, start, end, table, rule, size)
    return size
