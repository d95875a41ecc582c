"""The view of a `set` stream: it cleans the stream to `binary`, and under a window it also expires items."""

from collections.abc import Iterable, Iterator

import numpy as np

from turnsketch.base.column import Column
from turnsketch.base.conditions import Kind
from turnsketch.base.spans import Span
from turnsketch.data.batch import BATCH_UPDATES, Batch
from turnsketch.views.view import TimedUpdates, View


class SetView(View):
    """Gives only the updates that change the set. It takes memory for every live item."""

    def __init__(self, kind: Kind, window: Span | None = None) -> None:
        from turnsketch.views.last_seen import LastSeen  # Only a view that is used should import numba.

        super().__init__(kind, window)
        # An item of a vector is kept as the pair of its index with itself.
        self.items = LastSeen(window.amount if window else 0, keeps_loops=kind == "vector")

    def __len__(self) -> int:
        return len(self.items)

    def catch_up(self, batches: Iterable[Batch]) -> None:
        super().catch_up(batches)
        self.items.reset_outcomes()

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
        low, high, last_seen = self.items.rows().T
        return [low, high, last_seen] if self.window else [low, high]

    def _restore_columns(self, columns: list[Column]) -> None:
        low, high, *saved_moments = columns
        last_seen = saved_moments[0] if saved_moments else np.zeros_like(low)
        self.items.load(np.column_stack([low, high, last_seen]))
