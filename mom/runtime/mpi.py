"""Ranks that talk through MPI. Importing this module starts MPI.

The thread in `settle` carries the ranks' few words about the job, and never blocks. So it hears of a failure while its
rank is deep in a solve, and a rank that waits leaves its core to the others. The working thread carries a team's
messages. It never blocks either, and a lock lets one of the two call MPI at a time.
"""

import pickle
import queue
import socket
import threading
import time
from collections.abc import Callable, Mapping
from typing import Any

import mpi4py
import numpy as np

from mom.errors import InputError
from mom.runtime.arrays import Array
from mom.runtime.ranks import Cluster, Outcome
from mom.runtime.team import Arrived, Team

mpi4py.rc.thread_level = "serialized"
mpi4py.rc.finalize = False  # at exit it would wait for ranks that may never come

from mpi4py import MPI  # noqa: E402

_POLL_SECONDS = 0.01
_EAGER_SECONDS = 0.2  # for which it polls faster after a call of `gather`, since those come in runs
_PATIENCE = 30.0  # seconds for the ranks to agree on the end, before the launcher is asked to kill them
# Time is counted in polls, so that a job which is suspended as a whole does not find its ranks silent.
_POLLS_PER_BEAT, _SILENT_POLLS = 200, 30_000
_TESTS = 20  # in a row, since each moves a large message on by only a little
_LOST = 1  # the exit status


class MpiTeam(Team):
    def __init__(self, communicator: MPI.Comm, lock: threading.Lock) -> None:
        super().__init__()
        self._communicator, self._lock = communicator, lock
        self.rank, self.size = communicator.Get_rank(), communicator.Get_size()

    def sum(self, values: Array) -> Array:
        total = np.array(values, order="C")
        self.wait(self._begin(lambda: [self._communicator.Iallreduce(MPI.IN_PLACE, total)]))
        return total

    def gather(self, value: Any) -> list[Any]:
        own, sizes = pickle.dumps(value), np.zeros(self.size, np.int64)
        sizes[self.rank] = len(own)
        sizes = self.sum(sizes)
        joined = np.empty(sizes.sum(), np.uint8)
        self.wait(self._begin(lambda: [self._communicator.Iallgatherv(own, (joined, sizes.tolist()))]))
        return [pickle.loads(part.data) for part in np.split(joined, np.cumsum(sizes)[:-1])]

    def _start(self, sends: Mapping[int, Array], receives: Mapping[int, Array]) -> Arrived:
        def requests() -> list[MPI.Request]:
            coming = [self._communicator.Irecv(array, rank) for rank, array in receives.items()]
            return coming + [self._communicator.Isend(array, rank) for rank, array in sends.items()]

        return self._begin(requests)

    def _begin(self, make: Callable[[], list[MPI.Request]]) -> Arrived:
        """Each request keeps its buffer alive."""
        with self._lock:
            requests = make()

        def arrived() -> bool:
            with self._lock:
                return any(MPI.Request.Testall(requests) for _ in range(_TESTS))

        return arrived


class MpiCluster(Cluster):
    """Several ranks. Rank 0 collects each message and answers all; every rank's last message to it is "left"."""

    def __init__(self) -> None:
        super().__init__()
        self._world, self._lock = MPI.COMM_WORLD, threading.Lock()
        self.rank, self.size = self._world.Get_rank(), self._world.Get_size()
        self._to_gather: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._gathered: queue.SimpleQueue[list[Any]] = queue.SimpleQueue()
        self._sending: list[MPI.Request] = []
        self._values: dict[int, Any] = {}
        self._verdict: Outcome | None = None
        self._ranks_to_leave = self.size if self.rank == 0 else 1  # the others wait only for themselves
        self._eager_until = 0.0
        self._polls, self._heard = 0, dict.fromkeys(range(1, self.size) if self.rank == 0 else [0], 0)

    def gather(self, value: Any) -> list[Any]:
        self._to_gather.put(value)
        self._eager_until = time.monotonic() + _EAGER_SECONDS
        return self._gathered.get()

    def team(self, size: int) -> Team:
        if size == 1:
            return super().team(size)
        if MPI.Query_thread() < MPI.THREAD_SERIALIZED:
            raise InputError(
                "This MPI lacks MPI_THREAD_SERIALIZED, which sharing a solve needs: give --ranks-per-solve 1."
            )
        self.gather(None)  # so that the call below waits for no rank
        with self._lock:
            return MpiTeam(self._world.Split(self.rank // size, self.rank), self._lock)

    def settle(self, tell: Callable[[Outcome], None]) -> int:
        own, deadline = None, None
        while self._ranks_to_leave or self._sending:
            with self._lock:
                if self._verdict is None and not self._to_gather.empty():
                    self._send(0, "value", self._to_gather.get())
                if self._verdict is None and own is None and not self._outcomes.empty():
                    outcome = self._outcomes.get()
                    if outcome.status or self.rank == 0:
                        own = outcome
                        self._send(0, "end", (own, socket.gethostname()))
                self._poll(tell, beating=self._verdict is None and own is None)
                if ending := self._verdict or own:
                    deadline = deadline or time.monotonic() + _PATIENCE
                    if time.monotonic() > deadline:
                        if self._verdict is None:
                            tell(ending)
                        self._world.Abort(ending.status)
            time.sleep(_POLL_SECONDS / (10 if time.monotonic() < self._eager_until else 1))
        self.leave()
        assert self._verdict is not None
        return self._verdict.status

    def leave(self) -> None:
        self._lock.acquire()  # for good, since the working thread may still be waiting for a message
        MPI.Finalize()

    def _poll(self, tell: Callable[[Outcome], None], beating: bool) -> None:
        """Move the messages on. Rank 0 and each other rank also listen for signs of life from one another, as some
        launchers let a job go on after one of its ranks has been killed."""
        self._polls += 1
        try:
            for rank in self._heard if beating and self._polls % _POLLS_PER_BEAT == 0 else ():
                self._send(rank, "alive", None)
                # The others wait longer, so that rank 0 is the one to speak if it can.
                if self._polls - self._heard[rank] > _SILENT_POLLS * (1 + self.rank / self.size):
                    raise ConnectionError(f"Rank {rank} has stopped answering")
            while message := self._world.improbe():
                sender, kind, content = message.recv()
                self._heard |= {sender: self._polls} if sender in self._heard else {}
                self._receive(tell, sender, kind, content)
            self._sending = [request for request in self._sending if not request.Test()]
        except (ConnectionError, MPI.Exception) as error:
            cause = "A rank cannot be reached" if isinstance(error, MPI.Exception) else error
            tell(Outcome(_LOST, f"Error: {cause}: it may have been killed, or have run out of memory."))
            self._world.Abort(_LOST)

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
