"""How a tree is divided among ranks: its lower levels by boxes, and its upper ones by directions too.

Going up, boxes get fewer and their patterns larger. So the ranks form ever fewer *clusters*, each with some of a
level's boxes, and each rank of a cluster has one sector of their directions (Ergül and Gürel, "A Hierarchical
Partitioning Strategy for an Efficient Parallelization of the Multilevel Fast Multipole Algorithm").
"""

import math
from typing import NamedTuple

import numpy as np

from mom.fmm.directions import Grid
from mom.fmm.top import Top, top_cost
from mom.fmm.tree import BoxPairs, DirectLists, Kin, Tree, interactions
from mom.fmm.tuning import Tuning
from mom.runtime.arrays import Array, ranges, starts_of
from mom.runtime.domains import Domains

_NARROWEST_SECTOR = 12  # steps in φ; narrower ones would leave too many SIMD lanes idle
_FAR_OFFSETS = 316  # that a level below the top has translators for
_GATHERINGS = 2.0  # of a cluster's whole patterns in a product: for the parents and for the children


class Split(NamedTuple):
    """How one level is divided. Rank c·sectors + s has sector s of the boxes of cluster c. Ranks left over rest."""

    grid: Grid | None  # None for skeletons
    sectors: int
    clusters: Array  # (boxes,)


class Borrowed(NamedTuple):
    """Boxes whose expansions a rank needs, sorted by the cluster that has them."""

    boxes: Array
    clusters: Array


class LevelShare(NamedTuple):
    """One rank's part in one level. The rows of its expansions are its own boxes, and then those that it borrows."""

    grid: Grid | None  # its sector
    own: Array  # among all boxes of the level, ascending
    far: BoxPairs  # by rows
    sources: Borrowed  # of its translations
    # For the levels above and below. They get rows of their own, or with sectors a separate array of whole patterns.
    as_children: Borrowed
    as_parents: Borrowed
    rising: Kin  # the rank's own boxes of the level above, and their children here
    falling: Kin  # its own boxes of the level below, and their parents here

    @property
    def sectors(self) -> int:
        return self.grid.sectors if self.grid else 1


class Share(NamedTuple):
    """One rank's part in a tree, from its top down."""

    levels: list[LevelShare]
    direct: DirectLists  # of its own leaves, in the numbering of all points


class Partition:
    """Who has which part of a tree. Every rank finds the same, and it takes no messages."""

    def __init__(self, tree: Tree, k: complex, tuning: Tuning, top: Top, domains: Domains) -> None:
        self.tree, self.top, self._k, self._tuning, self._domains = tree, top, k, tuning, domains
        self.ranks = len(domains.axes)
        self.splits = [self._split(depth) for depth in range(len(tree.levels))]

    def _split(self, depth: int) -> Split:
        boxes, below, tuning = self.tree.levels[depth], self.tree.levels[depth + 1 :], self._tuning
        window = self.top.window if depth == self.top.depth else None
        grid = window.grid if window else tuning.grid(self._k, boxes.side)
        if self.ranks == 1 or len(boxes.leaves) or not tuning.has_waves(self._k, below[0].side):
            has_grid = window or tuning.has_waves(self._k, boxes.side)
            return Split(grid if has_grid else None, 1, self._domains.owners(boxes.centres))
        tables = float(min(_FAR_OFFSETS, len(boxes.cubes) ** 2))
        if depth == self.top.depth:
            tables = top_cost(boxes, self._k, grid, window)[1] / grid.size
        sectors = _best_sectors(len(boxes.cubes), grid, self.ranks, tables, depth == self.top.depth)
        order, clusters = np.argsort(self._domains.equal_shares(boxes.centres), kind="stable"), self.ranks // sectors
        return Split(grid, sectors, (np.argsort(order) * clusters // len(order)).astype(np.int32))

    def share(self, rank: int) -> Share:
        masks = [split.clusters == rank // split.sectors for split in self.splits]
        for mask, boxes in zip(masks[: self.top.depth], self.tree.levels, strict=False):
            mask &= np.diff(boxes.children) == 0  # above the top only leaves matter, for their direct sums
        reach, wanted = self._tuning.reach(self._k), masks if self.ranks > 1 else None
        far, direct = interactions(self.tree, self._tuning.separation, self.top.depth, reach, wanted)
        owns = [np.flatnonzero(mask) for mask in masks]
        return Share([self._level(rank, depth, owns, far[depth]) for depth in range(self.top.depth, len(owns))], direct)

    def _level(self, rank: int, depth: int, owns: list[Array], far: BoxPairs) -> LevelShare:
        split, boxes, own, nothing = self.splits[depth], self.tree.levels[depth], owns[depth], np.empty(0, np.int64)
        sources, rows = _rows(split, own, far.sources, len(own))
        far = BoxPairs(_rows(split, own, far.targets, 0)[1], rows, boxes.cubes[np.r_[own, sources.boxes]])
        whole, first_spare = (own, len(far.cubes)) if split.sectors == 1 else (nothing, 0)
        above, parents = self.tree.levels[depth - 1], owns[depth - 1] if depth > self.top.depth else nothing
        counts = np.diff(above.children)[parents]
        children = ranges(above.children[parents], counts)
        as_children, rows = _rows(split, whole, children, first_spare)
        rising = Kin(np.arange(len(parents)), starts_of(counts), rows.astype(np.int64), boxes.octants[children])
        children = octants = nothing
        if depth + 1 < len(owns):
            children, octants = owns[depth + 1], self.tree.levels[depth + 1].octants
        as_parents, rows = _rows(split, whole, boxes.parents_of_children[children], len(whole))
        starts = np.r_[np.flatnonzero(np.diff(rows, prepend=-1)), len(rows)]
        falling = Kin(rows[starts[:-1]].astype(np.int64), starts, np.arange(len(rows)), octants[children])
        grid = split.grid and split.grid._replace(sector=rank % split.sectors, sectors=split.sectors)
        return LevelShare(grid, own, far, sources, as_children, as_parents, rising, falling)


def _best_sectors(boxes: int, grid: Grid, ranks: int, tables: float, top: bool) -> int:
    """Choose the number of sectors with which a rank holds and receives the least, counted in whole patterns."""

    def load(sectors: int) -> float:
        own = math.ceil(boxes / (ranks // sectors))
        around = boxes - own if top else min(boxes - own, 10 * math.sqrt(own) + 25)
        # Its own patterns count for the work on them too, so that ranks are not left without boxes.
        return (around + tables / 2 + 8 * own) / sectors + _GATHERINGS * own * (1 - 1 / sectors)

    return min(range(1, min(ranks, max(1, (grid.degree + 1) // _NARROWEST_SECTOR)) + 1), key=load)


def _rows(split: Split, own: Array, needed: Array, first_spare: int) -> tuple[Borrowed, Array]:
    """Find the `needed` boxes that are not `own`, and the row of every needed box if those follow `first_spare`."""
    lacking, rows = np.zeros(len(split.clusters), bool), np.empty(len(split.clusters), np.int32)
    lacking[needed], lacking[own] = True, False
    boxes = np.flatnonzero(lacking)
    boxes = boxes[np.argsort(split.clusters[boxes], kind="stable")]
    rows[own], rows[boxes] = np.arange(len(own)), first_spare + np.arange(len(boxes))
    return Borrowed(boxes, split.clusters[boxes]), rows[needed]
