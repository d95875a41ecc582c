"""Arithmetic modulo the prime 2⁶⁴ − 59, in kernels and on arrays.

A *residue* is a number from 0 to the prime less one. It is held as the int64 with the same bits.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic
from numpy.typing import NDArray

from turnsketch.base.column import Column
from turnsketch.kernels import as_unsigned, inline_helper
from turnsketch.kernels.integers import low_bits, top_bits

PRIME_GAP = 59
"""How far the prime is below 2⁶⁴. So 2⁶⁴ is this number, modulo the prime."""
PRIME = 2**64 - PRIME_GAP
"""The largest prime below 2⁶⁴. No 64-bit count but zero is a multiple of it."""
RUN_LENGTH = 256
"""A kernel takes this many updates at a time, so that its arithmetic is in short loops that vectorise."""

_INVERTING_POWER = PRIME - 2 - 2**64
"""The prime less two, as the int64 with the same bits."""
_HALF = 32
_SMALL_LIMIT = 1 << 30
_ONLY_GAP = np.array(PRIME_GAP, np.uint64)
_WORD, _DOUBLE_WORD = ir.IntType(64), ir.IntType(128)


@inline_helper
def residue(count: int) -> int:
    """The residue of a signed count. The bits of a negative one read as 2⁶⁴ more, which is the gap too much."""
    return count - PRIME_GAP * (count < 0)


@inline_helper
def plus(first: int, second: int) -> int:
    """The sum of two residues."""
    total = first + second
    # The sum reaches the prime exactly when adding the gap too makes it wrap around 2⁶⁴.
    reaches_prime = as_unsigned(total + PRIME_GAP) < as_unsigned(first)
    return total + PRIME_GAP if reaches_prime else total


def _times(typing_context: Any, first: Any, second: Any) -> Any:
    """Written in LLVM code, because numba has no 128-bit product."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        product = builder.mul(*(builder.zext(factor, _DOUBLE_WORD) for factor in arguments))
        # Each 2⁶⁴ in the product is replaced by the gap. After two such steps it is below twice the prime.
        for _ in range(2):
            high = builder.lshr(product, _DOUBLE_WORD(64))
            low = builder.and_(product, _DOUBLE_WORD(2**64 - 1))
            product = builder.add(builder.mul(high, _DOUBLE_WORD(PRIME_GAP)), low)
        reaches_prime = builder.icmp_unsigned(">=", product, _DOUBLE_WORD(PRIME))
        reduced = builder.select(reaches_prime, builder.sub(product, _DOUBLE_WORD(PRIME)), product)
        return builder.trunc(reduced, _WORD)

    return numba.int64(numba.int64, numba.int64), generate


times: Callable[[int, int], int] = intrinsic(_times)
"""The product of two residues. Only compiled code can call it."""


@inline_helper
def is_small(count: int) -> bool:
    """Whether `times_small` can take this count."""
    return as_unsigned(count + _SMALL_LIMIT) < as_unsigned(2 * _SMALL_LIMIT)


@inline_helper
def times_small(number: int, count: int) -> int:
    """`times(number, residue(count))` for a count that `is_small`. A loop over this becomes vector instructions.

    Those have no 128-bit product, so each half of the number is multiplied separately.
    """
    size = low_bits(abs(count), _HALF)
    upper, lower = top_bits(number, _HALF) * size, low_bits(number, _HALF) * size
    # The upper product stands 32 bits higher. Each 2⁶⁴ in it is replaced by the gap.
    product = plus(upper << _HALF, lower + PRIME_GAP * top_bits(upper, _HALF))
    return -PRIME_GAP - product if (count < 0) & (product != 0) else product


@inline_helper
def inverse(number: int) -> int:
    """The residue whose product with `number` is 1. By Fermat's little theorem, it is a power of `number`."""
    result = 1
    for bit in range(64):
        if (_INVERTING_POWER >> bit) & 1:
            result = times(result, number)
        number = times(number, number)
    return result


def summed(first: Column, second: Column, gaps: NDArray[np.uint64] = _ONLY_GAP) -> Column:
    """The sums of two arrays of residues. With `gaps`, each word of the last axis has the modulus 2⁶⁴ less its own."""
    before, added = first.view(np.uint64), second.view(np.uint64)
    less_modulus = before + added + gaps
    reaches_modulus = less_modulus < before
    return np.where(reaches_modulus, less_modulus, before + added).view(np.int64)


def negated(residues: Column, gaps: NDArray[np.uint64] = _ONLY_GAP) -> Column:
    """The negatives of an array of residues. `gaps` is as for `summed`."""
    return np.where(residues == 0, 0, -residues - gaps.astype(np.int64))
