"""A short vector that Numba keeps in SIMD registers, for loops that it cannot vectorise itself.

It is LLVM's generic vector type, so it becomes AVX on x86-64 and NEON on arm64.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

# A power of two, or LLVM takes the vector apart.
WIDTH = 16
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_PAIR = ir.VectorType(ir.DoubleType(), 2)
_SAMPLE = ir.VectorType(ir.FloatType(), 2)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def define_operator(vector: Any, operation: Any, instruction: str) -> None:
    @type_callable(operation)
    def _type(context: Any) -> Any:
        return lambda left, right: vector if left == right == vector else None

    def _emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*values, flags=["contract"])

    lower_builtin(operation, vector, vector)(_emit)


define_operator(_LANES, operator.add, "fadd")
define_operator(_LANES, operator.sub, "fsub")
define_operator(_LANES, operator.mul, "fmul")


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Callers leave out the first argument, which Numba's own annotations do not say."""
    return extending.intrinsic(definition)


def _address(context: Any, builder: Any, array_type: Any, array: Any) -> Any:
    data = cgutils.create_struct_proxy(array_type)(context, builder, array).data
    return builder.bitcast(data, _VECTOR.as_pointer())


@intrinsic
def load(typing: Any, row: Any) -> Any:
    """The lanes in a contiguous float64 row of WIDTH values."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, row, values[0]), align=8)

    return _LANES(row), emit


@intrinsic
def store(typing: Any, row: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[1], _address(context, builder, row, values[0]), align=8)
        return context.get_dummy_value()

    return types.none(row, _LANES), emit


@intrinsic
def shift_in(typing: Any, lanes: Any, sample: Any) -> Any:
    """Move every lane up by two, and put a complex64 sample in the first two."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pair = _SAMPLE(None)
        for part in (0, 1):
            pair = builder.insert_element(
                pair, builder.extract_value(values[1], part), _INDEX(part)
            )
        widened = pick(builder, builder.fpext(pair, _PAIR), _PAIR(None), [0, 1] * (WIDTH // 2))
        return pick(builder, values[0], widened, [WIDTH, WIDTH + 1, *range(WIDTH - 2)])

    return _LANES(_LANES, types.complex64), emit


@intrinsic
def last(typing: Any, lanes: Any) -> Any:
    """The last two lanes, as a complex64 sample."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pair = builder.fptrunc(pick(builder, values[0], values[0], [WIDTH - 2, WIDTH - 1]), _SAMPLE)
        parts = [builder.extract_element(pair, _INDEX(part)) for part in (0, 1)]
        return cgutils.make_anonymous_struct(builder, parts)

    return types.complex64(_LANES), emit


def pick(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    """Lanes by number, with those of `second` counted after those of `first`."""
    return builder.shuffle_vector(first, second, ir.VectorType(_INDEX, len(order))(order))
