"""Records a stream: while this process produces it, or while others do."""

import secrets
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import BinaryIO

from turnsketch.base.conditions import BINARY, StreamType
from turnsketch.data.batch import Batch
from turnsketch.sources import Source
from turnsketch.sources.files.recording import Recorder
from turnsketch_services.bus import Bus, BusError
from turnsketch_services.bus.positions import START
from turnsketch_services.runtime.patience import Patience
from turnsketch_services.runtime.recalling import recalled_items

_HOLD_SECONDS = 30
"""How long a recorder that has died keeps the log from being trimmed."""
_LOOK_SECONDS = 0.1


def recorded(source: Source, file: BinaryIO) -> Source:
    """The same source, which is also written to `file` as it is read."""
    recorder = Recorder(file, source.type)

    def batches() -> Iterator[Batch]:
        for batch in source:
            recorder.write(batch, time.monotonic())
            yield batch
        recorder.finish()

    return source.then(batches())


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
    position, live = START, None

    def catch_up() -> bool:
        """Returns whether the stream has ended."""
        nonlocal position, live
        hold(position, _HOLD_SECONDS)
        info = bus.streams.get(stream)
        for entry in bus.streams.read(stream, position, info.end):
            # A recording that has begun as binary must stay so, even if its stream becomes a set.
            if (
                recorded_as.condition == BINARY
                and info.type.condition != BINARY
                and position == (info.binary_until or START)
            ):
                live = recalled_items(bus, stream, position)
            recorder.write(entry.batch if live is None else live.take(entry.batch).changes, entry.seconds)
            position = entry.end
            hold(position, _HOLD_SECONDS)
            report()
            if stop.is_set():
                break
        return info.ended

    try:
        while not patiently(catch_up) and not stop.wait(_LOOK_SECONDS):
            pass
    finally:
        with suppress(BusError):
            hold(START, 0)
    recorder.finish()
