"""Levels whose expansions are plane-wave patterns: (boxes, components, 2, directions)."""

import math

import numpy as np

from mom.fmm.directions import Grid, as_lanes
from mom.fmm.form import Form
from mom.fmm.resampling import Resampling, pass_patterns, resamplings
from mom.fmm.translators import Translation
from mom.fmm.tree import OCTANTS, Boxes, Kin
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
        leaves = boxes.leaves
        work = np.diff(boxes.spans[leaves]).ravel() * grid.size
        self._leaf_tasks = [leaves[part] for part in parallel.balanced(work, _TASK_PRODUCTS)]
        if not len(leaves):
            return
        frames = as_lanes(grid.frames[:, : grid.size // 2].transpose(0, 2, 1), precision)
        opposites = grid.opposites[:: grid.degree + 1].astype(np.int64)
        normals = at_precision(np.empty((1, 3, 0), type(form.k)), precision) if normals is None else normals[None]
        self._leaves = Leaves(form, points, boxes.centres, boxes.spans, frames, opposites, normals)

    def radiate(self, sources: Array, outgoing: Array) -> None:
        parallel.run(lambda boxes: radiate(self._leaves, boxes, sources, outgoing), self._leaf_tasks)

    def translate(self, outgoing: Array, incoming: Array) -> None:
        if self.translation:
            self.translation.add(outgoing, incoming)

    def receive(self, incoming: Array, fields: Array) -> None:
        parallel.run(lambda boxes: receive(self._leaves, boxes, incoming, fields), self._leaf_tasks)


def waves_from(k: complex, grid: Grid, offsets: Array) -> Array:
    """Return the patterns (offsets, directions) of unit sources at these offsets from a box's centre."""
    return np.exp(1j * k * offsets @ grid.frames[0].T)


class PlaneWaveLink:
    """Passes patterns between a level and its children: it interpolates and shifts the phase, or the reverse.

    It reads whole patterns, and writes the sector of a level's own grid.
    """

    def __init__(
        self, parent: PlaneWaveLevel, child: PlaneWaveLevel, rising: Kin, falling: Kin, drift: Array | float = 0.0
    ) -> None:
        """`drift` leads from the centre of the parents' patterns to that of their boxes. Only `collect` allows one."""
        up, down = resamplings(child.grid, parent.grid, parent.form.dyadic, parent.precision)
        shifts = {
            grid: as_lanes(waves_from(parent.form.k, grid, OCTANTS * child.boxes.side + drift), parent.precision)
            for grid in {parent.grid, parent.grid.whole}
        }
        self._up, self._values = (up, rising, shifts[parent.grid], True), math.prod(parent.shape[1:])
        # The way down shifts by the opposite offset, which is that of the opposite octant.
        opposite = falling._replace(octants=len(OCTANTS) - 1 - falling.octants)
        self._down = down, opposite, shifts[parent.grid.whole], False

    def collect(self, children: Array, parents: Array) -> None:
        self._pass(self._up, children, parents)

    def distribute(self, parents: Array, children: Array) -> None:
        self._pass(self._down, children, parents)

    def _pass(self, way: tuple[Resampling, Kin, Array, bool], children: Array, parents: Array) -> None:
        tasks = parallel.balanced(np.diff(way[1].starts) * self._values, _TASK_VALUES)
        parallel.run(lambda part: pass_patterns(*way, part.start, part.stop, children, parents), tasks)
