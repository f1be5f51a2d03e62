"""The points that one rank holds: those of its own leaves, those of the leaves next to them, and those that it gave."""

from typing import NamedTuple

import numpy as np

from mom.fmm.partition import Partition
from mom.fmm.tree import DirectLists
from mom.runtime.arrays import Array, ranges, starts_of
from mom.runtime.halo import Halo, by_rank
from mom.runtime.team import Team


class Leaves(NamedTuple):
    """All leaves of a tree, in the order of their points."""

    starts: Array  # (leaves + 1,) in the numbering of all points
    owners: Array
    given: Array  # how many of each one's points this rank gave

    def sizes(self, leaves: Array) -> Array:
        return self.starts[leaves + 1] - self.starts[leaves]

    def of_runs(self, runs: Array) -> tuple[Array, Array]:
        """List the leaves that make up each of some runs of points, and the run of each."""
        first, last = np.searchsorted(self.starts, runs).T
        return ranges(first, last - first), np.repeat(np.arange(len(runs)), last - first)

    def around(self, rank: int, direct: DirectLists) -> Array:
        """The other ranks' leaves in this rank's `direct` lists."""
        first, last = np.searchsorted(self.starts, direct.sources).T
        ends = np.bincount(first, minlength=len(self.starts)) - np.bincount(last, minlength=len(self.starts))
        return np.flatnonzero((np.cumsum(ends)[:-1] > 0) & (self.owners != rank))


def leaves_of(partition: Partition) -> Leaves:
    tree = partition.tree
    each = zip(tree.levels, partition.splits, tree.counts, strict=True)
    columns = [np.c_[boxes.spans[:, 0], split.clusters, counts][boxes.leaves] for boxes, split, counts in each]
    table = np.concatenate(columns)
    starts, owners, given = table[np.argsort(table[:, 0])].T
    return Leaves(np.r_[starts, tree.size], owners, given)


class HeldPoints:
    """Arrays of points have those three kinds in that order, along their last axis. A rank's given points that lie in
    its own leaves are held only there. A single rank's order is the tree's."""

    def __init__(self, leaves: Leaves, direct: DirectLists, team: Team) -> None:
        """`direct` are the lists of this rank's leaves, in the numbering of all points."""
        own, around = np.flatnonzero(leaves.owners == team.rank), leaves.around(team.rank, direct)
        held, self._firsts = np.r_[own, around], np.zeros(len(leaves.owners), np.int64)
        starts = starts_of(leaves.sizes(held))
        self._firsts[held], self._starts, self.own = starts[:-1], leaves.starts, int(starts[len(own)])

        # A leaf has its owner's points first, and then the others' by rank.
        self.places = ranges(self._firsts, leaves.given).astype(np.int32)  # of the given points, in the tree's order
        lent = np.flatnonzero((leaves.owners != team.rank) & (leaves.given > 0))
        strays = ranges(starts_of(leaves.given)[lent], leaves.given[lent])
        self.places[strays], self.count = starts[-1] + np.arange(len(strays)), int(starts[-1]) + len(strays)
        filled, borrowed = self._firsts + leaves.given, {}
        announced = by_rank(np.repeat(leaves.owners[lent], 2), np.c_[lent, leaves.given[lent]].ravel())
        for rank, told in team.deal(announced).items():
            borrowed[rank] = ranges(filled[told[::2]], told[1::2])
            filled[told[::2]] += told[1::2]
        takers = np.repeat(leaves.owners[lent], leaves.given[lent])
        self._strays = Halo(team, by_rank(takers, self.places[strays]), borrowed)

        def points_of(chosen: Array) -> Array:
            return ranges(self._firsts[chosen], leaves.sizes(chosen))

        asked = by_rank(leaves.owners[around], around)
        lists = ({rank: points_of(chosen) for rank, chosen in each.items()} for each in (team.deal(asked), asked))
        self._neighbours, self.direct = Halo(team, *lists), self._renumbered(leaves, direct, team.size)

    def spans(self, spans: Array) -> Array:
        """Turn the spans of leaves that it holds into its own numbering. Those of other boxes lose their meaning."""
        first = self._firsts[np.searchsorted(self._starts, spans[:, 0])]
        return np.c_[first, first + spans[:, 1] - spans[:, 0]]

    def fill(self, values: Array) -> None:
        """Complete an array that has values at the `places` of this rank's given points."""
        self._strays.fetch(values)
        self._neighbours.fetch(values)

    def arranged(self, values: Array) -> Array:
        """Make the array of all held points, from the values of the given ones in the tree's order."""
        held = np.empty((*values.shape[:-1], self.count), values.dtype)
        held[..., self.places] = values
        self.fill(held)
        return held

    def give_back(self, values: Array) -> None:
        """Bring the values in all ranks' own leaves to the `places` of the given points, which must hold zeros."""
        self._strays.add_back(values)

    def _renumbered(self, leaves: Leaves, direct: DirectLists, ranks: int) -> DirectLists:
        """The lists in this rank's numbering. A run is cut wherever the owner of its points changes."""
        if ranks == 1:
            return direct
        sources, runs = leaves.of_runs(direct.sources)
        targets = np.repeat(np.arange(len(direct.leaves)), np.diff(direct.starts))[runs]
        first, last = self._firsts[sources], self._firsts[sources] + leaves.sizes(sources)
        fresh = np.ones(len(first), bool)
        fresh[1:] = (first[1:] != last[:-1]) | (targets[1:] != targets[:-1])
        starts = starts_of(np.bincount(targets[fresh], minlength=len(direct.leaves)))
        merged = np.c_[first[fresh], last[np.roll(fresh, -1)]]
        return DirectLists(self.spans(direct.leaves), direct.sides, starts, merged)
