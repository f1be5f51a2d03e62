"""Sums between the points of neighbouring leaves. They are recomputed in every product, which spares their memory.

Lengths are measured in units of π/|k|, or half wavelengths, which saves a tenth of the work.
"""

import math
from typing import NamedTuple

import numpy as np

from mom.fmm.form import Form, add_fields
from mom.fmm.tree import DirectLists
from mom.kernels.integrand import wave_and_inverse
from mom.kernels.layout import CHARGE, SOURCES
from mom.runtime.arrays import Array
from mom.runtime.jit import fast_kernel, inline
from mom.runtime.simd import (
    MOST_LANES,
    Lanes,
    lane_count,
    load,
    load_complex,
    minimum,
    scratch,
    spread,
    store,
    times_j,
)
from mom.runtime.triples import Triple, cross, dot, load_vector, minus, scaled

ROOM = 352  # sources at a time: they fit the first cache


class Room(NamedTuple):
    """Work arrays for the sources that are gathered from a leaf's neighbours."""

    indices: Array
    places: Array  # row 0 has x, y, z from the leaf's first point; row 1 the floor, and 1/R from the point in hand
    strengths: Array
    waves: Array  # exp(−jkR)


@inline
def unit_phase(k: complex) -> complex:
    """k/|k|. For a float it is the constant 1, so that the compiler removes every product with it."""
    return k * (1 / abs(k)) if k.imag else 1.0


@inline
def make_room(like: Array) -> Room:
    size = ROOM + MOST_LANES
    places, strengths = scratch((2, 3, size), like.dtype), scratch((SOURCES, 2, size), like.dtype)
    return Room(np.empty(size, np.uint32), places, strengths, scratch((2, size), like.dtype))


