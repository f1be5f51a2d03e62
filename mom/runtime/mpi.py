"""Ranks that talk through MPI. Importing this module starts MPI.

Only the thread in `settle` calls MPI, and it never blocks. So it hears of a failure while its rank is deep in a solve,
and a rank that waits leaves its core to the others.
"""

import queue
import socket
import time
from collections.abc import Callable
from typing import Any

import mpi4py

from mom.runtime.ranks import Cluster, Outcome

mpi4py.rc.thread_level = "funneled"
mpi4py.rc.finalize = False  # at exit it would wait for ranks that may never come

from mpi4py import MPI  # noqa: E402

_POLL_SECONDS = 0.01
_PATIENCE = 30.0  # seconds for the ranks to agree on the end, before the launcher is asked to kill them


class MpiCluster(Cluster):
    """Several ranks. Rank 0 collects each message and answers all; every rank's last message to it is "left"."""

    def __init__(self) -> None:
        super().__init__()
        self._world = MPI.COMM_WORLD
        self.rank, self.size = self._world.Get_rank(), self._world.Get_size()
        self._to_gather: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._gathered: queue.SimpleQueue[list[Any]] = queue.SimpleQueue()
        self._sending: list[MPI.Request] = []
        self._values: dict[int, Any] = {}
        self._verdict: Outcome | None = None
        self._ranks_to_leave = self.size if self.rank == 0 else 1  # the others wait only for themselves

    def gather(self, value: Any) -> list[Any]:
        self._to_gather.put(value)
        return self._gathered.get()

    def settle(self, tell: Callable[[Outcome], None]) -> int:
        own, deadline = None, None
        while self._ranks_to_leave or self._sending:
            if self._verdict is None and not self._to_gather.empty():
                self._send(0, "value", self._to_gather.get())
            if self._verdict is None and own is None and not self._outcomes.empty():
                outcome = self._outcomes.get()
                if outcome.status or self.rank == 0:
                    own = outcome
                    self._send(0, "end", (own, socket.gethostname()))
            while message := self._world.improbe():
                self._receive(tell, *message.recv())
            self._sending = [request for request in self._sending if not request.Test()]
            if ending := self._verdict or own:
                deadline = deadline or time.monotonic() + _PATIENCE
                if time.monotonic() > deadline:
                    if self._verdict is None:
                        tell(ending)
                    self._world.Abort(ending.status)
            time.sleep(_POLL_SECONDS)
        self.leave()
        assert self._verdict is not None
        return self._verdict.status

    def leave(self) -> None:
        MPI.Finalize()

    def _receive(self, tell: Callable[[Outcome], None], sender: int, kind: str, content: Any) -> None:
        if kind == "value" and self._verdict is None:
            self._values[sender] = content
            if len(self._values) == self.size:
                self._send_all("values", [self._values.pop(rank) for rank in range(self.size)])
        elif kind == "values":
            self._gathered.put(content)
        elif kind == "end" and self._verdict is None:
            outcome, host = content
            where = "" if host == socket.gethostname() else f"Rank {sender} on {host}: "
            self._verdict = Outcome(outcome.status, where + outcome.message)
            tell(self._verdict)
            self._send_all("verdict", Outcome(outcome.status))
        elif kind == "verdict":
            self._verdict = content
            self._send(0, "left", None)
            if self.rank:
                self._ranks_to_leave = 0
        elif kind == "left":
            self._ranks_to_leave -= 1

    def _send(self, rank: int, kind: str, content: Any) -> None:
        self._sending.append(self._world.isend((self.rank, kind, content), rank))

    def _send_all(self, kind: str, content: Any) -> None:
        for rank in range(self.size):
            self._send(rank, kind, content)
