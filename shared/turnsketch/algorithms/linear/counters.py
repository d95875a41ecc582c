"""The two tables of `count-sketch`: one estimates an item's count, and one spells out the ids of heavy items."""

from typing import NamedTuple

import numpy as np

from turnsketch.algorithms.linear.machine import add_by_bits
from turnsketch.base.column import Column
from turnsketch.base.hashing import mix as mix_all
from turnsketch.kernels import as_index, inline, kernel, prefetch
from turnsketch.kernels.hashing import mix, top_bits

SPELLING_ROWS = 2

_PEELINGS = 4
_LOOKAHEAD = 4
_MOST_SLOTS = 1 << 14


class Counters(NamedTuple):
    keys: Column
    """One for each row of `counts`, and then of `bits`."""
    counts: Column
    """Rows of buckets. An item is added to one in each row, with a random sign."""
    bits: Column
    """The same, but a bucket has a counter for each bit of an id, and that bit flips the sign."""

    def emptied(self) -> "Counters":
        return Counters(self.keys, np.zeros_like(self.counts), np.zeros_like(self.bits))


def add(counters: Counters, items: Column, deltas: Column) -> None:
    """The counters wrap around, so the caller must make sure that the results fit."""
    slots = min(1 << len(items).bit_length(), _MOST_SLOTS)
    gathered = np.empty((2, len(items) + slots), np.int64)
    count = _gather(items, deltas, np.zeros((slots, 2), np.int64), gathered)
    _add(counters, gathered[0, :count], gathered[1, :count])


@kernel
def _gather(items: Column, deltas: Column, recent: Column, gathered: Column) -> int:
    """Sum the updates of an item for as long as it keeps its slot. Popular items then cost little."""
    count = 0
    for i in range(len(items)):
        slot = as_index(mix(items[i]) & len(recent) - 1)
        item, total = recent[slot, 0], recent[slot, 1]
        gathered[0, as_index(count)], gathered[1, as_index(count)] = item, total
        count += (item != items[i]) & (total != 0)
        recent[slot, 0], recent[slot, 1] = items[i], deltas[i] + total * (item == items[i])
    for place in range(len(recent)):
        gathered[0, as_index(count)], gathered[1, as_index(count)] = recent[place, 0], recent[place, 1]
        count += recent[place, 1] != 0
    return count


@kernel
def _add(counters: Counters, items: Column, deltas: Column) -> None:
    """One row at a time, so that it stays in the cache."""
    for row in range(len(counters.counts)):
        buckets, key = counters.counts[row], counters.keys[row]
        for i in range(len(items)):
            bucket, amount = _placed(mix(items[i] ^ key), len(buckets), deltas[i])
            buckets[as_index(bucket)] += amount
    for row in range(len(counters.bits)):
        buckets, key = counters.bits[row], counters.keys[len(counters.counts) + row]
        for i in range(len(items)):
            bucket, amount = _placed(mix(items[i] ^ key), len(buckets), deltas[i])
            ahead, _ = _placed(mix(items[min(i + _LOOKAHEAD, len(items) - 1)] ^ key), len(buckets), 0)
            for line in range(0, 64, 8):
                prefetch(buckets[as_index(ahead)], line)
            add_by_bits(buckets, bucket, items[i], amount)


@inline
def _placed(hashed: int, width: int, delta: int) -> tuple[int, int]:
    return top_bits(hashed, 31) * width >> 31, delta * (1 - 2 * (hashed & 1))


def _places(items: Column, key: int, width: int) -> tuple[Column, Column]:
    hashed = mix_all(items ^ key)
    return (hashed.view(np.uint64) >> np.uint64(33)).view(np.int64) * width >> 31, 1 - 2 * (hashed & 1)


def estimates(counters: Counters, items: Column) -> Column:
    rows = []
    for key, counts in zip(counters.keys, counters.counts, strict=False):
        buckets, signs = _places(items, key, len(counts))
        rows.append(counts[buckets] * signs)
    medians: Column = np.sort(rows, axis=0)[len(rows) // 2]
    return medians


def heavy_items(counters: Counters, least: int) -> Column:
    """The items that dominate a bucket, and whose estimates exceed `least`.

    Taking those out lets the ones behind them be read too.
    """
    rest, found = Counters(counters.keys, counters.counts.copy(), counters.bits.copy()), np.zeros(0, np.int64)
    for _ in range(_PEELINGS):
        new = np.setdiff1d(np.concatenate([_spelt(rest, row) for row in range(SPELLING_ROWS)]), found)
        counts = estimates(rest, new)
        new, counts = new[np.abs(counts) > least], counts[np.abs(counts) > least]
        if not len(new):
            break
        found = np.concatenate([found, new])
        _add(rest, new, -counts)
    return found


def _spelt(counters: Counters, row: int) -> Column:
    """The signs in a bucket spell an id or its complement. It must hash to that bucket, and have a count to match."""
    bits, key = counters.bits[row], counters.keys[len(counters.counts) + row]
    spelt = np.packbits(bits > 0, axis=1, bitorder="little").view("<i8").ravel()
    candidates, homes = np.concatenate([spelt, ~spelt]), np.tile(np.arange(len(bits)), 2)
    buckets, signs = _places(candidates, key, len(bits))
    kept = np.flatnonzero(buckets == homes)
    seen = (
        np.mean(np.abs(bits[homes[kept]].astype(float)), axis=1)
        * signs[kept]
        * np.where(kept < len(bits), 1, -1)
    )
    claimed = estimates(counters, candidates[kept])
    matching: Column = candidates[kept][(seen != 0) & (np.abs(claimed - seen) <= np.abs(seen) / 2)]
    return matching
