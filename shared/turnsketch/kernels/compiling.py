"""The decorators that compile a function with numba.

A *kernel* is a compiled function that Python calls. Kernels allocate nothing: their callers pass in every array.
That lets numba leave out reference counting, which otherwise costs two atomic operations per array in each call
between compiled functions.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from turnsketch.kernels.fingerprint import fingerprint

F = TypeVar("F", bound=Callable[..., Any])

# `_nrt` is the reference counting. The numpy error model drops the test for zero before each division.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _KernelCache(FunctionCache):  # type: ignore[misc]
    """Loads a kernel without first preparing numba's compiler, which takes half a second and 35 MiB.

    numba does that for the sake of its runtime for allocation, which kernels never call.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh = lambda: None  # numba holds its compiler's lock here, so no other thread sees this.
        try:
            return super().load_overload(signature, context)
        finally:
            del context.refresh


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    # The machine code holds helpers and constants from other modules, but numba renews its cache only when the
    # function's own file changes. So the cache entry is named after all the source that can go into it.
    package = function.__globals__.get("__package__") or ""
    function.__qualname__ += "_" + fingerprint(function.__code__.co_filename, package)
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
        compiled._cache = _KernelCache(function)
    except RuntimeError:  # No cache folder is writable, so compile in each process.
        compiled = numba.njit(**_OPTIONS)(function)
    return cast(F, compiled)


def inline_helper(function: F) -> F:
    """Compile a function that only compiled code calls. It is copied into each caller, so a call costs nothing."""
    return cast(F, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def subroutine(function: F) -> F:
    """Compile a function that only compiled code calls, and that is too long or too rarely used to inline."""
    return cast(F, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))
