"""A set of unordered pairs that remembers when each was last seen, so that the oldest can expire."""

from typing import NamedTuple

import numpy as np

from turnsketch.base.column import Column
from turnsketch.kernels import as_index, inline_helper, kernel, prefetch
from turnsketch.kernels.arrays import extended
from turnsketch.kernels.table import (
    find_tagged_pair,
    first_place,
    new_table,
    pair_tag,
    place_at,
    point_slot,
    prefetch_slot,
)
from turnsketch.views.outcomes import Outcomes

_ROW = 3
"""A row is the pair's lower id, its higher id, and the moment when it was last seen."""
_HIGH, _SEEN = 1, 2
_GONE = -(2**63)
"""Stands in a row for the moment, once the row is out of date."""
_LOOKAHEAD = 16
_CHUNK = 1024
_ROOM_FACTOR = 3
"""Rows for each live pair after packing. With fewer, packing takes a large share of the time."""
_SMALLEST_CAPACITY = 1 << 14

# The places of the counters. _LOADED is the number of live pairs that the later ones start from. The last four
# count updates, and are in this order so that `_outcome_of` can pick one without a branch.
_HEAD, _TAIL, _LOADED, _LOOPS, _EXPIRED, _ABSENT, _DELETED, _ADDED, _REPEATS = _COUNTERS = range(9)


class _Queue(NamedTuple):
    """The rows from the head to the tail, oldest first, and a table that finds each pair's latest row.

    A pair that is seen again or deleted leaves its row marked gone. Its slot in the table stays until the rows
    are next packed, so expiring a pair takes no look-up.
    """

    rows: Column
    table: Column
    counters: Column
    tags: Column
    """Scratch space for the tags of a chunk of updates."""


class PairUpdates(NamedTuple):
    """Columns of updates to pairs, with the moment of each."""

    first: Column
    second: Column
    delta: Column
    moment: Column


class LastSeen:
    """A pair expires `width` after it was last seen.

    The pair of an id with itself is a loop, and is dropped unless `keeps_loops` is set.
    """

    def __init__(self, width: int, *, keeps_loops: bool) -> None:
        self._width = width
        self._keeps_loops = keeps_loops
        self._queue = _Queue(
            rows=np.zeros(0, np.int64),
            table=new_table(0),
            counters=np.zeros(len(_COUNTERS), np.int64),
            tags=np.zeros(_CHUNK + _LOOKAHEAD, np.int64),
        )

    def __len__(self) -> int:
        counters = self._queue.counters
        return int(counters[_LOADED] + counters[_ADDED] - counters[_DELETED] - counters[_EXPIRED])

    @property
    def outcomes(self) -> Outcomes:
        return Outcomes(*self._queue.counters[[_LOOPS, _REPEATS, _ABSENT, _DELETED, _EXPIRED]].tolist())

    def rows(self) -> Column:
        """The rows of the live pairs, oldest first."""
        rows, _, counters, _ = self._queue
        held = rows[counters[_HEAD] : counters[_TAIL]].reshape(-1, _ROW)
        return held.compress(held[:, _SEEN] != _GONE, axis=0)

    def load(self, live: Column) -> None:
        """Hold these `rows()` instead, with room to spare."""
        capacity = max(_ROOM_FACTOR * len(live), _SMALLEST_CAPACITY)
        counters = self._queue.counters
        counters[_HEAD], counters[_TAIL] = 0, live.size
        counters[_LOADED] += len(live) - len(self)
        self._queue = self._queue._replace(
            rows=extended(live.reshape(-1), _ROW * capacity), table=new_table(capacity)
        )
        _pack(self._queue)

    def feed(self, updates: PairUpdates, start: int, room: int) -> tuple[PairUpdates, int]:
        """Take the updates from `start` on, until they have made `room` changes to the set.

        Returns those changes, and the place of the first update that was not taken.
        """
        changes = PairUpdates(*np.empty((len(PairUpdates._fields), room), np.int64))
        made = 0
        while True:
            start, made = _feed(self._queue, self._width, self._keeps_loops, updates, start, changes, made)
            if start == len(updates.delta) or made == room:
                return PairUpdates(*(column[:made] for column in changes)), start
            self._make_room()

    def _make_room(self) -> None:
        rows, table, *_ = self._queue
        live, capacity = len(self), len(rows) // _ROW
        if 0 < live == capacity:  # No row is out of date, so the table need only be spread out.
            self._queue = self._queue._replace(
                rows=extended(rows, 2 * len(rows)), table=new_table(2 * capacity, table)
            )
        elif 2 * live < capacity <= max(2 * _ROOM_FACTOR * live, _SMALLEST_CAPACITY):  # The size still suits.
            table.fill(0)
            _pack(self._queue)
        else:
            self.load(self.rows())


