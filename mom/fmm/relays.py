"""The messages that bring a rank the expansions of other ranks' boxes, and the levels and links that wait for them."""

import numpy as np

from mom.fmm.directions import Grid
from mom.fmm.partition import Borrowed, LevelShare
from mom.fmm.passes import Level, Link
from mom.runtime.arrays import Array, groups
from mom.runtime.simd import aligned_zeros, padded
from mom.runtime.team import Arrived, Team


class Relay:
    """Brings some borrowed boxes of one level, in this rank's own sector or, if `whole`, in all of them."""

    def __init__(self, team: Team, share: LevelShare, borrowed: Borrowed, first_row: int, whole: bool) -> None:
        self._team, self._grid, self._count, sectors = team, share.grid, len(borrowed.boxes), share.sectors
        self._assembles = whole and sectors > 1
        first_row *= not self._assembles
        self._rows = {
            cluster * sectors + sector: slice(first_row + members[0], first_row + members[-1] + 1)
            for (cluster,), members in groups(borrowed.clusters)
            for sector in (range(sectors) if whole else [team.rank % sectors])
        }
        asked = {
            rank: borrowed.boxes[rows.start - first_row : rows.stop - first_row] for rank, rows in self._rows.items()
        }
        self._lent = {rank: np.searchsorted(share.own, boxes) for rank, boxes in team.deal(asked).items()}
        self.spare_rows = 0 if self._assembles else self._count

    def start(self, expansions: Array) -> Arrived:
        """Start to fill the borrowed rows of the array."""
        return self._team.post(self._sends(expansions), {rank: expansions[rows] for rank, rows in self._rows.items()})

    def complete(self, expansions: Array) -> Array:
        """Return an array that has all the whole patterns that a link reads."""
        if not self._assembles:
            self._team.wait(self.start(expansions))
            return expansions
        assert self._grid
        grids = {rank: self._grid._replace(sector=rank % self._grid.sectors) for rank in self._rows}
        parts = {
            rank: np.empty((rows.stop - rows.start, *expansions.shape[1:3], padded(grids[rank].size)), expansions.dtype)
            for rank, rows in self._rows.items()
        }
        self._team.wait(self._team.post(self._sends(expansions), parts))
        whole = aligned_zeros((self._count, *expansions.shape[1:3], padded(self._grid.whole.size)), expansions.dtype)
        for rank, grid in grids.items():
            columns = slice(grid.columns.start, grid.columns.stop)
            _by_column(whole[self._rows[rank]], grid.whole)[..., columns] = _by_column(parts.pop(rank), grid)
        return whole

    def _sends(self, expansions: Array) -> dict[int, Array]:
        """Consecutive rows need no copy, as nothing writes to them until the messages have gone."""
        return {
            rank: expansions[rows[0] : rows[-1] + 1] if rows[-1] - rows[0] + 1 == len(rows) else expansions[rows]
            for rank, rows in self._lent.items()
        }


def _by_column(patterns: Array, grid: Grid) -> Array:
    """A view whose last axis runs over the grid's `columns`."""
    return patterns[..., : grid.size].reshape(*patterns.shape[:-1], -1, len(grid.columns))


class SharedLevel:
    """A level whose far sources travel while the pass goes on above it."""

    def __init__(self, level: Level, team: Team, share: LevelShare) -> None:
        self._level, self.shape, self._team, own = level, level.shape, team, len(share.own)
        self._sources = Relay(team, share, share.sources, own, whole=False)
        self.as_children = Relay(team, share, share.as_children, own + self._sources.spare_rows, whole=True)
        self.as_parents = Relay(team, share, share.as_parents, own, whole=True)
        self.spare_rows = self._sources.spare_rows + self.as_children.spare_rows, self.as_parents.spare_rows

    def radiate(self, sources: Array, outgoing: Array) -> None:
        self._level.radiate(sources, outgoing)
        self._arrived = self._sources.start(outgoing)

    def translate(self, outgoing: Array, incoming: Array) -> None:
        self._team.wait(self._arrived)
        self._level.translate(outgoing, incoming)

    def receive(self, incoming: Array, fields: Array) -> None:
        self._level.receive(incoming, fields)


class SharedLink:
    def __init__(self, link: Link, parent: SharedLevel, child: SharedLevel) -> None:
        self._link, self._parents, self._children = link, parent.as_parents, child.as_children

    def collect(self, children: Array, parents: Array) -> None:
        self._link.collect(self._children.complete(children), parents)

    def distribute(self, parents: Array, children: Array) -> None:
        self._link.distribute(self._parents.complete(parents), children)
