"""A generated stream, with the right answer to the question it was made for."""

from dataclasses import dataclass

from turnsketch.base.conditions import StreamType
from turnsketch.base.errors import InputError
from turnsketch.data.batch import Batch
from turnsketch.sources.source import ReadStatus, Source

MAX_UPDATES = 200_000_000
"""A stream is generated in memory, at about 100 bytes for each update."""


@dataclass(frozen=True)
class Generated:
    type: StreamType
    updates: Batch
    truth: int
    """The right answer for the whole stream."""
    description: str
    """One line that tells the user what was generated."""

    def source(self) -> Source:
        """The stream as a source, which reports how much of it has been read."""
        sent = 0

        def count(batch: Batch) -> Batch:
            nonlocal sent
            sent += len(batch)
            return batch

        batches = map(count, self.updates.split())
        return Source(
            self.type, batches, status=ReadStatus(progress=lambda: sent / max(len(self.updates), 1))
        )


def require_at_least(name: str, value: float, lowest: int) -> None:
    if not value >= lowest:
        raise InputError(f"{name} must be at least {lowest}, not {value}")


def require_room_for(updates: float) -> None:
    if updates > MAX_UPDATES:
        raise InputError(f"that stream would be longer than the limit of {MAX_UPDATES:,} updates")
