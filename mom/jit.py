"""The decorators that turn functions into cached Numba kernels that release the GIL."""

import functools
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Everything but the assumption that NaN and infinity do not occur, so that a failure stays visible.
FAST_MATH = {"reassoc", "contract", "arcp", "nsz", "afn"}


@functools.cache
def _callee_digest(module_name: str) -> int:
    """A checksum of a module and of every module whose kernels it imports."""
    module = sys.modules[module_name]
    digest = zlib.crc32(Path(module.__file__).read_bytes()) if getattr(module, "__file__", None) else 0
    imported = {
        value.__module__
        for value in vars(module).values()
        if hasattr(value, "py_func") and value.__module__ != module_name
    }
    for name in sorted(imported):
        digest = zlib.crc32(_callee_digest(name).to_bytes(4, "little"), digest)
    return digest


def _compile_lazily(function: Function, **options: Any) -> Function:
    # Numba's cache misses a change to a callee in another file, but it names its files after `__qualname__`.
    function.__qualname__ += f"_{_callee_digest(function.__module__):08x}"
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder can be written to
        return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Strict IEEE arithmetic, for index work and for code that relies on careful cancellation."""
    return _compile_lazily(function, fastmath=False)


def fast_kernel(function: Function) -> Function:
    """Lets the compiler reorder arithmetic, which sums need in order to be vectorised."""
    return _compile_lazily(function, fastmath=FAST_MATH)


def inline(function: Function) -> Function:
    """A small function that is merged into its callers, so that their loops can still be vectorised."""
    return _compile_lazily(function, fastmath=FAST_MATH, forceinline=True)
