"""What numba kernels share: the decorators, the hashes and one hash table. Importing this imports numba."""

from turnsketch.kernels.compiling import inline_helper, kernel, subroutine
from turnsketch.kernels.intrinsics import as_index, as_signed, as_unsigned, prefetch

__all__ = ["as_index", "as_signed", "as_unsigned", "inline_helper", "kernel", "prefetch", "subroutine"]
