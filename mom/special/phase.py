"""The phase of an outgoing cylindrical wave, reduced without losing the digits that a large argument holds."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mom.runtime.jit import helper, inline
from mom.special.double_double import fused

REDUCIBLE = 1e12
_INVERSE_PI = (1 / math.pi, -1.9678676675182486e-17)
_STEPS = 512  # of the table, in a turn
_STEP = (2 * math.pi / _STEPS, 2 * 1.2246467991473532e-16 / _STEPS)  # with what rounding took from π
_ANGLES = _STEP[0] * ((np.arange(_STEPS) + 3 * _STEPS // 8) % _STEPS - _STEPS // 2)  # each step less π/4, within ±π
_WAVE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


@intrinsic
def wave_phase(typing_context: Any, x: Any) -> Any:
    """The phase (x − π/4)/π reduced modulo 2 to within ±1.5, for lanes of doubles up to REDUCIBLE.

    Only a strict `kernel` may call this: reordering would drop the low part of 1/π.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (argument,) = values
        kind = argument.type

        def constant(value: float) -> Any:
            return ir.Constant(kind, [value] * kind.count)

        def call(name: str, *arguments: Any) -> Any:
            prototype = ir.FunctionType(kind, [kind] * len(arguments))
            function = cgutils.get_or_insert_function(builder.module, prototype, f"llvm.{name}.v{kind.count}f64")
            return builder.call(function, arguments)

        high, low = _INVERSE_PI
        turns = call("rint", builder.fmul(argument, constant(high / 2)))
        rest = call("fma", argument, constant(high), builder.fmul(turns, constant(-2.0)))
        return builder.fadd(rest, call("fmuladd", argument, constant(low), constant(-0.25)))

    return (x(x), emit) if x.real == types.float64 else None


@helper
def _reduced(x: float) -> tuple[int, float]:
    """Split x into whole steps of the table and a rest. This stays strict even when merged into a fast kernel."""
    steps = np.rint(x * (_STEPS / (2 * math.pi)))
    return int(steps), fused(steps, -_STEP[1], fused(steps, -_STEP[0], x))


@inline
def tabulated_wave(x: float) -> tuple[float, float]:
    """The cosine and sine of x − π/4, up to REDUCIBLE."""
    steps, rest = _reduced(x)
    square, row = rest * rest, steps & (_STEPS - 1)
    cosine, sine = 1 + square * (square * (1 / 24) - 1 / 2), rest + rest * square * (square * (1 / 120) - 1 / 6)
    return _WAVE[row, 0] * cosine - _WAVE[row, 1] * sine, _WAVE[row, 1] * cosine + _WAVE[row, 0] * sine


@helper
def library_wave(x: float) -> tuple[float, float]:
    """The cosine and sine of x − π/4 for any x, by the slower functions of the C library."""
    cosine, sine = math.cos(x), math.sin(x)
    return (cosine + sine) * math.sqrt(0.5), (sine - cosine) * math.sqrt(0.5)
