"""The counters of `count-sketch`, in rows of buckets. In each row, an item hashes to one bucket and to a sign.

An item's bucket, times its sign, is its count plus the noise of the other items there. The noise averages zero, so the
median over the rows is a good estimate. Two more rows let `heavy_items.py` read the ids of the heaviest items.
"""

from typing import NamedTuple

import numpy as np

from turnsketch.algorithms.linear.vector_instructions import ID_BITS, add_by_bits
from turnsketch.base.column import Column
from turnsketch.base.hashing import mix as mix_all
from turnsketch.kernels import as_index, inline_helper, kernel, prefetch
from turnsketch.kernels.hashing import BUCKET_BITS, bucket_for, mix

SPELLING_ROWS = 2

_LOOKAHEAD = 4
"""How many updates ahead a spelling bucket is prefetched."""
_COUNTERS_PER_CACHE_LINE = 8
_MOST_SLOTS = 1 << 14
"""The size of the table in which updates to one item are combined. It must stay in the cache."""
_ESTIMATED_AT_ONCE = 512


class Counters(NamedTuple):
    keys: Column
    """The hash key of each row of `counts`, and then of each row of `bits`."""
    counts: Column
    """The rows that estimate counts, with one counter in each bucket."""
    bits: Column
    """The rows that spell ids. A bucket has a counter for each bit of an id, and a 0 bit flips the item's sign."""

    @property
    def tables(self) -> tuple[Column, Column]:
        return self.counts, self.bits

    def emptied(self) -> "Counters":
        return Counters(self.keys, np.zeros_like(self.counts), np.zeros_like(self.bits))

    def copy(self) -> "Counters":
        return Counters(self.keys, self.counts.copy(), self.bits.copy())


def add(counters: Counters, items: Column, deltas: Column) -> None:
    """Apply a batch of updates. The counters wrap around, so the caller must make sure that the results fit."""
    slots = min(1 << len(items).bit_length(), _MOST_SLOTS)
    combined = np.empty((2, len(items) + slots), np.int64)
    count = _combine_repeats(items, deltas, np.zeros((slots, 2), np.int64), combined)
    add_each(counters, combined[0, :count], combined[1, :count])


def estimates(counters: Counters, items: Column) -> Column:
    """The estimated count of each item."""
    medians = np.empty(len(items), np.int64)
    _find_medians(counters, items, np.empty((len(counters.counts), _ESTIMATED_AT_ONCE), np.int64), medians)
    return medians


def buckets_and_signs(items: Column, key: int, width: int) -> tuple[Column, Column]:
    """Where items go in a row of `width` buckets. This is `_bucket_and_amount` for whole arrays."""
    hashed = mix_all(items ^ key)
    top_bits = (hashed.view(np.uint64) >> np.uint64(64 - BUCKET_BITS)).view(np.int64)
    return (top_bits * width) >> BUCKET_BITS, 1 - 2 * (hashed & 1)


@kernel
def _combine_repeats(items: Column, deltas: Column, recent: Column, combined: Column) -> int:
    """Sum the updates to an item for as long as it keeps its slot in `recent`, so that popular items cost little.

    The two rows of `combined` get the items and their sums. Returns how many there are.
    """
    count = 0
    for i in range(len(items)):
        slot = as_index(mix(items[i]) & (len(recent) - 1))
        held, total = recent[slot, 0], recent[slot, 1]
        # To avoid a branch, the slot's item is always written out, and kept only if this update evicts it.
        combined[0, as_index(count)], combined[1, as_index(count)] = held, total
        count += (held != items[i]) & (total != 0)
        recent[slot, 0], recent[slot, 1] = items[i], deltas[i] + total * (held == items[i])
    for place in range(len(recent)):
        combined[0, as_index(count)], combined[1, as_index(count)] = recent[place, 0], recent[place, 1]
        count += recent[place, 1] != 0
    return count


@kernel
def add_each(counters: Counters, items: Column, deltas: Column) -> None:
    """Apply updates without combining them. It works on one row at a time, so that the row stays in the cache."""
    for row in range(len(counters.counts)):
        buckets, key = counters.counts[row], counters.keys[row]
        for i in range(len(items)):
            bucket, amount = _bucket_and_amount(mix(items[i] ^ key), len(buckets), deltas[i])
            buckets[as_index(bucket)] += amount
    for row in range(len(counters.bits)):
        buckets, key = counters.bits[row], counters.keys[len(counters.counts) + row]
        for i in range(len(items)):
            bucket, amount = _bucket_and_amount(mix(items[i] ^ key), len(buckets), deltas[i])
            coming_item = items[min(i + _LOOKAHEAD, len(items) - 1)]
            coming_bucket = bucket_for(mix(coming_item ^ key), len(buckets))
            for counter in range(0, ID_BITS, _COUNTERS_PER_CACHE_LINE):
                prefetch(buckets[as_index(coming_bucket)], counter)
            add_by_bits(buckets, bucket, items[i], amount)


@kernel
def _find_medians(counters: Counters, items: Column, by_row: Column, medians: Column) -> None:
    """Fill in each item's median over the rows. `by_row` is room for what each row says of some items."""
    rows = len(counters.counts)
    for start in range(0, len(items), _ESTIMATED_AT_ONCE):
        some = items[start : start + _ESTIMATED_AT_ONCE]
        for row in range(rows):
            buckets, key = counters.counts[row], counters.keys[row]
            for i in range(len(some)):
                bucket, sign = _bucket_and_amount(mix(some[i] ^ key), len(buckets), 1)
                by_row[row, i] = sign * buckets[as_index(bucket)]
        # This is a bubble sort of all the columns at once, which stops when the middle row is in place.
        for last in range(rows - 1, rows // 2 - 1, -1):
            for row in range(last):
                lower, upper = by_row[row], by_row[row + 1]
                for i in range(len(some)):
                    lower[i], upper[i] = min(lower[i], upper[i]), max(lower[i], upper[i])
        for i in range(len(some)):
            medians[start + i] = by_row[rows // 2, i]


@inline_helper
def _bucket_and_amount(hashed: int, width: int, delta: int) -> tuple[int, int]:
    """The top bits of an item's hash choose its bucket, and the lowest bit the sign of its delta."""
    sign = 1 - 2 * (hashed & 1)
    return bucket_for(hashed, width), delta * sign
