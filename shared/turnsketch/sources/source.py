"""A stream on its way in."""

import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from turnsketch.batch import Batch
from turnsketch.conditions import StreamType
from turnsketch.sources.spans import SECOND

if TYPE_CHECKING:
    from turnsketch.sources.live import Live

T = TypeVar("T")


@dataclass
class Timeline:
    """The times of the rows read so far, in nanoseconds. A row that changes nothing still moves it on."""

    dated: bool = False
    """Times count from 1970, rather than from some start of the log's own."""
    first: int | None = None
    latest: int | None = None

    def follow(self, batch: Batch) -> None:
        if batch.times is not None and len(batch):
            self.first = int(batch.times[0]) if self.first is None else self.first
            self.latest = int(batch.times[-1])

    def show(self, time: int) -> str | int | float:
        """ISO 8601 in UTC, or seconds."""
        if self.dated:
            return f"{np.datetime64(time, 'ns')}".rstrip("0").rstrip(".") + "Z"
        return time / SECOND if time % SECOND else time // SECOND


@dataclass
class Source:
    """Batches that can be iterated once, and what is known about them."""

    type: StreamType
    batches: Iterable[Batch]
    notes: list[str] = field(default_factory=list)
    """How the input is read and what was set aside, for the user. It may grow until the batches end."""
    progress: Callable[[], float | None] = lambda: None
    """The share of the input that has been read, where its size is known."""
    clock: Callable[[], float] | None = None
    """For a recording: the seconds from its start to the batch last given."""
    warnings: list[str] = field(default_factory=list)
    """Signs that the input is not what it was taken for. It may grow too."""
    is_pipe: bool = False
    timeline: Timeline | None = None
    """Set where the batches have times."""
    live: "Live | None" = None
    """What cleaning or a window remembers."""

    def __iter__(self) -> Iterator[Batch]:
        return iter(self.batches)


def read_ahead(items: Iterable[T], depth: int, idle: tuple[float, T] | None = None) -> Iterator[T]:
    """The same items, made on another thread while the caller works on earlier ones.

    `idle` is a number of seconds, and an item to give whenever none has come for that long.
    """
    ready: queue.Queue[T | BaseException | None] = queue.Queue(depth)
    abandoned = threading.Event()

    def fill() -> None:
        try:
            for item in items:
                ready.put(item)
                if abandoned.is_set():
                    return
            ready.put(None)
        except BaseException as error:
            ready.put(error)

    # A daemon, because it may be waiting on a pipe when the program ends.
    thread = threading.Thread(target=fill, daemon=True)
    thread.start()

    def take() -> T | BaseException | None:
        try:
            return ready.get(timeout=idle[0] if idle else None)
        except queue.Empty:
            return idle[1] if idle else None

    try:
        while (item := take()) is not None:
            if isinstance(item, BaseException):
                raise item
            yield item
    finally:
        abandoned.set()
        while not ready.empty():
            ready.get_nowait()
        thread.join(timeout=1)
