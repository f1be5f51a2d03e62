"""The bytes of a mesh file, and of the files that it includes."""

import re
import stat
import zlib
from pathlib import Path

from mom.errors import InputError
from mom.io.encodings import narrowed, plain
from mom.mesh.limits import MAX_FILE_BYTES, MAX_INCLUDED_FILES

_TOO_LARGE = f"it is beyond the limit of {MAX_FILE_BYTES // 2**30} GiB"
# Meshes shrink by a factor of 3 to 30, and a run of one byte by 1,000.
MAX_RATIO, SMALL_BYTES = 100, 2**25
_PIECE = 2**12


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
    # The first pass keeps nothing, since the size that gzip records need not be true.
    stream, size, end = zlib.decompressobj(31), 0, 0
    while end < len(data) and not stream.eof:
        size += len(stream.decompress(data[end : end + _PIECE]))
        end += _PIECE
        check_unpacked(size, len(data))
    if not stream.eof or (stream.unused_data + data[end:]).strip(b"\0"):
        raise InputError("its gzip data is cut short or in several parts")
    return zlib.decompress(data, 31, max(size, 1))


def check_unpacked(size: int, packed: int) -> None:
    """Refuse a file of `packed` bytes that unpacks to `size` or more, if no mesh would."""
    if size > MAX_FILE_BYTES:
        raise InputError(_TOO_LARGE)
    if size > max(SMALL_BYTES, MAX_RATIO * packed):
        raise InputError(f"it unpacks to over {MAX_RATIO} times its size, so if it is a mesh, save it uncompressed")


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
