"""A set of unordered pairs that remembers when each was last seen, so that the oldest can expire."""

from typing import NamedTuple

import numpy as np

from turnsketch.batch import Column
from turnsketch.kernels import inline, kernel
from turnsketch.kernels.arrays import capacity_for, extended
from turnsketch.kernels.table import ABSENT, expect, find_pair, new_table, pair_tag, place_at, point, vacate

_ROW = 3
_GONE = -(2**63)
_LOOKAHEAD = 16
_SMALLEST_CAPACITY = 1 << 14
_HEAD, _TAIL, _LIVE, _LOOPS, _REPEATS, _ABSENT, _DELETED, _EXPIRED = range(8)


class _Queue(NamedTuple):
    """Rows of (low, high, seen), oldest first. A pair that is seen again or deleted leaves its row marked gone."""

    rows: Column
    table: Column
    counters: Column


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
        self._queue = _Queue(np.zeros(0, np.int64), new_table(0), np.zeros(8, np.int64))

    def __len__(self) -> int:
        return int(self._queue.counters[_LIVE])

    @property
    def tally(self) -> Tally:
        return Tally(*self._queue.counters[_LOOPS:].tolist())

    def clear_tally(self) -> None:
        self._queue.counters[_LOOPS:] = 0

    def rows(self) -> Column:
        """The live pairs, and when each was last seen, oldest first."""
        rows, _, counters = self._queue
        held = rows[counters[_HEAD] : counters[_TAIL]].reshape(-1, _ROW)
        return held.compress(held[:, 2] != _GONE, axis=0)

    def load(self, live: Column) -> None:
        """Hold these `rows()` instead, with room to spare."""
        capacity = max(capacity_for(3 * len(live) // 2 + 1), _SMALLEST_CAPACITY)
        counters = self._queue.counters
        counters[:_LOOPS] = 0, live.size, len(live)
        self._queue = _Queue(extended(live.reshape(-1), _ROW * capacity), new_table(capacity), counters)
        _index(self._queue)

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
        rows, table, counters = self._queue
        if 0 < _ROW * len(self) == len(rows):  # Nothing has moved, so the table need only be spread out.
            self._queue = _Queue(extended(rows, 2 * len(rows)), new_table(2 * len(self), table), counters)
        else:
            self.load(self.rows())


@kernel
def _feed(
    queue: _Queue, width: int, loops: bool, updates: Changes, start: int, changes: Changes, made: int
) -> tuple[int, int]:
    rows, table, counters = queue
    count, room = len(updates.delta), len(changes.delta)
    for i in range(start, count):
        now = updates.moment[i]
        if width:
            made = _expire(queue, now - width, width, changes, made)
        if made == room or counters[_TAIL] == len(rows):
            return i, made
        ahead = min(i + _LOOKAHEAD, count - 1)
        u, v = updates.first[ahead], updates.second[ahead]
        expect(table, pair_tag(min(u, v), max(u, v)))

        u, v, delta = updates.first[i], updates.second[i], updates.delta[i]
        if u == v and not loops:
            counters[_LOOPS] += 1
        elif delta and _apply(queue, min(u, v), max(u, v), delta > 0, now, width > 0):
            _note(changes, made, u, v, 1 if delta > 0 else -1, now)
            made += 1
    return count, made


@inline
def _apply(queue: _Queue, low: int, high: int, inserts: bool, now: int, refreshes: bool) -> bool:
    """Returns whether the set has changed."""
    rows, table, counters = queue
    slot = find_pair(table, rows, low, high)
    place = place_at(table, slot)
    if not inserts:
        counters[_ABSENT if place == ABSENT else _DELETED] += 1
        if place != ABSENT:
            rows[place + 2] = _GONE
            vacate(table, slot)
            counters[_LIVE] -= 1
        return place != ABSENT
    counters[_LIVE if place == ABSENT else _REPEATS] += 1
    if place == ABSENT or refreshes:
        if place != ABSENT:
            rows[place + 2] = _GONE
        tail = counters[_TAIL]
        rows[tail], rows[tail + 1], rows[tail + 2] = low, high, now
        point(table, slot, pair_tag(low, high), tail)
        counters[_TAIL] = tail + _ROW
    return place == ABSENT


@inline
def _expire(queue: _Queue, cutoff: int, width: int, changes: Changes, made: int) -> int:
    """Delete the pairs last seen at or before `cutoff`, as far as `changes` has room."""
    rows, table, counters = queue
    head, tail = counters[_HEAD], counters[_TAIL]
    while head < tail and rows[head + 2] <= cutoff and made < len(changes.delta):
        ahead = min(head + _ROW * _LOOKAHEAD, tail - _ROW)
        expect(table, pair_tag(rows[ahead], rows[ahead + 1]))
        if rows[head + 2] != _GONE:
            vacate(table, find_pair(table, rows, rows[head], rows[head + 1]))
            _note(changes, made, rows[head], rows[head + 1], -1, rows[head + 2] + width)
            made += 1
            counters[_LIVE] -= 1
            counters[_EXPIRED] += 1
        head += _ROW
    counters[_HEAD] = head
    return made


@inline
def _note(changes: Changes, row: int, first: int, second: int, delta: int, moment: int) -> None:
    changes.first[row], changes.second[row], changes.delta[row], changes.moment[row] = (
        first,
        second,
        delta,
        moment,
    )


@kernel
def _index(queue: _Queue) -> None:
    rows, table, counters = queue
    for place in range(0, counters[_TAIL], _ROW):
        ahead = min(place + _ROW * _LOOKAHEAD, counters[_TAIL] - _ROW)
        expect(table, pair_tag(rows[ahead], rows[ahead + 1]))
        low, high = rows[place], rows[place + 1]
        point(table, find_pair(table, rows, low, high), pair_tag(low, high), place)
