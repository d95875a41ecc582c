"""A set of unordered pairs that remembers when each was last seen, so that the oldest can expire."""

from typing import NamedTuple

import numpy as np

from turnsketch.batch import Column
from turnsketch.kernels import at, inline, kernel, prefetch
from turnsketch.kernels.arrays import extended
from turnsketch.kernels.table import (
    expect,
    find_tagged_pair,
    first_place,
    new_table,
    pair_tag,
    place_at,
    point,
)

_ROW = 3
_GONE = -(2**63)
_LOOKAHEAD = 16
_CHUNK = 1024
_ROOM_FACTOR = 3
"""Rows for each live pair after packing. With fewer, packing takes a large share of the time."""
_SMALLEST_CAPACITY = 1 << 14
# The last four count updates, by whether they insert and whether their pair was present.
_HEAD, _TAIL, _LOADED, _LOOPS, _EXPIRED, _ABSENT, _DELETED, _ADDED, _REPEATS = range(9)


class _Queue(NamedTuple):
    """Rows of (low, high, seen), oldest first, from the head to the tail.

    A pair that is seen again or deleted leaves its row marked gone. Its slot in the table stays until the rows
    are next packed, so expiring a pair takes no look-up.
    """

    rows: Column
    table: Column
    counters: Column
    tags: Column
    """Scratch space, for a chunk of updates."""


class Changes(NamedTuple):
    """Columns of updates, with the moment of each."""

    first: Column
    second: Column
    delta: Column
    moment: Column


class Tally(NamedTuple):
    loops: int
    repeats: int
    absent: int
    deleted: int
    expired: int


class LiveItems:
    """A pair expires `width` after it was last seen, or never if that is 0. With `loops`, (a, a) is a pair too."""

    def __init__(self, width: int, *, loops: bool) -> None:
        self._width, self._loops = width, loops
        self._queue = _Queue(
            np.zeros(0, np.int64),
            new_table(0),
            np.zeros(9, np.int64),
            np.zeros(_CHUNK + _LOOKAHEAD, np.int64),
        )

    def __len__(self) -> int:
        counters = self._queue.counters
        return int(counters[_LOADED] + counters[_ADDED] - counters[_DELETED] - counters[_EXPIRED])

    @property
    def tally(self) -> Tally:
        return Tally(*self._queue.counters[[_LOOPS, _REPEATS, _ABSENT, _DELETED, _EXPIRED]].tolist())

    def clear_tally(self) -> None:
        self._queue.counters[_LOADED:] = len(self), *[0] * 6

    def rows(self) -> Column:
        """The live pairs, and when each was last seen, oldest first."""
        rows, _, counters, _ = self._queue
        held = rows[counters[_HEAD] : counters[_TAIL]].reshape(-1, _ROW)
        return held.compress(held[:, 2] != _GONE, axis=0)

    def load(self, live: Column) -> None:
        """Hold these `rows()` instead, with room to spare."""
        capacity = max(_ROOM_FACTOR * len(live), _SMALLEST_CAPACITY)
        self._queue.counters[:_LOADED] = 0, live.size
        self._queue.counters[_LOADED] += len(live) - len(self)
        self._queue = self._queue._replace(
            rows=extended(live.reshape(-1), _ROW * capacity), table=new_table(capacity)
        )
        _pack(self._queue)

    def feed(self, updates: Changes, start: int, room: int) -> tuple[Changes, int]:
        """Take updates from `start` on, until they make `room` changes. Returns those, and where it stopped."""
        changes = Changes(*np.empty((4, room), np.int64))
        made = 0
        while True:
            start, made = _feed(self._queue, self._width, self._loops, updates, start, changes, made)
            if start == len(updates.delta) or made == room:
                return Changes(*(column[:made] for column in changes)), start
            self._make_room()

    def _make_room(self) -> None:
        rows, table, *_ = self._queue
        capacity = len(rows) // _ROW
        if 0 < len(self) == capacity:  # Nothing has moved, so the table need only be spread out.
            self._queue = self._queue._replace(
                rows=extended(rows, 2 * len(rows)), table=new_table(2 * capacity, table)
            )
        elif 2 * len(self) < capacity <= max(2 * _ROOM_FACTOR * len(self), _SMALLEST_CAPACITY):
            table.fill(0)
            _pack(self._queue)
        else:
            self.load(self.rows())


@kernel
def _feed(
    queue: _Queue, width: int, loops: bool, updates: Changes, start: int, changes: Changes, made: int
) -> tuple[int, int]:
    rows, table, counters, tags = queue
    count, room = len(updates.delta), len(changes.delta)
    head, tail = counters[_HEAD], counters[_TAIL]
    for i in range(start, count):
        j = (i - start) % _CHUNK
        if j == 0:
            _tag_chunk(updates.first[i:], updates.second[i:], tags)
        now, before = updates.moment[i], made
        while width and head < tail and rows[at(head + 2)] <= now - width and made < room:
            seen = rows[at(head + 2)]
            _note(changes, made, rows[at(head)], rows[at(head + 1)], -1, seen + width)
            made += seen != _GONE
            head += _ROW
        counters[_EXPIRED] += made - before
        if made == room or tail == len(rows):
            count = i
            break
        expect(table, tags[at(j + _LOOKAHEAD)])
        prefetch(rows, first_place(table, tags[at(j + _LOOKAHEAD // 2)]))

        u, v, delta = updates.first[at(i)], updates.second[at(i)], updates.delta[at(i)]
        if u == v and not loops:
            counters[_LOOPS] += 1
        elif delta:
            tag, low, high, inserts = tags[at(j)], min(u, v), max(u, v), delta > 0
            slot = find_tagged_pair(table, rows, tag, low, high)
            place = place_at(table, slot)
            present = place >= head and rows[at(place + 2)] != _GONE
            counters[at(_ABSENT + 2 * inserts + present)] += 1
            if width or inserts != present:
                if present:
                    rows[at(place + 2)] = _GONE
                if inserts:
                    rows[at(tail)], rows[at(tail + 1)], rows[at(tail + 2)] = low, high, now
                    point(table, slot, tag, tail)
                    tail += _ROW
            _note(changes, made, u, v, 2 * inserts - 1, now)
            made += inserts != present
    counters[_HEAD], counters[_TAIL] = head, tail
    return count, made


@inline
def _tag_chunk(first: Column, second: Column, tags: Column) -> None:
    for j in range(min(len(tags), len(first))):
        tags[j] = pair_tag(min(first[j], second[j]), max(first[j], second[j]))


@inline
def _note(changes: Changes, row: int, first: int, second: int, delta: int, moment: int) -> None:
    """Write a change. It counts only once the caller moves on to the next row."""
    place = at(row)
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
        rows[tail], rows[tail + 1], rows[tail + 2] = rows[place], rows[place + 1], rows[place + 2]
        tail += _ROW * (rows[place + 2] != _GONE)
    counters[_HEAD], counters[_TAIL] = 0, tail
    for place in range(0, tail, _ROW):
        ahead = min(place + _ROW * _LOOKAHEAD, tail - _ROW)
        expect(table, pair_tag(rows[ahead], rows[ahead + 1]))
        tag = pair_tag(rows[place], rows[place + 1])
        point(table, find_tagged_pair(table, rows, tag, rows[place], rows[place + 1]), tag, place)
