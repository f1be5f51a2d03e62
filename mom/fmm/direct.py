"""Sums between the points of neighbouring leaves. They are recomputed in every product, which spares their memory.

This is the hottest loop of a large solve. It measures lengths in half wavelengths, which saves a tenth of its work.
"""

import math

import numpy as np

from mom.arrays import Array
from mom.basis.geometry import cross, dot, scaled
from mom.fmm.form import Form, add_fields
from mom.fmm.tree import DirectLists
from mom.jit import fast_kernel, inline
from mom.operators.layout import CHARGE, SOURCES
from mom.simd import (
    MOST_LANES,
    Lanes,
    conjugate,
    inverse_root,
    lane_count,
    load,
    load_complex,
    maximum,
    minimum,
    phasor,
    scratch,
    spread,
    store,
    times_j,
)

_ROOM = 448  # sources at a time: they fit the first cache


@inline
def _current(strengths: Array, start: int) -> tuple[Lanes, Lanes, Lanes]:
    return load_complex(strengths, (0, start)), load_complex(strengths, (1, start)), load_complex(strengths, (2, start))


@inline
def _add_chunk(form: Form, points: Array, floors: Array, leaf: tuple, room: tuple, count: int, fields: Array) -> None:
    """The fields of `count` gathered sources at the leaf's points. `places` holds x, y, z, the floor and 1/R."""
    places, strengths, waves = room
    (k, dyadic, curl), zero = form, complex(spread(fields, 0.0), 0.0)
    unit = k / math.pi
    for row in range(SOURCES):
        store(places, (row, count), spread(places, places[row, 0]))
        store(strengths, (row, count), zero)
    for point in range(np.uint64(leaf[0]), np.uint64(leaf[1])):
        x = spread(fields, (points[0, point] - points[0, leaf[0]]) * unit)
        y = spread(fields, (points[1, point] - points[1, leaf[0]]) * unit)
        z = spread(fields, (points[2, point] - points[2, leaf[0]]) * unit)
        own_floor = spread(fields, floors[point] * unit * unit)
        # A loop of its own, or the processor would wait on this long chain of dependent steps.
        for start in range(0, count, lane_count(fields)):
            offset = x - load(places, (0, start)), y - load(places, (1, start)), z - load(places, (2, start))
            square = maximum(dot(offset, offset), minimum(load(places, (3, start)), own_floor))
            inverse = inverse_root(square)
            store(waves, (start,), conjugate(phasor(square * inverse)))
            store(places, (4, start), inverse)
        a_x = a_y = a_z = potential = h_x = h_y = h_z = zero
        for start in range(0, count, lane_count(fields)):
            offset = x - load(places, (0, start)), y - load(places, (1, start)), z - load(places, (2, start))
            wave, inverse = load_complex(waves, (start,)), load(places, (4, start))
            inverse_kr = inverse * (1 / math.pi)
            # With G = wave / kR, ∇G / k = −π·slope·offset.
            slope = wave * (inverse_kr * inverse_kr)
            slope = slope * inverse_kr + times_j(slope)
            current = _current(strengths, start)
            if dyadic:
                value = wave * inverse_kr - slope
                outer = (2.0 * slope - value) * (inverse * inverse) * dot(offset, current)
                a_x, a_y, a_z = a_x + outer * offset[0], a_y + outer * offset[1], a_z + outer * offset[2]
            else:
                value = wave * inverse_kr
                potential += value * load_complex(strengths, (CHARGE, start))
            a_x, a_y, a_z = a_x + value * current[0], a_y + value * current[1], a_z + value * current[2]
            if curl:
                turned = cross(offset, current)
                h_x, h_y, h_z = h_x + slope * turned[0], h_y + slope * turned[1], h_z + slope * turned[2]
        size = k / (4 * math.pi)
        vector, curls = scaled(size, (a_x, a_y, a_z)), scaled(-math.pi * k * size, (h_x, h_y, h_z))
        add_fields(form, fields, point, vector, size * potential, curls)


@fast_kernel
def add_direct(
    form: Form, points: Array, floors: Array, lists: DirectLists, first: int, last: int, sources: Array, fields: Array
) -> None:
    """For the leaves from `first` to `last`. A squared distance counts as at least the lesser of its two `floors`."""
    places = scratch((5, _ROOM + MOST_LANES), fields.dtype)
    strengths = scratch((SOURCES, 2, _ROOM + MOST_LANES), fields.dtype)
    room = places, strengths, scratch((2, _ROOM + MOST_LANES), fields.dtype)
    unit, lanes = form.k / math.pi, lane_count(fields)
    for index in range(first, last):
        leaf = lists.leaves[index, 0], lists.leaves[index, 1]
        x, y, z = points[0, leaf[0]], points[1, leaf[0]], points[2, leaf[0]]
        run, last_run = lists.starts[index], lists.starts[index + 1]
        start = lists.sources[run, 0]
        while run < last_run:
            count = 0
            while run < last_run and count < _ROOM:
                length = min(lists.sources[run, 1] - start, _ROOM - count)
                for step in range(length):
                    source, slot = np.uint64(start + step), np.uint64(count + step)
                    places[0, slot], places[1, slot] = (points[0, source] - x) * unit, (points[1, source] - y) * unit
                    places[2, slot], places[3, slot] = (points[2, source] - z) * unit, floors[source] * unit * unit
                # Whole lanes may run past the end of a run, but not past the end of the array.
                whole = min(length, max(sources.shape[2] - lanes + 1 - start, 0))
                for row in range(SOURCES - form.dyadic):
                    for step in range(0, whole, lanes):
                        store(strengths, (row, count + step), load_complex(sources, (row, start + step)))
                    for step in range(whole, length):
                        for part in range(2):
                            strengths[row, part, count + step] = sources[row, part, start + step]
                start, count = start + length, count + length
                if start == lists.sources[run, 1]:
                    run += 1
                    start = lists.sources[min(run, last_run - 1), 0]
            _add_chunk(form, points, floors, leaf, room, count, fields)
