"""The log of a stream. A *position* in it is a number of updates, at the end of some batch."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from turnsketch import wire
from turnsketch.batch import Batch
from turnsketch.conditions import Condition, StreamType
from turnsketch.errors import InputError, TurnsketchError
from turnsketch_services.bus import keys
from turnsketch_services.bus.connection import Connection
from turnsketch_services.bus.keys import StreamKeys

_READ_BYTES = 1 << 20
_INDEX_PAGE = 1024


class TrimmedError(InputError):
    def __init__(self, stream: str) -> None:
        super().__init__(
            f"the start of the stream {stream} has been trimmed, and a partial answer would be wrong. "
            "Add the job on a new stream, then produce the data into that one"
        )


@dataclass(frozen=True)
class StreamInfo:
    name: str
    type: StreamType
    updates: int
    ended: bool
    trimmed: int
    """The position before which the log is gone."""
    log_bytes: int


@dataclass(frozen=True)
class Backlogged:
    """An append found the log full."""

    slowest_job_id: str | None


class Streams:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def all(self) -> list[StreamInfo]:
        names = sorted(name.decode() for name in self._connection.call("SMEMBERS", keys.STREAMS))
        return [info for name in names if (info := self.info(name))]

    def info(self, stream: str) -> StreamInfo | None:
        if not (meta := self._connection.call("HGETALL", StreamKeys(stream).meta)):
            return None
        return StreamInfo(
            stream,
            StreamType(
                meta[b"kind"].decode(), Condition(meta[b"condition"].decode()), meta[b"declared"] == b"1"
            ),
            updates=int(meta[b"updates"]),
            ended=meta[b"ended"] == b"1",
            trimmed=int(meta[b"trimmed"]),
            log_bytes=int(meta[b"bytes"]),
        )

    def create(self, stream: str, wanted: StreamType) -> StreamInfo:
        """Create the stream unless it exists, and describe it either way."""
        meta = StreamKeys(stream).meta
        self._connection.call("SADD", keys.STREAMS, stream)
        self._connection.script("create_stream", [meta], wanted.kind, wanted.condition, int(wanted.declared))
        return self.info(stream) or self.create(stream, wanted)

    def append(
        self, stream: str, batch: Batch, producer: str, sequence: int, *, limit: int, at: int | None = None
    ) -> Backlogged | None:
        """Append a producer's batch number `sequence`, counted from 1. Repeating the call changes nothing.

        With `at`, it is refused unless the stream ends at that position.
        """
        if not len(batch):
            raise ValueError("an empty batch has no position of its own")
        own = StreamKeys(stream)
        outcome, detail = self._connection.script(
            "append",
            [own.meta, own.log, own.index, own.producers, own.readers],
            *(producer, sequence, len(batch), wire.encode(batch), limit, -1 if at is None else at),
        )
        match outcome:
            case b"full":
                return Backlogged(detail.decode() or None)
            case b"removed":
                raise TurnsketchError(f"the stream {stream} was removed while it was being written")
            case b"gap":
                raise TurnsketchError(f"Redis has lost updates to {stream} that it had acknowledged")
            case b"moved":
                raise InputError(
                    f"another producer is writing to {stream}, and cleaning needs it to itself. "
                    "Wait for that one, or write to a new stream with --no-clean from both"
                )
        return None

    def end(self, stream: str) -> None:
        self._connection.script("end_stream", [StreamKeys(stream).meta])

    def read(
        self, stream: str, start: int, stop: int, wanted: Callable[[int], bool] = lambda number: True
    ) -> Iterator[tuple[int, Batch]]:
        """The batches between two positions, each with its number. Only the `wanted` numbers are fetched."""
        own = StreamKeys(stream)
        while start < stop:
            page = self._connection.call(
                "ZRANGE", own.index, f"({start}", stop, "BYSCORE", "LIMIT", 0, _INDEX_PAGE
            )
            entries = [tuple(map(int, entry.split(b":"))) for entry in page]
            if not entries or entries[0][1] != start:
                raise TrimmedError(stream)
            numbers, size = [], 0
            for number, _, length, entry_bytes in entries:
                start += length
                if wanted(number):
                    numbers.append(number)
                    size += entry_bytes
                if size >= _READ_BYTES:
                    break
            found = self._connection.pipeline(("XRANGE", own.log, number, number) for number in numbers)
            for number, entry in zip(numbers, found, strict=True):
                if not entry:
                    raise TrimmedError(stream)
                yield number, wire.decode(entry[0][1][b"batch"])
