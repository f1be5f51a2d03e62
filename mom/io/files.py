"""Output files that appear whole or not at all."""

import contextlib
import errno
import glob
import os
import secrets
import zlib
from collections.abc import Iterator
from pathlib import Path

from mom.errors import InputError
from mom.runtime.locks import Busy, file_lock

_TAKEN = "{} already exists: choose another name, or replace it with --force."
_unfinished: set[Path] = set()  # the locks and partial files that this process must not leave behind

# What makes the files that a result may be taken for, by their suffixes.
_OTHER_FORMATS = {
    "`mom-solve export` writes such a file from a result": ".csv .vtu .ffe",
    "`mom-solve plot` draws such a file from a result": ".png .svg .pdf",
    "`mom-solve show --json` gives a result's summary": ".json",
    "`mom-solve export` writes a result as .csv, .vtu or .ffe": (
        ".txt .dat .tsv .xls .xlsx .mat .npy .npz .pkl .xml .vtk .vtp .xdmf .msh .stl .obj .ply .ffd .ffs .gz .zip"
    ),
    "`mom-solve plot` draws a result as .png, .svg or .pdf": ".jpg .jpeg .gif .tif .tiff .eps .html",
}


class Exists(InputError):
    """The output is there already, and may not be replaced."""


def misnamed(path: Path) -> list[str]:
    """Warn if the name of a result file suggests another format than HDF5."""
    if str(path) == "-":
        return [
            "The result is written as HDF5 to a file named '-', not to stdout: give -o a .h5 name, and use --json, "
            "or `mom-solve export RESULT -o -` for CSV."
        ]
    return [
        f"{path} is written as HDF5, whatever its name says: give it a .h5 name; {maker}."
        for maker, suffixes in _OTHER_FORMATS.items()
        if path.suffix.lower() in suffixes.split()
    ]


def check_output(path: Path, overwrite: bool) -> None:
    """Refuse an output that cannot be written, before any work is spent on it."""
    try:
        with contextlib.suppress(FileNotFoundError, NotADirectoryError):
            path.stat()  # reports a loop of links, on which `resolve` would raise a RuntimeError
        if path.is_dir():
            raise InputError(f"Cannot write {path}: it is a folder.")
        if not path.resolve().parent.is_dir():
            raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist.")
        if path.exists() and not path.is_file():
            raise InputError(f"Cannot write {path}: it is not a regular file.")
        if path.exists() and not overwrite:
            raise Exists(_TAKEN.format(path))
        probe = _partial_path(path.resolve())
        probe.touch(exist_ok=False)
        probe.unlink(missing_ok=True)
    except OSError as error:
        raise unwritable(path, error) from error


@contextlib.contextmanager
def claim_output(path: Path) -> Iterator[None]:
    """Keep other runs away from `path`, and clear what a killed one left half written."""
    target = path.resolve()
    lock = target.with_name(f"{_hidden_prefix(target)}.lock")
    with contextlib.ExitStack() as held:
        try:
            locked = held.enter_context(file_lock(lock))
        except Busy:
            raise InputError(f"Another run is writing {path}: wait for it, or choose another name.") from None
        if locked:
            _unfinished.add(lock)
            held.callback(_unfinished.discard, lock)
            for abandoned in list(target.parent.glob(f"{glob.escape(_hidden_prefix(target))}.*.partial*")):
                _remove(abandoned)
        yield


@contextlib.contextmanager
def whole_file(path: Path, overwrite: bool) -> Iterator[Path]:
    """Yield a temporary path to write to, which becomes `path` if the block ends without an error."""
    check_output(path, overwrite)
    target = path.resolve()
    partial = _partial_path(target)
    _unfinished.add(partial)
    try:
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        if overwrite:
            os.replace(partial, target)
        elif not _rename_if_free(partial, target):
            raise Exists(_TAKEN.format(path))
        _sync_folder(target.parent)
    except OSError as error:
        raise unwritable(path, error) from error
    finally:
        _remove(partial)
        _unfinished.discard(partial)


def remove_unfinished() -> None:
    """Delete this process's locks and partial files, when it is about to exit without unwinding."""
    for path in list(_unfinished):
        _remove(path)


def unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {os.strerror(error.errno or errno.EIO).lower()}.")


def _rename_if_free(partial: Path, target: Path) -> bool:
    """Give the file its name unless that is taken. A link, unlike a rename, fails if another process was first."""
    try:
        os.link(partial, target)
    except OSError:  # or the disk has no links
        if target.exists():
            return False
        os.replace(partial, target)
    return True


def _sync_folder(folder: Path) -> None:
    """Flush a folder to disk, so that a new name in it outlasts a power cut. Not every system can."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


def _hidden_prefix(path: Path) -> str:
    """The start of the names of an output's lock and partial files: short, hidden, and unique to that output."""
    return f".{path.stem[:40]}.{zlib.crc32(os.fsencode(path.name)):08x}"


def _partial_path(path: Path) -> Path:
    return path.with_name(f"{_hidden_prefix(path)}.{secrets.token_hex(4)}.partial{path.suffix[:10]}")