@inline
def gather(
    form: Form,
    points: Array,
    floors: Array,
    runs: Array,
    origin: int,
    run: int,
    last_run: int,
    start: int,
    sources: Array,
    room: Room,
) -> tuple[int, int, int]:
    """Copy sources into the room, from the point `start` of `run` on. Return the next run and point, and the count."""
    indices, places, strengths = room.indices, room.places, room.strengths
    x, y, z = points[0, origin], points[1, origin], points[2, origin]
    unit, lanes, count = abs(form.k) / math.pi, lane_count(sources), 0
    while run < last_run and count < ROOM:
        length = min(runs[run, 1] - start, ROOM - count)
        for step in range(length):
            source, slot = np.uint64(start + step), np.uint64(count + step)
            places[0, 0, slot], places[0, 1, slot] = (points[0, source] - x) * unit, (points[1, source] - y) * unit
            places[0, 2, slot], places[1, 0, slot] = (points[2, source] - z) * unit, floors[source] * unit * unit
            indices[slot] = source
        # Whole lanes may run past the end of a run, but not past the end of the array.
        whole = min(length, max(sources.shape[2] - start, 0) // lanes * lanes)
        for row in range(CHARGE * form.scalar, SOURCES - form.dyadic):
            for step in range(0, whole, lanes):
                store(strengths, (row, count + step), load_complex(sources, (row, start + step)))
            for step in range(whole, length):
                for part in range(2):
                    strengths[row, part, count + step] = sources[row, part, start + step]
        start, count = start + length, count + length
        if start == runs[run, 1]:
            run += 1
            start = runs[min(run, last_run - 1), 0]
    for row in range(SOURCES):
        store(places, (row // 3, row % 3, count), spread(places, places[row // 3, row % 3, 0]))
        store(strengths, (row, count), complex(spread(places, 0.0), 0.0))
    return run, start, count


@inline
def measure_from(k: complex, points: Array, floors: Array, origin: int, point: int, room: Room, count: int) -> Triple:
    """Fill the room's 1/R and waves as seen from one point, and return that point's place.

    A squared distance counts as at least the lesser of its two floors. This is a loop of its own, or the processor
    would wait on its long chain of dependent steps.
    """
    places, unit = room.places, abs(k) / math.pi
    x = spread(places, (points[0, point] - points[0, origin]) * unit)
    y = spread(places, (points[1, point] - points[1, origin]) * unit)
    z = spread(places, (points[2, point] - points[2, origin]) * unit)
    own_floor, scaled_k = spread(places, floors[point] * unit * unit), math.pi * unit_phase(k)
    for start in range(0, count, lane_count(places)):
        offset = minus((x, y, z), load_vector(places, 0, start))
        wave, inverse = wave_and_inverse(scaled_k, offset, minimum(load(places, (1, 0, start)), own_floor))
        store(room.waves, (start,), wave)
        store(places, (1, 1, start), inverse)
    return x, y, z


@inline
def kernel_terms(phase: complex, wave: Lanes, inverse: Lanes) -> tuple[Lanes, Lanes]:
    """Return 4πG/k = wave / kR, and the slope in ∇(4πG/k) = −πk·phase·slope·offset. `phase` is the `unit_phase`."""
    inverse_kr = inverse * (phase.conjugate() * (1 / math.pi))
    value = wave * inverse_kr
    reduced = value * inverse_kr
    return value, reduced * inverse_kr + times_j(reduced)


@inline
def current_at(strengths: Array, start: int) -> Triple:
    return load_complex(strengths, (0, start)), load_complex(strengths, (1, start)), load_complex(strengths, (2, start))


@inline
def _add_chunk(form: Form, points: Array, floors: Array, leaf: tuple, room: Room, count: int, fields: Array) -> None:
    """Add the fields of `count` gathered sources at the leaf's points."""
    k, places, strengths, waves = form.k, room.places, room.strengths, room.waves
    phase, size = unit_phase(k), k * (1 / (4 * math.pi))
    for point in range(np.uint64(leaf[0]), np.uint64(leaf[1])):
        x, y, z = measure_from(k, points, floors, leaf[0], point, room, count)
        a_x = a_y = a_z = potential = h_x = h_y = h_z = complex(spread(fields, 0.0), 0.0)
        for start in range(0, count, lane_count(fields)):
            offset = minus((x, y, z), load_vector(places, 0, start))
            inverse = load(places, (1, 1, start))
            value, slope = kernel_terms(phase, load_complex(waves, (start,)), inverse)
            if not form.dyadic:
                charge = load_complex(strengths, (CHARGE, start))
                potential += value * charge
                if form.scalar:
                    slope *= charge
                    h_x, h_y, h_z = h_x - slope * offset[0], h_y - slope * offset[1], h_z - slope * offset[2]
                    continue
            current = current_at(strengths, start)
            if form.dyadic:
                value -= slope
                outer = (2.0 * slope - value) * (inverse * inverse) * dot(offset, current)
                a_x, a_y, a_z = a_x + outer * offset[0], a_y + outer * offset[1], a_z + outer * offset[2]
            a_x, a_y, a_z = a_x + value * current[0], a_y + value * current[1], a_z + value * current[2]
            if form.curl:
                turned = cross(offset, current)
                h_x, h_y, h_z = h_x + slope * turned[0], h_y + slope * turned[1], h_z + slope * turned[2]
        vector, curls = scaled(size, (a_x, a_y, a_z)), scaled(-math.pi * k * phase * size, (h_x, h_y, h_z))
        add_fields(form, fields, point, vector, size * potential, curls)


@fast_kernel
def add_direct(
    form: Form, points: Array, floors: Array, lists: DirectLists, first: int, last: int, sources: Array, fields: Array
) -> None:
    """Add the fields of their listed sources to the points of the leaves from `first` to `last`."""
    room, runs = make_room(fields), lists.sources
    for index in range(first, last):
        leaf = lists.leaves[index, 0], lists.leaves[index, 1]
        run, last_run = lists.starts[index], lists.starts[index + 1]
        start = runs[run, 0]
        while run < last_run:
            run, start, count = gather(form, points, floors, runs, leaf[0], run, last_run, start, sources, room)
            _add_chunk(form, points, floors, leaf, room, count, fields)
