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
from mom.fmm.tree import Boxes, BoxPairs, DirectLists, Kin, Tree, interactions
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

    @property
    def sectors(self) -> int:
        return self.grid.sectors if self.grid else 1


class Share(NamedTuple):
    """One rank's part in a tree, from its top down."""

    levels: list[LevelShare]
    kin: list[tuple[Kin, Kin]]  # below each level but the last: of its own parents, and of the next one's own children
    direct: DirectLists  # of its own leaves, in the numbering of all points


class Partition:
    """Who has which part of a tree. Every rank finds the same, and it takes no messages."""

    def __init__(self, tree: Tree, k: complex, tuning: Tuning, top: Top, domains: Domains) -> None:
        self.tree, self.top, self._k, self._tuning, self._domains = tree, top, k, tuning, domains
        self.ranks, self.splits = len(domains.axes), [self._split(depth) for depth in range(len(tree.levels))]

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
        tree, depths = self.tree, range(self.top.depth, len(self.splits))
        masks = [split.clusters == rank // split.sectors for split in self.splits]
        masks[: self.top.depth] = [  # where only leaves matter, for their direct sums
            mask & (np.diff(boxes.children) == 0) for mask, boxes in zip(masks[: self.top.depth], tree.levels)
        ]
        reach, wanted = self._tuning.reach(self._k), masks if self.ranks > 1 else None
        far, direct = interactions(tree, self._tuning.separation, self.top.depth, reach, wanted)
        owns, nothing = [np.flatnonzero(mask) for mask in masks], np.empty(0, np.int64)
        levels, as_children, as_parents = [], [], []
        for depth in depths:
            split, boxes, own = self.splits[depth], tree.levels[depth], owns[depth]
            above = tree.levels[depth - 1]
            children = _children_of(above, owns[depth - 1]) if depth > self.top.depth else nothing
            parents = boxes.parents_of_children[owns[depth + 1]] if depth + 1 < len(owns) else nothing
            sources, rows = _rows(split, own, far[depth].sources, len(own))
            cubes = boxes.cubes[np.r_[own, sources.boxes]]
            pairs = BoxPairs(_rows(split, own, far[depth].targets, 0)[1], rows, cubes)
            whole = own if split.sectors == 1 else nothing
            as_children.append(_rows(split, whole, children, len(cubes) * (split.sectors == 1)))
            as_parents.append(_rows(split, whole, parents, len(whole)))
            grid = split.grid and split.grid._replace(sector=rank % split.sectors, sectors=split.sectors)
            levels.append(LevelShare(grid, own, pairs, sources, as_children[-1][0], as_parents[-1][0]))
        kin = [
            _kin(*tree.levels[depth : depth + 2], *owns[depth : depth + 2], children[1], parents[1])
            for depth, children, parents in zip(depths, as_children[1:], as_parents, strict=False)
        ]
        return Share(levels, kin, direct)


def _best_sectors(boxes: int, grid: Grid, ranks: int, tables: float, top: bool) -> int:
    """Choose the number of sectors with which a rank holds and receives the least, counted in whole patterns."""

    def load(sectors: int) -> float:
        own = math.ceil(boxes / (ranks // sectors))
        around = boxes - own if top else min(boxes - own, 10 * math.sqrt(own) + 25)
        # Its own patterns count for the work on them too, so that ranks are not left without boxes.
        return (around + tables / 2 + 8 * own) / sectors + _GATHERINGS * own * (1 - 1 / sectors)

    return min(range(1, min(ranks, max(1, (grid.degree + 1) // _NARROWEST_SECTOR)) + 1), key=load)


def _children_of(boxes: Boxes, parents: Array) -> Array:
    return ranges(boxes.children[parents], np.diff(boxes.children)[parents])


def _rows(split: Split, own: Array, needed: Array, first_spare: int) -> tuple[Borrowed, Array]:
    """Find the `needed` boxes that are not `own`, and the row of every needed box if those follow `first_spare`."""
    lacking, rows = np.zeros(len(split.clusters), bool), np.empty(len(split.clusters), np.int32)
    lacking[needed], lacking[own] = True, False
    boxes = np.flatnonzero(lacking)
    boxes = boxes[np.argsort(split.clusters[boxes], kind="stable")]
    rows[own], rows[boxes] = np.arange(len(own)), first_spare + np.arange(len(boxes))
    return Borrowed(boxes, split.clusters[boxes]), rows[needed]


def _kin(above: Boxes, below: Boxes, parents: Array, children: Array, child_rows: Array, parent_rows: Array) -> tuple:
    """The kin of a rank's own `parents`, whose children are in `child_rows`, and the reverse."""
    octants, starts = below.octants, starts_of(np.diff(above.children)[parents])
    rising = Kin(np.arange(len(parents)), starts, child_rows.astype(np.int64), octants[_children_of(above, parents)])
    firsts = np.flatnonzero(np.diff(parent_rows, prepend=-1))
    starts = np.r_[firsts, len(children)]
    return rising, Kin(parent_rows[firsts].astype(np.int64), starts, np.arange(len(children)), octants[children])
