"""The fields of many point sources at the same points, in O(N log N)."""

import contextlib
import functools
import itertools
import math

import numpy as np

from mom.fmm.direct import add_direct
from mom.fmm.form import Form
from mom.fmm.mutual import add_mutual, split_lists
from mom.fmm.passes import Link, Workspace, downward, upward
from mom.fmm.plane_waves import PlaneWaveLevel, PlaneWaveLink
from mom.fmm.skeletons import SkeletonLevel, SkeletonLink, find_skeleton
from mom.fmm.top import Top, choose_top, lower_for_loss
from mom.fmm.translators import Translation
from mom.fmm.tree import BoxPairs, DirectLists, Tree, interactions
from mom.fmm.tuning import Tuning
from mom.fmm.windows import WindowedTranslation
from mom.kernels.equation import check_wavenumber
from mom.kernels.layout import FIELDS
from mom.runtime import parallel
from mom.runtime.arrays import Array

_TASK_PAIRS = 1e6
_MUTUAL_TASKS = 6  # for each thread: few, so that most pairs lie within one


class PointSums:
    """Sums the fields of point sources at the same points, in the tree's order and `mom.kernels.layout`'s layout.

    Close points would swamp the sum with terms that the caller must subtract again. So a squared distance counts as
    at least the lesser `floor` of its two points, and no floor may exceed `largest_floors`.

    In a lossy medium, errors are small beside the fields near the sources. A field that has decayed below that is 0.
    """

    def __init__(
        self,
        tree: Tree,
        form: Form,
        tuning: Tuning,
        precision: np.dtype,
        top: Top | None = None,
        normals: Array | None = None,
    ) -> None:
        """With the leaves as `top`, this is the single-stage algorithm.

        With `normals` (3, points), `fields` gives A + j·normal × H in A's rows, and nothing in the others. That is
        faster, and is for the dyadic form alone.
        """
        check_wavenumber(form.k)
        self.tree, self.form, self.tuning, self.precision, self.normals = tree, form, tuning, precision, normals
        self.top = lower_for_loss(top or choose_top(tree, form.k, tuning), tree, form.k, tuning)
        far, self.direct = interactions(tree, tuning.separation, self.top.depth, tuning.reach(form.k))
        used = itertools.dropwhile(lambda depth: not len(far[depth].targets), range(len(far)))
        self.levels = [self._level(depth, far[depth]) for depth in used]
        self.links = list(itertools.starmap(_link, itertools.pairwise(self.levels)))
        self._idle_rooms: list[Workspace] = []
        sources = np.add.reduceat(np.diff(self.direct.sources).ravel(), self.direct.starts[:-1])
        pairs = sources * np.diff(self.direct.leaves).ravel()
        share = pairs.sum() / (_MUTUAL_TASKS * parallel.thread_count()) if form.dyadic else 0
        self._direct_tasks = parallel.balanced(pairs, max(_TASK_PAIRS, share))
        self._mutual = None if normals is None else split_lists(self.direct, self._direct_tasks)

    def _level(self, depth: int, far: BoxPairs) -> PlaneWaveLevel | SkeletonLevel:
        k, tuning, points, boxes = self.form.k, self.tuning, self.tree.points, self.tree.levels[depth]
        if depth == self.top.depth and (window := self.top.window):
            windowed = WindowedTranslation(k, boxes, far, window, self.precision)
            return PlaneWaveLevel(self.form, points, boxes, window.grid, self.precision, windowed, self.normals)
        if tuning.has_waves(k, boxes.side):
            grid = tuning.grid(k, boxes.side)
            translation = Translation(k, boxes, far, grid, self.precision) if len(far.targets) else None
            return PlaneWaveLevel(self.form, points, boxes, grid, self.precision, translation, self.normals)
        gap = math.isqrt(tuning.separation) - 1
        skeleton = find_skeleton(k * boxes.side / 2, tuning.chebyshev_degree, tuning.skeleton_rank, gap)
        return SkeletonLevel(self.form, points, boxes, far, skeleton, self.precision)

    def largest_floors(self) -> Array:
        """The highest floor that each point may have. Only points nearer than a leaf's side are sure to be direct."""
        return np.repeat(self.direct.sides**2, np.diff(self.direct.leaves).ravel())

    def far_fields(self, sources: Array) -> Array:
        """Sum the fields that come through expansions, for a batch of vectors along a first axis."""
        fields = np.zeros((len(sources), FIELDS, 2, sources.shape[3]), self.precision)
        room = None
        with contextlib.suppress(IndexError):  # other threads are summing too
            room = self._idle_rooms.pop()
        if room is None or room.vectors != len(sources):
            del room
            room = Workspace(self.levels, self.precision, len(sources))
        upward(self.levels, self.links, sources, room)
        downward(self.levels, self.links, room, fields)
        self._idle_rooms.append(room)
        return fields

    def fields(self, sources: Array, floors: Array) -> Array:
        """Sum the whole fields of one vector, or of a batch along a first axis."""
        batch, geometry = sources.reshape(-1, *sources.shape[-3:]), (self.form, self.tree.points, floors)
        fields = self.far_fields(batch)
        if self.normals is None or self._mutual is None:
            add = functools.partial(add_direct, *geometry, self.direct)
        else:
            add = functools.partial(add_mutual, *geometry, self.normals[None], self._mutual)
        tasks = [
            (part.start, part.stop, *own) for own in zip(batch, fields, strict=True) for part in self._direct_tasks
        ]
        parallel.run(lambda task: add(*task), tasks)
        return fields.reshape(*sources.shape[:-3], *fields.shape[1:])

    @property
    def vector_bytes(self) -> int:
        """The memory that each vector of a batch takes while it is summed."""
        values = 1.65 * sum(math.prod(level.shape) for level in self.levels) + 22 * self.tree.points.shape[1]
        return int(values * self.precision.itemsize)

    def direct_fields(self, sources: Array, floors: Array, points: Array) -> Array:
        """Sum the fields at a few points with no expansion, and leave zeros at the others."""
        fields = np.zeros((FIELDS, 2, sources.shape[2]), self.precision)
        everything = np.tile([0, sources.shape[2]], (len(points), 1))
        runs = np.c_[points, points + 1].astype(np.int64)
        lists = DirectLists(runs, np.zeros(len(points)), np.arange(len(points) + 1), everything)
        geometry = self.form, self.tree.points, floors, lists
        parallel.run(lambda index: add_direct(*geometry, index, index + 1, sources, fields), range(len(points)))
        return fields


def _link(parent: PlaneWaveLevel | SkeletonLevel, child: PlaneWaveLevel | SkeletonLevel) -> Link:
    if isinstance(child, SkeletonLevel):
        return SkeletonLink(parent, child)
    assert isinstance(parent, PlaneWaveLevel)
    return PlaneWaveLink(parent, child)
