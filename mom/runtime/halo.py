"""Copies of the items that other ranks own, such as the unknowns or the points just beyond a rank's border."""

from collections.abc import Mapping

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
    def among(cls, team: Team, items: Array, owners: Array) -> "Halo":
        """The halo of an array that has these ascending `items`, among them all that this rank owns."""
        places = np.flatnonzero(owners != team.rank)
        asked = team.deal(by_rank(owners[places], items[places]))
        lent = {rank: np.searchsorted(items, own) for rank, own in asked.items()}
        return cls(team, lent, by_rank(owners[places], places))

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
