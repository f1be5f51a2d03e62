"""Convert between the points of a leaf and its plane-wave pattern.

Each SIMD lane works on one direction and its opposite, whose waves are cos ± j·sin of one phase, real or complex.
The grid's first half holds one direction of every such pair.

For a batch of vectors these are products of matrices: a leaf's waves are found once, and multiply every vector.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mom.fmm.form import Form, add_fields, add_total, spread_complex
from mom.kernels.layout import CHARGE, CURL, FIELDS
from mom.runtime.arrays import Array
from mom.runtime.jit import fast_kernel, inline
from mom.runtime.simd import Lanes, cos_sin, lane_count, lane_dtype, load, load_complex, scratch, spread, store, times_j
from mom.runtime.triples import Triple, add_scaled, cross, dot, load_vector, scaled, spread_vector

_CHUNK = 64  # points whose waves are held at once

_Parts = tuple[Lanes, Lanes]  # of the cosine and of the sine


class Leaves(NamedTuple):
    form: Form
    points: Array
    centres: Array
    spans: Array
    frames: Array  # (k̂ θ̂ φ̂, xyz, the first half's directions)
    opposites: Array  # for each half of a row of θ, where its opposites start: their θ̂ is the same, and φ̂ reversed
    normals: Array  # (1, xyz, points) as in `PointSums`; empty if there are none


@inline
def _most_points(spans: Array, boxes: Array) -> int:
    most = 0
    for box in boxes:
        most = max(most, spans[box, 1] - spans[box, 0])
    return min(most, _CHUNK)


@inline
def _tabulate_waves(leaves: Leaves, box: int, first: int, count: int, blocks: int, waves: Array) -> None:
    """Tabulate cos and sin of k k̂·(point − centre) as (blocks of directions, points, 2, lanes), for a whole batch."""
    points, centres, unit = leaves.points, leaves.centres, leaves.form.k * (1 / math.pi)
    for step in range(count):
        x = spread(waves, (points[0, np.uint64(first + step)] - centres[box, 0]) * unit)
        y = spread(waves, (points[1, np.uint64(first + step)] - centres[box, 1]) * unit)
        z = spread(waves, (points[2, np.uint64(first + step)] - centres[box, 2]) * unit)
        for block in range(blocks):
            direction = load_vector(leaves.frames, 0, block * lane_count(waves))
            cosine, sine = cos_sin(dot(direction, (x, y, z)))
            store(waves, (block, step, 0, 0), cosine)
            store(waves, (block, step, 1, 0), sine)


@inline
def _wave(waves: Array, block: int, step: int) -> _Parts:
    return load(waves, (block, step, 0, 0)), load(waves, (block, step, 1, 0))


@inline
def _add_source(sums: _Parts, wave: _Parts, sources: Array, row: int, point: Any) -> _Parts:
    source = spread_complex(sources, row, point)
    return sums[0] + wave[0] * source, sums[1] + wave[1] * source


@inline
def _sum_sources(
    form: Form, frames: Array, waves: Array, sources: Array, first: int, count: int, halves: Array
) -> None:
    """Set one vector's pattern of `count` points, in the first half's directions and in their opposites."""
    zero, last = complex(spread(waves, 0.0), 0.0), halves.shape[1] - 1
    for block in range(len(waves)):
        x = y = z = charge = zero, zero  # the sums of the cosines and of the sines
        for step in range(count):
            point, wave = np.uint64(first + step), _wave(waves, block, step)
            if not form.scalar:
                x, y = _add_source(x, wave, sources, 0, point), _add_source(y, wave, sources, 1, point)
                z = _add_source(z, wave, sources, 2, point)
            if not form.dyadic:
                charge = _add_source(charge, wave, sources, CHARGE, point)
        start = block * lane_count(waves)
        for half in range(2):
            sign = 1.0 - 2 * half
            current = x[0] + sign * times_j(x[1]), y[0] + sign * times_j(y[1]), z[0] + sign * times_j(z[1])
            if form.dyadic:
                store(halves, (half, 0, start), dot(load_vector(frames, 1, start), current))
                store(halves, (half, 1, start), sign * dot(load_vector(frames, 2, start), current))
            else:
                for axis in range(0 if form.scalar else 3):
                    store(halves, (half, axis, start), current[axis])
                store(halves, (half, last, start), charge[0] + sign * times_j(charge[1]))


@fast_kernel
def radiate(leaves: Leaves, boxes: Array, sources: Array, outgoing: Array) -> None:
    """Sum source · exp(jk k̂·(point − centre)) over each of these boxes, for a batch of vectors."""
    form, spans, frames, opposites = leaves.form, leaves.spans, leaves.frames, leaves.opposites
    lanes, width, components = lane_count(outgoing), len(opposites) // 2, outgoing.shape[1] // len(sources)
    halves = scratch((2, components, 2, frames.shape[2] + lanes), outgoing.dtype)
    whole = scratch((2, outgoing.shape[3] + lanes), outgoing.dtype)
    waves = scratch((-(-width * width // lanes), _most_points(spans, boxes), 2, lanes), lane_dtype(outgoing, form.k))
    for box in boxes:
        for first in range(spans[box, 0], spans[box, 1], _CHUNK):
            count = min(_CHUNK, spans[box, 1] - first)
            _tabulate_waves(leaves, box, first, count, len(waves), waves)
            for vector in range(len(sources)):
                _sum_sources(form, frames, waves, sources[vector], first, count, halves)
                for component in range(components):
                    for start in range(0, width * width, lanes):
                        store(whole, (start,), load_complex(halves, (0, component, start)))
                    # In order, so that what a store puts beyond one piece's end is overwritten by the next.
                    for piece in range(width, 2 * width):
                        for start in range(0, width, lanes):
                            value = load_complex(halves, (1, component, opposites[piece] + start))
                            store(whole, (piece * width + start,), value)
                    for start in range(0, outgoing.shape[3], lanes):
                        place, value = (box, vector * components + component, start), load_complex(whole, (start,))
                        if first > spans[box, 0]:
                            value += load_complex(outgoing, place)
                        store(outgoing, place, value)


@inline
def _field(form: Form, frames: Array, halves: Array, half: int, start: int) -> Triple:
    first, second = load_complex(halves, (half, 0, start)), load_complex(halves, (half, 1, start))
    if not form.dyadic:
        return first, second, load_complex(halves, (half, 2, start))
    along_theta = scaled(first, load_vector(frames, 1, start))
    return add_scaled(along_theta, second * (1.0 - 2 * half), load_vector(frames, 2, start))


@inline
def _store_factors(factors: Array, block: int, row: int, forward: Lanes, backward: Lanes) -> None:
    """Store what multiplies the cosine and the sine, given a direction's amplitude and its opposite's."""
    store(factors, (block, row, 0, 0), forward + backward)
    store(factors, (block, row, 1, 0), times_j(backward - forward))


@inline
def _add_wave(value: Lanes, wave: _Parts, factors: Array, block: int, row: int) -> Lanes:
    value += wave[0] * load_complex(factors, (block, row, 0, 0))
    return value + wave[1] * load_complex(factors, (block, row, 1, 0))


@inline
def _set_factors(
    leaves: Leaves, incoming: Array, box: int, first: int, whole: Array, halves: Array, factors: Array
) -> None:
    """Set the `factors` of every field, from the components of a box's pattern that start at `first`."""
    form, frames, opposites = leaves.form, leaves.frames, leaves.opposites
    lanes, width, zero = lane_count(whole), len(opposites) // 2, complex(spread(whole, 0.0), 0.0)
    for component in range(halves.shape[1]):
        for start in range(0, incoming.shape[3], lanes):
            store(whole, (start,), load_complex(incoming, (box, first + component, start)))
        for start in range(0, frames.shape[2], lanes):
            store(halves, (0, component, start), load_complex(whole, (start,)))
        for piece in range(width):
            for start in range(0, width, lanes):
                store(halves, (1, component, piece * width + start), load_complex(whole, (opposites[piece] + start,)))
        store(halves, (0, component, width * width), zero)
        store(halves, (1, component, width * width), zero)
    for block in range(len(factors)):
        start = block * lanes
        direction, last = scaled(form.k, load_vector(frames, 0, start)), halves.shape[1] - 1
        charges = load_complex(halves, (0, last, start)), load_complex(halves, (1, last, start))
        _store_factors(factors, block, CHARGE, *charges)
        if form.scalar:
            curls = scaled(charges[0], direction), scaled(-1.0 * charges[1], direction)
        else:
            forward, backward = _field(form, frames, halves, 0, start), _field(form, frames, halves, 1, start)
            curls = cross(forward, direction), cross(direction, backward)
            for axis in range(3):
                _store_factors(factors, block, axis, forward[axis], backward[axis])
        for axis in range(3):
            _store_factors(factors, block, CURL + axis, times_j(curls[0][axis]), times_j(curls[1][axis]))


