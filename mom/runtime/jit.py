"""The decorators that turn functions into cached Numba kernels that release the GIL."""

import contextlib
import functools
import hashlib
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numba.extending
from numba.core import event
from numba.core.types.containers import BaseAnonymousTuple, Tuple
from numba.core.types.misc import unliteral

from mom.runtime.kernel_cache import enable_cache
from mom.runtime.kernel_compiler import HelperCompiler, KernelCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# Everything but the assumption that NaN and infinity do not occur, so that a failure stays visible.
FAST_MATH = {"reassoc", "contract", "arcp", "nsz", "afn"}

_KERNEL_TYPES = (numba.core.dispatcher.Dispatcher, type(numba.extending.intrinsic(lambda typing_context: None)))


@functools.cache
def _callee_digest(module_name: str) -> str:
    """A checksum of a module and of every module whose kernels or intrinsics it imports."""
    module = sys.modules[module_name]
    source = Path(module.__file__).read_bytes() if module.__file__ else b""
    imported = {
        value.__module__
        for value in vars(module).values()
        if isinstance(value, _KERNEL_TYPES) and value.__module__ != module_name
    }
    return hashlib.sha256(source + "".join(map(_callee_digest, sorted(imported))).encode()).hexdigest()[:10]


def _compile_lazily(function: Function, **options: Any) -> Function:
    # The cache knows a kernel by its `__qualname__`, which must change with its source and its callees'.
    function.__qualname__ += f"_{_callee_digest(function.__module__)}"
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher = numba.njit(pipeline_class=KernelCompiler, **options)(function)
    enable_cache(dispatcher)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile with strict IEEE arithmetic, for index work and for code that relies on careful cancellation."""
    return _compile_lazily(function, fastmath=False)


def fast_kernel(function: Function) -> Function:
    """Compile with arithmetic that may be reordered, which sums need in order to be vectorised."""
    return _compile_lazily(function, fastmath=FAST_MATH)


def helper(function: Function) -> Function:
    """A `kernel` that only kernels call. It is compiled and cached as part of them, which saves time."""
    return _compile_into_callers(function, fastmath=False)


def fast_helper(function: Function) -> Function:
    """A `fast_kernel` that only kernels call."""
    return _compile_into_callers(function, fastmath=FAST_MATH)


def inline(function: Function) -> Function:
    """A `fast_helper` that is always merged into its callers."""
    return _compile_into_callers(function, fastmath=FAST_MATH, forceinline=True)


def _compile_into_callers(function: Function, **options: Any) -> Function:
    options |= {"error_model": "numpy", "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
    dispatcher = numba.njit(pipeline_class=HelperCompiler, **options)(function)
    if isinstance(dispatcher, numba.core.dispatcher.Dispatcher):  # not with NUMBA_DISABLE_JIT
        # Numba would compile it again for each constant that it is called with. LLVM folds those in anyway.
        template = dispatcher.get_call_template
        dispatcher.get_call_template = lambda args, keywords: template(tuple(map(_without_literals, args)), keywords)
    return cast(Function, dispatcher)


def _without_literals(kind: Any) -> Any:
    if isinstance(kind, BaseAnonymousTuple):
        return Tuple(list(map(_without_literals, kind)))
    return unliteral(kind)


@contextlib.contextmanager
def on_first_compilation(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once if a kernel turns out not to be cached."""
    notify_once = functools.cache(notify)

    class Listener(event.Listener):
        def on_start(self, started: event.Event) -> None:
            notify_once()

        def on_end(self, ended: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
