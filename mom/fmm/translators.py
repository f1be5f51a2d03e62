"""Rokhlin's diagonal translation operators.

G(X + d) = ∮ exp(−jk k̂·d) T(k̂) d²k̂, with T = −jk/(16π²) Σₗ (−j)ˡ (2l + 1) hₗ⁽²⁾(kX) Pₗ(k̂·X̂).
"""

import math
from typing import NamedTuple

import numpy as np

from mom.fmm.directions import Grid, as_lanes
from mom.fmm.tree import Boxes, BoxPairs, distinct_offsets
from mom.runtime import parallel
from mom.runtime.arrays import Array, starts_of
from mom.runtime.jit import fast_kernel
from mom.runtime.simd import BYTES, aligned_zeros, lane_count, load, load_complex, padded, scratch, spread, store

_TASK_PRODUCTS = 4e6  # of a pair of boxes with a direction
_TARGETS_AT_A_TIME = 128
_BLOCKS_AT_A_TIME = 8  # of as many directions as there are lanes


class _Group(NamedTuple):
    """The far pairs of some consecutive target boxes."""

    first: int
    starts: Array  # (targets + 1,) into `pairs`
    pairs: Array  # (pairs, 2) the index of the offset, and that into `sources`
    sources: Array


class Translation:
    def __init__(self, k: complex, boxes: Boxes, far: BoxPairs, grid: Grid, precision: np.dtype) -> None:
        offsets, index = distinct_offsets(far)
        starts, lanes = starts_of(np.bincount(far.targets, minlength=len(boxes.cubes))), BYTES // precision.itemsize
        table = translators(k, offsets * boxes.side, grid, precision).reshape(len(offsets), 2, -1, lanes)
        self._table = aligned_zeros((table.shape[2], len(offsets), 2, lanes), precision)
        self._table[:] = table.transpose(2, 0, 1, 3)
        self._tasks = []
        for targets in parallel.slices(len(boxes.cubes), _TARGETS_AT_A_TIME):
            own = slice(starts[targets.start], starts[targets.stop])
            sources, slots = np.unique(far.sources[own], return_inverse=True)
            pairs = np.c_[index[own], slots].astype(np.uint32)
            group = _Group(targets.start, starts[targets.start : targets.stop + 1] - own.start, pairs, sources)
            blocks = _BLOCKS_AT_A_TIME * math.ceil(_TASK_PRODUCTS / (_BLOCKS_AT_A_TIME * lanes * (len(pairs) + 1)))
            self._tasks += [(group, part.start, part.stop) for part in parallel.slices(len(self._table), blocks)]

    def add(self, outgoing: Array, incoming: Array) -> None:
        parallel.run(lambda task: _translate(self._table, *task, outgoing, incoming), self._tasks)


def series(k: complex, distances: Array, degree: int) -> Array:
    """Return the coefficient of each Legendre polynomial in T, as (distances, degree + 1)."""
    x = k * distances
    hankel = [1j * np.exp(-1j * x) / x, (1j / x - 1) * np.exp(-1j * x) / x]
    for order in range(1, degree):
        hankel.append((2 * order + 1) / x * hankel[order] - hankel[order - 1])
    n = np.arange(degree + 1)
    return np.transpose(hankel)[:, n] * np.array([-1j, -1, 1j, 1])[n % 4] * (2 * n + 1) * k / (16 * np.pi**2)


def translators(k: complex, offsets: Array, grid: Grid, precision: np.dtype) -> Array:
    """Tabulate T times the grid's weights as (offsets, 2, directions), for offsets from source to target in metres."""
    distances = np.linalg.norm(offsets, axis=1)
    coefficients, axes = series(k, distances, grid.degree), offsets / distances[:, None]
    directions = as_lanes(np.vstack([grid.frames[0].T, grid.weights]), np.dtype(float))
    table = aligned_zeros((len(offsets), 2, padded(grid.size)), precision)

    def evaluate(part: slice) -> None:
        exact = aligned_zeros(table[part].shape, float)
        sum_series(coefficients[part].copy(), axes[part].copy(), directions, exact)
        table[part] = exact

    parallel.run(evaluate, parallel.slices(len(offsets), 1e6 / grid.size))
    return table


@fast_kernel
def sum_series(coefficients: Array, axes: Array, directions: Array, table: Array) -> None:
    degrees = np.arange(coefficients.shape[1])
    rise, fall = (2 * degrees + 1) / (degrees + 1), degrees / (degrees + 1)
    for offset in range(len(axes)):
        for start in range(0, directions.shape[1], lane_count(table)):
            cosine = spread(table, 0.0)
            for axis in range(3):
                cosine += axes[offset, axis] * load(directions, (axis, start))
            legendre, before = load(directions, (3, start)), spread(table, 0.0)
            value = load_complex(table, (offset, start))
            for n in range(len(degrees)):
                value += coefficients[offset, n] * legendre
                legendre, before = rise[n] * cosine * legendre - fall[n] * before, legendre
            store(table, (offset, start), value)


@fast_kernel
def _translate(table: Array, group: _Group, first: int, last: int, outgoing: Array, incoming: Array) -> None:
    """Add Σ table[offset] · outgoing[source] to incoming[box], for the blocks of directions from `first` to `last`.

    The patterns are copied block by block, so that all that one block needs stays in the first cache.
    """
    starts, pairs, sources, lanes = group.starts, group.pairs, group.sources, lane_count(table)
    given = scratch((_BLOCKS_AT_A_TIME, len(sources), 2, 2, lanes), table.dtype)
    found = scratch((_BLOCKS_AT_A_TIME, len(starts), 2, 2, lanes), table.dtype)
    for low in range(first, last, _BLOCKS_AT_A_TIME):
        blocks = min(_BLOCKS_AT_A_TIME, last - low)
        for lowest in range(0, outgoing.shape[1], 2):
            components = min(2, outgoing.shape[1] - lowest)
            for slot in range(len(sources)):
                for component in range(components):
                    for block in range(blocks):
                        value = load_complex(outgoing, (sources[slot], lowest + component, (low + block) * lanes))
                        store(given, (block, slot, component, 0), value)
            for block in range(blocks):
                for box in range(len(starts) - 1):
                    a = b = complex(spread(table, 0.0), 0.0)
                    for pair in range(np.uint64(starts[box]), np.uint64(starts[box + 1])):
                        factor, source = load_complex(table, (low + block, pairs[pair, 0], 0)), pairs[pair, 1]
                        a += factor * load_complex(given, (block, source, 0, 0))
                        if components > 1:
                            b += factor * load_complex(given, (block, source, 1, 0))
                    store(found, (block, box, 0, 0), a)
                    store(found, (block, box, 1, 0), b)
            for box in range(len(starts) - 1):
                for component in range(components):
                    for block in range(blocks):
                        place = group.first + box, lowest + component, (low + block) * lanes
                        value = load_complex(incoming, place) + load_complex(found, (block, box, component, 0))
                        store(incoming, place, value)
