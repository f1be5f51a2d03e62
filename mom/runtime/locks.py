"""Locks between processes. The system releases them when their holder dies, so none is ever stale."""

import contextlib
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path

if sys.platform != "win32":
    import fcntl


class Busy(Exception):
    """Another process holds the lock."""


@contextlib.contextmanager
def file_lock(path: Path, patience: float = 0.0) -> Iterator[bool]:
    """Hold a lock file, which is removed afterwards. Yields False where locks do not work, as on some network disks.

    Raises `Busy` after waiting for `patience` seconds.
    """
    deadline = time.monotonic() + patience
    while True:
        try:
            descriptor = _acquire(path)
            break
        except Busy:
            if time.monotonic() >= deadline:
                raise
            time.sleep(0.05)
    try:
        yield descriptor is not None
    finally:
        if descriptor is not None:
            with contextlib.suppress(OSError):
                path.unlink()
            os.close(descriptor)


def _acquire(path: Path) -> int | None:
    while sys.platform != "win32":
        try:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError:
            break
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor
        except BlockingIOError:
            os.close(descriptor)
            raise Busy from None
        except FileNotFoundError:
            pass
        except OSError:
            os.close(descriptor)
            with contextlib.suppress(OSError):
                path.unlink()
            break
        os.close(descriptor)  # its last holder removed the file after we opened it
    return None
