"""Runs an iterator on a thread of its own, so that making items overlaps with using them."""

import queue
import threading
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")


def read_ahead(items: Iterable[T], depth: int, idle: tuple[float, T] | None = None) -> Iterator[T]:
    """Give the same items, of which up to `depth` are made on another thread while the caller works on earlier ones.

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

    # The thread is a daemon, because it may be waiting on a pipe when the program ends.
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
