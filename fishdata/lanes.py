"""A numba type that holds eight doubles and computes on all of them at once.

The compiler vectorizes only innermost loops, and pays for it each time one ends. Neighbor lists are too short
for that, so the kernel keeps eight focal individuals side by side instead. Each lane rounds exactly as
scalar code would, and LLVM splits the vector to suit the processor.

Numba's cache does not notice changes to this file: after one, touch the modules that import it.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)

intrinsic: Callable[[Any], Any] = extending.intrinsic  # callers do not pass the first argument

Lanes = Any
"""For annotations; such values exist only inside kernels."""


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="fishdata.Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """A pointer to ``table[row, column]``, the first three arguments."""
    kind = signature.args[0]
    table = context.make_array(kind)(context, builder, arguments[0])
    item = cgutils.get_item_pointer(context, builder, kind, table, arguments[1:3])
    return builder.bitcast(item, _VECTOR.as_pointer())


@intrinsic
def load(typing: Any, table: Any, row: Any, column: Any) -> Any:
    """``table[row, column : column + WIDTH]``, of a C-contiguous table of doubles."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _LANES(types.float64[:, ::1], types.intp, types.intp), generate


@intrinsic
def store(typing: Any, table: Any, row: Any, column: Any, values: Any) -> Any:
    """The inverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[3], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(types.float64[:, ::1], types.intp, types.intp, _LANES), generate


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    """One number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))

    return _LANES(types.float64), generate


@intrinsic
def if_at_most(typing: Any, value: Any, limit: Any, then: Any, otherwise: Any) -> Any:
    """``then if value <= limit else otherwise``, lane by lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<=", *arguments[:2]), *arguments[2:])

    return _LANES(_LANES, _LANES, _LANES, _LANES), generate


def _define(symbol: Callable[[Any, Any], Any], instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        return _LANES(_LANES, _LANES), lambda context, builder, _, pair: getattr(builder, instruction)(*pair)

    @overload(symbol)
    def _(left, right):  # type: ignore[no-untyped-def]  # numba wants it annotated like the lambda
        return (lambda left, right: apply(left, right)) if left == right == _LANES else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
