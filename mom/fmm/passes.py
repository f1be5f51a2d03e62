"""The upward and downward passes, for any kind of expansion."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from mom.arrays import Array
from mom.simd import aligned_zeros


class Level(Protocol):
    @property
    def shape(self) -> tuple[int, ...]:
        """Of the expansions of all its boxes."""

    def radiate(self, sources: Array, outgoing: Array) -> None:
        """Set its leaves' expansions from their points."""

    def translate(self, outgoing: Array, incoming: Array) -> None:
        """Add the fields of each box's far boxes."""

    def receive(self, incoming: Array, fields: Array) -> None:
        """Add to the points of its leaves."""


class Link(Protocol):
    """Joins one level to the next. Each method replaces what its second array held, but for the parents' leaves."""

    def collect(self, children: Array, parents: Array) -> None: ...

    def distribute(self, parents: Array, children: Array) -> None: ...


class Workspace:
    """Room for the expansions of one sum at a time. It is kept, since fresh pages cost a tenth of a product."""

    def __init__(self, levels: Sequence[Level], precision: np.dtype, downward: bool = True) -> None:
        self.outgoing = [aligned_zeros(level.shape, precision) for level in levels]
        # A level's incoming expansions are needed only until its children have theirs, so two arrays take turns.
        sizes = [math.prod(level.shape) * downward for level in levels]
        turns = [aligned_zeros((max(sizes[turn::2], default=0),), precision) for turn in (0, 1)]
        self.incoming = [
            turns[depth % 2][: sizes[depth]].reshape(level.shape) for depth, level in enumerate(levels) if downward
        ]


def upward(levels: Sequence[Level], links: Sequence[Link], sources: Array, room: Workspace) -> None:
    for depth in reversed(range(len(levels))):
        if depth < len(links):
            links[depth].collect(room.outgoing[depth + 1], room.outgoing[depth])
        levels[depth].radiate(sources, room.outgoing[depth])


def downward(levels: Sequence[Level], links: Sequence[Link], room: Workspace, fields: Array) -> None:
    for depth, level in enumerate(levels):
        if depth:
            links[depth - 1].distribute(room.incoming[depth - 1], room.incoming[depth])
        else:
            room.incoming[0].fill(0)
        level.translate(room.outgoing[depth], room.incoming[depth])
        level.receive(room.incoming[depth], fields)
