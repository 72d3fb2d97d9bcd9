"""Eight float64 values side by side, as one value in numba code.

Arithmetic, comparisons, ``min``, ``max``, ``abs``, ``math.sqrt`` and ``math.floor`` act on every
lane, and a plain number stands for eight copies of itself. A comparison gives an integer with one
bit per lane. LLVM turns each operation into the widest instructions that the processor has.
"""

import math
import operator
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

Lanes: TypeAlias = Any
Pointer: TypeAlias = Any
_Emitter: TypeAlias = Callable[..., ir.Value]

WIDTH = 8

# Callers leave out an intrinsic's first argument, which its declared type does not show.
_intrinsic: Any = intrinsic
_INT32, _INT64 = ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(_INT64, WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)
# A multiplication and an addition may fuse; nothing may be reordered or approximated.
_FUSE = ("contract",)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("geovol.Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES, _REAL, _INTEGER = _LanesType(), types.float64, types.int64
_REALS = types.CPointer(_REAL)


def _spread(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    if isinstance(value.type, ir.VectorType):
        return value
    empty = ir.Constant(ir.VectorType(value.type, WIDTH), None)
    first = builder.insert_element(empty, value, _INT32(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INT32, WIDTH), None))


def _llvm(builder: ir.IRBuilder, name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _extend(function: Any, count: int, emit: _Emitter, result: types.Type = _LANES) -> None:
    """Teach a Python operator or built-in to take lanes."""

    @infer_global(function)
    class Typing(AbstractTemplate):
        def generic(self, given: Sequence[Any], keywords: Any) -> Any:
            if _LANES in given and len(given) == count:
                return result(*(kind if kind == _LANES else _REAL for kind in given))
            return None

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        return emit(builder, *(_spread(builder, value) for value in values))

    for kinds in product((_LANES, _REAL), repeat=count):
        if _LANES in kinds:
            lower_builtin(function, *kinds)(lower)


def _arithmetic(name: str) -> _Emitter:
    return lambda builder, *values: getattr(builder, name)(*values, flags=_FUSE)


def _comparison(sign: str) -> _Emitter:
    return lambda builder, left, right: builder.zext(
        builder.bitcast(builder.fcmp_ordered(sign, left, right), ir.IntType(WIDTH)), _INT64
    )


def _extreme(sign: str) -> _Emitter:
    return lambda builder, left, right: builder.select(
        builder.fcmp_ordered(sign, left, right), left, right
    )


def _elementary(name: str) -> _Emitter:
    return lambda builder, value: _llvm(builder, f"llvm.{name}.v8f64", _VECTOR, value)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _extend(getattr(operator, _name), 2, _arithmetic(_instruction))
    _extend(getattr(operator, f"i{_name}"), 2, _arithmetic(_instruction))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _extend(getattr(operator, _name), 2, _comparison(_sign), _INTEGER)
_extend(operator.neg, 1, _arithmetic("fneg"))
_extend(min, 2, _extreme("<"))
_extend(max, 2, _extreme(">"))
_extend(abs, 1, _elementary("fabs"))
_extend(math.sqrt, 1, _elementary("sqrt"))
_extend(math.floor, 1, _elementary("floor"))


def _operation(result: types.Type, *kinds: types.Type) -> Callable[[_Emitter], Any]:
    """Make a function for numba code out of one that emits instructions."""

    def define(emit: _Emitter) -> Any:
        def placeholder() -> None: ...

        class Typing(AbstractTemplate):
            key = placeholder

            def generic(self, given: Sequence[Any], keywords: Any) -> Any:
                pairs = zip(given, kinds, strict=True)
                return result(*(_REAL if to == _LANES != at else to for at, to in pairs))

        @lower_builtin(placeholder, types.VarArg(types.Any))
        def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
            pairs = zip(values, kinds, strict=True)
            made = emit(
                builder, *(_spread(builder, at) if to == _LANES else at for at, to in pairs)
            )
            return context.get_dummy_value() if made is None else made

        infer_global(placeholder, types.Function(Typing))
        return placeholder

    return define


def _address(builder: ir.IRBuilder, pointer: ir.Value, offset: ir.Value) -> ir.Value:
    return builder.bitcast(builder.gep(pointer, [offset], inbounds=True), _VECTOR.as_pointer())


def _integers(builder: ir.IRBuilder, value: int) -> ir.Value:
    return _spread(builder, _INT64(value))


@_operation(_LANES, _LANES)
def filled(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    """``filled(number)``: the number in every lane."""
    return value


@_operation(_LANES, _REALS, _INTEGER)
def load(builder: ir.IRBuilder, pointer: ir.Value, offset: ir.Value) -> ir.Value:
    """``load(pointer, offset)``: the eight values from `offset` on."""
    return builder.load(_address(builder, pointer, offset), align=8)


@_operation(_LANES, types.CPointer(_INTEGER), _INTEGER)
def load_whole(builder: ir.IRBuilder, pointer: ir.Value, offset: ir.Value) -> ir.Value:
    """``load_whole(pointer, offset)``: eight integers from `offset` on, as floats."""
    address = builder.bitcast(_address(builder, pointer, offset), _INTEGERS.as_pointer())
    return builder.sitofp(builder.load(address, align=8), _VECTOR)


@_operation(types.none, _REALS, _INTEGER, _LANES)
def store(builder: ir.IRBuilder, pointer: ir.Value, offset: ir.Value, value: ir.Value) -> Any:
    """``store(pointer, offset, lanes)``: write eight values from `offset` on."""
    builder.store(value, _address(builder, pointer, offset), align=8)


@_operation(_LANES, _REALS, _LANES)
def gather(builder: ir.IRBuilder, pointer: ir.Value, offsets: ir.Value) -> ir.Value:
    """``gather(pointer, offsets)``: for each lane, the value at that lane's offset."""
    offsets = builder.fptosi(offsets, ir.VectorType(_INT32, WIDTH))
    result = ir.Constant(_VECTOR, None)
    for index in map(_INT32, range(WIDTH)):
        address = builder.gep(pointer, [builder.extract_element(offsets, index)], inbounds=True)
        result = builder.insert_element(result, builder.load(address), index)
    return result


@_operation(_LANES, _INTEGER, _LANES, _LANES)
def where(builder: ir.IRBuilder, bits: ir.Value, chosen: ir.Value, other: ir.Value) -> ir.Value:
    """``where(bits, chosen, other)``: `chosen` in the lanes whose bit is set, else `other`."""
    flags = builder.bitcast(builder.trunc(bits, ir.IntType(WIDTH)), _FLAGS)
    return builder.select(flags, chosen, other)


@_operation(_REAL, _LANES, _INTEGER)
def lane_of(builder: ir.IRBuilder, value: ir.Value, index: ir.Value) -> ir.Value:
    """``lane_of(lanes, index)``: one lane's value."""
    return builder.extract_element(value, index)


@_operation(_REAL, _LANES)
def largest(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    """``largest(lanes)``: the greatest of the eight values."""
    for step in (4, 2, 1):
        order = ir.Constant(ir.VectorType(_INT32, WIDTH), [at ^ step for at in range(WIDTH)])
        value = _extreme(">")(builder, value, builder.shuffle_vector(value, value, order))
    return builder.extract_element(value, _INT32(0))


@_operation(_INTEGER, _INTEGER)
def first_lane(builder: ir.IRBuilder, bits: ir.Value) -> ir.Value:
    """``first_lane(bits)``: the number of the lowest bit that is set."""
    return builder.cttz(bits, ir.IntType(1)(0))


@_operation(_LANES, _LANES, _INTEGER, _INTEGER)
def tagged(builder: ir.IRBuilder, value: ir.Value, low: ir.Value, tag: ir.Value) -> ir.Value:
    """``tagged(lanes, low, tag)``: values rounded to free the bits set in `low`, for `tag`."""
    half = _spread(builder, builder.lshr(low, _INT64(1)))
    rounded = builder.add(builder.bitcast(value, _INTEGERS), half)
    rounded = builder.and_(rounded, _spread(builder, builder.not_(low)))
    return builder.bitcast(builder.or_(rounded, _spread(builder, tag)), _VECTOR)


@_operation(_LANES, _LANES)
def power_of_two(builder: ir.IRBuilder, exponent: ir.Value) -> ir.Value:
    """``power_of_two(lanes)``: 2 to the power of whole numbers within ±1022."""
    # Adding 2^52 leaves a whole number in the lowest bits, from where it shifts into the exponent.
    biased = builder.fadd(exponent, _spread(builder, ir.DoubleType()(2.0**52 + 1023)))
    shifted = builder.shl(builder.bitcast(biased, _INTEGERS), _integers(builder, 52))
    return builder.bitcast(shifted, _VECTOR)


@_operation(_LANES, _LANES)
def binary_exponent(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    """``binary_exponent(lanes)``: the whole part of the base-2 logarithm of positive values."""
    biased = builder.lshr(builder.bitcast(value, _INTEGERS), _integers(builder, 52))
    return builder.sitofp(builder.sub(biased, _integers(builder, 1023)), _VECTOR)


def polynomial(coefficients: Sequence[float]) -> Any:
    """A function of lanes for numba code, from the coefficients of 1, x, x², ..."""

    def emit(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
        terms = [_spread(builder, ir.DoubleType()(number)) for number in coefficients]
        total = terms.pop()
        while terms:
            total = builder.fadd(builder.fmul(total, value, flags=_FUSE), terms.pop(), flags=_FUSE)
        return total

    return _operation(_LANES, _LANES)(emit)


@_intrinsic
def advanced(typing: Any, pointer: Any, offset: Any) -> Any:
    """``advanced(pointer, offset)``: the pointer `offset` elements further on."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        return builder.gep(values[0], [values[1]], inbounds=True)

    return pointer(pointer, _INTEGER), emit


@_intrinsic
def as_pointers(typing: Any, record: Any) -> Any:
    """``as_pointers(record)``: a named tuple with each C-ordered array replaced by its address.

    Helpers then take a few words per record, where arrays would bring their shapes and a
    reference count to update on every call. The caller's arrays keep the memory alive.
    """
    arrays = [isinstance(kind, types.Array) and kind.layout == "C" for kind in record]
    kinds = [
        types.CPointer(at.dtype) if flat else at for at, flat in zip(record, arrays, strict=True)
    ]
    result = types.BaseTuple.from_types(kinds, record.instance_class)

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        fields = [
            context.make_array(kind)(context, builder, field).data if flat else field
            for kind, flat, field in zip(
                record, arrays, cgutils.unpack_tuple(builder, values[0]), strict=True
            )
        ]
        return context.make_tuple(builder, result, fields)

    return result(record), emit
