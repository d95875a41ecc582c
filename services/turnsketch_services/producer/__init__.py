"""The producer: writes a source to a stream, each update exactly once."""

import secrets
import time
from collections.abc import Callable
from typing import TypeVar

from turnsketch.batch import Batch
from turnsketch.conditions import BINARY, SET
from turnsketch.errors import InputError
from turnsketch.sources import Source, cleaned
from turnsketch_services.bus import Bus, BusError
from turnsketch_services.bus.streams import StreamInfo
from turnsketch_services.settings import Settings

T = TypeVar("T")

_RETRY_SECONDS = 0.05


class Producer:
    """`on_wait` is called again and again while the producer is held up, with the reason."""

    def __init__(
        self, bus: Bus, stream: str, settings: Settings, on_wait: Callable[[str], None] = lambda reason: None
    ) -> None:
        self._bus = bus
        self._stream = stream
        self._settings = settings
        self._on_wait = on_wait
        self._id = secrets.token_hex(8)
        self._batches = 0
        self._start: int | None = None
        """Where the stream stood, if no one else may write to it."""
        self.updates = 0

    def open(self, source: Source, *, clean: bool) -> Source:
        """Create the stream or check that `source` may follow it. Returns the batches to append."""
        info = self._bus.streams.info(self._stream)
        # A stream that stays a set must see every deletion, also of items from before this source.
        if clean and source.type.condition == SET and (info is None or info.type.condition == BINARY):
            self._start = info.updates if info else 0
            if info and info.trimmed:
                raise InputError(
                    f"the start of {self._stream} has been trimmed, so its live items are unknown and "
                    "what follows cannot be cleaned. Produce to a new stream"
                )
            earlier = (batch for _, batch in self._bus.streams.read(self._stream, 0, self._start))
            source = cleaned(source, earlier)
        _require_fit(source, self._bus.streams.create(self._stream, source.type))
        return source

    def append(self, batch: Batch) -> None:
        """Returns once the server has the batch. It waits while the log is full."""
        if not len(batch):
            return
        at = None if self._start is None else self._start + self.updates
        while full := self._patiently(
            lambda: self._bus.streams.append(
                self._stream, batch, self._id, self._batches + 1, limit=self._settings.backlog, at=at
            )
        ):
            names = [job.name for job in self._patiently(self._bus.jobs.all) if job.id == full.slowest_job_id]
            reader = f"the job {names[0]} to read on" if names else "a job to be added that reads it"
            self._on_wait(f"the log of {self._stream} is full: waiting for {reader}")
            time.sleep(_RETRY_SECONDS)
        self._batches += 1
        self.updates += len(batch)

    def end(self) -> None:
        self._patiently(lambda: self._bus.streams.end(self._stream))

    def _patiently(self, call: Callable[[], T]) -> T:
        """Repeat a call that is safe to repeat, while the server is away."""
        deadline = time.monotonic() + self._settings.patience_seconds
        while True:
            try:
                return call()
            except BusError as error:
                if time.monotonic() > deadline:
                    raise
                self._on_wait(f"{error}; trying again")
                time.sleep(_RETRY_SECONDS)


def _require_fit(source: Source, stream: StreamInfo) -> None:
    if source.type.kind != stream.type.kind or not source.type.condition.satisfies(stream.type.condition):
        raise InputError(
            f"{stream.name} is a {stream.type} stream, and this input is a {source.type}. Declare what it is "
            "with --kind and --condition, or produce to a new stream"
        )
