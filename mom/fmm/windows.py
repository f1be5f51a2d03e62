"""Windowed translation operators (Coifman, Rokhlin and Wandzura, "Faster Single-Stage Multipole Method").

Tapering the series over `width` more terms, instead of cutting it off, confines T to a cone about its axis, so that
distant boxes exchange only the directions in that cone. The price is a grid of `width` / 2 more degrees.
"""

import math
from typing import NamedTuple

import numpy as np

from mom.fmm.directions import Grid, as_lanes
from mom.fmm.translators import series, sum_series
from mom.fmm.tree import Boxes, BoxPairs, distinct_offsets
from mom.runtime import parallel
from mom.runtime.arrays import Array, starts_of
from mom.runtime.jit import fast_kernel
from mom.runtime.simd import MOST_LANES, add_to, aligned_zeros, lane_count, load_complex

_TASK_BLOCKS = 2e5


class Window(NamedTuple):
    degree: int  # up to which the series is kept whole
    width: int
    error: float  # the share of a translation that the directions outside the cone may hold

    @property
    def grid(self) -> Grid:
        return Grid(self.degree + (self.width + 1) // 2)

    def applies(self, distances: Array) -> Array:
        """Whether the taper may be added at these distances times |k|. Beyond that degree Hankel functions grow."""
        return distances > self.degree + self.width

    def cone(self, distances: Array) -> Array:
        """The cone's half angle: that of the highest term's ray, plus the main lobe of the taper's transform."""
        rays = np.arcsin(np.minimum((self.degree + self.width) / distances, 1))
        return np.where(self.applies(distances), np.minimum(rays + 2 * self._nats / self.width, math.pi), math.pi)

    def taper(self, distances: Array) -> Array:
        """The terms' weights as (distances, degree + width + 1): one less the running sum of Kaiser's window."""
        steps = np.cumsum(np.kaiser(self.width + 1, self._nats))
        tail = (1 - steps[:-1] / steps[-1]) * self.applies(distances)[:, None]
        return np.c_[np.ones((len(distances), self.degree + 1)), tail]

    @property
    def _nats(self) -> float:
        return 1 - math.log(self.error)


class WindowedTranslation:
    """Translates by a windowed T, which it holds only on the blocks of directions in each offset's cone."""

    def __init__(
        self, k: complex, boxes: Boxes, far: BoxPairs, window: Window, grid: Grid, precision: np.dtype
    ) -> None:
        """`grid` is the window's, or a sector of it."""
        offsets, index = distinct_offsets(far)
        distances = np.linalg.norm(offsets, axis=1)
        axes, distances = offsets / distances[:, None], distances * boxes.side
        cosines = np.cos(window.cone(abs(k) * distances))
        directions = as_lanes(np.vstack([grid.frames[0].T, grid.weights]), np.dtype(float)).reshape(4, -1, MOST_LANES)
        with np.errstate(over="ignore", invalid="ignore"):  # only in terms that the taper removes
            taper = window.taper(abs(k) * distances)
            coefficients = np.where(taper > 0, taper * series(k, distances, window.degree + window.width), 0)

        def evaluate(offset: int) -> tuple[Array, Array]:
            within = (np.tensordot(axes[offset], directions[:3], 1) >= cosines[offset] - 1e-9) & (directions[3] > 0)
            blocks = np.flatnonzero(within.any(axis=1))
            values = aligned_zeros((1, 2, MOST_LANES * len(blocks)), float)
            chosen = np.ascontiguousarray(directions[:, blocks]).reshape(4, -1)
            sum_series(coefficients[[offset]], axes[[offset]], chosen, values)
            by_block = values.reshape(2, -1, MOST_LANES).swapaxes(0, 1)
            return (blocks * MOST_LANES).astype(np.int32), by_block.astype(precision)

        blocks, values = zip(*parallel.run(evaluate, range(len(offsets))), strict=True)
        counts = np.array(list(map(len, blocks)))
        self.share = float(counts[index].mean()) / directions.shape[1]  # of the directions that are exchanged
        self._table = np.ascontiguousarray(np.concatenate(values)), np.concatenate(blocks), starts_of(counts)
        self._pairs = starts_of(np.bincount(far.targets, minlength=len(boxes.cubes))), far.sources, index
        self._tasks = parallel.balanced(np.bincount(far.targets, counts[index]), _TASK_BLOCKS)

    def add(self, outgoing: Array, incoming: Array) -> None:
        lists = self._table, self._pairs
        parallel.run(lambda part: _translate(*lists, part.start, part.stop, outgoing, incoming), self._tasks)


@fast_kernel
def _translate(table: tuple, pairs: tuple, first: int, last: int, outgoing: Array, incoming: Array) -> None:
    (values, directions, blocks), (starts, sources, offsets) = table, pairs
    for box in range(first, last):
        for pair in range(starts[box], starts[box + 1]):
            for block in range(blocks[offsets[pair]], blocks[offsets[pair] + 1]):
                for lane in range(0, MOST_LANES, lane_count(values)):
                    factor, start = load_complex(values, (block, lane)), directions[block] + lane
                    for component in range(outgoing.shape[1]):
                        value = factor * load_complex(outgoing, (sources[pair], component, start))
                        add_to(incoming, (box, component, start), value)
