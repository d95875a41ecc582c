"""Casts and machine instructions that Python has no way to write. Only compiled code can call the instructions.

Each instruction is a numba *intrinsic*: a function that is given the types of the arguments, and returns the
signature and a function that writes the LLVM code.
"""

from collections.abc import Callable, Sized
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

as_index: Callable[[int], int] = np.uint64  # type: ignore[assignment]
"""Marks an index as not negative, which spares numba the test for counting from the end."""

as_unsigned: Callable[[int], int] = np.uint64  # type: ignore[assignment]
"""The same 64 bits as a number from 0 up, for a comparison or a shift that must ignore the sign."""

as_signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]
"""An unsigned number as a signed one. numba would take arithmetic on one of each kind to floats."""

# The arguments of llvm.prefetch after the address.
_FOR_READING, _KEEP_IN_EVERY_CACHE, _AS_DATA = 0, 3, 1


def _prefetch(typing_context: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        view = context.make_array(array)(context, builder, arguments[0])
        index = context.cast(builder, arguments[1], row, numba.intp)
        offset = builder.mul(index, builder.extract_value(view.strides, 0))
        address = cgutils.pointer_add(builder, view.data, offset, cgutils.voidptr_t)
        flag = ir.IntType(32)
        function_type = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
        builder.call(function, [address, flag(_FOR_READING), flag(_KEEP_IN_EVERY_CACHE), flag(_AS_DATA)])

    return numba.void(array, row), generate


prefetch: Callable[[Sized, int], None] = intrinsic(_prefetch)
"""`prefetch(array, row)` starts loading `array[row]` into the cache. Any row is safe, even one out of range."""


def _word_at(typing_context: Any, array: Any, place: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view = context.make_array(array)(context, builder, arguments[0])
        address = cgutils.pointer_add(builder, view.data, arguments[1], ir.IntType(64).as_pointer())
        return builder.load(address, align=1)

    return numba.int64(array, numba.intp), generate


word_at: Callable[[NDArray[np.uint8], int], int] = intrinsic(_word_at)
"""`word_at(text, place)` reads eight bytes as one little-endian number. The array must have that many left."""


def _trailing_zeros(typing_context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zero_is_undefined = ir.IntType(1)(0)
        return builder.cttz(arguments[0], zero_is_undefined)

    return numba.int64(numba.int64), generate


trailing_zeros: Callable[[int], int] = intrinsic(_trailing_zeros)
"""The position of a number's lowest 1 bit, or 64 if the number is 0."""


def _choose(typing_context: Any, condition: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen = builder.select(*arguments)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return numba.int64(numba.boolean, numba.int64, numba.int64), generate


choose: Callable[[bool, int, int], int] = intrinsic(_choose)
"""`choose(condition, a, b)` is `a if condition else b`, but never becomes a branch that could be mispredicted."""
