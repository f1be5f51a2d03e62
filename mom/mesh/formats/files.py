"""The bytes of a mesh file, and of the files that it includes."""

import re
import stat
import zlib
from pathlib import Path

from mom.errors import InputError
from mom.mesh.formats.text import narrowed, plain
from mom.mesh.limits import MAX_FILE_BYTES, MAX_INCLUDED_FILES

_TOO_LARGE = f"it is beyond the limit of {MAX_FILE_BYTES // 2**30} GiB"


def read_bytes(path: Path) -> bytes:
    try:
        status = path.stat()
        # A pipe or a device might never end.
        if not stat.S_ISREG(status.st_mode):
            raise InputError("it is a folder, not a file" if path.is_dir() else "it is not a regular file")
        if status.st_size > MAX_FILE_BYTES:
            raise InputError(_TOO_LARGE)
        return path.read_bytes()
    except OSError as error:
        raise InputError((error.strerror or str(error)).lower()) from None


def unzipped(data: bytes) -> bytes:
    if not data.startswith(b"\x1f\x8b\x08"):
        return data
    stream = zlib.decompressobj(31)
    data = stream.decompress(data, MAX_FILE_BYTES)
    if not stream.eof or stream.unused_data.strip(b"\0"):
        raise InputError(_TOO_LARGE if stream.unconsumed_tail else "its gzip data is cut short or in several parts")
    return data


def with_includes(text: bytes, path: Path, statement: re.Pattern[bytes]) -> bytes:
    """Replace each statement by the file that its last group names."""
    files, size = 0, len(text)

    def expand(text: bytes, chain: tuple[Path, ...]) -> bytes:
        def included(match: re.Match[bytes]) -> bytes:
            nonlocal files, size
            lines = match[match.lastindex or 0].decode(errors="replace").split("\n")
            name = "".join(line.strip() for line in lines).replace("\\", "/")
            # Solvers differ on whether a name is relative to the file that holds it or to the main one.
            target = next((p for p in (chain[-1].parent / name, path.parent / name) if p.exists()), path.parent / name)
            if target.resolve() in chain:
                raise InputError(f"the included file {name!r} includes itself")
            try:
                data = read_bytes(target)
            except InputError as error:
                raise InputError(f"the included file {name!r} cannot be read ({error})") from None
            files, size = files + 1, size + len(data)
            if files > MAX_INCLUDED_FILES or size > MAX_FILE_BYTES:
                raise InputError(f"{_TOO_LARGE} or {MAX_INCLUDED_FILES:,} files with those that it includes")
            return expand(b"\n" + plain(narrowed(data)), (*chain, target.resolve()))

        return statement.sub(included, text)

    return expand(b"\n" + text, (path.resolve(),))
