"""Creating, describing and removing streams, and reading their logs."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from turnsketch.base.conditions import Condition, StreamType
from turnsketch.base.spans import Span
from turnsketch.data import wire
from turnsketch.data.answer import Answer
from turnsketch.data.batch import Batch
from turnsketch.data.facts import NO_FACTS, InputFacts
from turnsketch.data.sides import IdSets
from turnsketch_services.bus import keys
from turnsketch_services.bus.connection import Connection
from turnsketch_services.bus.errors import ConflictError, NotFoundError
from turnsketch_services.bus.keys import StreamKeys
from turnsketch_services.bus.positions import Position, updates_before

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
    end_of_batches: Position
    """Only ticks lie between this and `end`."""
    ended: bool
    """No more updates are expected."""
    trimmed: int
    """The updates at its start that are gone from the log."""
    log_bytes: int
    in_doubt: bool
    """A restart of Redis may have lost updates."""
    window: Span | None
    """The window of each job that does not choose its own."""
    windowed_until: Position | None
    """The log before this holds the updates of that window, as producers wrote them under version 1 of the keys."""
    live: bool
    """Its clock follows the wall clock while it is open."""
    rate: float
    """Updates a second, over about the last five seconds."""
    clean: bool
    """Its jobs clean it even if their algorithms do not need that, unless they have a limit on memory."""
    binary_until: int | None
    """After how many updates a stream that began as binary became a set."""
    trailing_facts: InputFacts = NO_FACTS
    """What its inputs said after their last rows. No batch holds that, so it is added where shards are combined."""
    id_sets: IdSets | None = None
    """How its first input read the ends of edges. None if that came as finished batches, or has not come yet."""
    predates_named_sets: bool = False
    """Its first rows came under version 1 of the keys, when no reader gave sets of ids names."""

    @property
    def updates(self) -> int:
        return updates_before(self.end)

    @property
    def window_over_rows(self) -> Span | None:
        """Its window, unless its log starts with updates that have passed through that already."""
        return None if self.windowed_until else self.window

    def ends_at(self, position: Position) -> bool:
        """Whether an answer for this position is final."""
        return self.ended and self.end == position


class Entry(NamedTuple):
    """One batch of a log, or a tick as a batch with no updates."""

    number: int | None
    """None for a tick."""
    batch: Batch
    end: Position
    seconds: float
    """When it was appended, by the server's clock."""


class _Indexed(NamedTuple):
    """What the index says of a batch. `start` and `ticks` count the updates and the ticks before it."""

    number: int
    start: int
    updates: int
    size: int
    ticks: int = 0


class Streams:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def all(self) -> list[StreamInfo]:
        names = sorted(name.decode() for name in self._connection.call("SMEMBERS", keys.STREAMS))
        calls = [([StreamKeys(name).meta], ()) for name in names]
        replies = zip(names, self._connection.reading_scripts("stream_info", calls), strict=True)
        return [info for name, reply in replies if (info := self._info_from(name, *reply))]

    def info(self, stream: str) -> StreamInfo | None:
        return self._info_from(stream, *self._connection.script("stream_info", [StreamKeys(stream).meta]))

    @staticmethod
    def _info_from(stream: str, in_doubt: int, rate: bytes, flat: list[Any]) -> StreamInfo | None:
        if not (meta := dict(zip(flat[::2], flat[1::2], strict=True))):
            return None
        updates, ticks, logged_ticks = (
            int(meta.get(name, 0)) for name in (b"updates", b"ticks", b"logged_ticks")
        )
        window = Span.parse(meta[b"window"].decode(), "window") if meta[b"window"] else None
        return StreamInfo(
            stream,
            StreamType(
                meta[b"kind"].decode(),
                Condition(meta[b"condition"].decode()),
                meta[b"declared"] == b"1",
                int(meta.get(b"decimals", 0)),
            ),
            end=Position(updates + ticks, ticks, int(meta[b"tick"]) if ticks > logged_ticks else None),
            end_of_batches=Position(updates + logged_ticks, logged_ticks),
            ended=meta[b"ended"] == b"1",
            trimmed=int(meta[b"trimmed"]),
            log_bytes=int(meta[b"bytes"]),
            in_doubt=bool(in_doubt),
            window=window,
            windowed_until=(Position(int(meta.get(b"windowed_until", updates))) or None) if window else None,
            live=meta.get(b"live") == b"1",
            rate=float(rate),
            clean=meta.get(b"clean") == b"1",
            binary_until=int(meta.get(b"binary_until", 0)) or None,
            trailing_facts=InputFacts(*(int(meta.get(name.encode(), 0)) for name in InputFacts._fields)),
            id_sets=_id_sets_in(meta.get(b"id_sets", b"")),
            predates_named_sets=updates > 0 and b"id_sets" not in meta,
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
        window: Span | None = None,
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
            str(window or ""),
            int(clean),
        )
        return self.get(stream)

    def make_live(self, stream: str) -> None:
        self._connection.script("make_live", [StreamKeys(stream).meta])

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
        arguments = reader, updates_before(position), int(seconds * 1000)
        self._connection.script("hold_log", [own.meta, own.readers], *arguments)

    def read(
        self,
        stream: str,
        start: Position,
        stop: Position,
        wanted: Callable[[int], bool] = lambda number: True,
    ) -> Iterator[Entry]:
        """The batches and ticks between two positions. Only the batches whose number is `wanted` are fetched."""
        yield from self._read_batches(stream, updates_before(start), updates_before(stop), wanted)
        if start < stop and isinstance(stop, Position) and stop.time is not None:
            kind, at = self._connection.call("HMGET", StreamKeys(stream).meta, "kind", "tick_at")
            if kind is None:
                raise TrimmedError(stream)
            yield Entry(None, replace(Batch.empty(kind.decode()), tick=stop.time), stop, int(at or 0) / 1000)

    def _read_batches(
        self, stream: str, start: int, stop: int, wanted: Callable[[int], bool]
    ) -> Iterator[Entry]:
        """`start` and `stop` count updates."""
        own = StreamKeys(stream)
        while start < stop:
            page = self._connection.call(
                "ZRANGE", own.index, f"({start}", stop, "BYSCORE", "LIMIT", 0, _INDEX_PAGE
            )
            indexed = [_Indexed(*map(int, entry.split(b":"))) for entry in page]
            if not indexed or indexed[0].start != start:
                raise TrimmedError(stream)
            ends, size = {}, 0
            for number, _, updates, batch_bytes, ticks in indexed:
                start += updates
                if wanted(number):
                    ends[number] = Position(start + ticks, ticks)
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
            batch = wire.decode(fields[b"batch"])
            if b"tick" in fields:
                before = Position(end - len(batch), end.ticks, int(fields[b"tick"]))
                tick = replace(Batch.empty(batch.kind), tick=before.time)
                yield Entry(None, tick, before, int(fields[b"tick_at"]) / 1000)
            yield Entry(number, batch, end, int(fields[b"time"]) / 1000)


def stored_id_sets(id_sets: IdSets | None) -> str:
    return json.dumps([id_sets.form, *sorted(id_sets.sides)]) if id_sets else ""


def _id_sets_in(stored: bytes) -> IdSets | None:
    if not stored:
        return None
    form, *sides = json.loads(stored)
    return IdSets(form, frozenset(sides))
