"""The exact window on a `set` or `binary` stream: an item is live until it is deleted, or goes unseen for a width."""

import sys
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from turnsketch.base.column import Column
from turnsketch.base.conditions import Kind
from turnsketch.data.batch import BATCH_UPDATES, Batch
from turnsketch.data.names import Names
from turnsketch.kernels.arrays import columns_of, extended
from turnsketch.kernels.records import new_record
from turnsketch.kernels.table import new_table
from turnsketch.views import set_kernels
from turnsketch.views.clock import stored_moment
from turnsketch.views.outcomes import Outcomes
from turnsketch.views.set_kernels import DELETED, ENTRY_WORDS, GONE, PRESENT, Marks, Outcome, Queue, Rows
from turnsketch.views.window import ExactWindow, WindowFullError

_ENTRY_BYTES = 8 * ENTRY_WORDS + 1 + 4 + 16
"""Its words, what it says, and its places in the heap and the table."""
_ENTRIES_PER_ITEM = 1.5
"""With fewer, packing takes a large share of the time."""
_FEWEST_ITEMS = 256


class SetWindow(ExactWindow):
    """Gives the updates that change the window's set, which are `binary`.

    Of an item's rows the one with the latest moment decides, and among those the one that came last. It takes memory
    for every item that has a row in the window, or if no row can `come_late` only for those that are live.
    """

    def __init__(self, kind: Kind, width: int, limit: int | None = None, *, come_late: bool = True) -> None:
        super().__init__(kind, width, limit)
        self._most_items = (
            sys.maxsize if limit is None else int((limit // _ENTRY_BYTES - 1) / _ENTRIES_PER_ITEM)
        )
        marks = new_record(
            Marks, width=width, now=self.now, keeps_loops=kind == "vector", keeps_deletions=come_late
        )
        no_entries = np.zeros(0, np.int64), np.zeros(0, np.uint8), np.zeros(0, np.int32)
        self._queue = Queue(*no_entries, new_table(0), np.zeros(len(Outcome), np.int64), marks)
        self._resize(0)

    def __len__(self) -> int:
        return int(self._queue.marks["held"])

    @property
    def nbytes(self) -> int:
        return len(self._queue.says) * _ENTRY_BYTES

    @property
    def outcomes(self) -> Outcomes:
        """What became of the rows since this was made or restored."""
        return Outcomes(*self._queue.outcomes.tolist())

    def feed(self, stamped: Batch) -> Iterator[Batch]:
        assert stamped.times is not None
        rows, done = Rows(stamped.columns[0], stamped.columns[-2], stamped.delta, stamped.times), 0
        marks = self._queue.marks
        while done < len(stamped):
            changes, has_room = self._room_for_changes(len(stamped) - done), True
            while has_room and done < len(stamped) and marks["made"] < len(changes.delta):
                done = set_kernels.take_rows(self._queue, rows, done, changes)
                has_room = done == len(stamped) or marks["made"] == len(changes.delta) or self._make_room()
            yield from self._made(changes, stamped.names)
            if not has_room:
                raise WindowFullError(done)
        if stamped.tick is not None and stamped.tick > marks["now"]:
            marks["now"] = stamped.tick
            while True:
                set_kernels.expire(self._queue, changes := self._room_for_changes(0))
                yield from self._made(changes, Names())
                if marks["made"] < len(changes.delta):
                    break

    def state(self) -> dict[str, Any]:
        marks = self._queue.marks
        says = self._queue.says[: marks["tail"]]
        low, high, moments = self._queue.entries.reshape(-1, ENTRY_WORDS)[: len(says)][says != GONE].T
        columns = {"low": low, "high": high, "moments": moments, "present": says[says != GONE] == PRESENT}
        return {"now": int(marks["now"]), "room": int(marks["most_held"]), **columns}

    def restore(self, state: Mapping[str, Any]) -> None:
        *columns, present = columns_of(dict(state), "low", "high", "moments", "present")
        if not len(present) <= state["room"] <= min(self._most_items, 2**28):
            raise ValueError("its window is damaged")
        self._queue.marks["tail"] = len(present)
        self._queue.marks["now"] = self.now = stored_moment(state["now"])
        self._queue = self._queue._replace(
            entries=np.column_stack(columns).ravel(),
            says=np.where(present, PRESENT, DELETED).astype(np.uint8),
        )
        self._resize(state["room"])

    def _room_for_changes(self, rows: int) -> Rows:
        """Each row can cause an insertion and its expiry, and each item that is held can expire."""
        self._queue.marks["made"] = 0
        return Rows(*np.empty((len(Rows._fields), min(BATCH_UPDATES, 2 * rows + len(self) + 1)), np.int64))

    def _made(self, changes: Rows, names: Names) -> Iterator[Batch]:
        self.now, made = int(self._queue.marks["now"]), self._queue.marks["made"]
        first, second, delta, moments = (column[:made] for column in changes)
        ids: tuple[Column, ...] = (first, second) if self.kind == "graph" else (second,)
        return Batch(self.kind, (*ids, delta), names, moments).split()

    def _make_room(self) -> bool:
        """Packing comes first, so that it grows at the same row however many of its entries are out of date."""
        marks = self._queue.marks
        if marks["tail"] == len(self._queue.says):
            self._queue.table.fill(0)
            set_kernels.pack(self._queue)
        elif marks["most_held"] < self._most_items:
            self._resize(min(max(marks["most_held"] * 3 // 2, _FEWEST_ITEMS), self._most_items))
        else:
            return False
        return True

    def _resize(self, items: int) -> None:
        entries, queue = int(_ENTRIES_PER_ITEM * items) + 1, self._queue._replace(table=new_table(0))
        # The old table goes first, so that the two are never in memory together.
        self._queue = queue
        self._queue = queue._replace(
            entries=extended(queue.entries, ENTRY_WORDS * entries),
            says=extended(queue.says, entries),
            heap=np.zeros(entries, np.int32),
            table=new_table(entries),
        )
        self._queue.marks["most_held"] = items
        set_kernels.pack(self._queue)