@inline
def _sum_waves(form: Form, normals: Array, factors: Array, waves: Array, first: int, count: int, fields: Array) -> None:
    """Add the incoming waves to one vector's fields at `count` points."""
    for step in range(count):
        point = np.uint64(first + step)
        a_x = a_y = a_z = potential = h_x = h_y = h_z = complex(spread(fields, 0.0), 0.0)
        for block in range(len(factors)):
            wave = _wave(waves, block, step)
            if not form.scalar:
                a_x, a_y = _add_wave(a_x, wave, factors, block, 0), _add_wave(a_y, wave, factors, block, 1)
                a_z = _add_wave(a_z, wave, factors, block, 2)
            if not form.dyadic:
                potential = _add_wave(potential, wave, factors, block, CHARGE)
            if form.curl:
                h_x = _add_wave(h_x, wave, factors, block, CURL)
                h_y = _add_wave(h_y, wave, factors, block, CURL + 1)
                h_z = _add_wave(h_z, wave, factors, block, CURL + 2)
        if normals.size:
            turned = cross(spread_vector(normals, 0, point), (h_x, h_y, h_z))
            add_total(fields, 0, point, a_x + times_j(turned[0]))
            add_total(fields, 1, point, a_y + times_j(turned[1]))
            add_total(fields, 2, point, a_z + times_j(turned[2]))
        else:
            add_fields(form, fields, point, (a_x, a_y, a_z), potential, (h_x, h_y, h_z))


@fast_kernel
def receive(leaves: Leaves, boxes: Array, incoming: Array, fields: Array) -> None:
    """Sum pattern · exp(−jk k̂·(point − centre)) over the directions, at each point of these boxes, for a batch."""
    form, spans, frames, opposites = leaves.form, leaves.spans, leaves.frames, leaves.opposites
    lanes, width, components = lane_count(fields), len(opposites) // 2, incoming.shape[1] // len(fields)
    halves = scratch((2, components, 2, frames.shape[2] + lanes), fields.dtype)
    whole = scratch((2, incoming.shape[3] + lanes), fields.dtype)
    factors = scratch((-(-width * width // lanes), FIELDS, 2, 2, lanes), fields.dtype)
    waves = scratch((len(factors), _most_points(spans, boxes), 2, lanes), lane_dtype(fields, form.k))
    for box in boxes:
        for first in range(spans[box, 0], spans[box, 1], _CHUNK):
            count = min(_CHUNK, spans[box, 1] - first)
            _tabulate_waves(leaves, box, first, count, len(waves), waves)
            for vector in range(len(fields)):
                _set_factors(leaves, incoming, box, vector * components, whole, halves, factors)
                _sum_waves(form, leaves.normals, factors, waves, first, count, fields[vector])
