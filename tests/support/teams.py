"""A team of ranks as threads of this process, so that many can be tried without the cost of starting MPI."""

import collections
import itertools
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from mom.jobs.driver import Job
from mom.planning.settings import check_settings
from mom.runtime import parallel
from mom.runtime.progress import Progress
from mom.runtime.team import Team


class _Post:
    def __init__(self, size):
        self.barrier, self.values, self.letters = threading.Barrier(size, timeout=120), [None] * size, {}


class ThreadTeam(Team):
    """A message is read only when its receiver looks for it, so one that its sender changes too soon is spoilt."""

    def __init__(self, post, rank):
        super().__init__()
        self._post, self.rank, self.size = post, rank, len(post.values)
        self._numbers = collections.defaultdict(itertools.count)

    def gather(self, value):
        self._post.values[self.rank] = value
        self._post.barrier.wait()
        values = list(self._post.values)
        self._post.barrier.wait()
        return values

    def sum(self, values):
        return np.sum(self.gather(np.copy(values)), axis=0, dtype=values.dtype)

    def _start(self, sends, receives):
        letters = self._post.letters
        assert all(array.flags.c_contiguous for array in (*sends.values(), *receives.values()))
        sent = {self._key(self.rank, rank): array for rank, array in sends.items()}
        awaited = {self._key(rank, self.rank): array for rank, array in receives.items()}
        letters.update(sent)

        def arrived():
            if self._post.barrier.broken:
                raise threading.BrokenBarrierError
            for key in [key for key in awaited if key in letters]:
                assert (awaited[key].shape, awaited[key].dtype) == (letters[key].shape, letters[key].dtype)
                awaited.pop(key)[...] = letters[key]
                del letters[key]
            return not awaited and not any(key in letters for key in sent)

        return arrived

    def _key(self, sender, receiver):
        return sender, receiver, next(self._numbers[sender, receiver])


def on_ranks(size, work):
    """What `work(team)` returns on each rank."""
    post = _Post(size)

    def run(rank):
        try:
            with parallel.limit_threads(1):
                return work(ThreadTeam(post, rank))
        except BaseException:
            post.barrier.abort()
            raise

    with parallel.limit_threads(1), ThreadPoolExecutor(size) as pool:
        futures = [pool.submit(run, rank) for rank in range(size)]
    for future in futures:  # the cause, before the failures that it led to
        if not isinstance(future.exception(), threading.BrokenBarrierError):
            future.result()
    assert not post.letters
    return [future.result() for future in futures]


def solve_on(size, mesh, *frequencies, **options):
    """The result of each frequency, solved by a team of that size."""

    def work(team):
        job = Job(mesh, frequencies, check_settings(threads=1, ranks_per_solve=size, **options), size)
        with team.active():
            if team.rank:
                return [job.assist(frequency, job.settings) for frequency in frequencies]
            return [job.solve(frequency, Progress()) for frequency in frequencies]

    return on_ranks(size, work)[0]
