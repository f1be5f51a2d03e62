"""How much memory this process may use, and has used."""

import contextlib
import ctypes
import os
import sys

from mom.runtime import cgroups, parallel
from mom.runtime.ulimit import process_status, ulimits

_FEWEST_TRIMMED = 3e6  # entries. A smaller job would spend more on taking its pages again than it saves


class RankShare(int):
    """A rank's share in bytes of its host's memory. It stands in for `--memory`, and is named as such in messages."""


class Elsewhere(int):
    """The bytes of a rank on some other machine, for which this one's limits do not count."""


def memory_limit(allowed: int | None = None) -> tuple[int, str]:
    """The tightest limit on memory in bytes, and the words that name it in a message, such as "--memory allows"."""
    if isinstance(allowed, Elsewhere):
        return allowed, "--memory allows"
    limits = [host_memory()]
    for limit in ulimits():
        threads = parallel.thread_count()
        beside = "the libraries" + f" and --threads {threads}" * (threads > 1)
        limits.append((limit.room(threads), f"{limit}, less what {beside} reserve, leaves"))
    if allowed:
        owner = "each rank's share of its host is" if isinstance(allowed, RankShare) else "--memory allows"
        limits.append((allowed, owner))
    return min(limits)


def host_memory() -> tuple[int, str]:
    """Like `memory_limit`, but only of the limits shared with other processes: the machine's and its cgroups'."""
    limits = [(limit, "its cgroup allows") for limit in cgroups.memory_limits()]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits += [(installed, "this machine has")] if (installed := _installed_bytes()) > 0 else []
    return min(limits, default=(sys.maxsize, "can be addressed"))


def _installed_bytes() -> int:
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX: its length and the load in 32 bits each, then the total
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return status[1]
    if sys.platform == "darwin":
        size, length = ctypes.c_uint64(), ctypes.c_size_t(8)
        ctypes.CDLL(None).sysctlbyname(b"hw.memsize", ctypes.byref(size), ctypes.byref(length), None, ctypes.c_size_t())
        return size.value
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


def return_free_memory(entries: float) -> None:
    """Hand back to the system what glibc keeps of the temporaries of a sparse matrix with so many entries."""
    if entries >= _FEWEST_TRIMMED and sys.platform == "linux" and hasattr(library := ctypes.CDLL(None), "malloc_trim"):
        library.malloc_trim(ctypes.c_size_t(0))


def peak_memory() -> int | None:
    """The most bytes that the process has held, or None where the system does not tell."""
    # Linux's `ru_maxrss` starts from the parent's, so a large script would show as a large solve.
    if kibibytes := process_status("VmHWM"):
        return 1024 * kibibytes
    if sys.platform == "win32":
        return None
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
