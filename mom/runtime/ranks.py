"""The processes that run one job, when there is only this one. `mom.runtime.mpi` has the case of many."""

import contextlib
import queue
from collections.abc import Callable
from typing import Any, NamedTuple


class Outcome(NamedTuple):
    status: int
    message: str = ""


class Cluster:
    """One process. A working thread calls `gather`; the thread that made the cluster calls `settle`."""

    rank, size = 0, 1

    def __init__(self) -> None:
        self._outcomes: queue.SimpleQueue[Outcome] = queue.SimpleQueue()

    def gather(self, value: Any) -> list[Any]:
        """Every rank's value, once all have given theirs."""
        return [value]

    def end(self, outcome: Outcome) -> None:
        """Any thread or signal handler may call it. The first rank's end, or any rank's failure, ends the job."""
        self._outcomes.put(outcome)

    def settle(self, tell: Callable[[Outcome], None]) -> int:
        """Wait for the job's end, and give its status. `tell` is called on one rank."""
        while True:
            with contextlib.suppress(queue.Empty):  # a wait without end would not hear signals everywhere
                outcome = self._outcomes.get(timeout=0.1)
                tell(outcome)
                return outcome.status
