"""Levels whose expansions are plane-wave patterns: (boxes, components, 2, directions)."""

import math

import numpy as np

from mom import parallel
from mom.arrays import Array
from mom.basis.geometry import Triple, cross, dot, scaled
from mom.fmm.directions import Grid, Interpolation, as_lanes
from mom.fmm.form import CHARGE, CURL, FIELDS, Form, add_fields, spread_complex
from mom.fmm.translators import Translation
from mom.fmm.tree import OCTANTS, Boxes
from mom.fmm.windows import WindowedTranslation
from mom.jit import fast_kernel, inline
from mom.simd import (
    MOST_LANES,
    conjugate,
    imag,
    lane_count,
    load,
    load_complex,
    padded,
    phasor,
    real,
    scratch,
    spread,
    store,
    times_j,
)

_TASK_PRODUCTS = 4e6  # of a point with a direction
_CACHED_VALUES = 120_000  # of interpolated patterns at a time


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
        self._frames = as_lanes(grid.frames.transpose(0, 2, 1), precision)
        leaves = boxes.leaves
        work = np.diff(boxes.spans[leaves]).ravel() * grid.size
        self._leaf_tasks = [leaves[part] for part in parallel.balanced(work, _TASK_PRODUCTS)]

    def radiate(self, sources: Array, outgoing: Array) -> None:
        geometry = self.form, self.points, self.boxes.centres, self.boxes.spans, self._frames
        parallel.run(lambda leaves: _radiate(*geometry, leaves, sources, outgoing), self._leaf_tasks)

    def translate(self, outgoing: Array, incoming: Array) -> None:
        if self.translation:
            self.translation.add(outgoing, incoming)

    def receive(self, incoming: Array, fields: Array) -> None:
        geometry = self.form, self.points, self.boxes.centres, self.boxes.spans, self._frames
        parallel.run(lambda leaves: _receive(*geometry, leaves, incoming, fields), self._leaf_tasks)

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
            _shift_up(self._shifts, self._children, self._octants, part.start, part.stop, self._size, fine, parents)

        parallel.run(work, self._tasks)

    def distribute(self, parents: Array, children: Array) -> None:
        def work(part: slice) -> None:
            rows, fine = self._children_of(part, children)
            _shift_down(self._shifts, self._children, self._octants, part.start, part.stop, self._size, parents, fine)
            self._interpolation.transpose(fine[:-MOST_LANES], rows)

        parallel.run(work, self._tasks)


@inline
def _frame(frames: Array, which: int, start: int) -> Triple:
    return load(frames, (which, 0, start)), load(frames, (which, 1, start)), load(frames, (which, 2, start))


@inline
def _half_turns(k: float, points: Array, point: int, centres: Array, box: int, like: Array) -> Triple:
    x = spread(like, (points[0, point] - centres[box, 0]) * (k / math.pi))
    y = spread(like, (points[1, point] - centres[box, 1]) * (k / math.pi))
    return x, y, spread(like, (points[2, point] - centres[box, 2]) * (k / math.pi))


@fast_kernel
def _radiate(
    form: Form, points: Array, centres: Array, spans: Array, frames: Array, leaves: Array, sources: Array, out: Array
) -> None:
    """Σ source · exp(jk k̂·(point − centre)) over each leaf."""
    for box in leaves:
        for start in range(0, frames.shape[2], lane_count(out)):
            direction = _frame(frames, 0, start)
            x = y = z = charge = complex(spread(out, 0.0), 0.0)
            for point in range(np.uint64(spans[box, 0]), np.uint64(spans[box, 1])):
                wave = phasor(dot(direction, _half_turns(form.k, points, point, centres, box, out)))
                x += wave * spread_complex(sources, 0, point)
                y += wave * spread_complex(sources, 1, point)
                z += wave * spread_complex(sources, 2, point)
                if not form.dyadic:
                    charge += wave * spread_complex(sources, CHARGE, point)
            if form.dyadic:
                x, y = dot(_frame(frames, 1, start), (x, y, z)), dot(_frame(frames, 2, start), (x, y, z))
            else:
                store(out, (box, 2, start), z)
                store(out, (box, CHARGE, start), charge)
            store(out, (box, 0, start), x)
            store(out, (box, 1, start), y)


@fast_kernel
def _receive(
    form: Form, points: Array, centres: Array, spans: Array, frames: Array, leaves: Array, incoming: Array, out: Array
) -> None:
    """Σ pattern · exp(−jk k̂·(point − centre)) over the directions, at each point of each leaf."""
    lanes, directions = lane_count(out), frames.shape[2]
    patterns = scratch((directions // lanes, FIELDS, 2, lanes), out.dtype)
    for box in leaves:
        for start in range(0, directions, lanes):
            first, second = load_complex(incoming, (box, 0, start)), load_complex(incoming, (box, 1, start))
            if form.dyadic:
                a, b = scaled(first, _frame(frames, 1, start)), scaled(second, _frame(frames, 2, start))
                field = a[0] + b[0], a[1] + b[1], a[2] + b[2]
            else:
                field = first, second, load_complex(incoming, (box, 2, start))
                store(patterns, (start // lanes, CHARGE, 0), load_complex(incoming, (box, CHARGE, start)))
            turned = cross(_frame(frames, 0, start), field)
            for axis in range(3):
                store(patterns, (start // lanes, axis, 0), field[axis])
                store(patterns, (start // lanes, CURL + axis, 0), times_j(turned[axis]) * -form.k)
        for point in range(np.uint64(spans[box, 0]), np.uint64(spans[box, 1])):
            offset = _half_turns(form.k, points, point, centres, box, out)
            a_x = a_y = a_z = potential = h_x = h_y = h_z = complex(spread(out, 0.0), 0.0)
            for block in range(len(patterns)):
                wave = conjugate(phasor(dot(_frame(frames, 0, block * lanes), offset)))
                a_x += wave * load_complex(patterns, (block, 0, 0))
                a_y += wave * load_complex(patterns, (block, 1, 0))
                a_z += wave * load_complex(patterns, (block, 2, 0))
                if not form.dyadic:
                    potential += wave * load_complex(patterns, (block, CHARGE, 0))
                if form.curl:
                    h_x += wave * load_complex(patterns, (block, CURL, 0))
                    h_y += wave * load_complex(patterns, (block, CURL + 1, 0))
                    h_z += wave * load_complex(patterns, (block, CURL + 2, 0))
            add_fields(form, out, point, (a_x, a_y, a_z), potential, (h_x, h_y, h_z))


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
