"""Records a stream: while this process produces it, or while others do.

If a log starts with the updates that a producer's window passed on, its recording goes on in that form.
"""

import secrets
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, BinaryIO

from turnsketch.base.conditions import BINARY, StreamType
from turnsketch.data.batch import Batch
from turnsketch.data.facts import NO_FACTS
from turnsketch.sources import Source
from turnsketch.sources.files.recording import Recorder
from turnsketch_services.bus import Bus, BusError
from turnsketch_services.bus.positions import START, Position, updates_before
from turnsketch_services.bus.streams import StreamInfo
from turnsketch_services.producer.passing_on import PassingWindow
from turnsketch_services.runtime.patience import Patience
from turnsketch_services.runtime.recalling import recalled_items, recalled_window

if TYPE_CHECKING:
    from turnsketch.views.live_items import LiveItems

_HOLD_SECONDS = 30
"""How long a recorder that has died keeps the log from being trimmed."""
_LOOK_SECONDS = 0.1


def recorded(source: Source, stream: StreamInfo, file: BinaryIO) -> Source:
    """The same source, which is also written to `file` as it is read."""
    recorded_as, window = source.type, None
    if stream.window and stream.windowed_until:
        condition = stream.type.condition
        recorded_as = StreamType(source.type.kind, condition if condition.adds_up else BINARY)
        window = PassingWindow(stream.type, stream.window)
    recorder = Recorder(file, recorded_as, stream.window_over_rows)

    def batches() -> Iterator[Batch]:
        for batch in source:
            for part in window.take(batch) if window else [batch]:
                recorder.write(part, time.monotonic())
            yield batch
        recorder.finish()

    return source.then(batches())


class _Copy:
    """What a recording holds for each entry of a log."""

    def __init__(self, bus: Bus, recorded_as: StreamType) -> None:
        self._bus, self._recorded_as = bus, recorded_as
        self._window: PassingWindow | None = None
        self._live: LiveItems | None = None

    def of(self, batch: Batch, start: Position, stream: StreamInfo) -> Iterable[Batch]:
        if stream.window and stream.windowed_until and start >= stream.windowed_until:
            if self._window is None:
                self._window = PassingWindow(stream.type, stream.window, recalled_window(self._bus, stream))
            return self._window.take(batch)
        # A recording that has begun as binary must stay so, even if its stream becomes a set.
        became_set = self._recorded_as.condition == BINARY != stream.type.condition and not stream.window
        if became_set and self._live is None and updates_before(start) == (stream.binary_until or 0):
            self._live = recalled_items(self._bus, stream.name, Position(updates_before(start)))
        if self._live is None:
            return [batch]
        return [replace(self._live.take(batch).changes, tick=batch.tick, facts=batch.facts)]


def record_stream(
    bus: Bus,
    stream: str,
    recorder: Recorder,
    recorded_as: StreamType,
    stop: threading.Event,
    patiently: Patience,
    report: Callable[[], None],
) -> None:
    """Copy the log from its start until the stream has ended, or until stopped."""
    hold = partial(bus.streams.hold, stream, f"recorder-{secrets.token_hex(4)}")
    position, copy = START, _Copy(bus, recorded_as)
    trailing_facts, seconds = NO_FACTS, 0.0

    def catch_up() -> bool:
        """Returns whether the stream has ended."""
        nonlocal position, trailing_facts, seconds
        hold(position, _HOLD_SECONDS)
        info = bus.streams.get(stream)
        for entry in bus.streams.read(stream, position, info.end):
            for part in copy.of(entry.batch, position, info):
                recorder.write(part, entry.seconds)
            position, seconds = entry.end, entry.seconds
            hold(position, _HOLD_SECONDS)
            report()
            if stop.is_set():
                break
        trailing_facts = info.trailing_facts
        return info.ended

    try:
        while not patiently(catch_up) and not stop.wait(_LOOK_SECONDS):
            pass
    finally:
        with suppress(BusError):
            hold(START, 0)
    if trailing_facts:
        recorder.write(replace(Batch.empty(recorded_as.kind), facts=trailing_facts), seconds)
    recorder.finish()
