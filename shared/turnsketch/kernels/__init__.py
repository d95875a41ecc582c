"""What numba kernels share: the decorators, the hashes and one hash table. Importing this imports numba."""

from turnsketch.kernels.compiling import at, inline, kernel, prefetch, signed, subroutine

__all__ = ["at", "inline", "kernel", "prefetch", "signed", "subroutine"]
