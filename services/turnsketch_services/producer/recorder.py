"""Records a stream that is being written by others."""

import secrets
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from turnsketch.sources.files.recording import Recorder
from turnsketch_services.bus import Bus, BusError
from turnsketch_services.bus.patience import Patience

_HOLD_SECONDS = 30
"""How long a recorder that has died keeps the log from being trimmed."""
_LOOK_SECONDS = 0.1


def record(
    bus: Bus,
    stream: str,
    recorder: Recorder,
    stop: threading.Event,
    patiently: Patience,
    report: Callable[[], None],
) -> None:
    """Copy the log from its start until the stream has ended, or until stopped."""
    hold = partial(bus.streams.hold, stream, f"recorder-{secrets.token_hex(4)}")

    def catch_up() -> bool:
        hold(recorder.updates, _HOLD_SECONDS)
        info = bus.streams.get(stream)
        for entry in bus.streams.read(stream, recorder.updates, info.updates):
            recorder.write(entry.batch, entry.seconds)
            hold(recorder.updates, _HOLD_SECONDS)
            report()
            if stop.is_set():
                break
        return info.ended

    try:
        while not patiently(catch_up) and not stop.wait(_LOOK_SECONDS):
            pass
    finally:
        with suppress(BusError):
            hold(0, 0)
    recorder.finish()
