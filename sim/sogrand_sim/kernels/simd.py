"""Integer vectors for Numba, as LLVM's own vector type.

Numba widens small integers to 64 bits and leaves vectorising to chance. These values stay narrow
and always use the widest registers that the processor has. They take + - * & | ^ << >>, with a
vector or a number on the right. `<` and `==` give masks: all ones where true, zero elsewhere.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

ELEMENTS = 32
Vector = Any
Index = np.uint64  # spares an array access the test for a negative index
_Emit = Callable[[Any, Any, Any], Any]  # (builder, left, right) to an LLVM value


def rows(count: int, dtype: type[np.signedinteger[Any]]) -> np.ndarray[Any, Any]:
    """A zeroed [count, ELEMENTS] array that starts on a cache line, so no load straddles two."""
    size = count * ELEMENTS * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(count, ELEMENTS)


class _VectorType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Vector({dtype})")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _VectorType) -> None:
        super().__init__(
            manager, vector, ir.VectorType(ir.IntType(vector.dtype.bitwidth), ELEMENTS)
        )


def _spread(context: Any, builder: Any, value: Any, given: Any, vector: _VectorType) -> Any:
    if given == vector:
        return value
    empty = ir.Constant(context.get_value_type(vector), None)
    number = context.cast(builder, value, given, vector.dtype)
    first = builder.insert_element(empty, number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), ELEMENTS)(None))


def _row(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array, index = signature.args[:2]
    data = context.make_array(array)(context, builder, args[0]).data
    vector = context.get_value_type(_VectorType(array.dtype))
    row = context.cast(builder, args[1], index, types.intp)
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [row])


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Row `index` of a contiguous [rows, ELEMENTS] array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row(context, builder, signature, args), align=1)

    return _VectorType(array.dtype)(array, index), emit


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Set row `index` to a vector, or to a number in every element."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        vector = _spread(context, builder, args[2], value, _VectorType(array.dtype))
        builder.store(vector, _row(context, builder, signature, args), align=1)

    return types.void(array, index, value), emit


def shuffles_at_once(bits: int) -> bool:
    """Whether this processor shuffles a vector of such elements in one instruction."""
    _, _, features = cpu_target.target_context.codegen().magic_tuple()
    return bits == 16 and "+avx512bw" in features


@intrinsic
def shuffle(_: Any, values: Any, places: Any) -> Any:
    """Element e is that of `values` at `places[e]` modulo their count."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if shuffles_at_once(values.dtype.bitwidth):  # which LLVM often fails to find by itself
            kind = ir.FunctionType(args[0].type, [args[0].type] * 2)
            name = "llvm.x86.avx512.permvar.hi.512"
            return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)
        wrapped = builder.and_(args[1], ir.Constant(args[1].type, [ELEMENTS - 1] * ELEMENTS))
        result = ir.Constant(args[0].type, None)
        for element in map(ir.IntType(32), range(ELEMENTS)):
            value = builder.extract_element(args[0], builder.extract_element(wrapped, element))
            result = builder.insert_element(result, value, element)
        return result

    return values(values, places), emit


@intrinsic
def spread(_: Any, array: Any, number: Any) -> Any:
    """`number` in every element, with the element type of `array`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _spread(context, builder, args[1], number, signature.return_type)

    return _VectorType(array.dtype)(array, number), emit


@intrinsic
def convert(_: Any, array: Any, vector: Any) -> Any:
    """The vector with the element type of `array`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        change = builder.sext if array.dtype.bitwidth > vector.dtype.bitwidth else builder.trunc
        return change(args[1], context.get_value_type(signature.return_type))

    return _VectorType(array.dtype)(array, vector), emit


@intrinsic
def select(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    """`yes` in the elements where `mask` is negative, `no` in the others."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        chosen = builder.icmp_signed("<", args[0], ir.Constant(args[0].type, None))
        a, b = (_spread(context, builder, args[i], signature.args[i], mask) for i in (1, 2))
        return builder.select(chosen, a, b)

    return mask(mask, yes, no), emit


def minimum(a: Vector, b: Vector) -> Vector:
    raise TypeError("vectors exist in compiled code alone")


def maximum(a: Vector, b: Vector) -> Vector:
    raise TypeError("vectors exist in compiled code alone")


def _define(function: Any, emit: _Emit) -> None:
    @type_callable(function)
    def typer(_: Any) -> Any:
        return lambda a, b: a if isinstance(a, _VectorType) else None

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, right = signature.args
        return emit(builder, args[0], _spread(context, builder, args[1], right, vector))

    for right in (_VectorType, types.Integer):
        lower_builtin(function, _VectorType, right)(lower)


for _name, _method in {
    "add": "add", "sub": "sub", "mul": "mul", "and": "and_", "or": "or_", "xor": "xor",
    "lshift": "shl", "rshift": "ashr",
}.items():  # fmt: skip
    for _form in (f"__{_name}__", f"__i{_name}__"):
        _define(getattr(operator, _form), getattr(ir.IRBuilder, _method))
_define(operator.lt, lambda b, x, y: b.sext(b.icmp_signed("<", x, y), x.type))
_define(operator.eq, lambda b, x, y: b.sext(b.icmp_signed("==", x, y), x.type))
_define(minimum, lambda b, x, y: b.select(b.icmp_signed("<", x, y), x, y))
_define(maximum, lambda b, x, y: b.select(b.icmp_signed("<", x, y), y, x))
