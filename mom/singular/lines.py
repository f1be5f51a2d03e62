"""The integrals of 4πG and its gradient along lines of a source patch, one line in each SIMD lane.

A bundle of lines is the offset r − r′ as a polynomial in σ = s − s₀, laid out as (degree + 1, 3, lanes). The results
are moments against Pᵢ(2s − 1), laid out as (i, G or a component of its gradient, real or imaginary, lanes).
"""

import math

from mom.kernels.integrand import green
from mom.quadrature.graded import GAUSS_RULES, LEAST_DISTANCE, Demand, ellipse_rate, panels_for, sinh_degree
from mom.quadrature.lane_functions import arcsinh, clamped, largest, reciprocal, root, rough_log
from mom.runtime.arrays import Array
from mom.runtime.jit import fast_helper, inline
from mom.runtime.simd import Lanes, exponential, load, load_complex, maximum, spread, store
from mom.runtime.triples import Triple, add_scaled, dot, load_vector

ABSCISSA = 4  # the row of the samples that holds 2s − 1, after the four of the kernel


@inline
def offset_at(bundle: Array, sigma: Lanes) -> tuple[Triple, Triple]:
    """Evaluate the lines' offset r − r′ and its derivative."""
    slope = load_vector(bundle, len(bundle) - 1, 0)
    value = add_scaled(load_vector(bundle, len(bundle) - 2, 0), sigma, slope)
    for power in range(len(bundle) - 3, -1, -1):
        value, slope = add_scaled(load_vector(bundle, power, 0), sigma, value), add_scaled(value, sigma, slope)
    return value, slope


@inline
def nearest_on_lines(bundle: Array, low: float) -> tuple[Lanes, Lanes]:
    """Find the σ of each line's nearest point, perhaps beyond an end, and its squared distance in units of σ."""
    foot = square = spread(bundle, 0.0)
    for _ in range(1 if len(bundle) == 2 else 4):
        foot = clamped(foot, low, low + 1)
        value, slope = offset_at(bundle, foot)
        inverse = reciprocal(dot(slope, slope))
        step = -1.0 * dot(value, slope) * inverse
        rest = add_scaled(value, step, slope)
        foot, square = foot + step, dot(rest, rest) * inverse
    return foot, square


@fast_helper
def _add_moments(samples: Array, count: int, legendre: Array, moments: Array) -> None:
    """Add the first `count` weighted samples to the moments. `legendre` is room for (terms + 1, count, lanes)."""
    for node in range(count):
        store(legendre, (0, node, 0), spread(samples, 1.0))
        store(legendre, (1, node, 0), load(samples, (node, ABSCISSA, 0, 0)))
    for i in range(1, len(moments) - 1):
        a, b = (2 * i + 1) / (i + 1), i / (i + 1)
        for node in range(count):
            product = load(legendre, (1, node, 0)) * load(legendre, (i, node, 0))
            store(legendre, (i + 1, node, 0), a * product - b * load(legendre, (i - 1, node, 0)))
    for i in range(len(moments)):
        for part in range(moments.shape[1]):
            moment = load_complex(moments, (i, part, 0))
            for node in range(count):
                moment += load_complex(samples, (node, part, 0)) * load(legendre, (i, node, 0))
            store(moments, (i, part, 0), moment)


@fast_helper
def integrate_by_sinh(
    bundle: Array, low: float, k: complex, demand: Demand, table: Array, samples: Array, legendre: Array, out: Array
) -> None:
    """Add the lines' moments to `out`, for σ from `low` to `low + 1`.

    They are taken by Gauss's rule, or on each side of the nearest point by σ = distance · sinh w.
    """
    if out.shape[1] > 1:  # the gradient's singularities are of higher order
        demand = Demand(demand.nats + 3.5, demand.degree, demand.waves, demand.bend, demand.floor, demand.contrast)
    foot, square = nearest_on_lines(bundle, low)
    centre = clamped(foot, low, low + 1)
    scale = maximum(root((foot - centre) * (foot - centre) + square), LEAST_DISTANCE)
    before, after = foot - low, low + 1 - foot
    axis = -largest(-1.0 * (root(before * before + square) + root(after * after + square)))
    rate = ellipse_rate((axis + 1) / 2, 0.0)
    if demand.bend > 0:
        rate = ellipse_rate(0.5, 1 / (demand.bend + 2 / math.sinh(rate)))
    plain = demand.degree + max(demand.nats / rate, demand.waves + 1)
    spans, degrees = (scale, scale), (plain, 0.0)
    mapped = plain > 2 * demand.degree + demand.waves + 1.2 * demand.nats
    if mapped:
        inverse = reciprocal(scale)
        spans = arcsinh((centre - low) * inverse), arcsinh((low + 1 - centre) * inverse)
        degrees = _side_degree(demand, largest(spans[0])), _side_degree(demand, largest(spans[1]))
        if plain <= degrees[0] + degrees[1]:
            mapped, degrees = False, (plain, 0.0)
    floor = spread(bundle, 1e-200)
    for side in range(2):
        if degrees[side] == 0:
            continue
        panels, count = panels_for(degrees[side])
        span, half = spans[side], (side - 0.5) * scale
        for panel in range(panels):
            for node in range(count):
                x = (panel + table[GAUSS_RULES, count, 0, node]) / panels
                sigma, weight = spread(bundle, low + x), spread(bundle, table[GAUSS_RULES, count, 1, node] / panels)
                if mapped:
                    growth = exponential(span * x)
                    decay = reciprocal(growth)
                    sigma, weight = centre + half * (growth - decay), weight * span * (0.5 * scale) * (growth + decay)
                offset = offset_at(bundle, sigma)[0]
                value, slope, _ = green(k, offset, floor)
                store(samples, (node, 0, 0), value * weight)
                store(samples, (node, ABSCISSA, 0, 0), 2.0 * (sigma - low) - 1.0)
                for part in range(1, out.shape[1]):
                    store(samples, (node, part, 0), slope * (weight * offset[part - 1]))
            _add_moments(samples, count, legendre, out)


@fast_helper
def _side_degree(demand: Demand, span: float) -> float:
    if span <= 0:
        return 0.0
    # The kernel's singularities are at w = ±iπ/2; those of a curved line are about 1 / bend beyond its end.
    rate = ellipse_rate(0.0, math.pi / 2 / span / (1 + 0.5 * demand.bend))
    if demand.bend > 0:
        rate = min(rate, ellipse_rate(1 + rough_log(1 + 0.5 / demand.bend) / span, 0.5 / span))
    return max(sinh_degree(demand, span), demand.degree + demand.nats / rate)
