"""A cache of compiled kernels that many processes can fill at once.

Numba's own keeps an index for each function and numbers the entries, so two processes that save different signatures
can take the same number, and a later run then loads the wrong code. It also raises on a damaged file or a full disk,
and does not read a folder that it cannot write to. Here an entry is one checksummed file, named after what it holds.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import secrets
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, config, serialize, sigutils
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.misc.appdirs import AppDirs

from mom.runtime.locks import Busy, file_lock
from mom.version import VERSION

_PATIENCE = 180.0  # seconds to wait for another process, which may have been suspended


def enable_cache(dispatcher: Any) -> None:
    """Give a Numba dispatcher this cache. Its function's `__qualname__` must change whenever the source does."""
    if not isinstance(dispatcher, numba.core.dispatcher.Dispatcher):  # NUMBA_DISABLE_JIT
        return
    cache, load_or_compile = _Cache(dispatcher.py_func), dispatcher.compile

    def in_turn(signature: Any) -> Any:
        # Numba's lock comes first, and callers lock before callees, so all processes take locks in one order.
        with global_compiler_lock, cache.turn(signature, dispatcher.targetctx):
            return load_or_compile(signature)

    dispatcher._cache, dispatcher.compile = cache, in_turn


@functools.cache
def _folders(source: str) -> tuple[Path, ...]:
    if config.CACHE_DIR:
        return (Path(config.CACHE_DIR, "mom-solve"),)
    return Path(source).parent / "__pycache__", Path(AppDirs("mom-solve", appauthor=False).user_cache_dir)


def _checksum(data: bytes | memoryview) -> bytes:
    return zlib.crc32(data).to_bytes(4)


class _Cache(caching.NullCache):
    def __init__(self, function: Any) -> None:
        self._function = function

    def _entry(self, signature: Any, codegen: Any) -> tuple[Any, list[Path]]:
        """The key of one compiled signature, and the paths where its file may be."""
        function, code = self._function, self._function.__code__
        arguments, returned = sigutils.normalize_signature(signature)
        captured = [cell.cell_contents for cell in function.__closure__ or ()]
        key = (
            (function.__module__, function.__qualname__, code.co_firstlineno, captured and serialize.dumps(captured)),
            (tuple(arguments), returned),
            (VERSION, numba.__version__, sys.implementation.cache_tag, codegen.magic_tuple(), config.BOUNDSCHECK),
        )
        name = f"{function.__name__}.{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}.nbc"
        return key, [folder / name for folder in _folders(code.co_filename)]

    @contextlib.contextmanager
    def turn(self, signature: Any, context: Any) -> Iterator[None]:
        """Wait for a process that is compiling this entry. That only spares work: nothing depends on the lock."""
        _, paths = self._entry(signature, context.codegen())
        with contextlib.ExitStack() as held:
            if not any(map(os.path.exists, paths)) and (path := _first_writable(paths)):
                with contextlib.suppress(Busy):
                    held.enter_context(file_lock(path.with_suffix(".lock"), _PATIENCE))
            yield

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Loading needs only the runtime. The compiler's registries would add a quarter to a small run's time.
        rtsys.initialize(context)
        key, paths = self._entry(signature, context.codegen())
        for path in paths:
            # An entry may be absent, or name a class that is gone.
            with contextlib.suppress(OSError, ImportError, AttributeError):
                data = memoryview(path.read_bytes())
                if len(data) > 4 and data[:4] == _checksum(data[4:]):
                    stored_key, payload = pickle.loads(data[4:])
                    if stored_key == key:
                        return CompileResult._rebuild(context, *payload)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        key, paths = self._entry(signature, compiled.codegen)
        # Dynamic globals are addresses in this process.
        if compiled.library.has_dynamic_globals or not (path := _first_writable(paths)):
            return
        *payload, environments = compiled._reduce()
        # A callee's environment serves only to hold constants, and loading one imports the callee's whole module.
        data = serialize.dumps((key, (*payload, tuple(each for each in environments if each.consts))))
        partial = path.with_suffix(f".{secrets.token_hex(4)}.partial")
        try:
            partial.write_bytes(_checksum(data) + data)
            os.replace(partial, path)
        except OSError:  # a full disk costs only the next run's time
            with contextlib.suppress(OSError):
                partial.unlink()


def _first_writable(paths: list[Path]) -> Path | None:
    for path in paths:
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
        if os.access(path.parent, os.W_OK | os.X_OK):
            return path
    return None
