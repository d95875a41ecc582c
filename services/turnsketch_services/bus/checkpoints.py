"""The checkpoints that producers left under version 1 of the keys, when they cleaned or windowed their inputs."""

from typing import NamedTuple

from turnsketch_services.bus.connection import Connection
from turnsketch_services.bus.keys import StreamKeys
from turnsketch_services.bus.positions import Position

MAX_CHECKPOINT_BYTES = 256 << 20


class Checkpoint(NamedTuple):
    """The live items or the window, and the position in the log that they go with."""

    position: Position
    data: bytes


class Checkpoints:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def before(self, stream: str, producer: str) -> Checkpoint | None:
        """The latest checkpoint that another producer left."""
        own = StreamKeys(stream)
        author, latest, previous = self._connection.call(
            "HMGET", own.meta, "checkpoint_by", "checkpoint_at", "previous_at"
        )
        position, key = (previous, own.previous) if author == producer.encode() else (latest, own.checkpoint)
        return self._stored(key, position)

    def by(self, stream: str, position: Position) -> Checkpoint | None:
        """The latest checkpoint that is not past `position`."""
        own = StreamKeys(stream)
        positions = self._connection.call("HMGET", own.meta, "checkpoint_at", "previous_at")
        for key, stored_at in zip((own.checkpoint, own.previous), positions, strict=True):
            if stored_at and int(stored_at) <= position:
                return self._stored(key, stored_at)
        return None

    def _stored(self, key: str, position: bytes | None) -> Checkpoint | None:
        if position and (data := self._connection.call("GET", key)):
            return Checkpoint(Position(int(position)), data)
        return None
