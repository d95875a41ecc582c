"""A hash sample of the items in a window, in memory that does not depend on how many there are.

It keeps the rows of the items whose *rank*, a hash, is below a threshold. When its room is full it drops the rows
that have expired. If that is not enough it *folds* an item's rows together, and then it lowers the threshold.

After a burst the threshold rises again, for new rows only. So an answer goes by the lowest threshold that any moment
of the window has had. It starts to recover just after the burst has left, and is back to normal a width later.
"""

from collections.abc import Mapping
from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from turnsketch.base import fixed_point
from turnsketch.base.column import Column
from turnsketch.base.hashing import derive_key, mix
from turnsketch.data.batch import Batch
from turnsketch.kernels.arrays import columns_of, extended
from turnsketch.kernels.table import new_table
from turnsketch.plugin import ItemSample
from turnsketch.views.clock import BEFORE_ALL, clock_at_each, stored_moment
from turnsketch.views.window_sample_kernels import RANK_BITS, Filter, Rows, append_passing, fold, mark_held

SLICES = 16
"""Where counts add up, only rows in the same one of this many slices of a width are folded."""

_ALL_RANKS = 1 << RANK_BITS
_ROW_BYTES = 24
_SMALLEST_ROOM = 4096
_CROWDED = 3 / 4
"""If more of the room than this stays in use, it would soon be full again, so the threshold must fall."""
_AFTER_THINNING = 5 / 8
"""The share of the room that a new threshold aims to fill."""
_WITH_RISEN_THRESHOLD = 7 / 8
"""The share to which rows under a risen threshold may fill it, while those of a burst are still there."""
_LEAST_RISE = 1.25


class _Floor(NamedTuple):
    """Up to this moment, only the rows that rank below this threshold were all kept."""

    until: int
    threshold: int


