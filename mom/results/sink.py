"""A file whose writes never fail while HDF5 is using it."""

import contextlib
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_LARGEST_METADATA = 2**20


@contextlib.contextmanager
def deferring_errors(path: Path) -> Iterator[io.FileIO]:
    """Open a file whose write errors are raised only after the block. HDF5 may crash at exit if it sees one."""
    with _Sink(path) as sink:
        try:
            yield sink
        finally:
            if sink.error:
                raise sink.error


class _Sink(io.FileIO):
    """A file that hides errors. After one it keeps small writes in memory, since HDF5 reads its metadata back."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, "w+")
        self.error: OSError | None = None
        self._unwritten: list[tuple[int, bytes]] = []

    def write(self, data: Any) -> int:
        view, start, done = memoryview(data).cast("B"), self.tell(), 0
        try:
            while done < len(view) and not self.error:
                done += super().write(view[done:])
        except OSError as error:
            self.error = error.with_traceback(None)  # its frames would hold HDF5's buffer
        if self.error and len(view) <= _LARGEST_METADATA:
            self._unwritten.append((start, bytes(view)))
        self.seek(start + len(view))
        return len(view)

    def readinto(self, buffer: Any) -> int:
        view, start = memoryview(buffer).cast("B"), self.tell()
        count = super().readinto(view) or 0
        view[count:] = bytes(len(view) - count)
        for offset, data in self._unwritten:
            low, high = max(start, offset), min(start + len(view), offset + len(data))
            if low < high:
                view[low - start : high - start] = data[low - offset : high - offset]
        self.seek(start + len(view))
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return size or 0