@kernel
def _feed(
    queue: _Queue,
    width: int,
    keeps_loops: bool,
    updates: PairUpdates,
    start: int,
    changes: PairUpdates,
    made: int,
) -> tuple[int, int]:
    """Stops early when `changes` or the queue is full. Returns where it stopped, and the changes made so far."""
    rows, table, counters, tags = queue
    count, room = len(updates.delta), len(changes.delta)
    head, tail = counters[_HEAD], counters[_TAIL]
    for i in range(start, count):
        j = (i - start) % _CHUNK
        if j == 0:
            _tag_chunk(updates.first[i:], updates.second[i:], tags)
        now, made_before = updates.moment[i], made
        while head < tail and rows[as_index(head + _SEEN)] <= now - width and made < room:
            seen = rows[as_index(head + _SEEN)]
            _draft_change(changes, made, rows[as_index(head)], rows[as_index(head + _HIGH)], -1, seen + width)
            made += seen != _GONE
            head += _ROW
        counters[_EXPIRED] += made - made_before
        if made == room or tail == len(rows):
            count = i
            break
        prefetch_slot(table, tags[as_index(j + _LOOKAHEAD)])
        prefetch(rows, first_place(table, tags[as_index(j + _LOOKAHEAD // 2)]))

        u, v, delta = updates.first[as_index(i)], updates.second[as_index(i)], updates.delta[as_index(i)]
        if u == v and not keeps_loops:
            counters[_LOOPS] += 1
        elif delta:
            tag, low, high, inserts = tags[as_index(j)], min(u, v), max(u, v), delta > 0
            slot = find_tagged_pair(table, rows, tag, low, high)
            place = place_at(table, slot)
            present = place >= head and rows[as_index(place + _SEEN)] != _GONE
            counters[as_index(_outcome_of(inserts, present))] += 1
            if present:
                rows[as_index(place + _SEEN)] = _GONE
            if inserts:  # A repeat moves its pair to the tail.
                rows[as_index(tail)] = low
                rows[as_index(tail + _HIGH)] = high
                rows[as_index(tail + _SEEN)] = now
                point_slot(table, slot, tag, tail)
                tail += _ROW
            _draft_change(changes, made, u, v, 2 * inserts - 1, now)
            made += inserts != present
    counters[_HEAD], counters[_TAIL] = head, tail
    return count, made


@inline_helper
def _outcome_of(inserts: bool, present: bool) -> int:
    return _ABSENT + 2 * inserts + present


@inline_helper
def _tag_chunk(first: Column, second: Column, tags: Column) -> None:
    for j in range(min(len(tags), len(first))):
        tags[j] = pair_tag(min(first[j], second[j]), max(first[j], second[j]))


@inline_helper
def _draft_change(changes: PairUpdates, row: int, first: int, second: int, delta: int, moment: int) -> None:
    """Write a change that counts only if the caller then moves on to the next row. That saves a branch."""
    place = as_index(row)
    changes.first[place] = first
    changes.second[place] = second
    changes.delta[place] = delta
    changes.moment[place] = moment


@kernel
def _pack(queue: _Queue) -> None:
    """Move the live rows to the front, and point an empty table at them."""
    rows, table, counters, _ = queue
    tail = 0
    for place in range(counters[_HEAD], counters[_TAIL], _ROW):
        low, high, seen = rows[place], rows[place + _HIGH], rows[place + _SEEN]
        rows[tail], rows[tail + _HIGH], rows[tail + _SEEN] = low, high, seen
        tail += _ROW * (seen != _GONE)
    counters[_HEAD], counters[_TAIL] = 0, tail
    for place in range(0, tail, _ROW):
        ahead = min(place + _ROW * _LOOKAHEAD, tail - _ROW)
        prefetch_slot(table, pair_tag(rows[ahead], rows[ahead + _HIGH]))
        low, high = rows[place], rows[place + _HIGH]
        tag = pair_tag(low, high)
        point_slot(table, find_tagged_pair(table, rows, tag, low, high), tag, place)
