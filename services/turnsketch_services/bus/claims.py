"""A windowed stream has one writer at a time, which leaves a checkpoint of the live items to the next."""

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

    def claim(self, stream: str, producer: str, seconds: float, mode: Literal["take", "renew"]) -> int:
        """Take the stream for `seconds`, or renew a claim on it.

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
        return self._stored(key, position)

    def checkpoint_by(self, stream: str, position: Position) -> Checkpoint | None:
        """The latest checkpoint that is not past `position`, of a stream whose writers no longer leave any."""
        own = StreamKeys(stream)
        positions = self._connection.call("HMGET", own.meta, "checkpoint_at", "previous_at")
        for key, stored_at in zip((own.checkpoint, own.previous), positions, strict=True):
            if stored_at and int(stored_at) <= position:
                return self._stored(key, stored_at)
        return None

    def leave(self, stream: str, producer: str, checkpoint: Checkpoint) -> None:
        """Store a checkpoint, unless the stream has moved on or has another writer."""
        own = StreamKeys(stream)
        upload = f"{own.checkpoint}:{producer}"
        self._connection.call("SET", upload, checkpoint.data, "EX", _UPLOAD_SECONDS)
        keys = [own.meta, upload, own.checkpoint, own.previous]
        self._connection.script("checkpoint", keys, producer, checkpoint.position)

    def _stored(self, key: str, position: bytes | None) -> Checkpoint | None:
        if position and (data := self._connection.call("GET", key)):
            return Checkpoint(Position(int(position)), data)
        return None