class WindowSample:
    """Takes the stamped rows of a vector, at 24 bytes for each that it keeps, within `limit` bytes."""

    def __init__(self, width: int, limit: int, seed: int, *, as_set: bool) -> None:
        self._width, self._as_set, self._most = width, as_set, limit // _ROW_BYTES
        self._slice = max(width // SLICES, 1)
        self._key, self._threshold = derive_key(seed, "window-sample"), _ALL_RANKS
        self._floors: list[_Floor] = []
        self._room, self._count = Rows(*np.zeros((3, 0), np.int64)), 0
        self._now = self._folded_until = BEFORE_ALL

    @property
    def nbytes(self) -> int:
        return len(self._room.items) * _ROW_BYTES

    @property
    def has_folded_counts(self) -> bool:
        """Whether a count may include rows that left the window less than a slice ago."""
        return self._folded_until > max(self._start, BEFORE_ALL)

    def take(self, stamped: Batch) -> None:
        assert stamped.times is not None
        rows, clock, done = (
            Rows(stamped.index, stamped.delta, stamped.times),
            clock_at_each(stamped.times, self._now),
            0,
        )
        while done < len(stamped):
            self._move_to(int(clock[done]))
            if self._count == len(self._room.items):
                self._make_room()
            end = len(stamped)
            if self._threshold < _ALL_RANKS:  # It may rise at the next slice.
                end = int(np.searchsorted(clock, (self._now // self._slice + 1) * self._slice))
            part = Rows(*(column[done:end] for column in rows))
            wanted = Filter(self._key, self._threshold, BEFORE_ALL)
            looked_at, self._count = append_passing(part, wanted, self._room, self._count)
            done += looked_at
            self._now = int(clock[done - 1])
        if stamped.tick is not None:
            self._move_to(max(stamped.tick, self._now))

    def sample(self) -> ItemSample:
        """The items whose count in the window is not 0, as far as they rank below the rate."""
        threshold = self._sure_threshold
        items, counts = self._live(Filter(self._key, threshold, self._start))
        by_rank = np.argsort(self._ranks(items))
        return ItemSample(
            items[by_rank],
            threshold / _ALL_RANKS,
            None if self._as_set else counts[by_rank],
            self._doubtful(threshold) if self.has_folded_counts else 0,
        )

    def ranks(self, ids: Column) -> NDArray[np.float64]:
        """The ranks of these items, on the scale of a sample's rate."""
        return self._ranks(ids) / _ALL_RANKS

    def holds(self, ids: Column) -> NDArray[np.bool_]:
        """Which of these distinct items have a row that is kept."""
        found = np.zeros(len(ids), np.bool_)
        mark_held(self._held, self._start, np.array(ids), new_table(len(ids)), found)
        return found

    def multiplied(self, factor: int) -> Self:
        """A sample with every delta `factor` times as large. This one is unchanged."""
        fixed_point.require_room_to_multiply(
            self._live(Filter(self._key, _ALL_RANKS, self._start))[1], factor
        )
        sample = copy(self)
        sample._room = Rows(*(column.copy() for column in self._room))
        # Rows that have expired count for nothing, so they may wrap around.
        fixed_point.require_room_to_multiply(self._held.deltas[self._held.moments > self._start], factor)
        sample._held.deltas[:] *= factor
        return sample

    def state(self) -> dict[str, Any]:
        numbers = {"now": self._now, "folded_until": self._folded_until, "threshold": self._threshold}
        return {**numbers, "floors": self._floors, "room": len(self._room.items), **self._held._asdict()}

    def restore(self, state: Mapping[str, Any]) -> None:
        columns = columns_of(dict(state), *Rows._fields)
        self._now, self._folded_until = stored_moment(state["now"]), stored_moment(state["folded_until"])
        self._threshold, self._floors = (
            int(state["threshold"]),
            [_Floor(*map(int, f)) for f in state["floors"]],
        )
        thresholds = [self._threshold, *(floor.threshold for floor in self._floors)]
        if not (
            len(columns[0]) <= state["room"] <= self._most
            and 0 < min(thresholds) <= max(thresholds) <= _ALL_RANKS
        ):
            raise ValueError("its window is damaged")
        self._room, self._count = (
            Rows(*(extended(column, state["room"]) for column in columns)),
            len(columns[0]),
        )

    @property
    def _held(self) -> Rows:
        return _first(self._room, self._count)

    @property
    def _start(self) -> int:
        return self._now - self._width

    @property
    def _sure_threshold(self) -> int:
        """Every row in the window that ranks below this is kept."""
        return min(
            [self._threshold, *(floor.threshold for floor in self._floors if floor.until > self._start)]
        )

    def _live(self, wanted: Filter) -> tuple[Column, Column]:
        rows = Rows(*np.empty((3, self._count), np.int64))
        rows = _first(rows, append_passing(self._held, wanted, rows, 0)[1])
        count = fold(rows, rows.items.copy(), new_table(len(rows.items)), self._as_set)
        items, counts, _ = _first(rows, count)
        is_live = counts > 0 if self._as_set else counts != 0
        return items[is_live], counts[is_live]

    def _doubtful(self, threshold: int) -> int:
        """A folded row in the oldest slice may have left in part. That matters only if its item has both signs."""
        items, deltas, moments = self._held
        inside = moments > self._start
        in_oldest_slice = moments < (self._start // self._slice + 1) * self._slice
        suspects = np.unique(items[inside & in_oldest_slice & (np.abs(deltas) > 1)])
        suspects = suspects[self._ranks(suspects) < threshold]
        for has_sign in deltas > 0, deltas < 0:
            suspects = suspects[np.isin(suspects, items[inside & has_sign])]
        return len(suspects)

    def _ranks(self, ids: Column) -> Column:
        return mix(ids ^ np.int64(self._key)) & (_ALL_RANKS - 1)

    def _move_to(self, now: int) -> None:
        """At a new slice, the threshold rises if the last one brought fewer rows than there is room for."""
        slice_start, before = now // self._slice * self._slice, self._now
        if before < slice_start and self._threshold < _ALL_RANKS:
            recent = int(np.count_nonzero(self._held.moments >= slice_start - self._slice))
            self._raise_threshold(recent * self._width / self._slice)
        self._now = now

    def _raise_threshold(self, expected_rows: float) -> None:
        """`expected_rows` is how many a whole window would bring at the present threshold."""
        rise = _AFTER_THINNING * self._most / expected_rows if expected_rows else _ALL_RANKS
        if rise >= _LEAST_RISE and self._threshold < _ALL_RANKS:
            in_force = [floor for floor in self._floors if floor.until > self._start]
            self._floors = [*in_force, _Floor(self._now, self._threshold)]
            self._threshold = min(int(self._threshold * rise), _ALL_RANKS)

    def _make_room(self) -> None:
        self._keep_below(_ALL_RANKS)
        room = len(self._room.items)
        if self._as_set and self._count > room / 2:
            self._fold()
        if room < self._most:
            if self._count >= room / 2:
                larger = min(max(2 * room, _SMALLEST_ROOM), self._most)
                self._room = Rows(*(extended(column, larger) for column in self._room))
            return
        if not self._as_set and self._count > _CROWDED * room:
            self._fold()
        if self._count > _CROWDED * room:
            self._thin()
        else:
            self._raise_threshold(self._count)

    def _keep_below(self, threshold: int) -> None:
        _, self._count = append_passing(self._held, Filter(self._key, threshold, self._start), self._room, 0)

    def _fold(self) -> None:
        rows, before = self._held, self._count
        if self._as_set:
            self._count = fold(rows, rows.items.copy(), new_table(before), True)
            return
        # Insertions and deletions stay apart, since the window's start may come to lie between them.
        groups = mix(rows.items) + (2 * (rows.moments // self._slice) + (rows.deltas > 0))
        self._count = fold(rows, groups, new_table(before), False)
        if self._count < before:
            self._folded_until = self._now

    def _thin(self) -> None:
        """Rows that only a risen threshold let in go first, since no answer rests on them yet."""
        ranks, sure = self._ranks(self._held.items), self._sure_threshold
        is_crowded = np.count_nonzero(ranks < sure) > _CROWDED * self._most
        kept = int((_AFTER_THINNING if is_crowded else _WITH_RISEN_THRESHOLD) * self._most)
        if kept < self._count:
            ranks.partition(kept)
            self._threshold = max(min(self._threshold, int(ranks[kept])), 1)
            self._keep_below(self._threshold)


def _first(rows: Rows, count: int) -> Rows:
    return Rows(*(column[:count] for column in rows))
