"""The limits that Linux's control groups put on this process, in both versions of their interface."""

import contextlib
import functools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple


class Quota(NamedTuple):
    cores: float  # processor time for each second
    group: str  # all of whose processes share it


def memory_limits(root: Path = Path("/")) -> Iterator[int]:
    """The limits in bytes of the process's group and of those above it."""
    for folder, unified in _folders(root, "memory"):
        with contextlib.suppress(OSError, ValueError):  # absent, or "max"
            yield int((folder / ("memory.max" if unified else "memory.limit_in_bytes")).read_text())


@functools.cache
def cpu_quota(root: Path = Path("/")) -> Quota | None:
    """The tightest limit on processor time, such as `docker run --cpus` sets."""
    quotas = []
    for folder, unified in _folders(root, "cpu"):
        with contextlib.suppress(OSError, ValueError):
            names = ["cpu.max"] if unified else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
            time, period = (int(word) for name in names for word in (folder / name).read_text().split())
            quotas += [Quota(time / period, str(folder))] if time > 0 else []
    return min(quotas, default=None)


def _folders(root: Path, controller: str) -> Iterator[tuple[Path, bool]]:
    """The folders of the process's group and of each one above it, each with whether it is of version 2."""
    try:
        lines = (root / "proc/self/cgroup").read_text(errors="surrogateescape").splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            mount, own = root / "sys/fs/cgroup" / (controllers and controller), Path(group.lstrip("/"))
            yield from ((mount / folder, not controllers) for folder in [own, *own.parents])
