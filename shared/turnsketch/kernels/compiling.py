"""How kernels are compiled.

Kernels allocate nothing: their callers pass in every array. That lets numba leave out reference counting,
which otherwise costs two atomic operations per array in each call between kernels.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from turnsketch.kernels.fingerprint import fingerprint

F = TypeVar("F", bound=Callable[..., Any])

# The numpy error model drops the test for zero before each division.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    # The machine code holds helpers and constants from other modules, but numba renews its cache only when the
    # function's own file changes. So the cache entry is named after all the source that can go into it.
    package = function.__globals__.get("__package__") or ""
    function.__qualname__ += "_" + fingerprint(function.__code__.co_filename, package)
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # No cache folder is writable, so compile in each process.
        return cast(F, numba.njit(**_OPTIONS)(function))


def inline(function: F) -> F:
    """Compile a function that only kernels call, into each of them."""
    return cast(F, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def subroutine(function: F) -> F:
    """Compile a function that only kernels call, and that is too long or too rarely used to inline."""
    return cast(F, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


as_index: Callable[[int], int] = np.uint64  # type: ignore[assignment]
"""Marks an index as not negative, which spares numba the test for counting from the end."""


signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]
"""numba takes arithmetic on a signed and an unsigned number to floats, so unsigned fields go through this."""


def _prefetch(typing_context: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        view = context.make_array(array)(context, builder, arguments[0])
        index = context.cast(builder, arguments[1], row, numba.intp)
        offset = builder.mul(index, builder.extract_value(view.strides, 0))
        address = cgutils.pointer_add(builder, view.data, offset, cgutils.voidptr_t)
        flag = ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(function, [address, flag(0), flag(3), flag(1)])  # read, keep in cache, data

    return numba.void(array, row), generate


prefetch: Callable[[NDArray[Any], int], None] = intrinsic(_prefetch)
"""Start loading `array[row]` into the cache. Any row is safe, even one out of range."""


def _word_at(typing_context: Any, array: Any, place: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view = context.make_array(array)(context, builder, arguments[0])
        address = cgutils.pointer_add(builder, view.data, arguments[1], ir.IntType(64).as_pointer())
        return builder.load(address, align=1)

    return numba.int64(array, numba.intp), generate


word_at: Callable[[NDArray[Any], int], int] = intrinsic(_word_at)
"""The eight bytes from a place in an array of bytes, which must have that many, as one little-endian number."""
