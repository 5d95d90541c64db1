"""Vector instructions (SIMD) for numba kernels: eight numbers that are handled as one.

An individual has too few neighbors for numba to vectorize a loop over them, so the kernels take eight
individuals at a time instead. Each of the eight numbers is called a *lane*. LLVM maps the lanes to whatever
vector registers the processor has. Every lane gets ordinary IEEE arithmetic, so results are the same on all
processors. A *quad* is a shorter vector, of four integers.

Float lanes support ``+``, ``-``, ``*``, ``<`` and ``<=``; integer lanes support ``+``. The other operand may
be a single number.

The functions here are numba intrinsics (see "Low-level extension API" in its manual). Each is called with the
types of its arguments, and returns a signature together with a function that emits LLVM instructions.
A kernel calls it with values, and leaves out the first argument, which numba supplies.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.extending import lower_builtin, models, register_model, type_callable

from fishdata.array_types import Ints

WIDTH = 8
QUAD = 4

intrinsic: Callable[..., Any] = extending.intrinsic

Lanes = Any  # This is for annotations. Such values exist only inside kernels.


class _LanesType(types.Type):
    """The numba type of ``width`` values of ``dtype``."""

    def __init__(self, dtype: types.Type, width: int = WIDTH) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(f"Lanes({dtype}, {width})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(
            manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), kind.width)
        )


def _spread(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    lanes = ir.Constant(ir.VectorType(value.type, WIDTH), None)
    for lane in range(WIDTH):
        lanes = builder.insert_element(lanes, value, cgutils.int32_t(lane))
    return lanes


def _address(context: Any, builder: ir.IRBuilder, kind: types.Array, array: Any, start: Any) -> ir.Value:
    """A pointer to the lanes that begin at ``array[start]``."""
    indices = [start] if kind.ndim == 1 else cgutils.unpack_tuple(builder, start)
    view = context.make_array(kind)(context, builder, array)
    first = cgutils.get_item_pointer(context, builder, kind, view, indices)
    return builder.bitcast(first, context.get_value_type(_LanesType(kind.dtype)).as_pointer())


def _index_type(array: types.Array) -> types.Type:
    if array.layout != "C":
        raise TypingError("lanes need a C-contiguous array")
    return types.intp if array.ndim == 1 else types.UniTuple(types.intp, array.ndim)


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    """``value`` in every lane."""
    return _LanesType(value)(value), lambda context, builder, signature, args: _spread(builder, args[0])


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """`WIDTH` values from ``array[start]`` on, along the last axis. The caller makes sure that they exist."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
        return builder.load(_address(context, builder, array, *args), align=1)

    return _LanesType(array.dtype)(array, _index_type(array)), emit


@intrinsic
def store(typing: Any, array: Any, start: Any, lanes: Any) -> Any:
    """The inverse of `load`."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, array, *args[:2]), align=1)

    return types.void(array, _index_type(array), _LanesType(array.dtype)), emit


@intrinsic
def where(typing: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """Choose between two values in each lane, as `numpy.where` does."""
    signature = if_true(condition, if_true, if_true)
    return signature, lambda context, builder, signature, args: builder.select(*args)


def _define(operation: Callable[..., Any], emit: Callable[..., ir.Value], *, compares: bool) -> None:
    """Teach numba an operator. With `overload`, each use would be compiled as a function of its own."""

    def result_type(left: Any, right: Any) -> Any:
        lanes = left if isinstance(left, _LanesType) else right
        if not isinstance(lanes, _LanesType):
            return None
        return _LanesType(types.boolean) if compares else lanes

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
        dtype = next(kind.dtype for kind in signature.args if isinstance(kind, _LanesType))
        operands = (
            value
            if isinstance(kind, _LanesType)
            else _spread(builder, context.cast(builder, value, kind, dtype))
            for kind, value in zip(signature.args, args, strict=True)
        )
        return emit(builder, *operands)

    type_callable(operation)(lambda context: result_type)
    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(operation, *kinds)(lower)


def _add(builder: ir.IRBuilder, left: ir.Value, right: ir.Value) -> ir.Value:
    return (builder.add if isinstance(left.type.element, ir.IntType) else builder.fadd)(left, right)


_define(operator.add, _add, compares=False)
_define(operator.sub, ir.IRBuilder.fsub, compares=False)
_define(operator.mul, ir.IRBuilder.fmul, compares=False)
_define(operator.le, lambda builder, *values: builder.fcmp_ordered("<=", *values), compares=True)
_define(operator.lt, lambda builder, *values: builder.fcmp_ordered("<", *values), compares=True)


def _call(name: str) -> Callable[..., ir.Value]:
    """Emit LLVM's function of this name on float lanes."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
        kind = ir.FunctionType(args[0].type, [value.type for value in args])
        full_name = f"llvm.{name}.v{WIDTH}f{signature.return_type.dtype.bitwidth}"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), args)

    return emit


@intrinsic
def magnitude(typing: Any, lanes: Any) -> Any:
    """The absolute value of each float lane."""
    return lanes(lanes), _call("fabs")


@intrinsic
def multiply_add(typing: Any, first: Any, second: Any, addend: Any) -> Any:
    """``first * second + addend``. Its last bit differs between processors, so no result may rest on it."""
    return first(first, first, first), _call("fmuladd")


@intrinsic
def as_bits(typing: Any, condition: Any) -> Any:
    """An integer whose bit k is set if the condition holds in lane k."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
        bits = builder.zext(builder.bitcast(args[0], ir.IntType(WIDTH)), ir.IntType(64))
        # If LLVM knew that this fits in a byte, it would go on in bytes, and lose time in widening them.
        return _hide(builder, bits)

    return types.int64(condition), emit


def _hide(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    """Pass a value through an empty piece of assembly, after which LLVM knows nothing about it."""
    return builder.asm(ir.FunctionType(value.type, [value.type]), "", "=r,0", [value], side_effect=False)


_QUAD_TYPE = _LanesType(types.int64, QUAD)


def _quad_address(context: Any, builder: ir.IRBuilder, kind: types.Array, array: Any, row: Any) -> ir.Value:
    first = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(first, context.get_value_type(_QUAD_TYPE).as_pointer()), [row])


def empty_quads(rows: int) -> Ints:
    """An array for `load_quad` and `store_quad`, placed so that no row straddles two cache lines."""
    room = np.zeros(QUAD * (rows + 1), np.int64)
    skip = -(room.ctypes.data // room.itemsize) % QUAD
    return room[skip : skip + QUAD * rows].reshape(rows, QUAD)


@intrinsic
def quad(typing: Any, first: Any, second: Any, third: Any, fourth: Any) -> Any:
    """Four int64 lanes."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
        lanes = ir.Constant(context.get_value_type(_QUAD_TYPE), None)
        for lane, value in enumerate(args):
            lanes = builder.insert_element(lanes, value, cgutils.int32_t(lane))
        return lanes

    return _QUAD_TYPE(*[types.int64] * QUAD), emit


@intrinsic
def load_quad(typing: Any, array: Any, row: Any) -> Any:
    """A row of an array from `empty_quads`."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
        return builder.load(_quad_address(context, builder, array, *args), align=1)

    return _QUAD_TYPE(array, types.intp), emit


@intrinsic
def store_quad(typing: Any, array: Any, row: Any, lanes: Any) -> Any:
    """The inverse of `load_quad`."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> None:
        builder.store(args[2], _quad_address(context, builder, array, *args[:2]), align=1)

    return types.void(array, types.intp, _QUAD_TYPE), emit
