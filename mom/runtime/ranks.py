"""The processes that run one job. This is the case of a single one; `mom.runtime.mpi` has that of many."""

import contextlib
import queue
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from mom.runtime.team import Team


class Outcome(NamedTuple):
    status: int
    message: str = ""


class Cluster:
    """A job of one process. The working thread calls `gather`; the thread that made the cluster calls `settle`."""

    rank, size = 0, 1

    def __init__(self) -> None:
        self._outcomes: queue.SimpleQueue[Outcome] = queue.SimpleQueue()

    def gather(self, value: Any) -> list[Any]:
        """Return every rank's value, once all have given theirs."""
        return [value]

    def team(self, size: int) -> "Team":
        """Form teams of so many consecutive ranks, and return this rank's. Every rank must call it."""
        from mom.runtime.team import ALONE  # which loads NumPy and SciPy

        assert size == 1
        return ALONE

    def end(self, outcome: Outcome) -> None:
        """Report this rank's end, from any thread or signal handler. Rank 0's end, or any failure, ends the job."""
        self._outcomes.put(outcome)

    def settle(self, tell: Callable[[Outcome], None]) -> int:
        """Wait for the job to end, and return its exit status. `tell` is given the outcome on one rank only."""
        while True:
            with contextlib.suppress(queue.Empty):  # a wait without end would not hear signals everywhere
                outcome = self._outcomes.get(timeout=0.1)
                tell(outcome)
                return outcome.status
