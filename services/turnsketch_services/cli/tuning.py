"""Process-wide settings that a library must leave alone, but a command may choose."""

import atexit
import ctypes
import gc
import os
import sys
from contextlib import suppress

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def tune_process() -> None:
    # Nothing here multiplies matrices, and the idle threads of numpy's BLAS spin when it is imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing numba makes many objects that stay. Searching them for garbage slows both start and exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if sys.platform == "linux":
        # Let glibc reuse the memory of one batch for the next, instead of asking the kernel for fresh pages.
        with suppress(AttributeError, OSError):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_MMAP_THRESHOLD, 8 << 20)
            mallopt(_M_TRIM_THRESHOLD, 32 << 20)
