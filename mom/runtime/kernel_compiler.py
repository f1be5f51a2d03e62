"""Numba's compiler, without the work that our kernels do not need. It rests on the pinned version's internals."""

import gc
from types import SimpleNamespace
from typing import Any

from numba.core import codegen, compiler


class _KernelLibrary(codegen.JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        """Skip declarations. Most functions are only that, and Numba would build a pass manager for each."""
        ll_module.data_layout = self._codegen._data_layout
        for function in ll_module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _HelperLibrary(_KernelLibrary):
    """A helper's code, which is only ever merged into a kernel's. It needs no final passes and no machine code."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)  # there is no engine to tell

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class KernelCompiler(compiler.Compiler):
    _library = _KernelLibrary

    def compile_extra(self, func: Any) -> Any:
        self.state.library = self._library(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        # Nearly all that the compiler allocates stays, so collections would take a tenth of its time for nothing.
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(func)
        finally:
            if collecting:
                gc.enable()


class HelperCompiler(KernelCompiler):
    _library = _HelperLibrary
