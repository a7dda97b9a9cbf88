"""Whole-word operations that Numba lacks, written as portable LLVM vector instructions.

They let the fast engine test 32 trunks at once, without a branch.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic

from .arrays import Array

WORD = 32  # trunks tested at once
BAND = 8  # words tested at once
_I64, _I32 = ir.IntType(64), ir.IntType(32)


def _load(context: Any, builder: Any, signature: Any, args: Any, width: int) -> tuple[Any, Any]:
    """The address of `width` int64 values from args[0][args[1]], and the values."""
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    address = builder.bitcast(builder.gep(data, [args[1]]), ir.VectorType(_I64, width).as_pointer())
    return address, builder.load(address, align=8)


def _repeat(builder: Any, value: Any, width: int) -> Any:
    blank = ir.Constant(ir.VectorType(_I64, width), ir.Undefined)
    first = builder.insert_element(blank, value, _I32(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(_I32, width), [0] * width))


def _at_most(width: int) -> Callable[[Array, int, int], int]:
    """f(values, start, limit): a mask with bit i set where values[start + i] <= limit."""

    def at_most(_: Any, values: Any, start: Any, limit: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            _, vector = _load(context, builder, signature, args, width)
            flags = builder.icmp_signed("<=", vector, _repeat(builder, args[2], width))
            return builder.zext(builder.bitcast(flags, ir.IntType(width)), _I64)

        return types.int64(values, types.int64, types.int64), emit

    function: Callable[[Array, int, int], int] = intrinsic(at_most)
    return function


def _set_then_least(width: int) -> Callable[[Array, int, int, int], int]:
    """f(values, start, place, value): set values[start + place], and return the least of the `width` values."""

    def set_then_least(_: Any, values: Any, start: Any, place: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            address, vector = _load(context, builder, signature, args, width)
            places = ir.Constant(vector.type, list(range(width)))
            chosen = builder.icmp_signed("==", places, _repeat(builder, args[2], width))
            vector = builder.select(chosen, _repeat(builder, args[3], width), vector)
            builder.store(vector, address, align=8)
            kind = ir.FunctionType(_I64, [vector.type])
            return builder.call(
                get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.smin.v{width}i64"), [vector]
            )

        return types.int64(values, types.int64, types.int64, types.int64), emit

    function: Callable[[Array, int, int, int], int] = intrinsic(set_then_least)
    return function


def _on_bits(operation: Callable[[Any, Any], Any]) -> Callable[[int], int]:
    def on_bits(_: Any, mask: Any) -> Any:
        return types.int64(types.int64), lambda context, builder, signature, args: operation(builder, args[0])

    function: Callable[[int], int] = intrinsic(on_bits)
    return function


word_at_most, band_at_most = _at_most(WORD), _at_most(BAND)
set_in_word, set_in_band = _set_then_least(WORD), _set_then_least(BAND)
lowest_bit = _on_bits(lambda builder, mask: builder.cttz(mask, ir.IntType(1)(0)))
count_bits = _on_bits(lambda builder, mask: builder.ctpop(mask))
