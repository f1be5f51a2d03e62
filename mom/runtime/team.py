"""The ranks that share one solve. This is the case of a single one; `mom.runtime.mpi` has that of many."""

import contextlib
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from typing import Any

import numpy as np

from mom.runtime.arrays import Array
from mom.runtime.memo import holding

Arrived = Callable[[], bool]  # whether some messages have all been sent and received

_FIRST_NAP, _LONGEST_NAP = 2e-5, 1e-3  # seconds


class Team:
    """All of a team's ranks must call the same methods in the same order, each from one thread at a time."""

    rank, size = 0, 1

    def __init__(self) -> None:
        self.chores: deque[Callable[[], object]] = deque()  # work to do in place of waiting

    def sum(self, values: Array) -> Array:
        """Return the sum of all ranks' arrays."""
        return values

    def gather(self, value: Any) -> list[Any]:
        """Return every rank's value."""
        return [value]

    def post(self, sends: Mapping[int, Array], receives: Mapping[int, Array]) -> Arrived:
        """Start to send and receive contiguous arrays, by the peer's rank. Messages keep their order."""
        sends, receives = dict(sends), dict(receives)
        if self.rank in receives:
            receives.pop(self.rank)[...] = sends.pop(self.rank)
        return self._start(sends, receives)

    def _start(self, sends: Mapping[int, Array], receives: Mapping[int, Array]) -> Arrived:
        assert not sends and not receives
        return lambda: True

    def wait(self, arrived: Arrived) -> None:
        """Do chores until the messages have arrived. With none left it naps, so that a shared core goes to others."""
        nap = _FIRST_NAP
        while not arrived():
            if self.chores:
                self.chores.popleft()()
            else:
                time.sleep(nap)
                nap = min(1.1 * nap, _LONGEST_NAP)

    def finish_chores(self) -> None:
        while self.chores:
            self.chores.popleft()()

    def deal(self, parts: Mapping[int, Array]) -> dict[int, Array]:
        """Give other ranks a list of integers each. Return the lists that were given to this one, by rank."""
        parts = {rank: np.ascontiguousarray(part, np.int64) for rank, part in parts.items() if len(part)}
        sizes = self.gather({rank: len(part) for rank, part in parts.items()})
        given = {rank: np.empty(own[self.rank], np.int64) for rank, own in enumerate(sizes) if self.rank in own}
        self.wait(self.post(parts, given))
        return given

    def active(self) -> contextlib.AbstractContextManager[None]:
        """Let the solves in this context use the team, if their plans divide them."""
        return holding(_active, self)


ALONE = Team()
_active: ContextVar[Team] = ContextVar("team", default=ALONE)


def active_team() -> Team:
    return _active.get()
