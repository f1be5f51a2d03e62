"""The upward and downward passes, for any kind of expansion. Sources and fields have a first axis of vectors."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from mom.runtime import parallel
from mom.runtime.arrays import Array
from mom.runtime.simd import aligned_zeros

WORKSPACE_SHARE = 1.25  # about how much larger a workspace is than the outgoing expansions
_BATCH_BYTES, _BATCH_VECTORS = 1.2e8, 6


class Level(Protocol):
    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one vector's expansions: boxes, components and so on. A batch repeats the components."""

    def radiate(self, sources: Array, outgoing: Array) -> None:
        """Set its leaves' expansions from their points."""

    def translate(self, outgoing: Array, incoming: Array) -> None:
        """Add the fields of each box's far boxes."""

    def receive(self, incoming: Array, fields: Array) -> None:
        """Add the incoming fields to the points of its leaves."""


class Link(Protocol):
    """Joins one level to the next. Each method replaces what its second array held, but for the parents' leaves."""

    def collect(self, children: Array, parents: Array) -> None: ...

    def distribute(self, parents: Array, children: Array) -> None: ...


class Workspace:
    """Room for the expansions of one batch of vectors. It is kept, since fresh pages cost a tenth of a product."""

    def __init__(
        self,
        levels: Sequence[Level],
        precision: np.dtype,
        vectors: int = 1,
        downward: bool = True,
        spare: Sequence[tuple[int, int]] = (),
    ) -> None:
        """Each level may have `spare` outgoing and incoming rows after its own, for other ranks' boxes."""

        def shapes(which: int) -> list[tuple[int, ...]]:
            return [
                (level.shape[0] + (spare[depth][which] if spare else 0), level.shape[1] * vectors, *level.shape[2:])
                for depth, level in enumerate(levels)
            ]

        outgoing, incoming = shapes(0), shapes(1) if downward else []
        starts, sizes = np.cumsum([0, *map(math.prod, outgoing)]), list(map(math.prod, incoming))
        # On the way down, a level's incoming expansions take the room of the outgoing ones above it. They are needed
        # until its children have theirs, so they lie at the start of that room and at its end in turn.
        pairs = [sum(sizes[max(depth - 1, 0) : depth + 1]) for depth in range(len(sizes))]
        lead = max((pair - starts[max(depth - (depth % 2 == 0), 0)] for depth, pair in enumerate(pairs)), default=0)
        self.vectors, room = vectors, aligned_zeros((int(lead + starts[-1]),), precision)

        def placed(start: int, shape: tuple[int, ...]) -> Array:
            return room[start : start + math.prod(shape)].reshape(shape)

        self.outgoing = [placed(lead + start, shape) for start, shape in zip(starts, outgoing, strict=False)]
        firsts = [lead + starts[depth] - size if depth % 2 else 0 for depth, size in enumerate(sizes)]
        self.incoming = list(map(placed, firsts, incoming))


def batch_size(vectors: float, vector_bytes: float, threads: int | None = None) -> int:
    """Choose how many vectors pass through the tree together, if each takes `vector_bytes` there."""
    most = max(1, min(int(_BATCH_BYTES / vector_bytes), _BATCH_VECTORS))
    threads = threads or parallel.thread_count()
    return math.ceil(vectors / (math.ceil(vectors / (most * threads)) * threads))


def batches(vectors: int, vector_bytes: float) -> list[slice]:
    return parallel.slices(vectors, batch_size(vectors, vector_bytes))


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
