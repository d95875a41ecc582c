"""An exact count for every pair of ids, in memory proportional to the pairs whose count is not zero."""

import sys
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnsketch.base.column import Column
from turnsketch.base.errors import InputError, MemoryLimitError
from turnsketch.kernels import inline_helper, kernel
from turnsketch.kernels.arrays import capacity_for, extended, total_bytes
from turnsketch.kernels.integers import sum_overflows
from turnsketch.kernels.table import (
    ABSENT,
    find_pair,
    new_table,
    pair_tag,
    place_at,
    point_slot,
    prefetch_slot,
    vacate,
)

_ROW_BYTES = 40
"""A row has two ids, a count, and two slots of the table."""
_LOOKAHEAD = 16
"""How many updates ahead a slot is prefetched."""
_SUM, _SET, _DIRECTIONS = range(3)
"""What a count is. For directions it has one bit for each."""


class _Rows(NamedTuple):
    """The live pairs fill the first rows, in an order that depends only on the updates."""

    pairs: Column
    """The lower and the higher id of row r are at 2r and 2r + 1."""
    counts: Column
    table: Column
    """Finds the place of a pair in `pairs`."""


class PairCounts:
    """The counts of unordered pairs. A pair is *live* while its count is not zero.

    Deltas add up. With `as_set`, a count is instead 1 after an insertion and 0 after a deletion.
    With a `memory`, it raises `MemoryLimitError` at the first update that would take more bytes than that.
    """

    def __init__(self, *, as_set: bool, room: int = 0, memory: int | None = None) -> None:
        self._as_set = as_set
        self._most_rows = sys.maxsize if memory is None else memory // _ROW_BYTES
        capacity = min(capacity_for(room), self._most_rows)
        self._rows = _Rows(
            np.zeros(2 * capacity, np.int64), np.zeros(capacity, np.int64), new_table(capacity)
        )
        self.live = 0
        """The number of live pairs."""
        self.peak = room
        """The most pairs that have been live at once. A restored copy passes it as `room`."""

    @property
    def pairs(self) -> Column:
        """The live pairs, as rows (lower id, higher id)."""
        return self._rows.pairs[: 2 * self.live].reshape(-1, 2)

    @property
    def counts(self) -> Column:
        """The count of each row of `pairs`."""
        return self._rows.counts[: self.live]

    @property
    def nbytes(self) -> int:
        return total_bytes(self._rows)

    def update(self, first: Column, second: Column, delta: Column) -> NDArray[np.bool_]:
        """Apply updates to the unordered pairs, and return which of them changed a count."""
        return self._apply(_SET if self._as_set else _SUM, first, second, delta)

    def update_directions(self, first: Column, second: Column, delta: Column) -> NDArray[np.bool_]:
        """Insert and delete each direction of a pair by itself, and return after which updates the pair is live."""
        return self._apply(_DIRECTIONS, first, second, delta)

    def _apply(self, counting: int, first: Column, second: Column, delta: Column) -> NDArray[np.bool_]:
        outcomes = np.zeros(len(delta), np.bool_)
        done = 0
        while True:
            done, self.live, peak, overflowed = _update(
                self._rows, self.live, counting, first, second, delta, outcomes, done
            )
            self.peak = max(self.peak, peak)
            if overflowed:
                raise InputError(f"the count of {first[done]} {second[done]} no longer fits in 64 bits")
            if done == len(delta):
                return outcomes
            self._grow()

    def _grow(self) -> None:
        pairs, counts, table = self._rows
        if (capacity := min(2 * len(counts), self._most_rows)) == len(counts):
            raise MemoryLimitError(f"it stores every edge, and {self.live:,} of them fill that")
        self._rows = _Rows(
            extended(pairs, 2 * capacity), extended(counts, capacity), new_table(capacity, table)
        )


@kernel
def _update(
    rows: _Rows,
    live: int,
    counting: int,
    first: Column,
    second: Column,
    delta: Column,
    outcomes: NDArray[np.bool_],
    start: int,
) -> tuple[int, int, int, bool]:
    """Apply the updates from `start` on, and stop early at one that needs another row or would overflow.

    Returns the position reached, the live pairs now and at most, and whether an overflow stopped it.
    """
    pairs, counts, table = rows
    peak = live
    for i in range(start, len(delta)):
        ahead = min(i + _LOOKAHEAD, len(delta) - 1)
        prefetch_slot(table, pair_tag(min(first[ahead], second[ahead]), max(first[ahead], second[ahead])))

        low, high = min(first[i], second[i]), max(first[i], second[i])
        slot = find_pair(table, pairs, low, high)
        # A row has two places. The shift leaves ABSENT, which is −1, as it is.
        row = place_at(table, slot) >> 1
        before = 0 if row == ABSENT else counts[row]
        if counting == _SUM and sum_overflows(before, delta[i]):
            return i, live, peak, True
        if counting == _SUM or not delta[i]:
            after = before + delta[i]
        else:
            bit = 2 if counting == _DIRECTIONS and first[i] > second[i] else 1
            after = before | bit if delta[i] > 0 else before & ~bit
        outcomes[i] = after != (0 if counting == _DIRECTIONS else before)
        if after == before:
            continue
        if row == ABSENT:
            if live == len(counts):
                return i, live, peak, False
            row, live = live, live + 1
            peak = max(peak, live)
            pairs[2 * row], pairs[2 * row + 1] = low, high
            point_slot(table, slot, pair_tag(low, high), 2 * row)
        counts[row] = after
        if after == 0:
            vacate(table, slot)
            live -= 1
            if row != live:  # The last row fills the gap.
                _move_row(rows, live, row)
    return len(delta), live, peak, False


@inline_helper
def _move_row(rows: _Rows, source: int, target: int) -> None:
    pairs, counts, table = rows
    low, high = pairs[2 * source], pairs[2 * source + 1]
    point_slot(table, find_pair(table, pairs, low, high), pair_tag(low, high), 2 * target)
    pairs[2 * target], pairs[2 * target + 1], counts[target] = low, high, counts[source]
