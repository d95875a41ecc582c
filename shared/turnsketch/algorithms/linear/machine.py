"""Machine operations that numba does not offer, for kernels only. Numbers are passed as their 64 bits."""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

FOLD = 59
PRIME = 2**64 - FOLD
"""The largest below 2⁶⁴, so that no 64-bit count is a multiple of it."""

_WORD, _DOUBLE_WORD, _LANE = ir.IntType(64), ir.IntType(128), ir.IntType(32)


def _row(context: Any, builder: Any, array: Any, value: Any, row: Any, lanes: int) -> Any:
    """A pointer to a row of a contiguous array, as one vector."""
    start = context.make_array(array)(context, builder, value).data
    offset = builder.mul(row, _WORD(8 * lanes))
    return cgutils.pointer_add(builder, start, offset, ir.VectorType(_WORD, lanes).as_pointer())


def _vector(builder: Any, words: list[Any]) -> Any:
    vector = ir.VectorType(_WORD, len(words))(ir.Undefined)
    for lane, word in enumerate(words):
        vector = builder.insert_element(vector, word, _LANE(lane))
    return vector


def _times(typing_context: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        product = builder.mul(*(builder.zext(factor, _DOUBLE_WORD) for factor in arguments))
        for _ in range(2):  # 2⁶⁴ is FOLD, modulo the prime.
            high = builder.lshr(product, _DOUBLE_WORD(64))
            low = builder.and_(product, _DOUBLE_WORD(2**64 - 1))
            product = builder.add(builder.mul(high, _DOUBLE_WORD(FOLD)), low)
        over = builder.icmp_unsigned(">=", product, _DOUBLE_WORD(PRIME))
        return builder.trunc(builder.select(over, builder.sub(product, _DOUBLE_WORD(PRIME)), product), _WORD)

    return numba.int64(numba.int64, numba.int64), generate


def _add_to_cell(typing_context: Any, cells: Any, row: Any, addend: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = _row(context, builder, cells, arguments[0], arguments[1], 4)
        added = _vector(builder, cgutils.unpack_tuple(builder, arguments[2]))
        before = builder.load(pointer, align=8)
        folds = added.type([0, FOLD, FOLD, FOLD])
        # The sum reaches the prime exactly where this one wraps around.
        folded = builder.add(before, builder.add(added, folds))
        wrapped = builder.icmp_unsigned("<", folded, before)
        builder.store(builder.select(wrapped, folded, builder.add(before, added)), pointer, align=8)

    return numba.void(cells, numba.int64, addend), generate


def _add_by_bits(typing_context: Any, counters: Any, row: Any, bits: Any, amount: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = _row(context, builder, counters, arguments[0], arguments[1], 64)
        plus, minus = (_vector(builder, [word] * 64) for word in (arguments[3], builder.neg(arguments[3])))
        added = builder.select(builder.bitcast(arguments[2], ir.VectorType(ir.IntType(1), 64)), plus, minus)
        builder.store(builder.add(builder.load(pointer, align=8), added), pointer, align=8)

    return numba.void(counters, numba.int64, numba.int64, numba.int64), generate


def _trailing_zeros(typing_context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return numba.int64(numba.int64), generate


times: Callable[[int, int], int] = intrinsic(_times)
"""The product modulo PRIME."""
add_to_cell: Callable[[NDArray[Any], int, tuple[int, int, int, int]], None] = intrinsic(_add_to_cell)
"""Add to a row of four: modulo 2⁶⁴ in the first, and modulo PRIME in the others."""
add_by_bits: Callable[[NDArray[Any], int, int, int], None] = intrinsic(_add_by_bits)
"""In a row of 64, add the amount where a number has a 1, and subtract it where it has a 0."""
trailing_zeros: Callable[[int], int] = intrinsic(_trailing_zeros)
"""64 for 0."""
