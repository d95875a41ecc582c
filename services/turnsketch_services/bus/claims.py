"""A cleaned or windowed stream has one writer at a time, which leaves a checkpoint of the live items to the next."""

from typing import Literal, NamedTuple

from turnsketch_services.bus.connection import Connection
from turnsketch_services.bus.keys import StreamKeys
from turnsketch_services.bus.positions import Position

MAX_CHECKPOINT_BYTES = 256 << 20

_UPLOAD_SECONDS = 600


class Checkpoint(NamedTuple):
    """The saved state of a view, and the position in the log that it goes with."""

    position: Position
    data: bytes


class Claims:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def claim(
        self, stream: str, producer: str, seconds: float, mode: Literal["take", "renew", "look"]
    ) -> int:
        """Take the stream for `seconds`, renew a claim on it, or only look whether it is free.

        Returns 0 unless another producer holds it. Then it returns when that claim expires, by the server's clock.
        """
        return int(
            self._connection.script("claim", [StreamKeys(stream).meta], producer, int(seconds * 1000), mode)
        )

    def checkpoint(self, stream: str, producer: str) -> Checkpoint | None:
        """The latest checkpoint that another producer left. Hold the claim, so that it cannot change meanwhile."""
        own = StreamKeys(stream)
        author, latest, previous = self._connection.call(
            "HMGET", own.meta, "checkpoint_by", "checkpoint_at", "previous_at"
        )
        position, key = (previous, own.previous) if author == producer.encode() else (latest, own.checkpoint)
        data = self._connection.call("GET", key) if position else None
        return Checkpoint(Position(int(position)), data) if data else None

    def leave(self, stream: str, producer: str, checkpoint: Checkpoint) -> None:
        """Store a checkpoint, unless the stream has moved on or has another writer."""
        own = StreamKeys(stream)
        upload = f"{own.checkpoint}:{producer}"
        self._connection.call("SET", upload, checkpoint.data, "EX", _UPLOAD_SECONDS)
        keys = [own.meta, upload, own.checkpoint, own.previous]
        self._connection.script("checkpoint", keys, producer, checkpoint.position)
