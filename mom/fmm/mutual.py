"""Direct sums of the dyadic form that take each pair of points once, for the fields at both.

This is the hottest loop of a large solve. A task owns a range of points, and pairs that reach outside it are taken
one way, by both tasks. Lengths are in units of π/|k|, as in `mom.fmm.direct`.
"""

import math

import numpy as np

from mom.fmm.direct import ROOM, Room, current_at, gather, kernel_terms, make_room, measure_from, unit_phase
from mom.fmm.form import Form, add_total, spread_complex
from mom.fmm.tree import DirectLists
from mom.runtime.arrays import Array, starts_of
from mom.runtime.jit import fast_kernel, inline
from mom.runtime.simd import MOST_LANES, add_to, lane_count, load, load_complex, scratch, spread, store, times_j
from mom.runtime.triples import add_scaled, dot, load_vector, minus, scaled, spread_vector


def split_lists(lists: DirectLists, tasks: list[slice]) -> DirectLists:
    """Split each leaf's direct list in two: the later points of its own task, and those that it takes one way."""
    leaves = np.repeat(np.arange(len(lists.leaves)), np.diff(lists.starts))
    owned = [(lists.leaves[task.start, 0], lists.leaves[task.stop - 1, 1]) for task in tasks]
    low, high = np.repeat(owned, [task.stop - task.start for task in tasks], axis=0).T
    (first, last), end = lists.leaves.T, np.full(len(low), lists.sources.max())
    runs, owners = [], []
    for one_way, start, stop in [(0, last, high), (1, 0 * low, low), (1, first, last), (1, high, end)]:
        clipped = np.clip(lists.sources, start[leaves, None], stop[leaves, None])
        kept = clipped[:, 1] > clipped[:, 0]
        runs.append(clipped[kept])
        owners.append(2 * leaves[kept] + one_way)
    owner = np.concatenate(owners)
    starts = starts_of(np.bincount(owner, minlength=2 * len(low)))
    sources = np.concatenate(runs)
    return lists._replace(starts=starts, sources=sources[np.lexsort((sources[:, 0], owner))])  # as `_stretch` needs


@inline
def _add_chunk(
    form: Form, arrays: tuple, leaf: tuple, room: Room, gathered: tuple, count: int, mutual: int, fields: Array
) -> None:
    """Add the fields of `count` gathered points at the leaf, and the leaf's at the first `mutual` of them."""
    (points, floors, normals, sources), (their_normals, reactions) = arrays, gathered
    zero, phase = complex(spread(fields, 0.0), 0.0), unit_phase(form.k)
    size, turn = form.k * (1 / (4 * math.pi)), -math.pi * form.k * phase
    for point in range(np.uint64(leaf[0]), np.uint64(leaf[1])):
        place = measure_from(form.k, points, floors, leaf[0], point, room, count)
        own = spread_complex(sources, 0, point), spread_complex(sources, 1, point), spread_complex(sources, 2, point)
        own, normal, field = scaled(size, own), spread_vector(normals, 0, point), (zero, zero, zero)
        for start in range(0, count, lane_count(fields)):
            offset, inverse = minus(place, load_vector(room.places, 0, start)), load(room.places, (1, 1, start))
            value, slope = kernel_terms(phase, load_complex(room.waves, (start,)), inverse)
            value -= slope
            outer, slope = (slope + slope - value) * (inverse * inverse), times_j(slope) * turn
            current = current_at(room.strengths, start)
            parallel, radial = value, outer * dot(offset, current)
            if form.curl:
                parallel, radial = value - slope * dot(normal, offset), radial + slope * dot(normal, current)
            field = add_scaled(add_scaled(field, parallel, current), radial, offset)
            if start < mutual:
                parallel, radial = value, outer * dot(offset, own)
                if form.curl:
                    theirs = load_vector(their_normals, 0, start)
                    parallel, radial = value + slope * dot(theirs, offset), radial - slope * dot(theirs, own)
                reaction = add_scaled(add_scaled(current_at(reactions, start), parallel, own), radial, offset)
                store(reactions, (0, start), reaction[0])
                store(reactions, (1, start), reaction[1])
                store(reactions, (2, start), reaction[2])
        add_total(fields, 0, point, size * field[0])
        add_total(fields, 1, point, size * field[1])
        add_total(fields, 2, point, size * field[2])


@inline
def _stretch(indices: Array, slot: int, count: int, lanes: int) -> tuple[int, int]:
    """Return a slot's point and how many to copy at once: whole lanes if the ascending `indices` have no gap, or 1."""
    whole = slot + lanes <= count and indices[slot + lanes - 1] - indices[slot] == lanes - 1
    return indices[slot], lanes if whole else 1


@fast_kernel
def add_mutual(
    form: Form,
    points: Array,
    floors: Array,
    normals: Array,
    lists: DirectLists,
    first: int,
    last: int,
    sources: Array,
    fields: Array,
) -> None:
    """Add A + j·normal × H to the rows of A, for one task of `split_lists`."""
    room, lanes, runs = make_room(fields), lane_count(fields), lists.sources
    their_normals = scratch((1, 3, ROOM + MOST_LANES), normals.dtype)
    reactions = scratch((3, 2, ROOM + MOST_LANES), fields.dtype)
    arrays, zero = (points, floors, normals, sources), complex(spread(fields, 0.0), 0.0)
    for index in range(first, last):
        leaf = lists.leaves[index, 0], lists.leaves[index, 1]
        run, last_run = lists.starts[2 * index], lists.starts[2 * index + 2]
        start, waiting = runs[run, 0], 0
        for each in range(run, lists.starts[2 * index + 1]):
            waiting += runs[each, 1] - runs[each, 0]
        while run < last_run:
            run, start, count = gather(form, points, floors, runs, leaf[0], run, last_run, start, sources, room)
            mutual = min(waiting, count)
            waiting -= mutual
            slot = 0
            while slot < mutual * form.curl:
                point, length = _stretch(room.indices, slot, mutual, lanes)
                for axis in range(3):
                    if length > 1:
                        store(their_normals, (0, axis, slot), load(normals, (0, axis, point)))
                    else:
                        their_normals[0, axis, slot] = normals[0, axis, point]
                slot += length
            for axis in range(3):
                for slot in range(0, mutual, lanes):
                    store(reactions, (axis, slot), zero)
            _add_chunk(form, arrays, leaf, room, (their_normals, reactions), count, mutual, fields)
            slot = 0
            while slot < mutual:
                point, length = _stretch(room.indices, slot, mutual, lanes)
                for axis in range(3):
                    if length > 1:
                        add_to(fields, (axis, point), load_complex(reactions, (axis, slot)))
                    else:
                        fields[axis, 0, point] += reactions[axis, 0, slot]
                        fields[axis, 1, point] += reactions[axis, 1, slot]
                slot += length
