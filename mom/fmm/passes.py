"""The upward and downward passes, for any kind of expansion."""

from collections.abc import Sequence
from typing import Protocol

from mom.arrays import Array
from mom.simd import aligned_zeros


class Level(Protocol):
    @property
    def shape(self) -> tuple[int, ...]:
        """Of the expansions of all its boxes."""

    def radiate(self, sources: Array, outgoing: Array) -> None:
        """From the points of its leaves."""

    def translate(self, outgoing: Array, incoming: Array) -> None:
        """Add the fields of each box's far boxes."""

    def receive(self, incoming: Array, fields: Array) -> None:
        """Add to the points of its leaves."""


class Link(Protocol):
    """Joins one level to the next."""

    def collect(self, children: Array, parents: Array) -> None: ...

    def distribute(self, parents: Array, children: Array) -> None: ...


def upward(levels: Sequence[Level], links: Sequence[Link], sources: Array) -> list[Array]:
    """The outgoing expansions of each level, the coarsest last."""
    outgoing: list[Array] = []
    for depth in reversed(range(len(levels))):
        outgoing.append(aligned_zeros(levels[depth].shape, sources.dtype))
        levels[depth].radiate(sources, outgoing[-1])
        if depth < len(links):
            links[depth].collect(outgoing[-2], outgoing[-1])
    return outgoing


def downward(levels: Sequence[Level], links: Sequence[Link], outgoing: list[Array], fields: Array) -> None:
    """Empties `outgoing` as it goes, to give its memory back."""
    parents = None
    for depth, level in enumerate(levels):
        incoming = aligned_zeros(level.shape, fields.dtype)
        if parents is not None:
            links[depth - 1].distribute(parents, incoming)
        parents = incoming
        level.translate(outgoing.pop(), incoming)
        level.receive(incoming, fields)
