"""A producer's hold on a stream that it must have to itself, and on the live items that earlier ones left."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

from turnsketch.views.view import View
from turnsketch_services.bus import Bus, BusError
from turnsketch_services.bus.claims import MAX_CHECKPOINT_BYTES, Checkpoint
from turnsketch_services.bus.errors import ConflictError
from turnsketch_services.bus.patience import Patience

_LOOK_SECONDS = 0.05
_RENEWALS_PER_LEASE = 5


class Claim:
    def __init__(self, bus: Bus, stream: str, producer: str, seconds: float, patiently: Patience) -> None:
        self._bus, self._stream, self._producer, self._seconds = bus, stream, producer, seconds
        self._patiently = patiently
        self._claim = partial(bus.claims.claim, stream, producer)

    def wait_for_turn(self, on_wait: Callable[[str | None], None], *, take: bool) -> None:
        """A claim that is being renewed has a living writer, and is refused. One that is not runs out."""
        first = None
        while expiry := self._patiently(partial(self._claim, self._seconds, "take" if take else "look")):
            if expiry != (first := first or expiry):
                raise ConflictError(
                    f"another producer is writing to {self._stream}, and a cleaned or windowed stream takes one at a "
                    "time. Wait for it to finish, or produce to another stream"
                )
            on_wait(None)
            time.sleep(_LOOK_SECONDS)

    @contextmanager
    def renewed(self) -> Iterator[None]:
        done = threading.Event()

        def renew() -> None:
            while not done.wait(self._seconds / _RENEWALS_PER_LEASE):
                with suppress(BusError):
                    self._claim(self._seconds, "renew")

        thread = threading.Thread(target=renew, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join(timeout=1)

    def release(self) -> None:
        with suppress(BusError):  # It runs out in any case.
            self._claim(0, "renew")

    def recall(self, live: View, position: int) -> None:
        """Bring `live` to where the stream stood at `position`: from a checkpoint, and from the log after it."""
        checkpoint = self._patiently(partial(self._bus.claims.checkpoint, self._stream, self._producer))
        known = 0
        if checkpoint and checkpoint.position <= position:
            live.restore(checkpoint.data)
            known = checkpoint.position
        elif checkpoint and live.window:
            raise ConflictError(
                f"cannot resume: another input has moved the window of {self._stream} on since this one"
            )
        if known == position:
            return
        if live.window:  # The log does not say when an item was last seen.
            raise ConflictError(
                f"the window of {self._stream} cannot go on from here: its last input was cut short or was too large "
                "to leave a checkpoint. Give that input again with --resume, or produce to a new stream"
            )
        if self._patiently(partial(self._bus.streams.get, self._stream)).trimmed > known:
            raise ConflictError(
                f"the live items of {self._stream} are unknown, since its log is trimmed and its last input left no "
                "checkpoint. Give that input again with --resume, or produce to a new stream"
            )
        live.catch_up(entry.batch for entry in self._bus.streams.read(self._stream, known, position))

    def leave(self, live: View, position: int) -> bool:
        """Leave a checkpoint for the next writer. False if it is too large."""
        if len(live) > MAX_CHECKPOINT_BYTES // 4 or len(data := live.checkpoint()) > MAX_CHECKPOINT_BYTES:
            return False
        self._bus.claims.leave(self._stream, self._producer, Checkpoint(position, data))
        return True
