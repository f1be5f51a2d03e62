"""Compile kernels before they are needed, on all cores.

Numba compiles on one, so the others get processes of their own, which share the cache.
"""

import contextlib
import os
import queue
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from mom.runtime import parallel
from mom.runtime.machine import memory_limit
from mom.runtime.progress import Advance

_HELPER_BYTES = 6e8
_MOST_HELPERS = 7


def warm_up(advance: Advance) -> None:
    """Compile every kernel. What a helper process fails to finish is done here, where its error can be seen."""
    from mom.jobs.warmup_steps import STEPS, run_step

    waiting: queue.SimpleQueue[str] = queue.SimpleQueue()
    for name in STEPS:
        waiting.put(name)

    def names() -> Iterator[str]:
        with contextlib.suppress(queue.Empty):
            while True:
                yield waiting.get_nowait()

    def drive(helper: subprocess.Popen[str]) -> list[str]:
        assert helper.stdin and helper.stdout
        for name in names():
            with contextlib.suppress(OSError):
                print(name, file=helper.stdin, flush=True)
            if not helper.stdout.readline():
                return [name]
            advance(1 / len(STEPS))
        return []

    with ThreadPoolExecutor(_MOST_HELPERS) as pool, _helpers(_MOST_HELPERS) as helpers:
        failed = pool.map(drive, helpers)
        for name in names():
            run_step(name)
            advance(1 / len(STEPS))
        for name in (name for left in failed for name in left):
            run_step(name)


@contextlib.contextmanager
def compiling_ahead(single: bool) -> Iterator[None]:
    """While the block runs, have another core compile the kernels that a solve needs later."""
    names = "".join(f"{step} {'single' if single else 'double'}\n" for step in ("touching", "waves", "entries"))
    with _helpers(1) as helpers:
        for helper in helpers:
            assert helper.stdin
            with contextlib.suppress(OSError):
                helper.stdin.write(names)
                helper.stdin.close()
        yield


@contextlib.contextmanager
def _helpers(most: int) -> Iterator[list[subprocess.Popen[str]]]:
    """Processes that run the steps named on their input, and answer each with a line. A cache entry is renamed into
    place whole, so they can be killed at any time."""
    count = min(most, parallel.thread_count() - 1, int(memory_limit()[0] / _HELPER_BYTES) - 1)
    # They must import this very package, wherever the working folder is.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    command, pipe, helpers = [sys.executable, "-P", "-m", "mom.jobs.warmup_steps"], subprocess.PIPE, []
    try:
        with contextlib.suppress(OSError):
            for _ in range(count):
                helpers.append(
                    subprocess.Popen(
                        command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=environment, text=True
                    )
                )
        yield helpers
    finally:
        for helper in helpers:
            with contextlib.suppress(OSError), helper:
                helper.kill()
