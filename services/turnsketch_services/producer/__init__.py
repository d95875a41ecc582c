"""The producer: writes a source to a stream, each update exactly once, and resumes where it was interrupted."""

import secrets
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial

from turnsketch.base.conditions import BINARY, SET, Condition, StreamType
from turnsketch.data.batch import Batch
from turnsketch.sources import Source, cleaned
from turnsketch.views.view import View
from turnsketch_services.bus import Bus, BusError
from turnsketch_services.bus.appends import Backlogged, Bookmark
from turnsketch_services.bus.errors import BacklogFullError, ConflictError
from turnsketch_services.bus.patience import Patience
from turnsketch_services.bus.streams import StreamInfo
from turnsketch_services.producer.claim import Claim
from turnsketch_services.producer.digest import extended_digest
from turnsketch_services.settings import Settings

_NAP_SECONDS = 0.05


class Producer:
    """`on_wait` is called again and again while the producer is held up, with the reason if it is news.

    `label` names the input, so that a later producer can resume it.
    """

    def __init__(
        self,
        bus: Bus,
        stream: str,
        settings: Settings,
        on_wait: Callable[[str | None], None] = lambda reason: None,
        label: str = "",
    ) -> None:
        self._bus = bus
        self._stream = stream
        self._limit = settings.backlog
        self._on_wait = on_wait
        self._patiently = Patience(settings.patience_seconds, on_wait)
        self._label = label
        self._bookmark = Bookmark(secrets.token_hex(8))
        self.resumed_at = 0
        self._lease_seconds = settings.lease_seconds
        self._claim: Claim | None = None
        self._live: View | None = None
        self._verified = True
        """What the stream holds from this producer is known to be the start of this input."""

    @property
    def updates(self) -> int:
        """Of the input, which are known to be in the stream."""
        return self._bookmark.updates

    def identity(self, resume: bool | None) -> str:
        """Whose bookmark to go on from: with `resume`, the input's last producer. None: only if interrupted."""
        appends = self._bus.appends
        latest = self._patiently(partial(appends.latest_producer, self._stream, self._label))
        earlier = self._patiently(partial(appends.bookmark, self._stream, latest)) if latest else None
        resumes = earlier and (resume or (resume is None and not earlier.finished))
        return (earlier if earlier and resumes else self._bookmark).producer

    def open(
        self, source: Source, *, clean: bool, identity: str | None = None, trusted: bool = False
    ) -> Source:
        """Create the stream or check that `source` may follow it. Returns the source to `publish`.

        What the stream holds from the producer `identity` is skipped. A binary source is so only from an empty
        start, so after other updates it is cleaned too, unless it is `trusted`.
        """
        if identity:
            earlier = self._patiently(partial(self._bus.appends.bookmark, self._stream, identity))
            self._bookmark = earlier or Bookmark(identity)
            self.resumed_at = self._bookmark.updates
        cleans = clean and source.type.condition == SET
        info = self._create(source, BINARY if cleans else source.type.condition)
        # A stream that stays a set must see every deletion, also of items from before this source.
        cleans = cleans and info.type.condition == BINARY
        _require_fit(source, info, BINARY if cleans else source.type.condition)

        alone = cleans or source.view is not None or (info.type.condition == BINARY and not trusted)
        claim = Claim(self._bus, self._stream, self._bookmark.producer, self._lease_seconds, self._patiently)
        claim.wait_for_turn(self._on_wait, take=alone)
        self._claim = claim if alone else None
        updates = self._patiently(partial(self._bus.streams.get, self._stream)).updates
        if self.resumed_at:
            source.report.note(
                f"resuming: the first {self.resumed_at:,} updates are in {self._stream} already"
            )
        elif updates:
            source.report.note(f"appending all of this input after the {updates:,} updates in {self._stream}")
        if not alone:
            return source

        if not self.resumed_at:
            self._bookmark = replace(self._bookmark, start=updates)
        if source.view is None and (cleans or self._bookmark.start):
            source = cleaned(replace(source, type=StreamType(source.type.kind, SET)))
        if source.view is not None:
            with self._releasing_on_error(claim), claim.renewed():
                claim.recall(source.view, self._bookmark.start or 0)
        self._live, self._verified = source.view, not self.resumed_at
        return source

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Keep other writers out for as long as this takes. If it is interrupted, let the next one carry on."""
        if not self._claim:
            yield
            return
        with self._releasing_on_error(self._claim), self._claim.renewed():
            try:
                yield
            except BaseException:
                if self.updates:  # Else the same input starts afresh, and must find the stream as it was.
                    with suppress(BusError):
                        self._leave_checkpoint()
                raise

    def publish(self, source: Source, speed: float | None = None) -> None:
        """Append all that is not in the stream yet. `speed` is a multiple of the pace of a recording."""
        origin = None
        for batch in self._after_bookmark(source):
            if speed and source.clock:
                origin = origin or time.monotonic() - source.clock() / speed
                while (early := origin + source.clock() / speed - time.monotonic()) > 0:
                    self._on_wait(None)
                    time.sleep(min(early, _NAP_SECONDS))
            self.append(batch)

    def append(self, batch: Batch) -> None:
        """Returns once the server has the batch. It waits while the log is full."""
        if not len(batch):
            return
        before = self._bookmark
        digest = extended_digest(before.digest, before.updates, batch) if self._label else 0
        after = replace(before, updates=before.updates + len(batch), digest=digest)
        append = partial(
            self._bus.appends.append, self._stream, batch, after, label=self._label, limit=self._limit
        )
        nap = _NAP_SECONDS / 4
        while full := self._patiently(append):
            self._on_wait(f"the log of {self._stream} is full: waiting for {self._awaited(full)}")
            time.sleep(nap := min(2 * nap, 0.5))
        self._bookmark = after

    def append_whole(self, batch: Batch, digest: int) -> None:
        """Append all of an input in one step, without waiting for room. `digest` tells it from any other."""
        after = replace(self._bookmark, updates=len(batch), digest=digest)
        if full := self._bus.appends.append(self._stream, batch, after, label=self._label, limit=self._limit):
            raise BacklogFullError(
                f"the log of {self._stream} is full: it is waiting for {self._awaited(full)}"
            )
        self._bookmark, self._verified = after, True

    def finish(self, *, end: bool = True) -> None:
        self._patiently(self._leave_checkpoint)
        self._patiently(partial(self._bus.appends.finish, self._stream, self._bookmark, end=end))
        if self._claim:
            self._claim.release()

    def _create(self, source: Source, condition: Condition) -> StreamInfo:
        wanted = (
            source.type if condition == source.type.condition else StreamType(source.type.kind, condition)
        )
        durable = not self._patiently(self._bus.server.weakness)
        create = partial(
            self._bus.streams.create, self._stream, wanted, durable=durable, window=_window_of(source)
        )
        return self._patiently(create)

    def _leave_checkpoint(self) -> None:
        """Only where the live items are exactly those of the stream: not in the middle of a batch."""
        if not (
            self._claim
            and self._live is not None
            and self._live.updates_given == self.updates
            and self._verified
        ):
            return
        if not self._claim.leave(self._live, (self._bookmark.start or 0) + self.updates):
            self._on_wait(
                f"{self._stream} has too many live items for a checkpoint, so appending to it may be refused"
            )

    @contextmanager
    def _releasing_on_error(self, claim: Claim) -> Iterator[None]:
        try:
            yield
        except BaseException:
            claim.release()
            raise

    def _after_bookmark(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        wanted, skipped, digest = self._bookmark, 0, 0
        for batch in batches:
            if skipped < self.resumed_at:
                known, batch = batch[: self.resumed_at - skipped], batch[self.resumed_at - skipped :]
                digest = extended_digest(digest, skipped, known)
                skipped += len(known)
                if skipped == self.resumed_at and digest != wanted.digest:
                    break
                self._verified = skipped == self.resumed_at
            if len(batch):
                yield batch
        if self.resumed_at and (skipped, digest) != (wanted.updates, wanted.digest):
            raise ConflictError(
                f"cannot resume: this input does not start with the {wanted.updates:,} updates that {self._stream} "
                "got from it before. Pass --no-resume to append all of it, or produce to a new stream"
            )

    def _awaited(self, full: Backlogged) -> str:
        jobs = [job for job in self._patiently(self._bus.jobs.all) if job.stream == self._stream]
        if full.slowest_reader:
            names = [job.name for job in jobs if job.id == full.slowest_reader]
            return f"the job {names[0]} to read on" if names else "its recorder to read on"
        if jobs:
            return f"a job that has not failed: see `turnsketch job retry {jobs[0].name}`"
        if self._patiently(partial(self._bus.streams.get, self._stream)).trimmed:
            raise ConflictError(
                f"the log of {self._stream} is full and has no job, and none can be added since its start is "
                "trimmed. Produce to a new stream"
            )
        return "a job to be added that reads it"


def _window_of(source: Source) -> str | None:
    return str(source.view.window) if source.view is not None and source.view.window else None


def _require_fit(source: Source, stream: StreamInfo, condition: Condition) -> None:
    if source.type.kind != stream.type.kind or not condition.satisfies(stream.type.condition):
        raise ConflictError(
            f"{stream.name} is a {stream.type} stream, and this input is a {source.type}. Declare what it is "
            "with --kind and --condition, or produce to a new stream"
        )
    if (window := _window_of(source)) != stream.window:
        raise ConflictError(
            f"the window of {stream.name} is {stream.window or 'none'}, and that of this input is {window or 'none'}. "
            "A stream keeps the window that it began with, so produce to a new one"
        )
    if window and condition != stream.type.condition:
        raise ConflictError(
            f"the window of {stream.name} adds counts up, and this input is a set: pass --condition general"
        )
