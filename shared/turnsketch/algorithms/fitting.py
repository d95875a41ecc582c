"""Turns a limit in bytes into the size of a structure."""

from bisect import bisect_right
from collections.abc import Callable

UNLIMITED = 1 << 62
"""More bytes than any structure can use."""


def largest_that_fits(sizes: range, bytes_for: Callable[[int], int], memory: int) -> int:
    """The last of the `sizes` that takes at most `memory`, or else the first. The bytes must not fall along them.

    >>> largest_that_fits(range(1, 100), lambda side: 8 * side**2, memory=1000)
    11
    """
    return sizes[max(bisect_right(sizes, memory, key=bytes_for) - 1, 0)]
