"""Explicit SIMD values for Numba kernels.

A `Lanes` value is 64 bytes of reals (16 in single precision, 8 in double), or two such for complex numbers. It takes
`+`, `-` and `*` with other lanes and with scalars, which adopt its precision. A result is complex only if an operand
is. One source therefore serves both precisions and both real and complex wavenumbers, and speed does not hang on the
compiler's auto-vectoriser. LLVM splits the values on narrower processors.

Nothing here checks bounds: arrays are C-contiguous, and padded to whole lanes by the caller.
"""

import functools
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
    """Allocate zeros that start on a cache line. A load that straddles two lines takes twice as long."""
    size = 1
    for length in shape:
        size *= length
    spare = np.zeros(size + MOST_LANES, dtype)
    skip = np.int64(-np.int64(spare.ctypes.data) % BYTES // spare.itemsize)
    return spare[skip : skip + size].reshape(shape)


def at_precision(values: Array, dtype: np.dtype) -> Array:
    """A contiguous array of the values at the precision of `dtype`, which is complex only if they are."""
    return np.ascontiguousarray(values, np.result_type(np.finfo(dtype).dtype, 1j if np.iscomplexobj(values) else 1.0))


_allocate = kernel(aligned_zeros)


@inline
def scratch(shape: tuple[int, ...], dtype: Any) -> Array:
    """Allocate `aligned_zeros` inside a kernel. Lengths that the compiler knows stay known to it."""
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


def _is_complex(kind: Any) -> bool:
    return kind.is_complex if isinstance(kind, _LanesType) else isinstance(kind, types.Complex)


def _lanes_of(array: Any) -> _LanesType:
    return _LanesType(getattr(array.dtype, "underlying_float", array.dtype), _is_complex(array.dtype))


def constant(vector: Any, value: float) -> Any:
    return ir.Constant(vector, [value] * vector.count)


def _splat(builder: Any, kind: _LanesType, scalar: Any) -> Any:
    single = builder.insert_element(ir.Constant(kind.vector, ir.Undefined), scalar, _INT32(0))
    return builder.shuffle_vector(single, single, ir.Constant(ir.VectorType(_INT32, kind.count), None))


def _parts(context: Any, builder: Any, kind: _LanesType, given: Any, value: Any) -> list[Any]:
    """The real part of lanes or of a scalar, and the imaginary part if there is one."""
    if isinstance(given, _LanesType):
        return cgutils.unpack_tuple(builder, value, 2) if given.is_complex else [value]
    scalars = [value]
    if isinstance(given, types.Complex):
        scalars, given = cgutils.unpack_tuple(builder, value, 2), given.underlying_float
    return [_splat(builder, kind, context.cast(builder, scalar, given, kind.real)) for scalar in scalars]


def _joined(builder: Any, parts: list[Any]) -> Any:
    return cgutils.pack_array(builder, parts) if len(parts) == 2 else parts[0]


def call_llvm(builder: Any, name: str, result: Any, arguments: list[Any], flags: tuple[str, ...] = ()) -> Any:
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
        allowed = all(isinstance(kind, _LanesType | types.Number) for kind in (a, b))
        if not (lanes and allowed and lanes[0].real == lanes[-1].real):
            return None
        return _LanesType(lanes[0].real, operation is complex or _is_complex(a) or _is_complex(b))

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
    (complex, lambda builder, a, b: _subtract(builder, a[:1], b[1:]) + _add(builder, a[1:], b[:1])),  # a + jb
]:
    _define_operator(_operation, _emit)


