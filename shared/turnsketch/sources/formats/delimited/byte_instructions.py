"""Instructions that take many bytes of text at once. They are numba intrinsics, as in `kernels/intrinsics.py`."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

Text = NDArray[np.uint8]

SEARCHED_BYTES = 64
COPIED_BYTES = 16

_BYTE, _LANE_NUMBER = ir.IntType(8), ir.IntType(32)


def _address(context: Any, builder: Any, array_type: Any, array_and_place: Any, count: int) -> Any:
    """A pointer to the `count` bytes from `array[place]` on."""
    array, place = array_and_place
    view = context.make_array(array_type)(context, builder, array)
    return cgutils.pointer_add(builder, view.data, place, ir.VectorType(_BYTE, count).as_pointer())


def _matches(typing_context: Any, text: Any, place: Any, byte: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        found = builder.load(_address(context, builder, text, arguments[:2], SEARCHED_BYTES), align=1)
        in_first_lane = builder.insert_element(found.type(None), arguments[2], _LANE_NUMBER(0))
        first_lanes = ir.VectorType(_LANE_NUMBER, SEARCHED_BYTES)(None)
        in_every_lane = builder.shuffle_vector(in_first_lane, in_first_lane, first_lanes)
        return builder.bitcast(builder.icmp_unsigned("==", found, in_every_lane), ir.IntType(SEARCHED_BYTES))

    return numba.int64(text, numba.intp, numba.uint8), generate


matches: Callable[[Text, int, int], int] = intrinsic(_matches)
"""`matches(text, place, byte)` has its bit i set if `text[place + i]` is `byte`. It reads SEARCHED_BYTES bytes."""


def _copy_bytes(typing_context: Any, source: Any, start: Any, target: Any, place: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        copied = builder.load(_address(context, builder, source, arguments[:2], COPIED_BYTES), align=1)
        builder.store(copied, _address(context, builder, target, arguments[2:], COPIED_BYTES), align=1)

    return numba.void(source, numba.intp, target, numba.intp), generate


copy_bytes: Callable[[Text, int, Text, int], None] = intrinsic(_copy_bytes)
"""`copy_bytes(source, start, target, place)` copies COPIED_BYTES bytes from `source[start]` to `target[place]`."""
