"""Output files that appear whole or not at all."""

import contextlib
import errno
import os
import secrets
from collections.abc import Iterator
from pathlib import Path

from mom.errors import InputError

_unfinished: set[Path] = set()


def check_output(path: Path, overwrite: bool) -> None:
    """Refuse now what would fail after the work is done."""
    try:
        if path.is_dir():
            raise InputError(f"Cannot write {path}: it is a folder.")
        if not path.resolve().parent.is_dir():
            raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist.")
        if path.exists() and not path.is_file():
            raise InputError(f"Cannot write {path}: it is not a regular file.")
        if path.exists() and not overwrite:
            raise _exists(path)
        probe = _beside(path.resolve())
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise _unwritable(path, error) from error


@contextlib.contextmanager
def whole_file(path: Path, overwrite: bool) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` once the block ends well."""
    check_output(path, overwrite)
    target = path.resolve()
    partial = _beside(target)
    _unfinished.add(partial)
    try:
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        if not overwrite and path.exists():
            raise _exists(path)
        os.replace(partial, target)
    except OSError as error:
        raise _unwritable(path, error) from error
    finally:
        partial.unlink(missing_ok=True)
        _unfinished.discard(partial)


def remove_unfinished() -> None:
    """For a process that is about to exit without unwinding."""
    for partial in list(_unfinished):
        partial.unlink(missing_ok=True)


def _beside(path: Path) -> Path:
    return path.with_name(f".{path.stem[:40]}.{secrets.token_hex(4)}.partial{path.suffix[:10]}")


def _exists(path: Path) -> InputError:
    return InputError(f"{path} already exists: choose another name, or replace it with --force (overwrite=True).")


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {os.strerror(error.errno or errno.EIO).lower()}.")
