"""Trying again while the server is away for a short time."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from turnsketch_services.bus.errors import BusError

T = TypeVar("T")

_RETRY_SECONDS = 0.1


@dataclass(frozen=True)
class Patience:
    """Makes a call that is safe to repeat until it succeeds, or has failed for `seconds`."""

    seconds: float
    on_wait: Callable[[str], None]

    def __call__(self, call: Callable[[], T]) -> T:
        deadline = None
        while True:
            try:
                return call()
            except BusError as error:
                deadline = deadline or time.monotonic() + self.seconds
                if time.monotonic() >= deadline:
                    raise
                self.on_wait(f"{error}; trying again")
                time.sleep(_RETRY_SECONDS)
