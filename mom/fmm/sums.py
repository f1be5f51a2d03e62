"""The fields of many point sources at the same points, in O(N log N)."""

import contextlib
import functools
import itertools
import math
from collections.abc import Callable

import numpy as np

from mom.fmm.direct import add_direct
from mom.fmm.form import Form
from mom.fmm.held_points import HeldPoints, leaves_of
from mom.fmm.mutual import add_mutual, split_lists
from mom.fmm.partition import LevelShare, Partition
from mom.fmm.passes import WORKSPACE_SHARE, Level, Link, Workspace, batch_size, batches, downward, upward
from mom.fmm.plane_waves import PlaneWaveLevel, PlaneWaveLink
from mom.fmm.relays import SharedLevel, SharedLink
from mom.fmm.skeletons import SkeletonLevel, SkeletonLink, find_skeleton
from mom.fmm.top import Top, choose_top, lower_for_loss
from mom.fmm.translators import Translation
from mom.fmm.tree import Boxes, DirectLists, Kin, Tree
from mom.fmm.tuning import Tuning
from mom.fmm.windows import WindowedTranslation
from mom.kernels.equation import check_wavenumber
from mom.kernels.layout import FIELDS
from mom.runtime import parallel
from mom.runtime.arrays import Array, starts_of
from mom.runtime.domains import WHOLE_SPACE, Domains
from mom.runtime.team import ALONE, Team

_TASK_PAIRS = 1e6
_MUTUAL_TASKS = 6  # for each thread: few, so that most pairs lie within one
_CHORES = 24  # into which a team cuts its direct sums at most
_WIDE = 400  # radians, over which a direct sum in single precision would lose its phase

_AnyLevel = PlaneWaveLevel | SkeletonLevel


