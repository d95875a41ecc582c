"""Appends the updates of one HTTP request: all or none, and once however often it is sent."""

import hashlib
import secrets
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace

from pydantic import BaseModel, Field

from turnsketch.base.conditions import BINARY, SET
from turnsketch.base.errors import InputError
from turnsketch.base.spans import Span
from turnsketch.data.batch import Batch
from turnsketch.sources import Source
from turnsketch.sources.viewing import audited
from turnsketch_services.bus import Bus
from turnsketch_services.bus.appends import REQUEST_PREFIX
from turnsketch_services.bus.errors import ConflictError
from turnsketch_services.bus.streams import StreamInfo
from turnsketch_services.producer import joining
from turnsketch_services.producer.digest import extended_digest
from turnsketch_services.producer.options import WriteOptions
from turnsketch_services.producer.producer import Producer
from turnsketch_services.runtime.settings import Settings


@dataclass(frozen=True, kw_only=True)
class Delivery:
    """The updates that came in one request, and what the request asked for."""

    stream: str
    source: Source
    """Its batches are a list, so they can be read more than once."""
    read_otherwise: Callable[[], Source]
    """Reads the body as it would have been before a window by time came or went, which may sort it differently."""
    key: str | None
    """The Idempotency-Key."""
    window: Span | None
    live: bool
    clean: bool
    end: bool
    trusted: bool
    """The sender vouches that the whole stream stays binary."""


class Receipt(BaseModel):
    stream: str
    updates: int = Field(description="How many this request added.")
    total: int = Field(description="How many the stream holds now.")
    repeated: bool = Field(description="The request's key had been seen, so nothing more was added.")
    notes: list[str] = Field(description="How the body was read.")
    warnings: list[str]


class Deliveries:
    def __init__(self, bus: Bus, settings: Settings) -> None:
        self._bus = bus
        self._settings = settings.model_copy(update={"patience_seconds": 0})  # The client tries again.

    def deliver(self, delivery: Delivery) -> Receipt:
        stream = delivery.stream
        existing = self._bus.streams.info(stream)
        source = _as_part_of(existing, delivery) if existing else delivery.source
        joining.require_times(
            delivery.window or (existing.window if existing else None),
            has_times=all(batch.times is not None for batch in source if len(batch)),
            live=delivery.live or bool(existing and existing.live),
        )
        identity, digest = _identity_for(delivery.key), _digest_of(source)
        earlier = self._bus.appends.bookmark(stream, identity)
        if earlier and earlier.digest != digest and earlier.digest not in _other_digests(delivery):
            raise ConflictError(
                "this Idempotency-Key has been used for other updates: give each request its own"
            )
        options = WriteOptions(
            clean=delivery.clean,
            window=delivery.window,
            live=delivery.live,
            trusted=delivery.trusted,
            identity=identity,
            end=delivery.end,
            request_digest=earlier.digest if earlier else digest,
        )
        if delivery.clean and not existing and source.type.condition == SET:
            source = audited(source, repeats_count=bool(delivery.window))
        added = earlier.updates if earlier else 0
        if not (earlier and earlier.finished):
            # An earlier try may have appended its updates and died before finishing. Finish for it, unless others
            # have written since. The updates are in the stream either way.
            with suppress(ConflictError) if earlier else nullcontext():
                producer = Producer(self._bus, stream, self._settings)
                source = producer.write(source, options)
                added = producer.updates
        return Receipt(
            stream=stream,
            updates=added,
            total=self._bus.streams.get(stream).updates,
            repeated=earlier is not None,
            notes=source.notes,
            warnings=source.warnings,
        )


def _as_part_of(stream: StreamInfo, delivery: Delivery) -> Source:
    """A request that declares no condition is taken to be like the earlier inputs of its stream."""
    source, condition = delivery.source, stream.type.condition
    if stream.type.declared and not source.type.declared:
        condition = SET if condition == BINARY else condition
        source = source.then(type=replace(source.type, condition=condition, declared=True))
    return source


def _identity_for(key: str | None) -> str:
    """Each request counts as a producer, and those with the same key as the same producer."""
    return REQUEST_PREFIX + hashlib.sha256((key or secrets.token_hex()).encode()).hexdigest()[:24]


def _other_digests(delivery: Delivery) -> Iterator[int]:
    """What an earlier try of the same request may have left."""
    yield _digest_of(_without_times(delivery.source))  # Under version 1 of the keys, times were seldom read.
    with suppress(InputError):
        otherwise = delivery.read_otherwise()
        yield _digest_of(otherwise)
        yield _digest_of(_without_times(otherwise))


def _without_times(source: Source) -> Iterator[Batch]:
    return (replace(batch, times=None) for batch in source)


def _digest_of(batches: Iterable[Batch]) -> int:
    """A digest of the rows as they came, with their times and ticks."""
    digest, count = 1, 0
    for batch in batches:
        timing = batch.times, None if batch.tick is None else [batch.tick]
        for part in [batch, *(Batch.vector(times) for times in timing if times is not None)]:
            digest = extended_digest(digest, count, part)
            count += len(part)
    return digest
