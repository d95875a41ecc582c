"""Writes one input to one stream."""

import secrets
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

from turnsketch.base.conditions import BINARY, GENERAL, SET
from turnsketch.data.batch import Batch
from turnsketch.data.facts import NO_FACTS
from turnsketch.data.sides import IdSets
from turnsketch.sources import Source
from turnsketch.sources.viewing import width_in_words
from turnsketch.views.sums import require_undoable
from turnsketch_services.bus import Bus
from turnsketch_services.bus.appends import Backlogged, Bookmark, KeepsBinary
from turnsketch_services.bus.errors import BacklogFullError, ConflictError
from turnsketch_services.bus.positions import START
from turnsketch_services.bus.streams import StreamInfo
from turnsketch_services.producer import joining, wall_clock
from turnsketch_services.producer.carrying_facts import FactCarrier
from turnsketch_services.producer.digest import extended_digest
from turnsketch_services.producer.fractions import require_fractions_fit
from turnsketch_services.producer.id_sets import require_same_sets
from turnsketch_services.producer.options import WriteOptions
from turnsketch_services.producer.recounting import recount
from turnsketch_services.producer.recounting_windows import WindowRecount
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
        self._adds_up_in_window = False
        self._makes_live = False
        self._facts = FactCarrier()
        self._condition = GENERAL
        self._fractions_fit = False
        self._id_sets: IdSets | None = None
        self._sets_fit = False
        self.resumed_at = 0
        """How many updates of this input the stream held before this producer began."""

    @property
    def updates(self) -> int:
        """How many updates of this input are known to be in the stream."""
        return self._bookmark.updates

    def identity(self, resume: bool | None, prefix: str = "") -> str:
        """The id of the producer to continue as.

        With `resume`, that is the last one to write this input. With None, it is so only if that one was
        interrupted. Otherwise it is a new id, which starts with `prefix`.
        """
        appends = self._bus.appends
        latest = self._patiently(partial(appends.latest_producer, self._stream, self._label))
        earlier = self._patiently(partial(appends.bookmark, self._stream, latest)) if latest else None
        if earlier and (resume or (resume is None and not earlier.finished)):
            return earlier.producer
        return prefix + self._bookmark.producer

    def write(
        self,
        source: Source,
        options: WriteOptions,
        watch: Callable[[Source, StreamInfo], Source] = lambda source, stream: source,
    ) -> Source:
        """Write all of `source` that the stream lacks. Returns it as it was written, with all its notes.

        `watch` gets the batches as the stream will, and must pass them on unchanged. It may record them, or
        show progress.
        """
        source, stream = self._opened(source, options)
        if stream.live and options.request_digest is None:
            source = wall_clock.ticking(source)
        source = source.then(map(self._admitted, source))
        source = watch(wall_clock.timed_on_arrival(source) if stream.live else source, stream)
        if options.request_digest is None:
            self._append_remainder(source, stream, options.speed)
        else:
            self._append_whole(source, stream, options.request_digest)
        self.finish(end=options.end)
        return source

    def open(self, source: Source, options: WriteOptions = WriteOptions()) -> Source:
        """Create the stream, or check that `source` may follow it. Returns the source with notes on that."""
        return self._opened(source, options)[0]

    def append(self, batch: Batch) -> None:
        """Returns once the server has the batch. It waits while the log is full."""
        batch = self._facts.taken_from(self._admitted(batch))
        if not len(batch):
            self._append_tick(batch)
            return
        before = self._bookmark
        digest = extended_digest(before.digest, before.updates, batch) if self._label else 0
        after = replace(before, updates=before.updates + len(batch), digest=digest)
        batch, after = self._with_facts(batch, after)
        nap = _NAP_SECONDS / 4
        while full := self._patiently(partial(self._try_append, batch, after)):
            self._on_wait(f"the log of {self._stream} is full: waiting for {self._awaited(full)}")
            time.sleep(nap := min(2 * nap, _LONGEST_NAP_SECONDS))
        self._note_written(batch, after)
        self._note_accepted()

    def finish(self, *, end: bool = True) -> None:
        """Mark the input as complete."""
        self._note_accepted()
        facts = self._facts.read._replace(declared_vertices=self._facts.unwritten.declared_vertices)
        self._patiently(partial(self._bus.appends.finish, self._stream, self._bookmark, end=end, facts=facts))

    def _opened(self, source: Source, options: WriteOptions) -> tuple[Source, StreamInfo]:
        if options.identity:
            earlier = self._patiently(partial(self._bus.appends.bookmark, self._stream, options.identity))
            self._continue_from(earlier or Bookmark(options.identity))
            self._facts = FactCarrier(self._bookmark.skipped_rows)
        self._condition, self._id_sets = source.type.condition, source.status.id_sets
        if source.type.decimals:
            self._require_fractions_fit()
        stream = self._join(source, replace(options, window=options.window or source.window))
        self._keeps_binary = joining.keeps_binary(source, stream, trusted=options.trusted)
        self._adds_up_in_window = bool(stream.window) and stream.type.condition.adds_up
        if self._bookmark.start == START and source.type.condition == BINARY and not stream.window:
            # Under version 1 of the keys such an input had the stream to itself, but went in as it was.
            self._bookmark = replace(self._bookmark, start=None)

        if stream.window:
            width = width_in_words(stream.window)
            source = source.noting(
                f"the jobs on {self._stream} answer for the last {width}, unless they choose otherwise"
            )
        if note := joining.cleaning_note(source, stream, options, held=self.resumed_at):
            source = source.noting(note)
        if self.resumed_at:
            note = f"resuming: the first {self.resumed_at:,} updates are in {self._stream} already"
            source = source.noting(note)
        elif stream.updates:
            note = f"appending all of this input after the {stream.updates:,} updates in {self._stream}"
            source = source.noting(note)
        return source, stream

    def _continue_from(self, bookmark: Bookmark) -> None:
        self._bookmark = bookmark
        self._resumption = Resumption(self._stream, bookmark)
        self.resumed_at = bookmark.updates

    def _join(self, source: Source, options: WriteOptions) -> StreamInfo:
        """Create the stream if it is new, and refuse a source that does not fit it."""
        create = partial(
            self._bus.streams.create,
            durable=not self._patiently(self._bus.server.weakness),
            window=options.window,
            clean=options.clean and source.type.condition == SET,
        )
        wanted = joining.type_of_new_stream(source, options.window)
        stream = self._patiently(partial(create, self._stream, wanted))
        joining.require_fit(source, stream, options.window)
        if not options.live:
            return stream
        # A tick would move the window on from under such an input.
        if stream.window and self._bookmark.start is not None:
            raise ConflictError(
                f"this input was being windowed on its way to {self._stream}: resume it once without --live"
            )
        self._makes_live = not stream.live
        return replace(stream, live=True)

    def _admitted(self, batch: Batch) -> Batch:
        if len(batch) and batch.kind == "graph" and not self._sets_fit:
            self._patiently(partial(self._require_same_sets, batch))
        return batch.with_fractions_checked(self._require_fractions_fit)

    def _require_same_sets(self, first_rows: Batch) -> None:
        if stream := self._bus.streams.info(self._stream):
            require_same_sets(self._bus, stream, self._id_sets, first_rows)
        self._sets_fit = True

    def _require_fractions_fit(self) -> None:
        """Once some are written, the stream takes no job that would refuse them."""
        if not self._fractions_fit:
            self._patiently(partial(require_fractions_fit, self._bus, self._stream, self._condition))

    def _with_facts(self, batch: Batch, after: Bookmark) -> tuple[Batch, Bookmark]:
        """A batch with the facts that the stream lacks, and the bookmark that counts them."""
        # A job starts afresh where the windowed part of its log ends, so that part gets none.
        facts = self._facts.unwritten if len(batch) and after.start is None else NO_FACTS
        if not facts:
            return batch, after
        return replace(batch, facts=facts), replace(
            after, skipped_rows=after.skipped_rows + facts.skipped_rows
        )

    def _note_written(self, batch: Batch, after: Bookmark) -> None:
        self._bookmark = after
        self._facts.note_written(batch.facts)
        self._fractions_fit |= bool(batch.decimals)

    def _note_accepted(self) -> None:
        """Going live empties a window of old rows for good, so an input that is refused must not do it."""
        if self._makes_live:
            self._patiently(partial(self._bus.streams.make_live, self._stream))
            self._makes_live = False

    def _append_tick(self, batch: Batch) -> None:
        if batch.tick is not None:
            self._patiently(partial(self._bus.appends.advance, self._stream, batch.tick))
            self._note_accepted()

    def _append_remainder(self, source: Source, stream: StreamInfo, speed: float | None) -> None:
        began = None  # When the recording would have started, at this speed.
        for batch in self._remainder(source, stream):
            if speed and source.clock:
                began = began or time.monotonic() - source.clock() / speed
                while (early := began + source.clock() / speed - time.monotonic()) > 0:
                    self._on_wait(None)
                    time.sleep(min(early, _NAP_SECONDS))
            self.append(batch)

    def _remainder(self, source: Source, stream: StreamInfo) -> Iterator[Batch]:
        """The updates of this input that the stream lacks."""
        batches = self._facts.taken_from_each(source)
        if self._bookmark.start is None:
            return self._resumption.remainder(batches)
        if stream.window:
            recounting = WindowRecount(self._bus, stream, self._bookmark, self._patiently)
            self._bookmark, self.resumed_at = recounting.of_input(batches, self._append_changes)
            return batches
        bookmark, rest = recount(
            self._bus, self._stream, source.type.kind, self._bookmark, batches, self._patiently
        )
        self._continue_from(bookmark)
        return chain([rest], batches)

    def _append_changes(self, changes: Batch) -> Bookmark:
        self.append(changes)
        return self._bookmark

    def _append_whole(self, source: Source, stream: StreamInfo, digest: int) -> None:
        batch = Batch.join([Batch.empty(source.type.kind), *self._facts.taken_from_each(source)])
        if self._bookmark.digest == digest:
            # An earlier try has appended the request, and only failed to finish.
            if stream.window and self._bookmark.start is not None:
                WindowRecount(self._bus, stream, self._bookmark, self._patiently).of_request(batch)
            return
        if not len(batch):
            self._append_tick(batch)
        batch, after = self._with_facts(batch, replace(self._bookmark, updates=len(batch), digest=digest))
        if full := self._try_append(batch, after):
            raise BacklogFullError(
                f"the log of {self._stream} is full: it is waiting for {self._awaited(full)}"
            )
        self._note_written(batch, after)

    def _try_append(self, batch: Batch, after: Bookmark) -> Backlogged | None:
        if self._adds_up_in_window:  # In the log, such a row would fail the stream's jobs for good.
            require_undoable(batch)
        return self._bus.appends.append(
            self._stream,
            batch,
            after,
            label=self._label,
            limit=self._settings.backlog,
            keeps_binary=self._keeps_binary,
            id_sets=self._id_sets,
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