class PointSums:
    """Sums the fields of point sources at the same points, in `mom.kernels.layout`'s layout.

    Arrays of points are in the order of `held`, which for a single rank is the tree's. A rank gives the sources of the
    points that it built the tree from, and gets their fields.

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
        team: Team = ALONE,
        domains: Domains = WHOLE_SPACE,
    ) -> None:
        """With the leaves as `top`, this is the single-stage algorithm. Of the `tree` it keeps only its own share.

        With `normals` (3, points) in the tree's order, `fields` gives A + j·normal × H in A's rows, and nothing in the
        others. That is faster, and is for the dyadic form alone.
        """
        check_wavenumber(form.k)
        self.form, self.tuning, self.precision, self.team = form, tuning, precision, team
        self.top = lower_for_loss(top or choose_top(tree, form.k, tuning), tree, form.k, tuning)
        partition = Partition(tree, form.k, tuning, self.top, domains)
        share = partition.share(team.rank)
        self.held = held = HeldPoints(leaves_of(partition), share.direct, team)
        self.points, self.direct = held.arranged(tree.points), held.direct
        self.normals = None if normals is None else held.arranged(normals)
        idle = int(np.argmax(np.r_[team.sum(np.array([len(each.far.targets) for each in share.levels])), 1] > 0))
        shares, depths = share.levels[idle:], range(self.top.depth + idle, len(tree.levels))
        self.levels = [self._level(depth, tree.levels[depth], own) for depth, own in zip(depths, shares, strict=True)]
        links = [
            _link(*levels, child.rising, parent.falling)
            for levels, (parent, child) in zip(itertools.pairwise(self.levels), itertools.pairwise(shares), strict=True)
        ]
        self._passes: tuple[list[Level], list[Link]] = [*self.levels], links
        self._spare_rows: list[tuple[int, int]] = []
        if team.size > 1:
            shared = [SharedLevel(level, team, own) for level, own in zip(self.levels, shares, strict=True)]
            pairs = zip(links, itertools.pairwise(shared), strict=True)
            self._passes = [*shared], [SharedLink(link, *levels) for link, levels in pairs]
            self._spare_rows = [level.spare_rows for level in shared]
        self._idle_rooms: list[Workspace] = []
        self._plan_direct_sums()
        self._wide = abs(form.k) * tree.levels[0].side > _WIDE
        values = WORKSPACE_SHARE * sum(math.prod(level.shape) for level in self.levels) + 22 * held.count
        self.vector_bytes = max(team.gather(int(values * precision.itemsize)))  # while it is summed

    def _level(self, depth: int, all_boxes: Boxes, share: LevelShare) -> _AnyLevel:
        k, tuning, own, far, grid = self.form.k, self.tuning, share.own, share.far, share.grid
        spans, children = self.held.spans(all_boxes.spans[own]), starts_of(np.diff(all_boxes.children)[own])
        boxes = Boxes(all_boxes.side, all_boxes.cubes[own], all_boxes.centres[own], spans, children)
        if grid is None:
            gap = math.isqrt(tuning.separation) - 1
            skeleton = find_skeleton(k * boxes.side / 2, tuning.chebyshev_degree, tuning.skeleton_rank, gap)
            return SkeletonLevel(self.form, self.points, boxes, far, skeleton, self.precision)
        translation: Translation | WindowedTranslation | None = None
        if len(far.targets) and depth == self.top.depth and self.top.window:
            translation = WindowedTranslation(k, boxes, far, self.top.window, grid, self.precision)
        elif len(far.targets):
            translation = Translation(k, boxes, far, grid, self.precision)
        return PlaneWaveLevel(self.form, self.points, boxes, grid, self.precision, translation, self.normals)

    def _plan_direct_sums(self) -> None:
        sources = np.diff(starts_of(np.diff(self.direct.sources).ravel())[self.direct.starts])
        pairs = sources * np.diff(self.direct.leaves).ravel()
        share = pairs.sum() / (_MUTUAL_TASKS * parallel.thread_count()) if self.form.dyadic else 0
        self._direct_tasks = parallel.balanced(pairs, max(_TASK_PAIRS, share))
        wanted = self.normals is not None and len(pairs)
        self._mutual = split_lists(self.direct, self._direct_tasks) if wanted else None

    def largest_floors(self) -> Array:
        """The highest floor of each given point, in the tree's order. Only points nearer than a leaf's side are sure
        to be direct."""
        floors = np.zeros(self.held.count)
        floors[: self.held.own] = np.repeat(self.direct.sides**2, np.diff(self.direct.leaves).ravel())
        self.held.give_back(floors)
        return floors[self.held.places]

    def in_batches(self, work: Callable[[slice], None], vectors: int, size: int, first: Callable[[], None]) -> None:
        """Call `work`, which sums one batch, for all batches of some vectors of that `size`. Other work that has to
        come `first` is done by the time that the first sum returns; a team does it while it waits for messages."""
        if self.team.size == 1:
            first()
            parallel.run_whole(work, batches(vectors, self.vector_bytes), size)
            return
        self.team.chores.append(first)
        for batch in parallel.slices(vectors, batch_size(vectors, self.vector_bytes, threads=1)):
            work(batch)

    def fields(self, sources: Array, floors: Array | None) -> Array:
        """Sum the fields of one vector, or of a batch along a first axis. Without `floors`, sum only those that come
        through expansions."""
        batch = sources.reshape(math.prod(sources.shape[:-3]), *sources.shape[-3:])
        fields = np.zeros((len(batch), FIELDS, 2, self.held.count), self.precision)
        self.held.fill(batch)
        tasks = [] if floors is None else self._direct_sums(batch, floors, fields)
        if self.team.size == 1:
            parallel.run(lambda task: task(), tasks)
        else:
            for some in parallel.slices(len(tasks), max(parallel.thread_count(), len(tasks) / _CHORES)):
                self.team.chores.append(functools.partial(parallel.run, lambda task: task(), tasks[some]))
        self._add_far_fields(batch, fields)
        self.team.finish_chores()
        self.held.give_back(fields)
        return fields.reshape(*sources.shape[:-3], *fields.shape[1:])

    def _direct_sums(self, sources: Array, floors: Array, fields: Array) -> list[Callable[[], None]]:
        geometry = self.form, self.points, floors
        if self.normals is None or self._mutual is None:
            add = functools.partial(add_direct, *geometry, self.direct)
        else:
            add = functools.partial(add_mutual, *geometry, self.normals[None], self._mutual)
        each = itertools.product(zip(sources, fields, strict=True), self._direct_tasks)
        return [functools.partial(add, part.start, part.stop, *own) for own, part in each]

    def _add_far_fields(self, sources: Array, fields: Array) -> None:
        room = None
        with contextlib.suppress(IndexError):  # other threads are summing too
            room = self._idle_rooms.pop()
        if room is None or room.vectors != len(sources):
            del room
            room = Workspace(self.levels, self.precision, len(sources), spare=self._spare_rows)
        upward(*self._passes, sources, room)
        downward(*self._passes, room, fields)
        self._idle_rooms.append(room)

    def direct_fields(self, sources: Array, floors: Array, targets: Array) -> Array:
        """Sum the fields at a few of the given points with no expansion, and leave zeros at the others."""
        given, asked = self.held.places, self.team.gather((self.points[:, targets], floors[targets]))
        # All ranks' targets follow this rank's points, each as a leaf of its own.
        points = np.concatenate([self.points[:, given], *(each[0] for each in asked)], axis=1)
        floors, count = np.concatenate([floors[given], *(each[1] for each in asked)]), points.shape[1] - len(given)
        real = np.dtype(float) if self._wide else self.precision
        strengths = np.ascontiguousarray(np.pad(sources[..., given], [(0, 0), (0, 0), (0, count)]), real)
        leaves, runs = len(given) + np.add.outer(np.arange(count), [0, 1]), np.tile([0, len(given)], (count, 1))
        lists = DirectLists(leaves, np.zeros(count), np.arange(count + 1), runs)
        found = np.zeros((FIELDS, 2, len(floors)), real)
        add = functools.partial(add_direct, self.form, np.ascontiguousarray(points), floors.astype(real), lists)
        parallel.run(lambda index: add(index, index + 1, strengths, found), range(count if len(given) else 0))
        first = sum(len(each[1]) for each in asked[: self.team.rank])
        fields = np.zeros((FIELDS, 2, self.held.count), self.precision)
        fields[..., targets] = self.team.sum(found[..., len(given) :])[..., first : first + len(targets)]
        return fields


def _link(parent: _AnyLevel, child: _AnyLevel, rising: Kin, falling: Kin) -> Link:
    if isinstance(child, SkeletonLevel):
        return SkeletonLink(parent, child, rising, falling)
    assert isinstance(parent, PlaneWaveLevel)
    return PlaneWaveLink(parent, child, rising, falling)
