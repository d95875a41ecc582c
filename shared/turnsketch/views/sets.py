"""The window on a `set` or `binary` stream: an item is live until it is deleted, or goes unseen for too long."""

from collections.abc import Iterator

import numpy as np

from turnsketch.base.column import Column
from turnsketch.base.conditions import Kind
from turnsketch.base.spans import Span
from turnsketch.data.batch import BATCH_UPDATES, Batch
from turnsketch.views.view import TimedUpdates, View


class SetView(View):
    """Gives the updates that change the window's set, which are `binary`. It takes memory for every live item."""

    def __init__(self, kind: Kind, window: Span) -> None:
        from turnsketch.views.last_seen import LastSeen  # Only a view that is used should import numba.

        super().__init__(kind, window)
        # An item of a vector is kept as the pair of its index with itself.
        self.items = LastSeen(window.amount, keeps_loops=kind == "vector")

    def __len__(self) -> int:
        return len(self.items)

    def _updates_for(self, batch: Batch, moments: Column) -> Iterator[TimedUpdates]:
        from turnsketch.views.last_seen import PairUpdates

        # The batch's columns are read-only too, so one compiled kernel serves every call.
        moments.flags.writeable = False
        rows = PairUpdates(batch.columns[0], batch.columns[-2], batch.delta, moments)
        done = 0
        while done < len(batch):
            # Each row can cause an insertion and its expiry, and each item that is held can expire.
            room = min(BATCH_UPDATES, 2 * len(batch) + len(self) + 1)
            changes, done = self.items.feed(rows, done, room)
            ids = (changes.first, changes.second) if self.kind == "graph" else (changes.second,)
            yield TimedUpdates((*ids, changes.delta), changes.moment)

    def _saved_columns(self) -> list[Column]:
        return list(self.items.rows().T)

    def _restore_columns(self, columns: list[Column]) -> None:
        low, high, last_seen = columns
        self.items.load(np.column_stack([low, high, last_seen]))
