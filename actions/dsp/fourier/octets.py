"""Eight complex64 values that Numba keeps in SIMD registers, and treats alike.

In memory an octet is a row of a contiguous complex64 array of eight columns. As with the filters'
lanes, it is LLVM's generic vector type, and so is not tied to one processor.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from actions.dsp.filtering.lanes import define_operator, intrinsic, pick

WIDTH = 8
_VECTOR = ir.VectorType(ir.FloatType(), 2 * WIDTH)
# The same bits, with each complex value as one item.
_WHOLE = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)
# Each real part in the place of its imaginary part.
_SWAPPED = [n ^ 1 for n in range(2 * WIDTH)]


class _OctetType(types.Type):
    pass


_OCTET = _OctetType("Octet")


@register_model(_OctetType)
class _OctetModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


define_operator(_OCTET, operator.add, "fadd")
define_operator(_OCTET, operator.sub, "fsub")


def _address(context: Any, builder: Any, array_type: Any, array: Any, row: Any) -> Any:
    data = cgutils.create_struct_proxy(array_type)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [row])


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4)

    return _OCTET(array, types.intp), emit


@intrinsic
def store(typing: Any, array: Any, row: Any, octet: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, _OCTET), emit


@intrinsic
def gather(typing: Any, rows: Any, column: Any) -> Any:
    """A column of one to eight complex64 rows, of any strides. The last row fills what is left."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = cgutils.create_struct_proxy(rows)(context, builder, values[0])
        count = builder.extract_value(array.shape, 0)
        down, across = cgutils.unpack_tuple(builder, array.strides)
        last, gathered = builder.sub(count, count.type(1)), _WHOLE(None)
        top = builder.bitcast(array.data, cgutils.voidptr_t)
        top = builder.gep(top, [builder.mul(values[1], across)])
        for lane in range(WIDTH):
            row = count.type(lane)
            row = builder.select(builder.icmp_signed("<", row, last), row, last)
            place = builder.gep(top, [builder.mul(row, down)])
            value = builder.load(builder.bitcast(place, _WHOLE.element.as_pointer()), align=4)
            gathered = builder.insert_element(gathered, value, _INDEX(lane))
        return builder.bitcast(gathered, _VECTOR)

    return _OCTET(rows, types.intp), emit


@intrinsic
def scaled(typing: Any, octet: Any, factor: Any) -> Any:
    """Times a real number."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), values[1], _INDEX(0))
        return builder.fmul(
            values[0], pick(builder, first, first, [0] * 2 * WIDTH), flags=["contract"]
        )

    return _OCTET(_OCTET, types.float32), emit


@intrinsic
def times_i(typing: Any, octet: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        swapped = pick(builder, values[0], values[0], _SWAPPED)
        return builder.fmul(swapped, _VECTOR([-1.0, 1.0] * WIDTH), flags=["contract"])

    return _OCTET(_OCTET), emit


@intrinsic
def squared(typing: Any, octet: Any) -> Any:
    """|x|², in both the real and the imaginary part."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        squares = builder.fmul(values[0], values[0])
        return builder.fadd(squares, pick(builder, squares, squares, _SWAPPED))

    return _OCTET(_OCTET), emit
