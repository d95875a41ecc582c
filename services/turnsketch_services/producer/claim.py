"""A producer's hold on a windowed stream, and on the window that earlier ones left."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

from turnsketch.views.view import View
from turnsketch_services.bus import Bus, BusError
from turnsketch_services.bus.claims import MAX_CHECKPOINT_BYTES, Checkpoint
from turnsketch_services.bus.errors import ConflictError
from turnsketch_services.bus.positions import START, Position
from turnsketch_services.runtime.patience import Patience

_LOOK_SECONDS = 0.05
_RENEWALS_PER_LEASE = 5
_MAX_CHECKPOINT_ITEMS = MAX_CHECKPOINT_BYTES // 4
"""More different items than this cannot fit, so their checkpoint is not even made."""


class Claim:
    def __init__(self, bus: Bus, stream: str, producer: str, seconds: float, patiently: Patience) -> None:
        self._bus, self._stream, self._producer, self._seconds = bus, stream, producer, seconds
        self._patiently = patiently
        self._claim = partial(bus.claims.claim, stream, producer)

    def take(self, on_wait: Callable[[str | None], None]) -> None:
        """Claim the stream, once no other producer holds it.

        The claim of a dead writer runs out. One that is renewed has a living writer, so this one is refused.
        """
        first = None
        while expiry := self._patiently(partial(self._claim, self._seconds, "take")):
            if expiry != (first := first or expiry):
                raise ConflictError(
                    f"another producer is writing to {self._stream}, and a windowed stream takes one at a time. "
                    "Wait for it to finish, or produce to another stream"
                )
            on_wait(None)
            time.sleep(_LOOK_SECONDS)

    @contextmanager
    def kept(self) -> Iterator[None]:
        """Renew the claim for the duration, and give it up if that ends in an error."""
        done = threading.Event()

        def renew() -> None:
            while not done.wait(self._seconds / _RENEWALS_PER_LEASE):
                with suppress(BusError):
                    self._claim(self._seconds, "renew")

        thread = threading.Thread(target=renew, daemon=True)
        thread.start()
        try:
            try:
                yield
            finally:
                done.set()
                thread.join(timeout=1)
        except BaseException:
            self.release()
            raise

    def release(self) -> None:
        with suppress(BusError):  # The claim runs out in any case.
            self._claim(0, "renew")

    def recall(self, view: View, position: Position) -> None:
        """Bring `view` to where the window stood at `position`."""
        checkpoint = self._patiently(partial(self._bus.claims.checkpoint, self._stream, self._producer))
        known = checkpoint.position if checkpoint else START
        if known > position:
            raise ConflictError(
                f"cannot resume: another input has moved the window of {self._stream} on since this one"
            )
        if known < position:  # The log cannot fill the gap, since it does not say when an item was last seen.
            raise ConflictError(
                f"the window of {self._stream} cannot go on from here: its last input was cut short or was too large "
                "to leave a checkpoint. Give that input again with --resume, or produce to a new stream"
            )
        if checkpoint:
            view.restore(checkpoint.data)

    def leave(self, view: View, position: Position) -> bool:
        """Leave a checkpoint for the next writer. Returns false if it is too large."""
        if len(view) > _MAX_CHECKPOINT_ITEMS or len(data := view.checkpoint()) > MAX_CHECKPOINT_BYTES:
            return False
        self._bus.claims.leave(self._stream, self._producer, Checkpoint(position, data))
        return True
