"""Sums between the points of neighbouring leaves. They are recomputed in every product, which beats storing them."""

import math

import numpy as np

from mom.arrays import Array
from mom.basis.geometry import cross, dot
from mom.fmm.form import CHARGE, SOURCES, Form, add_fields
from mom.fmm.tree import DirectLists
from mom.jit import fast_kernel, inline
from mom.simd import Lanes, lane_count, load, load_complex, minimum, scratch, spread
from mom.singular.integrand import dyadic_terms, green

_ROOM = 592  # sources at a time: they fit the first cache, and the rows do not share its sets


@inline
def _add_chunk(
    form: Form, points: Array, floors: Array, leaf: tuple, places: Array, strengths: Array, count: int, fields: Array
) -> None:
    """The fields of `count` gathered sources at the leaf's points. `places` holds x, y, z and the floor."""
    k, dyadic, curl = form
    lanes = lane_count(fields)
    for spare in range(count, -(-count // lanes) * lanes):
        for row in range(SOURCES):
            places[row, spare], strengths[row, 0, spare], strengths[row, 1, spare] = places[row, 0], 0, 0
    for point in range(leaf[0], leaf[1]):
        x = spread(fields, points[0, point] - points[0, leaf[0]])
        y = spread(fields, points[1, point] - points[1, leaf[0]])
        z = spread(fields, points[2, point] - points[2, leaf[0]])
        own_floor = spread(fields, floors[point])
        a_x = a_y = a_z = potential = h_x = h_y = h_z = complex(spread(fields, 0.0), 0.0)
        for start in range(0, count, lanes):
            offset = x - load(places, (0, start)), y - load(places, (1, start)), z - load(places, (2, start))
            value, slope, inverse_square = green(k, offset, minimum(load(places, (3, start)), own_floor))
            current = _current(strengths, start)
            if dyadic:
                value, outer = dyadic_terms(k, value, slope, inverse_square)
                outer *= dot(offset, current)
                a_x, a_y, a_z = a_x + outer * offset[0], a_y + outer * offset[1], a_z + outer * offset[2]
            else:
                potential += value * load_complex(strengths, (CHARGE, start))
            a_x, a_y, a_z = a_x + value * current[0], a_y + value * current[1], a_z + value * current[2]
            if curl:
                turned = cross(offset, current)
                h_x, h_y, h_z = h_x + slope * turned[0], h_y + slope * turned[1], h_z + slope * turned[2]
        add_fields(form, fields, point, (a_x, a_y, a_z), potential, (h_x, h_y, h_z))


@inline
def _current(strengths: Array, start: int) -> tuple[Lanes, Lanes, Lanes]:
    return load_complex(strengths, (0, start)), load_complex(strengths, (1, start)), load_complex(strengths, (2, start))


@fast_kernel
def add_direct(
    form: Form, points: Array, floors: Array, lists: DirectLists, first: int, last: int, sources: Array, fields: Array
) -> None:
    """For the leaves from `first` to `last`. A squared distance counts as at least the lesser of its two `floors`."""
    places = scratch((4, _ROOM), fields.dtype)
    strengths = scratch((SOURCES, 2, _ROOM), fields.dtype)
    for index in range(first, last):
        leaf = lists.leaves[index, 0], lists.leaves[index, 1]
        run, last_run = lists.starts[index], lists.starts[index + 1]
        start = lists.sources[run, 0]
        while run < last_run:
            count = 0
            while run < last_run and count < _ROOM:
                length = min(lists.sources[run, 1] - start, _ROOM - count)
                for step in range(length):
                    source, slot = np.uint64(start + step), np.uint64(count + step)
                    for axis in range(3):
                        places[axis, slot] = points[axis, source] - points[axis, leaf[0]]
                    places[3, slot] = floors[source]
                    for row in range(SOURCES):
                        for part in range(2):
                            strengths[row, part, slot] = sources[row, part, source] * (1 / (4 * math.pi))
                start, count = start + length, count + length
                if start == lists.sources[run, 1]:
                    run += 1
                    start = lists.sources[min(run, last_run - 1), 0]
            _add_chunk(form, points, floors, leaf, places, strengths, count, fields)
