"""The limits that `ulimit` puts on this process's address space, which count what is reserved and never touched."""

import contextlib
import functools
import math
import sys
from pathlib import Path
from typing import NamedTuple

from mom.errors import InputError
from mom.runtime.prefixes import format_bytes

_SMALLEST_JOB = 750e6  # of address space, on one thread
_BLAS_THREAD_BYTES = 42e6
_ROUNDING = 25e6  # so that ranks agree


class Ulimit(NamedTuple):
    option: str
    size: int
    counter: str  # of /proc/self/status
    library_bytes: float  # measured: SciPy and Numba
    thread_bytes: float  # measured: a thread's stack, its arena of malloc and its buffers of BLAS

    def __str__(self) -> str:
        return f"ulimit {self.option} of {format_bytes(self.size)}"

    def room(self, threads: int) -> int:
        """The bytes that the limit leaves for a job's data, after what the libraries and the threads reserve."""
        return max(0, int(self.size - _untouched(self.counter) - (threads - 1) * self.thread_bytes))


def ulimits() -> list[Ulimit]:
    if sys.platform == "win32":
        return []
    import resource

    limits = [
        Ulimit("-v", resource.getrlimit(resource.RLIMIT_AS)[0], "VmSize", library_bytes=275e6, thread_bytes=190e6),
        Ulimit("-d", resource.getrlimit(resource.RLIMIT_DATA)[0], "VmData", library_bytes=70e6, thread_bytes=135e6),
    ]
    return [limit for limit in limits if limit.size != resource.RLIM_INFINITY]


def affordable_threads() -> int:
    """The most threads that the limits allow: they may reserve a third of what the smallest job would leave."""
    counts = [1 + int(max(0, limit.size - _SMALLEST_JOB) / 3 / limit.thread_bytes) for limit in ulimits()]
    return min(counts, default=sys.maxsize)


def check_room_for_libraries() -> None:
    """Refuse a limit too low to import the solver. OpenBLAS would wait for ever for memory that it cannot have."""
    for limit in ulimits() if "scipy.linalg" not in sys.modules else ():
        blas_threads = process_status("Threads") - 1  # SciPy will start as many as NumPy has
        needed = 1024 * process_status(limit.counter) + limit.library_bytes + _BLAS_THREAD_BYTES * blas_threads
        if needed > limit.size:
            fewer = ", or set OPENBLAS_NUM_THREADS=1" * (blas_threads > 2)
            raise InputError(f"The libraries alone need {format_bytes(needed)}, over the {limit}: raise it{fewer}.")


@functools.cache
def _untouched(counter: str) -> float:
    """The bytes reserved but not resident at the first call. A later call would count the pool's threads too."""
    return math.ceil(1024 * max(0, process_status(counter) - process_status("VmRSS")) / _ROUNDING) * _ROUNDING


def process_status(name: str) -> int:
    """Read a field of /proc/self/status: a count, or KiB. It is 0 where the system does not tell."""
    with contextlib.suppress(OSError, IndexError):
        return int(Path("/proc/self/status").read_bytes().split(f"\n{name}:".encode())[1].split()[0])
    return 0
