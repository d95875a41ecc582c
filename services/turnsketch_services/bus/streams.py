"""Creating, describing and removing streams, and reading their logs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from turnsketch.base.conditions import Condition, StreamType
from turnsketch.data import wire
from turnsketch.data.answer import Answer
from turnsketch.data.batch import Batch
from turnsketch_services.bus import keys
from turnsketch_services.bus.connection import Connection
from turnsketch_services.bus.errors import ConflictError, NotFoundError
from turnsketch_services.bus.keys import StreamKeys
from turnsketch_services.bus.positions import START, Position, advanced, updates_between

IN_DOUBT = (
    "updates may be missing: Redis has restarted while it was not syncing every write, and only a clean "
    "shutdown would have kept them all"
)

_READ_BYTES = 1 << 20
_INDEX_PAGE = 256


def doubted(answer: Answer) -> Answer:
    """The answer with a warning that its stream may have lost updates."""
    return answer.model_copy(update={"exact": False, "warnings": [*answer.warnings, IN_DOUBT]})


class TrimmedError(ConflictError):
    def __init__(self, stream: str) -> None:
        super().__init__(
            f"the start of the stream {stream} has been trimmed, and a partial answer would be wrong. Add the job "
            "on a new stream, then fill that one with `turnsketch replay RECORDING STREAM` or `turnsketch produce`"
        )


@dataclass(frozen=True)
class StreamInfo:
    name: str
    type: StreamType
    end: Position
    ended: bool
    """No more updates are expected."""
    trimmed: Position
    """The position before which the log is gone."""
    log_bytes: int
    in_doubt: bool
    """A restart of Redis may have lost updates."""
    window: str | None
    rate: float
    """Updates a second, over about the last five seconds."""
    clean: bool
    """Its jobs clean it even if their algorithms do not need that, unless they have a limit on memory."""
    binary_until: Position | None
    """Where a stream that began as binary became a set."""

    @property
    def updates(self) -> int:
        return updates_between(START, self.end)

    def ends_at(self, position: Position) -> bool:
        """Whether an answer for this position is final."""
        return self.ended and self.end == position


class Entry(NamedTuple):
    """One batch of a log."""

    number: int
    batch: Batch
    end: Position
    seconds: float
    """When it was appended, by the server's clock."""


class Streams:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def all(self) -> list[StreamInfo]:
        names = sorted(name.decode() for name in self._connection.call("SMEMBERS", keys.STREAMS))
        return [info for name in names if (info := self.info(name))]

    def info(self, stream: str) -> StreamInfo | None:
        in_doubt, rate, flat = self._connection.script("stream_info", [StreamKeys(stream).meta])
        if not (meta := dict(zip(flat[::2], flat[1::2], strict=True))):
            return None
        return StreamInfo(
            stream,
            StreamType(
                meta[b"kind"].decode(), Condition(meta[b"condition"].decode()), meta[b"declared"] == b"1"
            ),
            end=Position(int(meta[b"updates"])),
            ended=meta[b"ended"] == b"1",
            trimmed=Position(int(meta[b"trimmed"])),
            log_bytes=int(meta[b"bytes"]),
            in_doubt=bool(in_doubt),
            window=meta[b"window"].decode() or None,
            rate=float(rate),
            clean=meta.get(b"clean") == b"1",
            binary_until=Position(int(meta.get(b"binary_until", START))) or None,
        )

    def get(self, stream: str) -> StreamInfo:
        if info := self.info(stream):
            return info
        known = ", ".join(info.name for info in self.all()) or "none yet"
        raise NotFoundError(f"there is no stream called {stream}. Streams: {known}")

    def create(
        self,
        stream: str,
        wanted: StreamType,
        *,
        durable: bool,
        window: str | None = None,
        clean: bool = False,
    ) -> StreamInfo:
        """Create the stream unless it exists. `durable` says that the server now syncs every write."""
        meta = StreamKeys(stream).meta
        self._connection.call("SADD", keys.STREAMS, stream)
        self._connection.script(
            "create_stream",
            [meta],
            wanted.kind,
            wanted.condition,
            int(wanted.declared),
            int(durable),
            window or "",
            int(clean),
        )
        return self.get(stream)

    def trust(self, stream: str) -> None:
        """Take the user's word that a restart of the server lost nothing."""
        self._connection.script("trust_stream", [StreamKeys(self.get(stream).name).meta])

    def remove(self, stream: str) -> None:
        """Delete every key of a stream. Its jobs must have been removed."""
        own = StreamKeys(stream)
        # In one step, so that no part of it can be taken for a later stream of the same name.
        self._connection.call(
            "UNLINK",
            own.meta,
            own.log,
            own.index,
            own.producers,
            own.finished,
            own.requests,
            own.readers,
            own.checkpoint,
            own.previous,
        )
        self._connection.erase(f"{own.prefix}:")
        self._connection.call("SREM", keys.STREAMS, stream)

    def last_batch(self, stream: str) -> Batch | None:
        entries = self._connection.call("XREVRANGE", StreamKeys(stream).log, "+", "-", "COUNT", 1)
        return wire.decode(entries[0][1][b"batch"]) if entries else None

    def hold(self, stream: str, reader: str, position: Position, seconds: float) -> None:
        """Keep the log from `position` on for a reader that is no job, for `seconds` more."""
        own = StreamKeys(stream)
        self._connection.script("hold_log", [own.meta, own.readers], reader, position, int(seconds * 1000))

    def read(
        self,
        stream: str,
        start: Position,
        stop: Position,
        wanted: Callable[[int], bool] = lambda number: True,
    ) -> Iterator[Entry]:
        """The batches between two positions. Only those whose number is `wanted` are fetched."""
        own = StreamKeys(stream)
        while start < stop:
            page = self._connection.call(
                "ZRANGE", own.index, f"({start}", stop, "BYSCORE", "LIMIT", 0, _INDEX_PAGE
            )
            # Each is a batch's number, the position of its start, its updates and its bytes.
            indexed = [tuple(map(int, entry.split(b":"))) for entry in page]
            if not indexed or indexed[0][1] != start:
                raise TrimmedError(stream)
            ends, size = {}, 0
            for number, _, updates, batch_bytes in indexed:
                start = advanced(start, updates)
                if wanted(number):
                    ends[number] = start
                    size += batch_bytes
                if size >= _READ_BYTES:
                    yield from self._fetch(stream, ends)
                    ends, size = {}, 0
            yield from self._fetch(stream, ends)

    def _fetch(self, stream: str, ends: dict[int, Position]) -> Iterator[Entry]:
        """`ends` has the number of each batch to fetch, with the position of its end."""
        log = StreamKeys(stream).log
        found = self._connection.pipeline(("XRANGE", log, number, number) for number in ends)
        for (number, end), entries in zip(ends.items(), found, strict=True):
            if not entries:
                raise TrimmedError(stream)
            fields = entries[0][1]
            yield Entry(number, wire.decode(fields[b"batch"]), end, int(fields[b"time"]) / 1000)
