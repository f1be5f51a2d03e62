"""Explicit SIMD values for Numba kernels.

A `Lanes` value is 64 bytes of reals (16 in single precision, 8 in double), or two such for complex numbers. It takes
`+`, `-` and `*` with other lanes and with scalars, which adopt its precision. One source therefore serves both
precisions, and speed does not hang on the compiler's auto-vectoriser. LLVM splits the values on narrower processors.

Nothing here checks bounds: arrays are C-contiguous, and padded to whole lanes by the caller.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from mom.runtime.arrays import Array
from mom.runtime.jit import inline, kernel

Lanes: TypeAlias = Any
BYTES = 64
MOST_LANES = BYTES // 4  # padding to a multiple of this suits both precisions

_FLAGS = ("reassoc", "contract", "nsz")
_INT32 = ir.IntType(32)


def padded(count: Any) -> Any:
    return -(-count // MOST_LANES) * MOST_LANES


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> Array:
    """Zeros that start on a cache line. A load that straddles two lines takes twice as long."""
    size = 1
    for length in shape:
        size *= length
    spare = np.zeros(size + MOST_LANES, dtype)
    skip = np.int64(-np.int64(spare.ctypes.data) % BYTES // spare.itemsize)
    return spare[skip : skip + size].reshape(shape)


_allocate = kernel(aligned_zeros)


@inline
def scratch(shape: tuple[int, ...], dtype: Any) -> Array:
    """`aligned_zeros` for kernels. Lengths that the compiler knows stay known to it."""
    return _reshaped(_allocate(shape, dtype), shape)


@intrinsic
def _reshaped(typing_context: Any, array: Any, shape: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        view = context.make_array(array)(context, builder, values[0])
        view.shape = context.cast(builder, values[1], shape, types.UniTuple(types.intp, array.ndim))
        return impl_ret_borrowed(context, builder, array, view._getvalue())

    return array(array, shape), emit


class _LanesType(types.Type):
    def __init__(self, real: Any, is_complex: bool = False) -> None:
        self.real, self.is_complex, self.count = real, is_complex, 8 * BYTES // real.bitwidth
        super().__init__(f"lanes({real}, {is_complex})")

    @property
    def vector(self) -> Any:
        return ir.VectorType(ir.FloatType() if self.real.bitwidth == 32 else ir.DoubleType(), self.count)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, ir.ArrayType(kind.vector, 2) if kind.is_complex else kind.vector)


def _constant(vector: Any, value: float) -> Any:
    return ir.Constant(vector, [value] * vector.count)


def _splat(builder: Any, kind: _LanesType, scalar: Any) -> Any:
    single = builder.insert_element(ir.Constant(kind.vector, ir.Undefined), scalar, _INT32(0))
    return builder.shuffle_vector(single, single, ir.Constant(ir.VectorType(_INT32, kind.count), None))


def _parts(context: Any, builder: Any, kind: _LanesType, given: Any, value: Any) -> list[Any]:
    """The real part of lanes or of a real scalar, and the imaginary part if there is one."""
    if isinstance(given, _LanesType):
        return cgutils.unpack_tuple(builder, value, 2) if given.is_complex else [value]
    return [_splat(builder, kind, context.cast(builder, value, given, kind.real))]


def _joined(builder: Any, parts: list[Any]) -> Any:
    return cgutils.pack_array(builder, parts) if len(parts) == 2 else parts[0]


def _call(builder: Any, name: str, result: Any, arguments: list[Any], flags: tuple[str, ...] = ()) -> Any:
    vector = arguments[-1].type
    suffix = f"v{vector.count}f{8 * BYTES // vector.count}"
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, arguments, fastmath=flags)


def _add(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    shared = [builder.fadd(x, y, flags=_FLAGS) for x, y in zip(a, b, strict=False)]
    return shared + a[len(shared) :] + b[len(shared) :]


def _subtract(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    return _add(builder, a, [builder.fneg(y, flags=_FLAGS) for y in b])


def _multiply(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    terms = [builder.fmul(x, y, flags=_FLAGS) for x in a for y in b]
    if len(terms) < 4:
        return terms
    return [builder.fsub(terms[0], terms[3], flags=_FLAGS), builder.fadd(terms[1], terms[2], flags=_FLAGS)]


def _define_operator(operation: Any, emit: Callable[[Any, list[Any], list[Any]], list[Any]]) -> None:
    def result_type(a: Any, b: Any) -> _LanesType | None:
        lanes = [kind for kind in (a, b) if isinstance(kind, _LanesType)]
        allowed = all(isinstance(kind, _LanesType | types.Float | types.Integer) for kind in (a, b))
        if not (lanes and allowed and lanes[0].real == lanes[-1].real):
            return None
        return _LanesType(lanes[0].real, operation is complex or any(kind.is_complex for kind in lanes))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = (
            _parts(context, builder, signature.return_type, given, value)
            for given, value in zip(signature.args, values, strict=True)
        )
        return _joined(builder, emit(builder, a, b))

    type_callable(operation)(lambda context: result_type)
    for pair in [(_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)]:
        lower_builtin(operation, *pair)(lower)


for _operation, _emit in [
    (operator.add, _add),
    (operator.iadd, _add),
    (operator.sub, _subtract),
    (operator.isub, _subtract),
    (operator.mul, _multiply),
    (operator.imul, _multiply),
    (complex, lambda builder, a, b: a + b),
]:
    _define_operator(_operation, _emit)


def _pointers(context: Any, builder: Any, signature: Any, values: Any, kind: _LanesType) -> list[Any]:
    """Where the parts lie. For complex lanes the index leaves out the last axis but one, which holds the two parts."""
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, values[0])
    index = [
        context.cast(builder, value, given, types.intp)
        for value, given in zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True)
    ]
    indices = [index]
    if kind.is_complex:
        indices = [[*index[:-1], context.get_constant(types.intp, part), index[-1]] for part in (0, 1)]
    return [
        builder.bitcast(cgutils.get_item_pointer(context, builder, array_type, array, at), kind.vector.as_pointer())
        for at in indices
    ]


def _fits(array: Any, index: Any, kind: _LanesType) -> bool:
    return bool(array.layout == "C" and array.dtype == kind.real and len(index) + kind.is_complex == array.ndim)


def _loader(is_complex: bool) -> Any:
    def typed(typing_context: Any, array: Any, index: Any) -> Any:
        kind = _LanesType(array.dtype, is_complex)

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            places = _pointers(context, builder, signature, values, kind)
            return _joined(builder, [builder.load(place, align=4, typ=kind.vector) for place in places])

        return (kind(array, index), emit) if _fits(array, index, kind) else None

    return intrinsic(typed)


load = _loader(False)  # load(array, (i, ..., start))
load_complex = _loader(True)  # from array[i, ..., 0, start:] and array[i, ..., 1, start:]


def _storer(adds: bool) -> Any:
    def typed(typing_context: Any, array: Any, index: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            places = _pointers(context, builder, signature, values, value)
            parts = _parts(context, builder, value, value, values[2])
            held = [builder.load(place, align=4, typ=value.vector) for place in places if adds]
            for place, part in zip(places, _add(builder, held, parts), strict=True):
                builder.store(part, place, align=4)
            return context.get_dummy_value()

        return (types.none(array, index, value), emit) if _fits(array, index, value) else None

    return intrinsic(typed)


store = _storer(False)  # store(array, index, lanes) reverses `load` or `load_complex`
add_to = _storer(True)  # the same, but adds to what is there


@intrinsic
def lane_count(typing_context: Any, array: Any) -> Any:
    """How many of the array's elements one `load` takes."""
    count = _LanesType(array.dtype).count
    return types.intp(array), lambda context, builder, signature, values: context.get_constant(types.intp, count)