def _pointers(context: Any, builder: Any, signature: Any, values: Any, kind: _LanesType) -> list[Any]:
    """The addresses of the lanes' one or two vectors. A real array holds complex lanes along its last axis but one."""
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, values[0])
    index = [
        context.cast(builder, value, given, types.intp)
        for value, given in zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True)
    ]
    indices = [index]
    if _is_complex(array_type.dtype):
        indices.append([*index[:-1], builder.add(index[-1], context.get_constant(types.intp, kind.count // 2))])
    elif kind.is_complex:
        indices = [[*index[:-1], context.get_constant(types.intp, part), index[-1]] for part in (0, 1)]
    return [
        builder.bitcast(cgutils.get_item_pointer(context, builder, array_type, array, at), kind.vector.as_pointer())
        for at in indices
    ]


def _fits(array: Any, index: Any, kind: _LanesType) -> bool:
    own = _lanes_of(array)
    split = kind.is_complex - own.is_complex
    return bool(array.layout == "C" and own.real == kind.real and split >= 0 and len(index) + split == array.ndim)


def _shuffled(builder: Any, array: Any, parts: list[Any], storing: bool) -> list[Any]:
    """Convert between the two parts of lanes and the order of a complex array, which holds the parts in turn."""
    if not _is_complex(array.dtype):
        return parts
    count = parts[0].type.count
    halves = np.arange(2 * count).reshape(2 if storing else count, -1).T.reshape(2, -1).tolist()
    return [builder.shuffle_vector(*parts, ir.Constant(ir.VectorType(_INT32, count), half)) for half in halves]


def _loader(is_complex: bool) -> Any:
    def typed(typing_context: Any, array: Any, index: Any) -> Any:
        kind = _LanesType(_lanes_of(array).real, is_complex or _is_complex(array.dtype))

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            places = _pointers(context, builder, signature, values, kind)
            held = [builder.load(place, align=4, typ=kind.vector) for place in places]
            return _joined(builder, _shuffled(builder, array, held, storing=False))

        return (kind(array, index), emit) if _fits(array, index, kind) else None

    return intrinsic(typed)


load = _loader(False)  # load(array, (i, ..., start)) gives real lanes, or complex ones from a complex array
load_complex = _loader(True)  # from a real array[i, ..., 0, start:] and array[i, ..., 1, start:]


def _storer(adds: bool) -> Any:
    def typed(typing_context: Any, array: Any, index: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            places = _pointers(context, builder, signature, values, value)
            parts = _shuffled(builder, array, _parts(context, builder, value, value, values[2]), storing=True)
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
    count = _lanes_of(array).count
    return types.intp(array), lambda context, builder, signature, values: context.get_constant(types.intp, count)


@intrinsic
def lane_dtype(typing_context: Any, array: Any, scalar: Any) -> Any:
    """The dtype that holds multiples of a real or complex scalar at the precision of a real array."""
    dtype = getattr(types, f"complex{2 * array.dtype.bitwidth}") if _is_complex(scalar) else array.dtype
    return types.DType(dtype)(array, scalar), lambda context, builder, signature, values: context.get_dummy_value()


@intrinsic
def spread(typing_context: Any, array: Any, scalar: Any) -> Any:
    """Put a scalar in every lane, at the precision of `array`."""
    kind = _LanesType(_lanes_of(array).real, _is_complex(scalar))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _joined(builder, _parts(context, builder, kind, signature.args[1], values[1]))

    return kind(array, scalar), emit


def _elementwise(emit: Callable[..., list[Any]], is_complex: bool) -> Any:
    def typed(typing_context: Any, value: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return _joined(builder, emit(builder, *_parts(context, builder, value, value, values[0])))

        return _LanesType(value.real, is_complex)(value), lower

    return intrinsic(typed)


def _inverse_root(builder: Any, x: Any) -> list[Any]:
    root = call_llvm(builder, "sqrt", x.type, [x], ("fast",))
    return [builder.fdiv(constant(x.type, 1.0), root, flags=("fast",))]


def _economised(first_power: int, terms: int) -> Array:
    """Fit cos(πx) or sin(πx)/x for |x| ≤ ½ by a polynomial in x²: Taylor's, with its tail folded in by Chebyshev."""
    powers = range(first_power, first_power + 32, 2)
    taylor = np.array([(-1) ** (n // 2) * math.pi**n / math.factorial(n) for n in powers])
    tail = np.polynomial.Polynomial(np.r_[np.zeros(terms), taylor[terms:]])
    folded = tail.convert(domain=[0, 0.25], kind=np.polynomial.Chebyshev).truncate(terms)
    return taylor[:terms] + folded.convert(kind=np.polynomial.Polynomial).coef


def horner(builder: Any, coefficients: Array | list[float], x: Any) -> Any:
    """Emit the value of a polynomial, given by ascending powers, at an LLVM vector."""
    value = constant(x.type, coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        value = call_llvm(builder, "fmuladd", x.type, [value, x, constant(x.type, coefficient)])
    return value


def _shifted(builder: Any, whole: Any, to_sign: bool) -> Any:
    """Turn whole numbers into integers whose lowest bit lies at a float's sign, or at the lowest of its exponent."""
    bits = 8 * BYTES // whole.type.count
    integers, mantissa = ir.VectorType(ir.IntType(bits), whole.type.count), 23 if bits == 32 else 52
    rounded = builder.fadd(whole, constant(whole.type, 1.5 * 2.0**mantissa))  # leaves them in the lowest bits
    return builder.shl(builder.bitcast(rounded, integers), constant(integers, bits - 1 if to_sign else mantissa))


def _exponential(builder: Any, x: Any) -> list[Any]:
    whole = call_llvm(builder, "rint", x.type, [builder.fmul(x, constant(x.type, 1 / math.log(2)))])
    rest = builder.fsub(x, builder.fmul(whole, constant(x.type, math.log(2))))
    mantissa = horner(builder, [1 / math.factorial(n) for n in range(8 if x.type.count == MOST_LANES else 13)], rest)
    exponent = _shifted(builder, whole, to_sign=False)
    return [builder.bitcast(builder.add(builder.bitcast(mantissa, exponent.type), exponent), x.type)]


def _phasor(builder: Any, half_turns: Any, imaginary: Any = None, sense: int = 1) -> list[Any]:
    vector, single = half_turns.type, half_turns.type.count == MOST_LANES
    whole = call_llvm(builder, "rint", vector, [half_turns])
    x, sign = builder.fsub(half_turns, whole), _shifted(builder, whole, to_sign=True)
    square = builder.fmul(x, x)
    cosine, sine = (horner(builder, sense**n * _economised(n, 5 if single else 9), square) for n in (0, 1))
    signed = [builder.xor(builder.bitcast(part, sign.type), sign) for part in (cosine, builder.fmul(sine, x))]
    parts = [builder.bitcast(part, vector) for part in signed]
    if imaginary is None:
        return parts
    # A wave counts as 0 long before it underflows, since arithmetic on subnormal numbers is slow.
    power = builder.fmul(imaginary, constant(vector, -sense * math.pi))
    dead = builder.fcmp_ordered("<", power, constant(vector, -40.0 if single else -350.0))
    return _multiply(builder, parts, [builder.select(dead, constant(vector, 0.0), *_exponential(builder, power))])


@intrinsic
def cos_sin(typing_context: Any, x: Any) -> Any:
    """Return cos πx and sin πx, which are real or complex as x is."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = _parts(context, builder, x, x, values[0])
        pair = _phasor(builder, *parts)
        if x.is_complex:
            back, half = _phasor(builder, parts[0], parts[1], sense=-1), [constant(x.vector, 0.5)]
            even, odd = (_multiply(builder, combine(builder, pair, back), half) for combine in (_add, _subtract))
            pair = [_joined(builder, even), _joined(builder, [odd[1], builder.fneg(odd[0])])]
        return context.make_tuple(builder, signature.return_type, pair)

    return types.UniTuple(x, 2)(x), emit


real = _elementwise(lambda builder, x, y: [x], False)
imag = _elementwise(lambda builder, x, y: [y], False)
times_j = _elementwise(lambda builder, x, y: [builder.fneg(y, flags=_FLAGS), x], True)
inverse_root = _elementwise(_inverse_root, False)
exponential = _elementwise(_exponential, False)  # for |x| < 700, or 80 in single precision
phasor = _elementwise(_phasor, True)  # exp(jπx), for real or complex x
inverse_phasor = _elementwise(functools.partial(_phasor, sense=-1), True)  # exp(−jπx), at no extra cost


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
    """Add up real lanes into one scalar."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        element = value.vector.element
        return call_llvm(builder, "vector.reduce.fadd", element, [element(0.0), values[0]], _FLAGS)

    return value.real(value), emit
