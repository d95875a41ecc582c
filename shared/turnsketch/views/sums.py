"""The window on a stream whose counts add up."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from turnsketch.base.column import Column
from turnsketch.base.conditions import Kind
from turnsketch.base.errors import InputError
from turnsketch.base.spans import Span
from turnsketch.data.batch import COLUMN_NAMES, Batch
from turnsketch.views.view import TimedUpdates, View

_MOMENTS = -1
"""A *block* is a two-dimensional array: the columns of some updates, with their moments as the last."""


class SumView(View):
    """Passes each row on, and undoes it when it leaves the window. It takes memory for every row in the window."""

    def __init__(self, kind: Kind, window: Span) -> None:
        super().__init__(kind, window)
        self._width = window.amount
        self._undoings: deque[Column] = deque()
        """Blocks of the updates that will undo the rows in the window, in the order in which they fall due."""

    def __len__(self) -> int:
        return sum(block.shape[1] for block in self._undoings)

    def _updates_for(self, batch: Batch, moments: Column) -> Iterator[TimedUpdates]:
        if batch.delta.min() == -(2**63):
            raise InputError(
                f"a delta of {-(2**63)} cannot be undone within 64 bits when it leaves the window"
            )
        self._undoings.append(np.stack([*batch.columns[:-1], -batch.delta, moments + self._width]))
        both = np.concatenate([*self._take_due(moments[-1]), np.stack([*batch.columns, moments])], axis=1)
        # The sort is stable, so a row leaves before another comes at the same moment.
        merged = both.take(np.argsort(both[_MOMENTS], kind="stable"), axis=1)
        yield TimedUpdates(tuple(merged[:_MOMENTS]), merged[_MOMENTS])

    def _take_due(self, now: int) -> list[Column]:
        due = []
        while self._undoings and self._undoings[0][_MOMENTS, 0] <= now:
            oldest = self._undoings.popleft()
            count = np.searchsorted(oldest[_MOMENTS], now, side="right")
            due.append(oldest[:, :count])
            if count < oldest.shape[1]:
                self._undoings.appendleft(oldest[:, count:])
        return due

    def _saved_columns(self) -> list[Column]:
        empty = np.zeros((len(COLUMN_NAMES[self.kind]) + 1, 0), np.int64)
        return list(np.concatenate([empty, *self._undoings], axis=1))

    def _restore_columns(self, columns: list[Column]) -> None:
        self._undoings = deque([np.stack(columns)] if len(columns[0]) else [])
