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
from .jit import inlined
from .ticks import NEVER

WORD = 32  # trunks tested at once
BAND = 8  # words tested at once
_LANES = 4  # values in the vectors that most processors have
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


def _opaque(builder: Any, value: Any) -> Any:
    """The same value, at no cost, but the optimiser cannot see where it came from."""
    return builder.asm(ir.FunctionType(_I64, [_I64]), "", "=r,0", [value], side_effect=False)


def _at_most(width: int) -> Callable[[Array, int, int], int]:
    """f(values, start, limit): a mask with bit i set where values[start + i] <= limit."""

    def at_most(_: Any, values: Any, start: Any, limit: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            # In pieces, whose masks are joined as integers. Packing the whole vector into one takes twice as long.
            limits, masks = _repeat(builder, args[2], _LANES), []
            for first in range(0, width, _LANES):
                start = builder.add(args[1], _I64(first))
                _, vector = _load(context, builder, signature, [args[0], start], _LANES)
                above = builder.bitcast(builder.icmp_signed(">", vector, limits), ir.IntType(_LANES))
                masks.append(builder.shl(_opaque(builder, builder.zext(above, _I64)), _I64(first)))
            while len(masks) > 1:
                masks = [builder.or_(low, high) for low, high in zip(masks[::2], masks[1::2], strict=True)]
            return builder.xor(masks[0], _I64(2**width - 1))

        return types.int64(values, types.int64, types.int64), emit

    function: Callable[[Array, int, int], int] = intrinsic(at_most)
    return function


def _least(builder: Any, vector: Any) -> Any:
    name = f"llvm.vector.reduce.smin.v{vector.type.count}i64"
    return builder.call(get_or_insert_function(builder.module, ir.FunctionType(_I64, [vector.type]), name), [vector])


def _least_above(width: int) -> Callable[[Array, int, int], int]:
    """f(values, start, limit): the least of `width` values that is above the limit, or NEVER if none is."""

    def least_above(_: Any, values: Any, start: Any, limit: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            # This shift wraps round, and so makes the values up to the limit the greatest.
            shift = builder.sub(_I64(2**63 - 1), args[2])
            _, vector = _load(context, builder, signature, args, width)
            least = builder.sub(_least(builder, builder.add(vector, _repeat(builder, shift, width))), shift)
            return builder.select(builder.icmp_signed(">", least, args[2]), least, _I64(NEVER))

        return types.int64(values, types.int64, types.int64), emit

    function: Callable[[Array, int, int], int] = intrinsic(least_above)
    return function


def _on_bits(operation: Callable[[Any, Any], Any]) -> Callable[[int], int]:
    def on_bits(_: Any, mask: Any) -> Any:
        return types.int64(types.int64), lambda context, builder, signature, args: operation(builder, args[0])

    function: Callable[[int], int] = intrinsic(on_bits)
    return function


word_at_most, band_at_most = _at_most(WORD), _at_most(BAND)
word_least_above, band_least_above = _least_above(WORD), _least_above(BAND)
lowest_bit = _on_bits(lambda builder, mask: builder.cttz(mask, ir.IntType(1)(0)))
count_bits = _on_bits(lambda builder, mask: builder.ctpop(mask))
highest_bit = _on_bits(lambda builder, mask: builder.sub(_I64(63), builder.ctlz(mask, ir.IntType(1)(0))))


@inlined
def nth_bit(mask: int, skip: int) -> int:
    """The place of the set bit of a word that has `skip` set bits below it."""
    place = 0
    for level in range(5):
        half = WORD // 2 >> level
        below = count_bits((mask >> place) & ((1 << half) - 1))
        is_above = below <= skip
        place += half * is_above
        skip -= below * is_above
    return place
