"""Levels whose expansions are plane-wave patterns: (boxes, components, 2, directions)."""

import math

import numpy as np

from mom import parallel
from mom.arrays import Array
from mom.fmm.directions import Grid, Interpolation, as_lanes
from mom.fmm.form import Form
from mom.fmm.translators import Translation
from mom.fmm.tree import OCTANTS, Boxes
from mom.fmm.wave_sums import Leaves, radiate, receive
from mom.fmm.windows import WindowedTranslation
from mom.jit import fast_kernel
from mom.simd import (
    MOST_LANES,
    conjugate,
    imag,
    lane_count,
    load,
    load_complex,
    padded,
    real,
    store,
)

_TASK_PRODUCTS = 4e6  # of a point with a direction
_CACHED_VALUES = 100_000  # of interpolated patterns at a time


class PlaneWaveLevel:
    def __init__(
        self,
        form: Form,
        points: Array,
        boxes: Boxes,
        grid: Grid,
        precision: np.dtype,
        translation: Translation | WindowedTranslation | None = None,
    ) -> None:
        self.form, self.points, self.boxes, self.grid, self.precision = form, points, boxes, grid, precision
        self.shape, self.translation = (len(boxes.cubes), form.components, 2, padded(grid.size)), translation
        frames = as_lanes(grid.frames[:, : grid.size // 2].transpose(0, 2, 1), precision)
        self._leaves = Leaves(form, points, boxes.centres, boxes.spans, frames, grid.opposites[: grid.size // 2])
        leaves = boxes.leaves
        work = np.diff(boxes.spans[leaves]).ravel() * grid.size
        self._leaf_tasks = [leaves[part] for part in parallel.balanced(work, _TASK_PRODUCTS)]

    def radiate(self, sources: Array, outgoing: Array) -> None:
        parallel.run(lambda boxes: radiate(self._leaves, boxes, sources, outgoing), self._leaf_tasks)

    def translate(self, outgoing: Array, incoming: Array) -> None:
        if self.translation:
            self.translation.add(outgoing, incoming)

    def receive(self, incoming: Array, fields: Array) -> None:
        parallel.run(lambda boxes: receive(self._leaves, boxes, incoming, fields), self._leaf_tasks)

    def waves_from(self, offsets: Array) -> Array:
        """(offsets, directions): the patterns of unit sources at these offsets from a box's centre."""
        return np.exp(1j * self.form.k * offsets @ self.grid.frames[0].T)


class PlaneWaveLink:
    """Between a level and its children: interpolate and shift the phase, or the transpose of that."""

    def __init__(self, parent: PlaneWaveLevel, child: PlaneWaveLevel, drift: Array | float = 0.0) -> None:
        """`drift` leads from the centre of the parents' patterns to that of their boxes."""
        self._children, self._octants, self._size = parent.boxes.children, child.boxes.octants, parent.grid.size
        grid, precision = parent.grid, parent.precision
        self._interpolation = Interpolation(child.grid, grid.theta, grid.phi, parent.form.dyadic, precision)
        self._shifts = as_lanes(parent.waves_from(OCTANTS * child.boxes.side + drift), precision)
        parts = parallel.balanced(np.diff(self._children) * math.prod(parent.shape[1:]), _CACHED_VALUES)
        self._tasks = [part for part in parts if self._children[part.stop] > self._children[part.start]]

    def _children_of(self, part: slice, patterns: Array) -> tuple[Array, Array]:
        """Their patterns, a row for each component and part, and room for them on the parent's grid."""
        rows = patterns[self._children[part.start] : self._children[part.stop]].reshape(-1, patterns.shape[-1])
        fine = np.empty(len(rows) * self._size + MOST_LANES, patterns.dtype)
        fine[-MOST_LANES:] = 0
        return rows, fine

    def collect(self, children: Array, parents: Array) -> None:
        def work(part: slice) -> None:
            rows, fine = self._children_of(part, children)
            self._interpolation.apply(rows, fine)
            parents[part] = 0
            _shift_up(self._shifts, self._children, self._octants, part.start, part.stop, self._size, fine, parents)

        parallel.run(work, self._tasks)

    def distribute(self, parents: Array, children: Array) -> None:
        def work(part: slice) -> None:
            rows, fine = self._children_of(part, children)
            _shift_down(self._shifts, self._children, self._octants, part.start, part.stop, self._size, parents, fine)
            self._interpolation.transpose(fine[:-MOST_LANES], rows)

        parallel.run(work, self._tasks)


@fast_kernel
def _shift_up(
    shifts: Array, children: Array, octants: Array, first: int, last: int, size: int, fine: Array, parents: Array
) -> None:
    """`fine` is flat, without padding: what a load takes beyond a row's end meets the zeros that pad `shifts`."""
    components = parents.shape[1]
    for parent in range(first, last):
        for child in range(children[parent], children[parent + 1]):
            for component in range(components):
                row = 2 * size * ((child - children[first]) * components + component)
                for start in range(0, size, lane_count(fine)):
                    value = complex(load(fine, (row + start,)), load(fine, (row + size + start,)))
                    value *= load_complex(shifts, (octants[child], start))
                    store(
                        parents, (parent, component, start), load_complex(parents, (parent, component, start)) + value
                    )


@fast_kernel
def _shift_down(
    shifts: Array, children: Array, octants: Array, first: int, last: int, size: int, parents: Array, fine: Array
) -> None:
    """Rows are written in order, so what a store puts beyond a row's end is overwritten by the next row."""
    components = parents.shape[1]
    for parent in range(first, last):
        for child in range(children[parent], children[parent + 1]):
            for component in range(components):
                for part in range(2):
                    row = size * (2 * ((child - children[first]) * components + component) + part)
                    for start in range(0, size, lane_count(fine)):
                        value = load_complex(parents, (parent, component, start))
                        value *= conjugate(load_complex(shifts, (octants[child], start)))
                        store(fine, (row + start,), imag(value) if part else real(value))
