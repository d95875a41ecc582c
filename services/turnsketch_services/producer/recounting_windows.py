"""Migrates the bookmark of an input that was windowed on its way in, as under version 1 of the Redis keys.

Such a bookmark counts the window's updates. The input goes through the window once more, up to the batch in which
those end. The rest of that batch's updates are appended too, so that the log ends at a whole row. The window there
becomes the checkpoint from which the jobs go on, and the bookmark counts rows, like any other.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from turnsketch.base.column import Column
from turnsketch.data.batch import Batch
from turnsketch.views.checkpoints import CHECKPOINT, window_rows
from turnsketch_services.bus import Bus
from turnsketch_services.bus.appends import Bookmark, MovedOnError
from turnsketch_services.bus.positions import START
from turnsketch_services.bus.streams import StreamInfo
from turnsketch_services.producer.digest import extended_digest
from turnsketch_services.producer.passing_on import PassingWindow
from turnsketch_services.producer.resuming import Resumption
from turnsketch_services.runtime.patience import Patience

_ZERO = 0x5BD1E9955BD1E995
"""Stands in for a delta of 0, which those producers passed on and undid, and which a window of sums now drops."""


class Recounted(NamedTuple):
    bookmark: Bookmark
    held_before: int
    """How many of its rows the stream had before."""


class WindowRecount:
    def __init__(self, bus: Bus, stream: StreamInfo, written: Bookmark, patiently: Patience) -> None:
        assert stream.window is not None
        self._bus, self._stream, self._written, self._patiently = bus, stream, written, patiently
        self._adds_up = stream.type.condition.adds_up
        start = written.start or START
        checkpoint = patiently(partial(bus.checkpoints.before, stream.name, written.producer))
        if (
            checkpoint.position if checkpoint else START
        ) != start or stream.updates != start + written.updates:
            raise MovedOnError(stream.name)
        rows = None
        if checkpoint:
            rows = window_rows(checkpoint.data, stream.type.kind, stream.type.condition, stream.window)
        self._window = PassingWindow(stream.type, stream.window, None if rows is None else self._marked(rows))

    def of_input(self, batches: Iterator[Batch], append: Callable[[Batch], Bookmark]) -> Recounted:
        """Read `batches` past the rows that the stream holds. `append` writes the updates that it lacks of those."""
        resumption, changes = Resumption(self._stream.name, self._written), self._written
        rows = digest = new_rows = 0
        for batch in batches:
            rows, digest = rows + len(batch), extended_digest(digest, rows, batch)
            for updates in self._window.held.feed(stamped := self._window.clock.stamp(self._marked(batch))):
                if len(unwritten := resumption.unwritten(self._unmarked(updates))):
                    assert unwritten.times is not None
                    new_rows = new_rows or int(np.count_nonzero(stamped.times >= unwritten.times[0]))
                    changes = append(replace(unwritten, times=None))
            if resumption.verified:
                break
        resumption.require_verified()
        recounted = replace(changes, updates=rows, digest=digest, start=None)
        self._store(changes, recounted)
        return Recounted(recounted, rows - new_rows)

    def of_request(self, batch: Batch) -> None:
        """Leave the checkpoint of a request whose updates were all appended."""
        for _ in self._window.take(self._marked(batch)):
            pass
        self._store(self._written, self._written)

    def _store(self, changes: Bookmark, rows: Bookmark) -> None:
        checkpoint = CHECKPOINT.seal({"now": self._window.clock.now, "columns": self._held_columns()})
        self._patiently(partial(self._bus.appends.recount, self._stream.name, changes, rows, checkpoint))

    def _held_columns(self) -> list[Column]:
        """What the window holds, as `window_rows` reads it."""
        state = self._window.held.state()
        if self._adds_up:
            *ids, deltas, moments = state["columns"]
            return [*ids, np.where(deltas == _ZERO, 0, -deltas), moments + self._window.held.width]
        present = np.flatnonzero(state["present"])
        oldest_first = present[np.argsort(state["moments"][present], kind="stable")]
        return [state[name][oldest_first] for name in ("low", "high", "moments")]

    def _marked(self, batch: Batch) -> Batch:
        return _with_deltas(batch, np.where(batch.delta == 0, _ZERO, batch.delta)) if self._adds_up else batch

    def _unmarked(self, batch: Batch) -> Batch:
        return _with_deltas(batch, np.where(np.abs(batch.delta) == _ZERO, 0, batch.delta))


def _with_deltas(batch: Batch, deltas: Column) -> Batch:
    return replace(batch, columns=(*batch.columns[:-1], deltas))
