"""Estimates how many items have a count other than zero, from which buckets they fill.

An item hashes to a *level*, each half as likely as the one before, and to one bucket in that level. However many the
items are, some levels are neither empty nor full, and those tell their number.

A bucket holds the sum of its items' counts, each times a random multiplier, modulo a prime. So counts of opposite signs
do not cancel, and a sum is zero only if its bucket is empty.
"""

import math
from typing import Self

import numpy as np

from turnsketch.algorithms.linear import modular
from turnsketch.algorithms.linear.modular import RUN_LENGTH, is_small, plus, residue, times, times_small
from turnsketch.base.column import Column
from turnsketch.kernels import as_index, inline_helper, kernel
from turnsketch.kernels.hashing import bucket_for, mix
from turnsketch.kernels.intrinsics import trailing_zeros

LEVELS = 36
"""Level j takes one item in 2ʲ⁺¹, and the last takes the rest. That is enough for trillions of items."""
NOT_LIVE = -1
BYTES_PER_WIDTH = 8 * LEVELS
"""What one more bucket in each level takes."""
FEWEST_BUCKETS = 64

_SHARES = np.array([*(0.5 ** np.arange(1, LEVELS)), 0.5 ** (LEVELS - 1)])
"""The share of the items that each level takes."""
_ERROR_OF_ONE_BUCKET = 0.65
"""The estimate's relative standard error is this, divided by the root of the buckets in a level."""
_HEAVIEST_LOAD = 500
"""A bucket that expects this many items is surely filled, and the exponential of many more would overflow."""


def width_for(error: float, deviations: float) -> int:
    """The buckets that a level needs for a relative `error` to be this many standard deviations."""
    return max(math.ceil((deviations * _ERROR_OF_ONE_BUCKET / error) ** 2), FEWEST_BUCKETS)


class Occupancy:
    """The buckets of all levels, `width` in each."""

    def __init__(self, key: int, width: int) -> None:
        self._key, self._width = key, width
        self._sums = np.zeros((LEVELS, width), np.int64)

    @property
    def nbytes(self) -> int:
        return self._sums.nbytes

    def update(self, items: Column, deltas: Column, levels: Column) -> None:
        """Apply the updates, and write the level of each one's item to `levels`."""
        _add_to_sums(self._sums, self._key, items, deltas, levels, np.empty((2, RUN_LENGTH), np.int64))

    def levels(self, items: Column) -> Column:
        levels = np.empty(len(items), np.int64)
        _find_levels(self._key, items, levels)
        return levels

    def live_levels(self, items: Column) -> Column:
        """The level of each item, or NOT_LIVE if its bucket is empty, which proves that its count is zero."""
        levels = np.empty(len(items), np.int64)
        _find_live_levels(self._sums, self._key, items, levels)
        return levels

    def filled_buckets(self) -> Column:
        """How many buckets of each level are not empty."""
        filled: Column = np.count_nonzero(self._sums, axis=1)
        return filled

    def most_likely(self, filled: Column) -> tuple[float, float]:
        """The number of items that best explains the `filled_buckets`, and its relative standard error."""
        width = self._width
        low, high = 0.5, 2.0**64
        for _ in range(60):  # A bisection, for the peak of the likelihood.
            items = math.sqrt(low * high)
            # A bucket that expects `load` items is empty with a chance of exp(−load).
            loads = np.minimum(items * _SHARES / width, _HEAVIEST_LOAD)
            pull_of_filled = filled * loads / np.expm1(loads)
            pull_of_empty = (width - filled) * items * _SHARES / width
            more_is_likelier = np.sum(pull_of_filled - pull_of_empty) > 0
            low, high = (items, high) if more_is_likelier else (low, items)
        fisher_information = np.sum(width * loads**2 / np.expm1(loads))
        # This variance is for a number of items that is drawn from a Poisson distribution. Ours is fixed, so that
        # distribution's own part is taken off.
        variance = 1 / fisher_information
        return items, math.sqrt(max(variance - 1 / items, variance / 100))

    def add(self, other: Self, *, negated: bool = False) -> None:
        self._sums = modular.summed(self._sums, modular.negated(other._sums) if negated else other._sums)

    def state(self) -> Column:
        """The levels up to the last one that is not empty."""
        used = np.flatnonzero(self._sums.any(axis=1))
        return self._sums[: used.max(initial=-1) + 1]

    def restore(self, sums: Column) -> None:
        self._sums[: len(sums)] = sums


@kernel
def _add_to_sums(
    sums: Column, key: int, items: Column, deltas: Column, levels: Column, stage: Column
) -> None:
    """The two rows of `stage` are room for the buckets and the amounts of a run of updates."""
    buckets, amounts = stage[0], stage[1]
    for start in range(0, len(items), RUN_LENGTH):
        run = slice(start, start + RUN_LENGTH)
        own_items, own_levels = items[run], levels[run]
        for i in range(len(own_items)):
            own_levels[i], buckets[i], amounts[i] = _place_of(own_items[i], key, sums.shape[1])
        _multiply(amounts, deltas[run])
        for i in range(len(own_items)):
            level, bucket = as_index(own_levels[i]), as_index(buckets[i])
            sums[level, bucket] = plus(sums[level, bucket], amounts[i])


@inline_helper
def _multiply(amounts: Column, counts: Column) -> None:
    are_small = True
    for i in range(len(counts)):
        are_small &= is_small(counts[i])
    if are_small:
        for i in range(len(counts)):
            amounts[i] = times_small(amounts[i], counts[i])
    else:
        for i in range(len(counts)):
            amounts[i] = times(amounts[i], residue(counts[i]))


@kernel
def _find_levels(key: int, items: Column, levels: Column) -> None:
    for i in range(len(items)):
        levels[i], _, _ = _place_of(items[i], key, width=1)


@kernel
def _find_live_levels(sums: Column, key: int, items: Column, levels: Column) -> None:
    for i in range(len(items)):
        level, bucket, _ = _place_of(items[i], key, sums.shape[1])
        levels[i] = level if sums[as_index(level), as_index(bucket)] else NOT_LIVE


@inline_helper
def _place_of(item: int, key: int, width: int) -> tuple[int, int, int]:
    """An item's level, its bucket in that level, and its multiplier."""
    level_hash = mix(item ^ key)
    bucket_hash = mix(level_hash + 1)
    return min(trailing_zeros(level_hash), LEVELS - 1), bucket_for(bucket_hash, width), mix(bucket_hash)
