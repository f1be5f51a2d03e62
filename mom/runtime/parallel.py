"""One thread pool for the whole library. BLAS runs on one thread inside it, so that the two never compete."""

import contextlib
import functools
import itertools
import math
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

import numpy as np
import scipy.linalg  # noqa: F401  (loads the BLAS that Numba calls, so that the controller finds it)
from threadpoolctl import ThreadpoolController

from mom.runtime.arrays import Array
from mom.runtime.cgroups import cpu_quota
from mom.runtime.ulimit import affordable_threads

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

WHOLE_UNKNOWNS = 100_000  # the most for which `run_whole` gives each task one thread

_threads: ContextVar[int | None] = ContextVar("threads", default=None)
_inside_pool: ContextVar[bool] = ContextVar("inside_pool", default=False)


def available_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, math.ceil(quota.cores) if (quota := cpu_quota()) else cores, affordable_threads())


def thread_count() -> int:
    return _threads.get() or available_cores()


@functools.cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def blas_libraries() -> list[dict[str, Any]]:
    return _blas().info()


@functools.cache
def _pool(workers: int, process: int) -> ThreadPoolExecutor:
    """Keyed by process, since a forked child inherits the pool but not its threads."""
    return ThreadPoolExecutor(workers, thread_name_prefix="mom")


@contextlib.contextmanager
def limit_threads(count: int | None) -> Iterator[None]:
    """Give the pool `count` threads. Idle BLAS threads spin, so BLAS gets one outside `threaded_blas`."""
    token = _threads.set(count)
    try:
        with _blas().limit(limits=1):
            yield
    finally:
        _threads.reset(token)


@contextlib.contextmanager
def threaded_blas() -> Iterator[None]:
    """Let BLAS use all of the pool's share of the cores, for one large call."""
    with _blas().limit(limits=thread_count()):
        yield


def run(
    work: Callable[[Task], Outcome], tasks: Sequence[Task], advance: Callable[[float], None] | None = None
) -> list[Outcome]:
    """Return `work(task)` for every task, computed in parallel. `advance` is called with 1/len(tasks) after each."""
    outcomes: dict[int, Outcome] = {}
    tickets, failed = itertools.count(), threading.Event()

    def drain() -> None:
        token = _inside_pool.set(True)
        try:
            while (index := next(tickets)) < len(tasks) and not failed.is_set():
                outcomes[index] = work(tasks[index])
                if advance:
                    advance(1 / len(tasks))
        except BaseException:
            failed.set()
            raise
        finally:
            _inside_pool.reset(token)

    others = 0 if _inside_pool.get() else min(thread_count(), len(tasks)) - 1
    if others <= 0:
        drain()
    else:
        with _blas().limit(limits=1):
            helpers = [_pool(thread_count() - 1, os.getpid()).submit(copy_context().run, drain) for _ in range(others)]
            try:
                drain()
            finally:
                wait(helpers)
        for helper in helpers:
            helper.result()
    return [outcomes[index] for index in range(len(tasks))]


def slices(count: int, size: float) -> list[slice]:
    """Cut `range(count)` into consecutive slices of at most `size`."""
    step = max(1, int(size))
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def balanced(work: Array, share: float) -> list[slice]:
    """Cut `range(len(work))` into consecutive slices whose work adds up to about `share`."""
    before = np.cumsum(work) - work
    starts = np.flatnonzero(np.diff(before // share, prepend=-1)).tolist()
    return [slice(start, stop) for start, stop in itertools.pairwise([*starts, len(work)])]


def each(work: Callable[..., object], tasks: Sequence[Any], *shared: Any) -> None:
    """Call `work(task, *shared)` for every task, in parallel."""
    run(lambda task: work(task, *shared), tasks)


def run_whole(
    work: Callable[[Task], Outcome], tasks: Sequence[Task], size: int, advance: Callable[[float], None] | None = None
) -> list[Outcome]:
    """Like `run`, for tasks on `size` unknowns that are parallel inside. Small ones get a thread each, which spares the
    waits between their stages; large ones, and any left over, run one after another, which spares memory."""
    together = len(tasks) // thread_count() * thread_count() * (size <= WHOLE_UNKNOWNS)
    outcomes = run(work, tasks[:together], advance and (lambda fraction: advance(fraction * together / len(tasks))))
    for task in tasks[together:]:
        outcomes.append(work(task))
        if advance:
            advance(1 / len(tasks))
    return outcomes
