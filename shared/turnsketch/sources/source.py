"""A stream on its way in."""

import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from turnsketch.batch import Batch
from turnsketch.conditions import StreamType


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

    def __iter__(self) -> Iterator[Batch]:
        return iter(self.batches)


def read_ahead(batches: Iterable[Batch], depth: int = 24) -> Iterator[Batch]:
    """The same batches, made on another thread while the caller works on earlier ones."""
    ready: queue.Queue[Batch | BaseException | None] = queue.Queue(depth)
    abandoned = threading.Event()

    def fill() -> None:
        try:
            for batch in batches:
                ready.put(batch)
                if abandoned.is_set():
                    return
            ready.put(None)
        except BaseException as error:
            ready.put(error)

    # A daemon, because it may be waiting on a pipe when the program ends.
    thread = threading.Thread(target=fill, daemon=True)
    thread.start()
    try:
        while (item := ready.get()) is not None:
            if isinstance(item, BaseException):
                raise item
            yield item
    finally:
        abandoned.set()
        while not ready.empty():
            ready.get_nowait()
        thread.join(timeout=1)
