"""Copies of the items that other ranks own, such as the unknowns or the points just beyond a rank's border."""

from collections.abc import Callable, Mapping

import numpy as np

from mom.runtime.arrays import Array, groups
from mom.runtime.team import Team


def by_rank(owners: Array, values: Array) -> dict[int, Array]:
    """Sort values into a list for each of their owners, keeping their order."""
    return {rank: values[members] for (rank,), members in groups(owners)}


class Halo:
    """Moves items between ranks, along the last axis of an array. `lent` and `borrowed` are places on it, by rank."""

    def __init__(self, team: Team, lent: Mapping[int, Array], borrowed: Mapping[int, Array]) -> None:
        self._team, self._lent, self._borrowed = team, lent, borrowed

    @classmethod
    def asking(cls, team: Team, owners: Array, keys: Array, places: Array, find: Callable[[Array], Array]) -> "Halo":
        """This rank wants the item `keys[i]` of the rank `owners[i]` at `places[i]`. `find` gives the places of its own
        items' keys."""
        asked = team.deal(by_rank(owners, keys))
        return cls(team, {rank: find(own) for rank, own in asked.items()}, by_rank(owners, places))

    def fetch(self, values: Array) -> None:
        """Set the borrowed items to their owners' values."""
        for rank, part in self._swap(values, self._lent, self._borrowed).items():
            values[..., self._borrowed[rank]] = part

    def add_back(self, values: Array) -> None:
        """Add the borrowed items' values to their owners': the transpose of `fetch`."""
        for rank, part in self._swap(values, self._borrowed, self._lent).items():
            values[..., self._lent[rank]] += part

    def _swap(self, values: Array, sent: Mapping[int, Array], received: Mapping[int, Array]) -> dict[int, Array]:
        parts = {rank: np.empty((*values.shape[:-1], len(places)), values.dtype) for rank, places in received.items()}
        self._team.wait(self._team.post({rank: values.take(places, -1) for rank, places in sent.items()}, parts))
        return parts
