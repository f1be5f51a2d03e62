"""Levels whose expansions are plane-wave patterns: (boxes, components, 2, directions)."""

import math

import numpy as np

from mom.fmm.directions import Grid, as_lanes
from mom.fmm.form import Form
from mom.fmm.resampling import Family, Resampling, pass_patterns, resamplings
from mom.fmm.translators import Translation
from mom.fmm.tree import OCTANTS, Boxes
from mom.fmm.wave_sums import Leaves, radiate, receive
from mom.fmm.windows import WindowedTranslation
from mom.runtime import parallel
from mom.runtime.arrays import Array
from mom.runtime.simd import at_precision, padded

_TASK_PRODUCTS = 4e6  # of a point with a direction
_TASK_VALUES = 500_000  # of interpolated patterns


class PlaneWaveLevel:
    def __init__(
        self,
        form: Form,
        points: Array,
        boxes: Boxes,
        grid: Grid,
        precision: np.dtype,
        translation: Translation | WindowedTranslation | None = None,
        normals: Array | None = None,
    ) -> None:
        self.form, self.points, self.boxes, self.grid, self.precision = form, points, boxes, grid, precision
        self.shape, self.translation = (len(boxes.cubes), form.components, 2, padded(grid.size)), translation
        frames = as_lanes(grid.frames[:, : grid.size // 2].transpose(0, 2, 1), precision)
        opposites = grid.opposites[:: grid.degree + 1].astype(np.int64)
        normals = at_precision(np.empty((1, 3, 0), type(form.k)), precision) if normals is None else normals[None]
        self._leaves = Leaves(form, points, boxes.centres, boxes.spans, frames, opposites, normals)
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
        """Return the patterns (offsets, directions) of unit sources at these offsets from a box's centre."""
        return np.exp(1j * self.form.k * offsets @ self.grid.frames[0].T)


class PlaneWaveLink:
    """Passes patterns between a level and its children: it interpolates and shifts the phase, or the reverse."""

    def __init__(self, parent: PlaneWaveLevel, child: PlaneWaveLevel, drift: Array | float = 0.0) -> None:
        """`drift` leads from the centre of the parents' patterns to that of their boxes. Only `collect` allows one."""
        up, down = resamplings(child.grid, parent.grid, parent.form.dyadic, parent.precision)
        shifts = as_lanes(parent.waves_from(OCTANTS * child.boxes.side + drift), parent.precision)
        self._up = up, Family(parent.boxes.children, child.boxes.octants, shifts), True
        # The way down shifts by the opposite offset, which is that of the opposite octant.
        self._down = down, Family(parent.boxes.children, len(OCTANTS) - 1 - child.boxes.octants, shifts), False
        self._tasks = parallel.balanced(np.diff(parent.boxes.children) * math.prod(parent.shape[1:]), _TASK_VALUES)

    def collect(self, children: Array, parents: Array) -> None:
        self._pass(self._up, children, parents)

    def distribute(self, parents: Array, children: Array) -> None:
        self._pass(self._down, children, parents)

    def _pass(self, way: tuple[Resampling, Family, bool], children: Array, parents: Array) -> None:
        parallel.run(lambda part: pass_patterns(*way, part.start, part.stop, children, parents), self._tasks)
