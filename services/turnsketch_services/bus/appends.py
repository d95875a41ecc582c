"""Writing to a stream, each update exactly once."""

import hashlib
from dataclasses import dataclass
from typing import Literal

from turnsketch.base.errors import TurnsketchError
from turnsketch.data import wire
from turnsketch.data.batch import Batch
from turnsketch.data.facts import NO_FACTS, InputFacts
from turnsketch.data.sides import IdSets
from turnsketch_services.bus.checkpoints import MAX_CHECKPOINT_BYTES
from turnsketch_services.bus.connection import Connection
from turnsketch_services.bus.errors import ConflictError
from turnsketch_services.bus.keys import StreamKeys
from turnsketch_services.bus.positions import Position
from turnsketch_services.bus.streams import stored_id_sets

REQUEST_PREFIX = "request-"
"""Starts the id of a producer that stands for one HTTP request."""

KeepsBinary = Literal["always", "alone", "never"]
"""When a producer's updates keep a binary stream binary. `alone` is while the stream holds no others."""

_FINISHED_KEPT = 100
_REQUESTS_KEPT = 100_000
_UPLOAD_SECONDS = 600


@dataclass(frozen=True)
class Bookmark:
    """How far one producer has got. It is stored in the same step as each of its batches."""

    producer: str
    updates: int = 0
    digest: int = 0
    """A digest of those updates, by which a resumed input can be told from another."""
    start: Position | None = None
    """Where the log ended when it began, if it had the stream to itself under version 1 of the keys."""
    finished: bool = False
    skipped_rows: int = 0
    """How many bad rows of its input the stream has been told of."""


@dataclass(frozen=True)
class Backlogged:
    """An append found the log full."""

    slowest_reader: str | None
    """A job's id, or the name of another reader."""


class MovedOnError(ConflictError):
    def __init__(self, stream: str) -> None:
        super().__init__(
            f"cannot resume: another producer has moved the window of {stream} on since this input was written. "
            "--no-resume appends it from its start"
        )


