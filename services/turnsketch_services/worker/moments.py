"""Moments for a job's history between its cuts, so that a year's log that is read in seconds still shows a year.

*Marks* divide the stream's time evenly. A worker that holds all of a job's shards stops before the row that takes the
stream's clock past a mark, and answers there. That changes no state, so a crash only has the work done again.
"""

import logging
import math
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import replace

import numpy as np

from turnsketch.base.spans import SECOND
from turnsketch.data.batch import Batch, times_of
from turnsketch.data.times import NO_TIME
from turnsketch.jobs.sketch import Sketch
from turnsketch.jobs.snapshot import dumps, loads
from turnsketch.views.clock import clock_at_each
from turnsketch_services.bus import Bus
from turnsketch_services.bus.history import Moment
from turnsketch_services.bus.keys import Job
from turnsketch_services.bus.streams import Entry

log = logging.getLogger(__name__)

_MOST_MARKS = 128
"""Over the span of the log. Steps go by powers of two, so there are at least half as many."""
_SHORTEST_STEP = SECOND // 2
"""The cuts of a live stream come more often than this."""
_SHORTEST_PAUSE = 5 * SECOND
"""The ticks of a live stream come more often than this, and need no moments between them."""
_NEVER = 2**63
_SPARE_SECONDS = 2.0
_SHARE_OF_TIME = 0.1


class Allowance:
    """The time that a job's moments may take: a share of the time that passes, of which a little can be saved up."""

    def __init__(self) -> None:
        self._seconds, self._counted_at = _SPARE_SECONDS, time.monotonic()
        self._last_cost = self._usual_cost = 0.0

    def spend(self, seconds: float) -> None:
        self._seconds -= seconds

    def spend_on_answer(self, seconds: float) -> None:
        # One slow answer says little, since it may have compiled a kernel.
        self._usual_cost, self._last_cost = min(seconds, self._last_cost), seconds
        self.spend(self._usual_cost)

    def moments(self) -> float:
        """How many to plan for. Half of the time is kept back, since the log may still be growing."""
        now = time.monotonic()
        self._seconds = min(self._seconds + _SHARE_OF_TIME * (now - self._counted_at), _SPARE_SECONDS)
        self._counted_at = now
        return self._seconds / 2 / max(self._usual_cost, 1e-6)


class MomentTaker:
    def __init__(self, bus: Bus, job: Job) -> None:
        self._bus = bus
        self._job = job
        self._allowance = Allowance()
        # The span of the log, as far as this worker knows it.
        self._first, self._last = _NEVER, NO_TIME

    def pieces(self, entry: Entry, sketches: Collection[Sketch]) -> Iterator[Batch]:
        """The entry's batch, divided at the marks. Each piece must be applied before the next is asked for."""
        batch, latest, now = entry.batch, entry.batch.latest_time, _latest_time(sketches)
        if latest is None or len(sketches) < self._job.shards or self._passes_no_mark(now, latest):
            yield batch
            return

        clock = clock_at_each(times_of(batch), NO_TIME)

        def next_time(rows: int) -> int:
            return int(clock[rows]) if rows < len(batch) else latest

        start = next_time(int(np.searchsorted(clock, NO_TIME, side="right"))) if now is None else now
        self._first, self._last = min(self._first, start), max(self._last, latest, self._end_of_log())
        # The stream's first time is a mark too, so that the history starts where the stream does.
        mark, done, moments = start if now is None else self._mark_from(now), 0, []
        while mark < latest:
            rows = int(np.searchsorted(clock, mark, side="right"))
            if rows > done:
                yield replace(batch[done:rows], tick=None)
            moments += self._moment(sketches)
            moments += self._through_pause(sketches, mark, next_time(rows))
            mark, done = self._mark_from(next_time(rows)), rows
        yield batch[done:]
        if moments:
            self._bus.history.offer(self._job, entry.end, moments)

    def _passes_no_mark(self, now: int | None, latest: int) -> bool:
        return now is not None and self._mark_from(now) >= latest

    def _mark_from(self, now: int) -> int:
        """The first mark at or after this time. Marks are further apart where answers are slow."""
        if (affordable := self._allowance.moments()) <= 0:
            return _NEVER
        least = max(_SHORTEST_STEP, (self._last - self._first) / _MOST_MARKS, (self._last - now) / affordable)
        step = _SHORTEST_STEP << math.ceil(math.log2(least / _SHORTEST_STEP))
        return now + -now % step

    def _end_of_log(self) -> int:
        batch = self._bus.streams.last_batch(self._job.stream)
        return NO_TIME if batch is None or batch.latest_time is None else batch.latest_time

    def _through_pause(self, sketches: Collection[Sketch], mark: int, end: int) -> Iterator[Moment]:
        """A window by time empties while no rows come. Gives its moments after `mark`, until the row at `end`."""
        recipe, now = next(iter(sketches)).recipe, _latest_time(sketches)
        if not (recipe.window and recipe.window.timed) or now is None or end - now < _SHORTEST_PAUSE:
            return
        twin = None
        while mark < now + recipe.window.amount and (mark := self._mark_from(mark + 1)) < end:
            with self._as_extra_work(self._allowance.spend):
                # The log has no such tick, so the job's own state must not see it.
                twin = twin or loads(dumps(_whole(sketches)))
                twin.update(replace(Batch.empty(recipe.plugin.kind), tick=mark))
            if twin is None:
                return
            yield from self._moment([twin])

    def _moment(self, sketches: Collection[Sketch]) -> list[Moment]:
        """It is empty if there is no answer."""
        with self._as_extra_work(self._allowance.spend_on_answer):
            whole = _whole(sketches)
            # Shards that take turns hold more than their sum does.
            held = sum(sketch.state_bytes for sketch in sketches)
            answer = whole.answer(final=False).model_copy(update={"state_bytes": held})
            return [Moment.of(answer, whole.latest_time)]
        return []

    @contextmanager
    def _as_extra_work(self, spend: Callable[[float], None]) -> Iterator[None]:
        """Nobody asked for these prefixes, so an error at one is no reason to fail the job."""
        began = time.process_time()
        try:
            yield
        except Exception as error:
            log.debug("%s: no moment for its history: %r", self._job.name, error)
        spend(time.process_time() - began)


def _latest_time(sketches: Collection[Sketch]) -> int | None:
    return max((sketch.latest_time for sketch in sketches if sketch.latest_time is not None), default=None)


def _whole(sketches: Collection[Sketch]) -> Sketch:
    """A job's shards as one sketch, only to be read. Unlike `combine`, this leaves them as they are."""
    first, *others = sketches
    if others and first.takes_turns:
        whole = Sketch(first.recipe)
        for sketch in sketches:
            whole.merge(sketch)
    else:
        whole = copy(first)
        # A moment has only the value for all rows.
        whole.recipe, whole.groups = replace(first.recipe, grouped=False), None
        whole.held = {number: shard for sketch in sketches for number, shard in sketch.held.items()}
    return whole
