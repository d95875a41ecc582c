"""Marks regular points in a stream, at which an answer is wanted."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from turnsketch.base.errors import InputError
from turnsketch.base.read_ahead import read_ahead
from turnsketch.base.spans import DAY, Span
from turnsketch.data.batch import Batch
from turnsketch.data.times import NO_TIME, show_time
from turnsketch.sources.source import Source
from turnsketch.sources.timeline import Timeline
from turnsketch.views.clock import clock_at_each

MAX_IDLE_POINTS = 100_000
"""The most points in a row with no update between them. More suggest a step or a time that is a mistake."""

_LOOK_SECONDS = 0.1


@dataclass(frozen=True)
class Point:
    """A place in the stream at which an answer is wanted."""

    time: str | int | float | None = None
    """Its time as `Timeline.show` gives it, or None where points go by the number of updates."""
    last: bool = False


def with_points(source: Source, every: Span, *, ticks: bool = False) -> Iterator[Batch | Point]:
    """The source's updates, with a point after each `every` and one at the end.

    With `ticks`, a tick before each point by time brings the stream's clock up to it, as a window by time needs.
    """
    if not every.timed:
        return _by_updates(source, every.amount)
    if source.timeline:
        return _by_time(source, source.timeline, every, ticks=ticks)
    if goes_by_clock(source, every):
        return _by_clock(source, every.amount)
    raise InputError(
        f"--every {every} needs a column of times, and none was found. Name it as `time` in --columns, "
        "or give a number of updates"
    )


def goes_by_clock(source: Source, every: Span) -> bool:
    """Whether a duration is measured by the wall clock, as it is on a pipe with no column of times."""
    return every.timed and not source.timeline and source.is_pipe


def _by_updates(source: Source, step: int) -> Iterator[Batch | Point]:
    left = step
    for batch in source:
        while len(batch) >= left:
            yield batch[:left]
            yield Point()
            batch, left = batch[left:], step
        left -= len(batch)
        yield batch
    yield Point(last=True)


def _by_time(source: Source, timeline: Timeline, every: Span, *, ticks: bool) -> Iterator[Batch | Point]:
    """A point covers the updates that come before the stream's clock passes its time."""
    due: int | None = None
    nothing = Batch.empty(source.type.kind)

    def points_before(moment: int) -> Iterator[Batch | Point]:
        nonlocal due
        if due is None:
            # Days start at midnight and hours on the hour, wherever in them the first row is.
            first = timeline.first or 0
            due = first - first % int(np.gcd(every.amount, DAY)) + every.amount
        if moment - due > MAX_IDLE_POINTS * every.amount:
            raise InputError(
                f"--every {every} gives over {MAX_IDLE_POINTS:,} answers with no update between them, from "
                f"{timeline.show(due)} to {timeline.show(moment)}: choose a longer step"
            )
        while due < moment:
            if ticks:
                yield replace(nothing, tick=due)
            yield Point(timeline.show(due))
            due += every.amount

    for batch in source:
        rows = replace(batch, tick=None)
        if len(rows) and rows.times is not None and timeline.first is not None:
            # Earlier batches need not be looked at, since they have not brought the clock past `due`.
            clock = clock_at_each(rows.times, NO_TIME)
            while len(rows):
                yield from points_before(int(clock[0]))
                count = int(np.searchsorted(clock, due or 0, side="right"))
                yield rows[:count]
                rows, clock = rows[count:], clock[count:]
        elif len(rows) or rows.facts:
            yield rows
        if batch.tick is not None:
            yield from points_before(batch.tick)
            yield replace(nothing, tick=batch.tick)
    if timeline.latest is not None:
        yield from points_before(timeline.latest)
    yield Point(None if timeline.latest is None else timeline.show(timeline.latest), last=True)


def _by_clock(source: Source, step: int) -> Iterator[Batch | Point]:
    def now(*, last: bool = False) -> Point:
        return Point(show_time(time.time_ns() // 10**6 * 10**6), last)

    due = time.monotonic_ns() + step
    # While the pipe is quiet, a placeholder comes now and then, so that the clock is still looked at.
    batches: Iterator[Batch | Point] = read_ahead(source, 1, idle=(_LOOK_SECONDS, Point()))
    for batch in batches:
        if isinstance(batch, Batch):
            yield batch
        if (late := time.monotonic_ns() - due) >= 0:
            yield now()
            due += step * (1 + late // step)
    yield now(last=True)
