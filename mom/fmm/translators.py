"""Rokhlin's diagonal translation operators.

G(X + d) = ∮ exp(−jk k̂·d) T(k̂) d²k̂, with T = −jk/(16π²) Σₗ (−j)ˡ (2l + 1) hₗ⁽²⁾(kX) Pₗ(k̂·X̂).
"""

import numpy as np

from mom import parallel
from mom.arrays import Array, starts_of
from mom.fmm.directions import Grid, as_lanes
from mom.fmm.tree import Boxes, BoxPairs, distinct_offsets
from mom.jit import fast_kernel
from mom.simd import aligned_zeros, lane_count, load, load_complex, padded, spread, store

_TASK_PRODUCTS = 4e6  # of a pair of boxes with a direction
_DIRECTIONS_AT_A_TIME = 512


class Translation:
    def __init__(self, k: float, boxes: Boxes, far: BoxPairs, grid: Grid, precision: np.dtype) -> None:
        offsets, index = distinct_offsets(boxes, far)
        counts = np.bincount(far.targets, minlength=len(boxes.cubes))
        self._lists = translators(k, offsets * boxes.side, grid, precision), starts_of(counts), far.sources, index
        self._tasks = [
            (part.start, part.stop, directions.start, directions.stop)
            for directions in parallel.slices(padded(grid.size), _DIRECTIONS_AT_A_TIME)
            for part in parallel.balanced(counts * (directions.stop - directions.start), _TASK_PRODUCTS)
        ]

    def add(self, outgoing: Array, incoming: Array) -> None:
        parallel.run(lambda task: _translate(*self._lists, task, outgoing, incoming), self._tasks)


def series(k: float, distances: Array, degree: int) -> Array:
    """(distances, degree + 1): the coefficient of each Legendre polynomial in T."""
    x = k * distances
    hankel = [1j * np.exp(-1j * x) / x, (1j / x - 1) * np.exp(-1j * x) / x]
    for order in range(1, degree):
        hankel.append((2 * order + 1) / x * hankel[order] - hankel[order - 1])
    n = np.arange(degree + 1)
    return np.transpose(hankel)[:, n] * np.array([-1j, -1, 1j, 1])[n % 4] * (2 * n + 1) * k / (16 * np.pi**2)


def translators(k: float, offsets: Array, grid: Grid, precision: np.dtype) -> Array:
    """(offsets, 2, directions): T times the grid's weights, for offsets from source to target in metres."""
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
                value += complex(coefficients[offset, n].real * legendre, coefficients[offset, n].imag * legendre)
                legendre, before = rise[n] * cosine * legendre - fall[n] * before, legendre
            store(table, (offset, start), value)


@fast_kernel
def _translate(
    table: Array, starts: Array, sources: Array, offsets: Array, task: tuple, outgoing: Array, incoming: Array
) -> None:
    """incoming[box] += Σ table[offset] · outgoing[source], for the task's ranges of boxes and directions."""
    first_box, last_box, first_direction, last_direction = task
    for box in range(first_box, last_box):
        # Two sources at a time, each read straight through: this waits on memory, not on arithmetic.
        for pair in range(starts[box], starts[box + 1], 2):
            other = min(pair + 1, starts[box + 1] - 1)
            first, second, present = sources[pair], sources[other], np.float32(other - pair)
            for component in range(0, outgoing.shape[1], 2):
                for start in range(first_direction, last_direction, lane_count(table)):
                    a, b = (
                        load_complex(table, (offsets[pair], start)),
                        load_complex(table, (offsets[other], start)) * present,
                    )
                    for row in (component, component + 1):
                        value = load_complex(incoming, (box, row, start)) + a * load_complex(
                            outgoing, (first, row, start)
                        )
                        store(incoming, (box, row, start), value + b * load_complex(outgoing, (second, row, start)))
