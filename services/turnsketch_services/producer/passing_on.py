"""The insertions and expiries that a window makes of a stream's rows, as producers wrote them in the first release."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

from turnsketch.base.conditions import StreamType
from turnsketch.base.spans import Span
from turnsketch.data.batch import Batch
from turnsketch.views.clock import Clock
from turnsketch.views.exact_windows import exact_window
from turnsketch_services.runtime.timing import fit_for


class PassingWindow:
    def __init__(self, stream: StreamType, window: Span, rows: Batch | None = None) -> None:
        """It begins with the `rows` of a checkpoint, if there are any."""
        self.clock = Clock(window)
        self.held = exact_window(stream.kind, stream.condition, window)
        if rows is not None and rows.tick is not None:
            self.clock.now = rows.tick
            deque(self.held.feed(rows), maxlen=0)

    def take(self, batch: Batch) -> Iterator[Batch]:
        """The updates that these rows cause, and then their tick and facts."""
        window = self.clock.window
        for changes in self.held.feed(self.clock.stamp(fit_for(window, batch))):
            yield changes if window.timed else replace(changes, times=None)
        if batch.tick is not None or batch.facts:
            yield replace(Batch.empty(batch.kind), tick=batch.tick, facts=batch.facts)
