"""Compiled searches among long slivers, whose boxes overlap by the million though planes round the cells part them."""

import numpy as np

from mom.mesh.boxes import NO_GROUP, SearchTooLongError
from mom.mesh.defects.facets import Batches, Facets
from mom.mesh.draft import closed_loops
from mom.mesh.vectors import chunks, cross, dot, unit
from mom.runtime.arrays import Array
from mom.runtime.jit import inline, kernel

MOST_BOX_TESTS = 5_000_000_000
MOST_PLANE_TESTS = 500_000_000
MOST_FOUND = 3_000_000


class Crowd:
    """Finds near cells as `Facets` does, by sweeping them along the axis on which the fewest overlap."""

    def __init__(self, facets: Facets) -> None:
        self._facets = facets
        low, high, group = facets.boxes
        self._tests, axis = min((_sweep_length(low[axis], high[axis]), axis) for axis in range(3))
        self._order = order = np.argsort(low[axis])
        self._axes = np.roll(np.arange(3), -axis)
        self._low, self._high = (np.ascontiguousarray(bound[self._axes][:, order].T) for bound in (low, high))
        self._group, self._loops = group[order], closed_loops(facets.cells[order])
        self._corners = facets.points[self._loops] - facets.origin
        self._planes = np.concatenate([_planes(self._corners[rows]) for rows in chunks(len(order))])

    def pairs(self) -> Batches:
        if self._tests > MOST_BOX_TESTS:
            raise SearchTooLongError
        slack, found = self._facets.slack[self._loops].max(axis=1), np.empty((MOST_FOUND, 2), np.int64)
        cells = self._low, self._high, self._group, self._loops, self._corners, self._planes
        reach = self._facets.reach(self._order)
        for first, second in _batches(found, _unparted_pairs(*cells, slack, reach, MOST_PLANE_TESTS, found)):
            yield self._order[first], self._order[second]

    def near(self, points: Array, reach: Array) -> Batches:
        if len(points) * len(self._order) > MOST_BOX_TESTS:
            raise SearchTooLongError
        box = self._facets.box(points - reach[:, None], points + reach[:, None])
        low, high = (np.ascontiguousarray(bound[self._axes].T) for bound in box)
        found, points = np.empty((MOST_FOUND, 2), np.int64), points - self._facets.origin
        count = _near_cells(self._low, self._high, self._planes, low, high, points, reach, found)
        for point, cell in _batches(found, count):
            yield point, self._order[cell]


def _sweep_length(low: Array, high: Array) -> int:
    return int(np.searchsorted(np.sort(low), high, "right").sum()) - len(low) * (len(low) + 1) // 2


def _batches(found: Array, count: int) -> list[Array]:
    if count < 0:
        raise SearchTooLongError
    return [found[rows].T for rows in chunks(count)]


def _planes(corners: Array) -> Array:
    """The (cells, 6, 4) outward normals and offsets of planes round each cell. A side of no length gives zeros."""
    normals = unit(cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]))[:, None]
    outward = np.concatenate([normals, -normals, unit(cross(np.roll(corners, -1, axis=1) - corners, normals))], axis=1)
    return np.dstack([outward, dot(outward[:, :, None], corners[:, None]).max(axis=2)])


@inline
def _overlap(low: Array, high: Array, a: int, other_low: Array, other_high: Array, b: int) -> bool:
    overlap = True
    for axis in range(3):
        overlap &= (low[a, axis] <= other_high[b, axis]) & (other_low[b, axis] <= high[a, axis])
    return overlap


@inline
def _height(planes: Array, cell: int, plane: int, x: float, y: float, z: float) -> float:
    return planes[cell, plane, 0] * x + planes[cell, plane, 1] * y + planes[cell, plane, 2] * z - planes[cell, plane, 3]


@inline
def _parted(loops: Array, corners: Array, planes: Array, host: int, guest: int, slack: float, gap: float) -> bool:
    """Whether the guest is beyond a plane of the host, but for corners that they share on it.

    Over the host's faces it must be beyond the `gap` too."""
    for plane in range(6):
        beyond = False
        for k in range(4):
            height = _height(planes, host, plane, corners[guest, k, 0], corners[guest, k, 1], corners[guest, k, 2])
            if height > slack + gap * (plane < 2):
                beyond = True
                continue
            shared = False
            for own in range(4):
                shared |= loops[host, own] == loops[guest, k]
            if height < -slack or not shared:
                beyond = False
                break
        if beyond:
            return True
    return False


@kernel
def _unparted_pairs(
    low: Array,
    high: Array,
    group: Array,
    loops: Array,
    corners: Array,
    planes: Array,
    slack: Array,
    reach: Array,
    budget: int,
    found: Array,
) -> int:
    """Put the pairs of cells that no plane parts in `found`. Returns their number, or -1 if it gave up."""
    count = 0
    for a in range(len(low)):
        for b in range(a + 1, len(low)):
            if low[b, 0] > high[a, 0]:
                break
            if (group[a] == group[b] and group[a] != NO_GROUP) or not _overlap(low, high, a, low, high, b):
                continue
            budget -= 1
            if budget < 0 or count == len(found):
                return -1
            least, gap = min(slack[a], slack[b]), max(reach[a], reach[b])
            if not (
                _parted(loops, corners, planes, a, b, least, gap) or _parted(loops, corners, planes, b, a, least, gap)
            ):
                found[count, 0], found[count, 1] = a, b
                count += 1
    return count


@kernel
def _near_cells(
    low: Array, high: Array, planes: Array, lows: Array, highs: Array, points: Array, reach: Array, found: Array
) -> int:
    """Put each point with the cells within its reach in `found`. Returns their number, or -1 if it gave up."""
    count = 0
    for point in range(len(points)):
        x, y, z = points[point, 0], points[point, 1], points[point, 2]
        for cell in range(len(low)):
            if not _overlap(low, high, cell, lows, highs, point):
                continue
            height = 0.0
            for plane in range(6):
                height = max(height, _height(planes, cell, plane, x, y, z))
            if height <= reach[point]:
                if count == len(found):
                    return -1
                found[count, 0], found[count, 1] = point, cell
                count += 1
    return count
