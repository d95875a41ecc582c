"""What numba kernels share: the decorators, the hashes and one hash table. Importing this imports numba."""

from turnsketch.kernels.compiling import as_index, inline, kernel, prefetch, signed, subroutine

__all__ = ["as_index", "inline", "kernel", "prefetch", "signed", "subroutine"]
