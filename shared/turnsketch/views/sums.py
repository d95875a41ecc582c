"""The exact window on a stream whose counts add up."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from copy import copy
from typing import Any, Self

import numpy as np

from turnsketch.base import fixed_point
from turnsketch.base.column import Column
from turnsketch.base.conditions import Kind
from turnsketch.base.errors import InputError
from turnsketch.data.batch import COLUMN_NAMES, Batch
from turnsketch.data.names import Names
from turnsketch.views.clock import clock_at_each, stored_moment
from turnsketch.views.window import ExactWindow, WindowFullError

_DELTAS, _MOMENTS = -2, -1
"""A *block* is a two-dimensional array: the columns of some updates, with their moments as the last."""
_BLOCK_ROWS = 4096


def require_undoable(batch: Batch) -> None:
    if batch.delta.min(initial=0) == -(2**63):
        raise InputError(f"a delta of {-(2**63)} cannot be undone within 64 bits when it leaves the window")


class SumWindow(ExactWindow):
    """Passes each row on, and undoes it when it leaves. A row takes 24 bytes meanwhile, or 32 in a graph."""

    def __init__(self, kind: Kind, width: int, limit: int | None = None) -> None:
        super().__init__(kind, width, limit)
        self._no_rows = np.zeros((len(COLUMN_NAMES[kind]) + 1, 0), np.int64)
        self._row_bytes = self._no_rows.itemsize * len(self._no_rows)
        self._blocks: list[Column] = []
        """The rows in the order of their moments, and among equals in the order in which they came."""
        self._count = 0

    def __len__(self) -> int:
        return self._count

    @property
    def nbytes(self) -> int:
        return self._count * self._row_bytes

    def feed(self, stamped: Batch) -> Iterator[Batch]:
        require_undoable(stamped)
        fitting = self._rows_that_fit(stamped)
        if fitting:
            yield from self._take(stamped[:fitting]).split()
        if fitting < len(stamped):
            raise WindowFullError(fitting)
        if stamped.tick is not None and stamped.tick > self.now:
            self.now = stamped.tick
            if (undoings := self._undo_expired()).size:
                yield from self._as_batch(undoings, Names()).split()

    def rows(self) -> Iterator[Batch]:
        """The rows that it holds, with their moments."""
        return (self._as_batch(block, Names()) for block in self._blocks)

    def multiplied(self, factor: int) -> Self:
        """A window with every delta `factor` times as large. This one is unchanged."""
        window = copy(self)
        window._blocks = [block.copy() for block in self._blocks]
        for block in window._blocks:
            block[_DELTAS] = fixed_point.multiplied(block[_DELTAS], factor)
        return window

    def state(self) -> dict[str, Any]:
        return {"now": self.now, "columns": list(self._joined(self._blocks))}

    def restore(self, state: Mapping[str, Any]) -> None:
        rows = np.array(state["columns"], np.int64)
        if rows.ndim != 2 or len(rows) != len(self._no_rows) or np.any(np.diff(rows[_MOMENTS]) < 0):
            raise ValueError("its window is damaged")
        self.now = stored_moment(state["now"])
        self._hold(rows)

    def _rows_that_fit(self, stamped: Batch) -> int:
        if self.limit is None or self._count + len(stamped) <= (most := self.limit // self._row_bytes):
            return len(stamped)
        assert stamped.times is not None
        starts, is_kept = clock_at_each(stamped.times, self.now) - self.width, stamped.delta != 0
        leaving = [block[_MOMENTS] for block in self._blocks if block[_MOMENTS, 0] <= starts[-1]]
        moments = np.sort(np.concatenate([*leaving, stamped.times[is_kept]]), kind="stable")
        is_over = self._count + np.cumsum(is_kept) - np.searchsorted(moments, starts, side="right") > most
        return int(is_over.argmax()) if is_over.any() else len(stamped)

    def _take(self, stamped: Batch) -> Batch:
        assert stamped.times is not None
        clock = clock_at_each(stamped.times, self.now)
        self.now = int(clock[-1])
        rows = np.stack([*stamped.columns, stamped.times])
        if not (is_kept := stamped.delta != 0).all():
            rows, clock = rows[:, is_kept], clock[is_kept]
        self._hold(rows)
        rows[_MOMENTS] = clock
        # An undoing goes before the rows of its own moment.
        return self._as_batch(_by_moment(self._joined([self._undo_expired(), rows])), stamped.names)

    def _hold(self, rows: Column) -> None:
        if not rows.size:
            return
        self._count += rows.shape[1]
        rows, blocks = _by_moment(rows), self._blocks
        if not blocks:
            blocks += _in_blocks(rows)
            return
        # A row joins the last block that starts no later than it. So a late one costs only that block.
        while rows.size:
            place = max(bisect_right(blocks, rows[_MOMENTS, -1], key=_first_moment) - 1, 0)
            count = np.searchsorted(rows[_MOMENTS], _first_moment(blocks[place])) if place else 0
            blocks[place : place + 1] = _in_blocks(_by_moment(self._joined([blocks[place], rows[:, count:]])))
            rows = rows[:, :count]

    def _undo_expired(self) -> Column:
        """Drop the rows that have left, and give the updates that undo them, with the moments when they left."""
        start = self.now - self.width
        touched = bisect_right(self._blocks, start, key=_first_moment)
        undoings = self._joined(self._blocks[:touched])
        count = np.searchsorted(undoings[_MOMENTS], start, side="right")
        self._blocks[:touched] = _in_blocks(undoings[:, count:])
        undoings = undoings[:, :count]
        self._count -= undoings.shape[1]
        undoings[_DELTAS] *= -1
        undoings[_MOMENTS] += self.width
        return undoings

    def _joined(self, blocks: list[Column]) -> Column:
        return np.concatenate([self._no_rows, *blocks], axis=1)

    def _as_batch(self, block: Column, names: Names) -> Batch:
        return Batch(self.kind, tuple(block[:_MOMENTS]), names, block[_MOMENTS])


def _first_moment(block: Column) -> int:
    return int(block[_MOMENTS, 0])


def _in_blocks(rows: Column) -> list[Column]:
    """Copies, so that each block's memory is freed when it leaves."""
    count = math.ceil(rows.shape[1] / _BLOCK_ROWS)
    return [block.copy() for block in np.array_split(rows, count, axis=1)] if count else []


def _by_moment(block: Column) -> Column:
    moments = block[_MOMENTS]
    return (
        block.take(np.argsort(moments, kind="stable"), axis=1)
        if np.any(moments[1:] < moments[:-1])
        else block
    )
