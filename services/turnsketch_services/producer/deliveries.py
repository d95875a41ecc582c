"""Appends the updates of one HTTP request: all or none, and once however often it is sent."""

import hashlib
import secrets
import threading
from collections import defaultdict
from contextlib import nullcontext, suppress
from dataclasses import replace

from turnsketch.base.conditions import BINARY, SET, StreamType
from turnsketch.base.spans import Span
from turnsketch.data.batch import Batch
from turnsketch.sources import Source
from turnsketch.sources.viewing import windowed
from turnsketch_services.bus import Bus
from turnsketch_services.bus.appends import REQUEST_PREFIX, Delivery, Receipt
from turnsketch_services.bus.errors import ConflictError
from turnsketch_services.producer import Producer
from turnsketch_services.producer.digest import extended_digest
from turnsketch_services.settings import Settings


class Deliveries:
    def __init__(self, bus: Bus, settings: Settings) -> None:
        self._bus = bus
        self._settings = settings.model_copy(update={"patience_seconds": 0})  # The client tries again.
        self._turns: dict[str, threading.Lock] = defaultdict(threading.Lock)

    def __call__(self, delivery: Delivery) -> Receipt:
        existing, source = self._bus.streams.info(delivery.stream), delivery.source
        window = delivery.window or (existing.window if existing else None)
        if existing and not source.type.declared and existing.type.declared:
            inherited = SET if existing.type.condition == BINARY else existing.type.condition
            source = replace(source, type=StreamType(source.type.kind, inherited))
        if existing:
            clean = existing.type.condition == BINARY
            if delivery.clean and existing.type.condition == SET:
                source.report.note("the stream is a set already, so nothing is cleaned")
        else:
            clean = delivery.clean or not all(
                recipe.accepts(SET) for recipe in self._bus.jobs.recipes_on(delivery.stream)
            )
        # Such a stream takes one writer at a time, so its requests take turns rather than refuse one another.
        alone = window or (
            not delivery.trusted
            and (source.type.condition == BINARY or (clean and source.type.condition == SET))
        )
        with self._turns[delivery.stream] if alone else nullcontext():
            return self._append(replace(delivery, source=source, window=window, clean=clean))

    def _append(self, delivery: Delivery) -> Receipt:
        stream, source = delivery.stream, delivery.source
        identity = (
            REQUEST_PREFIX + hashlib.sha256((delivery.key or secrets.token_hex()).encode()).hexdigest()[:24]
        )
        digest, position = 1, 0
        for batch in source:
            timed = [batch] if batch.times is None else [batch, Batch.vector(batch.times)]
            for part in timed:
                digest, position = extended_digest(digest, position, part), position + len(part)

        earlier = self._bus.appends.bookmark(stream, identity)
        if earlier and earlier.digest != digest:
            raise ConflictError(
                "this Idempotency-Key has been used for other updates: give each request its own"
            )
        added = earlier.updates if earlier else 0
        if not (earlier and earlier.finished):
            # An earlier try may have appended the updates and no more. If others have written since, that must do.
            with suppress(ConflictError) if earlier else nullcontext():
                added, source = self._write(delivery, identity, digest)
        return Receipt(
            stream=stream,
            updates=added,
            total=self._bus.streams.get(stream).updates,
            repeated=earlier is not None,
            notes=source.notes,
            warnings=source.warnings,
        )

    def _write(self, delivery: Delivery, identity: str, digest: int) -> tuple[int, Source]:
        producer, source = Producer(self._bus, delivery.stream, self._settings), delivery.source
        source = windowed(source, Span.parse(delivery.window, "window")) if delivery.window else source
        source = producer.open(source, clean=delivery.clean, identity=identity, trusted=delivery.trusted)
        with producer.writing():
            producer.append_whole(Batch.join([Batch.empty(source.type.kind), *source]), digest)
            producer.finish(end=delivery.end)
        return producer.updates, source