@intrinsic
def spread(typing_context: Any, array: Any, scalar: Any) -> Any:
    """A real scalar in every lane, at the precision of `array`."""
    kind = _LanesType(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _parts(context, builder, kind, signature.args[1], values[1])[0]

    return kind(array, scalar), emit


def _elementwise(emit: Callable[..., list[Any]], is_complex: bool) -> Any:
    def typed(typing_context: Any, value: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return _joined(builder, emit(builder, *_parts(context, builder, value, value, values[0])))

        return _LanesType(value.real, is_complex)(value), lower

    return intrinsic(typed)


def _inverse_root(builder: Any, x: Any) -> list[Any]:
    root = _call(builder, "sqrt", x.type, [x], ("fast",))
    return [builder.fdiv(_constant(x.type, 1.0), root, flags=("fast",))]


def _economised(first_power: int, terms: int) -> list[float]:
    """cos(πx), or sin(πx)/x, for |x| ≤ ½ as a polynomial in x²: Taylor's, with its tail folded in by Chebyshev."""
    powers = range(first_power, first_power + 32, 2)
    taylor = np.array([(-1) ** (n // 2) * math.pi**n / math.factorial(n) for n in powers])
    tail = np.polynomial.Polynomial(np.r_[np.zeros(terms), taylor[terms:]])
    folded = tail.convert(domain=[0, 0.25], kind=np.polynomial.Chebyshev).truncate(terms)
    return list(taylor[:terms] + folded.convert(kind=np.polynomial.Polynomial).coef)


def _phasor(builder: Any, half_turns: Any) -> list[Any]:
    vector = half_turns.type
    bits = 8 * BYTES // vector.count
    integers = ir.VectorType(ir.IntType(bits), vector.count)
    whole = _call(builder, "rint", vector, [half_turns])
    x = builder.fsub(half_turns, whole)
    # Adding this puts the integer's parity in the lowest bit.
    shifted = builder.fadd(whole, _constant(vector, 1.5 * 2.0 ** (23 if bits == 32 else 52)))
    sign = builder.shl(builder.bitcast(shifted, integers), _constant(integers, bits - 1))
    square = builder.fmul(x, x)
    parts = []
    for first_power in (0, 1):
        *lower, leading = _economised(first_power, 5 if bits == 32 else 9)
        value = _constant(vector, leading)
        for coefficient in reversed(lower):
            value = _call(builder, "fmuladd", vector, [value, square, _constant(vector, coefficient)])
        value = builder.fmul(value, x) if first_power else value
        parts.append(builder.bitcast(builder.xor(builder.bitcast(value, integers), sign), vector))
    return parts


real = _elementwise(lambda builder, x, y: [x], False)
imag = _elementwise(lambda builder, x, y: [y], False)
times_j = _elementwise(lambda builder, x, y: [builder.fneg(y, flags=_FLAGS), x], True)
conjugate = _elementwise(lambda builder, x, y: [x, builder.fneg(y, flags=_FLAGS)], True)
inverse_root = _elementwise(_inverse_root, False)
phasor = _elementwise(_phasor, True)  # exp(jπx)


def _selector(comparison: str) -> Any:
    def typed(typing_context: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            other = _parts(context, builder, a, signature.args[1], values[1])[0]
            return builder.select(builder.fcmp_ordered(comparison, other, values[0]), other, values[0])

        return a(a, b), emit

    return intrinsic(typed)


maximum = _selector(">")
minimum = _selector("<")


@intrinsic
def total(typing_context: Any, value: Any) -> Any:
    """The sum of real lanes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        element = value.vector.element
        return _call(builder, "vector.reduce.fadd", element, [element(0.0), values[0]], _FLAGS)

    return value.real(value), emit
