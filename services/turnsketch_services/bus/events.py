"""Wake-up calls between services. They carry no data and may be lost, so listeners also look now and then."""

import time
from typing import Literal

from redis.client import PubSub

from turnsketch_services.bus.connection import Connection
from turnsketch_services.bus.errors import BusError

Topic = Literal["work", "snapshots", "answers", "tasks"]


class Listener:
    def __init__(self, connection: Connection, topic: Topic) -> None:
        self._connection = connection
        self._channel = f"turnsketch:{topic}"
        self._subscription: PubSub | None = None

    def wait(self, seconds: float) -> None:
        """Return when something has happened since the last call, or after `seconds`."""
        try:
            with self._connection.translating_errors():
                if self._subscription is None:
                    # The server's confirmation ends this first wait, so the caller looks once more after subscribing.
                    self._subscription = self._connection.client.pubsub()
                    self._subscription.subscribe(self._channel)
                if self._subscription.get_message(timeout=seconds):
                    # Drop the calls that have piled up, but do not let a busy producer keep us here.
                    deadline = time.monotonic() + 0.01
                    while self._subscription.get_message() and time.monotonic() < deadline:
                        pass
        except BusError:
            self.close()
            raise

    def close(self) -> None:
        if self._subscription is not None:
            self._subscription.close()
            self._subscription = None