class Appends:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def latest_producer(self, stream: str, label: str) -> str | None:
        """The id of the last producer that wrote the input with this label."""
        producer = self._connection.call("HGET", StreamKeys(stream).producers, _input_field(label))
        return producer.decode() if producer else None

    def inputs(self, stream: str) -> list[Bookmark]:
        """The latest bookmark of each input that the stream remembers, other than requests."""
        producers: set[str] = set()
        cursor = None
        while cursor != 0:
            scan = "HSCAN", StreamKeys(stream).producers, cursor or 0, "MATCH", "input:*", "COUNT", 10_000
            cursor, found = self._connection.call(*scan)
            producers.update(producer.decode() for producer in found.values())
        bookmarks = (self.bookmark(stream, name) for name in producers if not name.startswith(REQUEST_PREFIX))
        return list(filter(None, bookmarks))

    def bookmark(self, stream: str, producer: str) -> Bookmark | None:
        fields = producer, f"skipped:{producer}"
        stored, skipped_rows = self._connection.call("HMGET", StreamKeys(stream).producers, *fields)
        if not stored:
            return None
        updates, digest, start, finished, _ = stored.decode().split(" ")
        return Bookmark(
            producer,
            int(updates),
            int(digest),
            None if start == "-1" else Position(int(start)),
            finished == "1",
            int(skipped_rows or 0),
        )

    def append(
        self,
        stream: str,
        batch: Batch,
        after: Bookmark,
        *,
        label: str,
        limit: int,
        keeps_binary: KeepsBinary = "never",
        id_sets: IdSets | None = None,
    ) -> Backlogged | None:
        """Append the batch that brings a producer to `after`. Repeating the call changes nothing.

        An empty batch moves only the bookmark. One that may not keep a binary stream binary makes it a set.
        The stream keeps the `id_sets` of its first batch.
        """
        own = StreamKeys(stream)
        outcome, detail = self._connection.script(
            "append",
            [own.meta, own.log, own.index, own.producers, own.readers],
            *(
                after.producer,
                _input_field(label),
                after.updates,
                after.digest,
                -1 if after.start is None else after.start,
            ),
            *(len(batch), wire.encode(batch), limit, keeps_binary, batch.decimals, after.skipped_rows),
            *(stored_id_sets(id_sets), repr(_largest_amount(batch))),
        )
        _raise_if_refused(stream, outcome, detail)
        return Backlogged(detail.decode() or None) if outcome == b"full" else None

    def advance(self, stream: str, time: int) -> None:
        """Append a tick, which opens an ended stream as a batch does. One no later than the last changes nothing."""
        _raise_if_refused(stream, self._connection.script("tick", [StreamKeys(stream).meta], time))

    def tick_if_idle(self, stream: str) -> None:
        """Give a live stream the server's time, if that is due. Any number of processes may ask, at any rate."""
        self._connection.script("tick", [StreamKeys(stream).meta], "")

    def recount(self, stream: str, changes: Bookmark, rows: Bookmark, checkpoint: bytes) -> None:
        """Replace a bookmark that counts the updates of cleaning or a window with one that counts rows.

        The stream takes rows as they came from then on. `checkpoint` is for the end of those updates.
        """
        own = StreamKeys(stream)
        upload = f"{own.checkpoint}:{changes.producer}"
        if len(checkpoint) <= MAX_CHECKPOINT_BYTES:
            self._connection.call("SET", upload, checkpoint, "EX", _UPLOAD_SECONDS)
        outcome = self._connection.script(
            "recount",
            [own.meta, own.producers, upload, own.checkpoint, own.previous],
            *(changes.producer, changes.updates, changes.digest, rows.updates, rows.digest),
            (changes.start or 0) + changes.updates,
        )
        _raise_if_refused(stream, outcome)

    def finish(self, stream: str, last: Bookmark, *, end: bool, facts: InputFacts = NO_FACTS) -> None:
        """Note that the producer's input is complete, and perhaps end the stream.

        `facts` count all of the input's skipped rows. What no batch has carried joins the stream's `trailing_facts`.
        """
        own = StreamKeys(stream)
        is_request = last.producer.startswith(REQUEST_PREFIX)
        finished, kept = (own.requests, _REQUESTS_KEPT) if is_request else (own.finished, _FINISHED_KEPT)
        arguments = last.producer, last.updates, int(end), kept, *facts
        if not self._connection.script("finish", [own.meta, own.producers, finished], *arguments):
            raise TurnsketchError(f"the stream {stream} no longer holds all that was written to it")

    def end(self, stream: str) -> None:
        self._connection.script("end_stream", [StreamKeys(stream).meta])


def _raise_if_refused(stream: str, outcome: bytes, detail: bytes = b"") -> None:
    match outcome:
        case b"removed":
            raise TurnsketchError(f"the stream {stream} is gone: it was removed, or Redis has lost its data")
        case b"gap":
            raise TurnsketchError(f"Redis has lost updates to {stream} that it had acknowledged")
        case b"overtaken":
            raise ConflictError(f"another process is writing this same input to {stream}")
        case b"moved":
            raise MovedOnError(stream)
        case b"cut short":
            raise ConflictError(
                f"the window of {stream} cannot go on from here: its last input was cut short or was too large "
                "to leave a checkpoint. Give that input again with --resume, or produce to a new stream"
            )
        case b"too fine":
            raise ConflictError(
                f"{stream} holds an amount that would not fit in 64 bits with as many decimals as this input has. "
                f"Round the input with --decimals {detail.decode()}, or produce to a new stream"
            )
        case b"too large":
            raise ConflictError(
                f"an amount in this input does not fit in 64 bits with the {detail.decode()} decimal(s) that "
                f"{stream} has. Produce all the inputs to a new stream, rounded to fewer with --decimals"
            )
        case b"unknown":
            raise ConflictError(
                f"this input would make the binary stream {stream} a set, and its jobs cannot recall the live items "
                "from a log that is trimmed. If an input was cut short, resume that first. If this one keeps the "
                "stream binary, pass --condition binary. Otherwise produce to a new stream"
            )


def _largest_amount(batch: Batch) -> float:
    return max(int(batch.delta.max(initial=0)), -int(batch.delta.min(initial=0))) / 10.0**batch.decimals


def _input_field(label: str) -> str:
    return "input:" + hashlib.blake2b(label.encode(errors="surrogateescape"), digest_size=16).hexdigest()
