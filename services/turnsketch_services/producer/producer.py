"""Writes one input to one stream."""

import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import chain

from turnsketch.base.conditions import BINARY, SET
from turnsketch.data.batch import Batch
from turnsketch.sources import Source
from turnsketch.views.view import View
from turnsketch_services.bus import Bus, BusError
from turnsketch_services.bus.appends import Backlogged, Bookmark, KeepsBinary
from turnsketch_services.bus.errors import BacklogFullError, ConflictError
from turnsketch_services.bus.positions import START, Position, advanced
from turnsketch_services.bus.streams import StreamInfo
from turnsketch_services.producer import joining
from turnsketch_services.producer.claim import Claim
from turnsketch_services.producer.digest import extended_digest
from turnsketch_services.producer.options import WriteOptions
from turnsketch_services.producer.recounting import recount
from turnsketch_services.producer.resuming import Resumption
from turnsketch_services.runtime.patience import Patience
from turnsketch_services.runtime.settings import Settings

_NAP_SECONDS = 0.05
_LONGEST_NAP_SECONDS = 0.5


class Producer:
    """Call `write` for a whole input. A caller that gets its batches one by one uses `open`, `append` and `finish`.

    `on_wait` is called again and again while the producer is held up, with the reason if there is one to tell.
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
        self._settings = settings
        self._on_wait = on_wait
        self._patiently = Patience(settings.patience_seconds, on_wait)
        self._label = label
        self._bookmark = Bookmark(secrets.token_hex(8))
        self._resumption = Resumption(stream, self._bookmark)
        self._keeps_binary: KeepsBinary = "never"
        self._claim: Claim | None = None
        """Set for a windowed stream, which this producer must have to itself."""
        self._view: View | None = None
        self.resumed_at = 0
        """How many updates of this input the stream held before this producer began."""

    @property
    def updates(self) -> int:
        """How many updates of this input are known to be in the stream."""
        return self._bookmark.updates

    def identity(self, resume: bool | None) -> str:
        """The id of the producer to continue as.

        With `resume`, that is the last one to write this input. With None, it is so only if that one was
        interrupted. Otherwise it is a new id.
        """
        appends = self._bus.appends
        latest = self._patiently(partial(appends.latest_producer, self._stream, self._label))
        earlier = self._patiently(partial(appends.bookmark, self._stream, latest)) if latest else None
        if earlier and (resume or (resume is None and not earlier.finished)):
            return earlier.producer
        return self._bookmark.producer

    def write(
        self, source: Source, options: WriteOptions, watch: Callable[[Source], Source] = lambda source: source
    ) -> Source:
        """Write all of `source` that the stream lacks. Returns it as it was written, with all its notes.

        `watch` gets the updates after any window, and must pass them on unchanged. It may record them, or
        show progress.
        """
        source = self.open(source, options)
        with self._keeping_claim():
            source = watch(source)
            if options.request_digest is None:
                self._append_remainder(source, options.speed)
            else:
                self._append_whole(source, options.request_digest)
            self.finish(end=options.end)
        return source

    def open(self, source: Source, options: WriteOptions = WriteOptions()) -> Source:
        """Create the stream, or check that `source` may follow it. Returns the source whose batches to append."""
        if options.identity:
            earlier = self._patiently(partial(self._bus.appends.bookmark, self._stream, options.identity))
            self._continue_from(earlier or Bookmark(options.identity))
        stream = self._join(source, options)
        self._keeps_binary = joining.keeps_binary(source, trusted=options.trusted)
        if source.view is not None:
            stream = self._take_over_window(source.view)
        elif self._bookmark.start == START and source.type.condition == BINARY:
            # Under version 1 of the keys such an input had the stream to itself, but went in as it was.
            self._bookmark = replace(self._bookmark, start=None)

        if note := joining.cleaning_note(source, stream, options, held=self.resumed_at):
            source = source.noting(note)
        if self.resumed_at:
            note = f"resuming: the first {self.resumed_at:,} updates are in {self._stream} already"
            source = source.noting(note)
        elif stream.updates:
            note = f"appending all of this input after the {stream.updates:,} updates in {self._stream}"
            source = source.noting(note)
        return source

    def append(self, batch: Batch) -> None:
        """Returns once the server has the batch. It waits while the log is full."""
        if not len(batch):
            return
        before = self._bookmark
        digest = extended_digest(before.digest, before.updates, batch) if self._label else 0
        after = replace(before, updates=before.updates + len(batch), digest=digest)
        nap = _NAP_SECONDS / 4
        while full := self._patiently(partial(self._try_append, batch, after)):
            self._on_wait(f"the log of {self._stream} is full: waiting for {self._awaited(full)}")
            time.sleep(nap := min(2 * nap, _LONGEST_NAP_SECONDS))
        self._bookmark = after

    def finish(self, *, end: bool = True) -> None:
        """Mark the input as complete, and let the next writer in."""
        self._patiently(self._leave_checkpoint)
        self._patiently(partial(self._bus.appends.finish, self._stream, self._bookmark, end=end))
        if self._claim:
            self._claim.release()

    @property
    def _start(self) -> Position:
        """Where this input begins in the log, for the writer of a window."""
        return self._bookmark.start or START

    def _continue_from(self, bookmark: Bookmark) -> None:
        self._bookmark = bookmark
        self._resumption = Resumption(self._stream, bookmark)
        self.resumed_at = bookmark.updates

    def _join(self, source: Source, options: WriteOptions) -> StreamInfo:
        """Create the stream if it is new, and refuse a source that does not fit it."""
        create = partial(
            self._bus.streams.create,
            durable=not self._patiently(self._bus.server.weakness),
            window=joining.window_of(source),
            clean=options.clean and source.type.condition == SET,
        )
        stream = self._patiently(partial(create, self._stream, source.type))
        joining.require_fit(source, stream)
        return stream

    def _take_over_window(self, view: View) -> StreamInfo:
        """Claim the stream, and bring `view` to where this input begins. Returns the stream as it is by then."""
        producer, seconds = self._bookmark.producer, self._settings.lease_seconds
        self._claim = Claim(self._bus, self._stream, producer, seconds, self._patiently)
        self._claim.take(self._on_wait)
        with self._claim.kept():
            stream = self._patiently(partial(self._bus.streams.get, self._stream))
            if not self.resumed_at:
                self._bookmark = replace(self._bookmark, start=stream.end)
            self._claim.recall(view, self._start)
        self._view = view
        return stream

    @contextmanager
    def _keeping_claim(self) -> Iterator[None]:
        """Keep other writers out for as long as this takes. If it is interrupted, let the next one carry on."""
        if not self._claim:
            yield
            return
        with self._claim.kept():
            try:
                yield
            except BaseException:
                # If nothing was written, the same input starts afresh, and must find the stream as it was.
                if self.updates:
                    with suppress(BusError):
                        self._leave_checkpoint()
                raise

    def _append_remainder(self, source: Source, speed: float | None) -> None:
        began = None  # When the recording would have started, at this speed.
        for batch in self._remainder(source):
            if speed and source.clock:
                began = began or time.monotonic() - source.clock() / speed
                while (early := began + source.clock() / speed - time.monotonic()) > 0:
                    self._on_wait(None)
                    time.sleep(min(early, _NAP_SECONDS))
            self.append(batch)

    def _remainder(self, source: Source) -> Iterator[Batch]:
        """The updates of this input that the stream lacks."""
        batches = iter(source)
        if self._claim or self._bookmark.start is None:
            return self._resumption.remainder(batches)
        bookmark, rest = recount(
            self._bus, self._stream, source.type.kind, self._bookmark, batches, self._patiently
        )
        self._continue_from(bookmark)
        return chain([rest], batches)

    def _append_whole(self, source: Source, digest: int) -> None:
        if not self._claim and self._bookmark.digest == digest:
            return  # An earlier try has appended the request, and only failed to finish.
        batch = Batch.join([Batch.empty(source.type.kind), *source])
        after = replace(self._bookmark, updates=len(batch), digest=digest)
        if full := self._try_append(batch, after):
            raise BacklogFullError(
                f"the log of {self._stream} is full: it is waiting for {self._awaited(full)}"
            )
        self._bookmark = after
        self._resumption.verified = True  # The server has accepted the digest.

    def _try_append(self, batch: Batch, after: Bookmark) -> Backlogged | None:
        return self._bus.appends.append(
            self._stream,
            batch,
            after,
            label=self._label,
            limit=self._settings.backlog,
            keeps_binary=self._keeps_binary,
        )

    def _leave_checkpoint(self) -> None:
        """Save the view for the next writer, if it holds exactly the live items of the stream."""
        if self._claim is None or self._view is None:
            return
        if self._view.updates_given != self.updates or not self._resumption.verified:
            return
        if not self._claim.leave(self._view, advanced(self._start, self.updates)):
            self._on_wait(
                f"{self._stream} has too many live items for a checkpoint, so appending to it may be refused"
            )

    def _awaited(self, full: Backlogged) -> str:
        """What a full log is waiting for, in words."""
        jobs = self._patiently(partial(self._bus.jobs.on, self._stream))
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
