"""Elementary functions of SIMD lanes in double precision, for the substitutions and closed forms along lines."""

import functools
import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from mom.runtime.jit import inline
from mom.runtime.simd import Lanes, call_llvm, constant, horner, inverse_root, maximum, minimum

LANES = 8

_REALS, _INTEGERS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(64), LANES)
_reals, _integers = functools.partial(constant, _REALS), functools.partial(constant, _INTEGERS)
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


@intrinsic
def log_one_plus(typing_context: Any, x: Any) -> Any:
    """Evaluate ln(1 + x) for x ≥ 0, keeping its relative accuracy as x → 0."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(builder.fadd(values[0], _reals(1.0)), _INTEGERS)
        exponent = builder.ashr(builder.sub(bits, _integers(_ROOT_HALF_BITS)), _integers(52))
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, _integers(52))), _REALS)
        unscaled = builder.icmp_signed("==", exponent, _integers(0))
        excess = builder.select(unscaled, values[0], builder.fsub(mantissa, _reals(1.0)))
        ratio = builder.fdiv(excess, builder.fadd(excess, _reals(2.0)))
        series = horner(builder, [2 / n for n in range(1, 23, 2)], builder.fmul(ratio, ratio))
        whole = builder.fmul(builder.sitofp(exponent, _REALS), _reals(math.log(2)))
        return builder.fadd(whole, builder.fmul(ratio, series))

    return x(x), emit


@intrinsic
def reciprocal(typing_context: Any, x: Any) -> Any:
    return x(x), lambda context, builder, signature, values: builder.fdiv(_reals(1.0), values[0])


@intrinsic
def where_positive(typing_context: Any, x: Any, chosen: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", values[0], _reals(0.0)), values[1], values[2])

    return x(x, chosen, otherwise), emit


@intrinsic
def largest(typing_context: Any, x: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return call_llvm(builder, "vector.reduce.fmax", ir.DoubleType(), values, ("nnan",))

    return x.real(x), emit


@inline
def rough_log(x: float) -> float:
    """Approximate the logarithm of a positive scalar to four digits, quickly. That is enough for counting points."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    ratio = (mantissa - 1) / (mantissa + 1)
    return float(exponent * math.log(2) + ratio * (2 + ratio * ratio * (2 / 3)))


@inline
def root(x: Lanes) -> Lanes:
    return x * inverse_root(maximum(x, 1e-300))


@inline
def clamped(x: Lanes, low: float, high: float) -> Lanes:
    return minimum(maximum(x, low), high)


@inline
def arcsinh(x: Lanes) -> Lanes:
    """Evaluate the inverse hyperbolic sine, for x ≥ 0 only."""
    return log_one_plus(x + x * x * reciprocal(1.0 + root(1.0 + x * x)))
