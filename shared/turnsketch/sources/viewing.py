"""Passes a source through a view, and tells the user what that did."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from turnsketch.base.conditions import BINARY, GENERAL, SET, StreamType
from turnsketch.base.errors import InputError
from turnsketch.base.sizes import MIB
from turnsketch.base.spans import Span
from turnsketch.data.batch import Batch
from turnsketch.data.facts import NO_FACTS
from turnsketch.data.times import NO_TIME
from turnsketch.sources.report import Report
from turnsketch.sources.source import Source
from turnsketch.sources.timeline import Timeline
from turnsketch.views.clock import Clock, clock_at_each
from turnsketch.views.exact_windows import exact_window
from turnsketch.views.outcomes import Outcomes
from turnsketch.views.sums import SumWindow

CLEANING_NOTE = "cleaning the stream to binary, which takes memory for every live item"

_SUSPICIOUS_DELETIONS = 3
_AUDIT_BYTES = 4 * MIB
"""An audit is exact while the live items fit in this, and then follows a sample of them."""


def cleaned(source: Source) -> Source:
    """The `set` stream `source` as a `binary` one: without its loops and the updates that change nothing."""
    if source.type.condition != SET:
        raise InputError(f"only a set stream can be cleaned, and this one is {source.type.condition}")

    def batches() -> Iterator[Batch]:
        from turnsketch.views.live_items import LiveItems  # Only a source that is read should import numba.

        live = LiveItems(kind)
        for batch in source:
            rows = batch.with_fractions_checked(SET.require_fractions_allowed)
            yield from _with_facts_of(batch, live.take(rows).changes.split())
        _report_outcomes(result, live.outcomes, exact=True)

    kind = source.type.kind
    result = source.then(batches(), type=StreamType(kind, BINARY))
    return result.noting(CLEANING_NOTE)


def windowed(source: Source, window: Span) -> Source:
    """A stream that holds, at each moment, what `source` gave within the last `window`."""
    source = fit_for_window(source, window)
    kind, condition = source.type.kind, source.type.condition

    def batches() -> Iterator[Batch]:
        clock, held = Clock(window), exact_window(kind, condition, window)
        decimals = 0

        def changes_from(batch: Batch) -> Iterator[Batch]:
            stamped = clock.stamp(batch.as_counts(decimals))
            for counts in held.feed(stamped):
                changes = replace(counts, decimals=decimals)
                yield changes if window.timed else _with_times_of_causes(changes, stamped, batch)

        for given in source:
            if given.groups is not None:
                raise InputError(
                    "a window on rows with groups is kept by the sketch: pass `window` to `create`"
                )
            batch = given.with_fractions_checked(condition.require_fractions_allowed)
            if batch.decimals > decimals:
                assert isinstance(held, SumWindow)
                held, decimals = held.multiplied(10 ** (batch.decimals - decimals)), batch.decimals
            yield from _with_facts_of(batch, changes_from(batch))
        if outcomes := getattr(held, "outcomes", None):
            _report_outcomes(result, outcomes, exact=True)
        if clock.late_rows:
            result.report.note(f"dropped {clock.late_rows:,} row(s) that came too late for the window")
        for warning in clock.warnings():
            result.report.warn(warning)

    passed_on = StreamType(kind, GENERAL if condition.adds_up else BINARY, decimals=source.type.decimals)
    result = replace(source.then(batches(), type=passed_on), window=None)
    width = width_in_words(window)
    if condition.adds_up:
        return result.noting(f"adding up the last {width}, which takes memory for every row in the window")
    return result.noting(f"keeping what was seen in the last {width}, which takes memory for every live item")


def fit_for_window(source: Source, window: Span) -> Source:
    """The same stream, if it has the times that `window` needs. A note at its end says if none left the window."""
    if not window.timed:
        return source
    if not (timeline := source.timeline):
        raise InputError(
            f"--window {window} needs a column of times, and none was found. Name it as `time` in --columns, "
            "or give the window as a number of rows"
        )

    def batches() -> Iterator[Batch]:
        yield from source
        _report_short_span(result.report, timeline, window)

    result = source.then(batches())
    return result


def noting_disorder(source: Source) -> Source:
    """The same stream, with a note at its end if its times went back."""

    def batches() -> Iterator[Batch]:
        latest, late = NO_TIME, 0
        for batch in source:
            if batch.times is not None and len(batch):
                clock = clock_at_each(batch.times, latest)
                late += int(np.count_nonzero((batch.times < clock) & (batch.times != NO_TIME)))
                latest = int(clock[-1])
            yield batch
        if late:
            result.report.note(
                f"{late:,} row(s) came after one with a later time. A window counts them at their own time, but "
                "its history lacks them until they come. To have a file sorted, add the job first, or pass --window"
            )

    result = source.then(batches())
    return result


def warning_of_cancelling(source: Source) -> Source:
    """The same stream, for a job that counts live items. A free or refunded order would hide its customer."""

    def batches() -> Iterator[Batch]:
        may_cancel = False
        for batch in source:
            may_cancel = may_cancel or bool(batch.delta.min(initial=1) <= 0)
            yield batch
        if may_cancel:
            result.report.warn(
                "an item whose amounts add up to 0 is not counted. To count every item that has a row, pass "
                f"{source.status.flag_without_deltas}"
            )

    if not source.status.has_prices:
        return source
    result = source.then(batches())
    return result


def without_bare_facts(source: Source) -> Source:
    """The same stream, in which a batch that has only facts gives them to a neighbour. It reads one batch ahead."""

    def batches() -> Iterator[Batch]:
        held: Batch | None = None
        try:
            for batch in source:
                if held is None:
                    held = batch
                elif _is_bare(held) or _is_bare(batch):
                    held = replace(batch if _is_bare(held) else held, facts=held.facts.joined(batch.facts))
                else:
                    yield held
                    held = batch
        except InputError:
            yield from [] if held is None else [held]
            raise
        yield from [] if held is None else [held]

    return source.then(batches())


def width_in_words(window: Span) -> str:
    return str(window) if window.timed else f"{window.amount:,} rows"


def audited(source: Source, *, repeats_count: bool = False) -> Source:
    """The same `set` stream, with a note at its end on what cleaning sets aside.

    Under a window `repeats_count`, since each keeps its item in the window for longer.
    """

    def batches() -> Iterator[Batch]:
        from turnsketch.views.live_items import LiveItems

        sample = LiveItems(source.type.kind, _AUDIT_BYTES, sample_seed=0)
        for batch in source:
            yield batch
            sample.take(batch.without_groups())
        _report_outcomes(result, sample.outcomes, exact=sample.rate == 1, repeats_count=repeats_count)

    result = source.then(batches())
    return result


def _is_bare(batch: Batch) -> bool:
    return not len(batch) and batch.tick is None


def _with_facts_of(cause: Batch, changes: Iterable[Batch]) -> Iterator[Batch]:
    """The changes that a batch caused, with its facts on the first. If there is none, the facts come alone."""
    facts = cause.facts
    for batch in changes:
        yield replace(batch, facts=facts) if facts else batch
        facts = NO_FACTS
    if facts:
        yield replace(Batch.empty(cause.kind), facts=facts)


def _with_times_of_causes(changes: Batch, stamped: Batch, rows: Batch) -> Batch:
    """Under a window by rows, an update gets the time of the row that caused it."""
    assert changes.times is not None
    assert stamped.times is not None
    return replace(
        changes, times=None if rows.times is None else rows.times[changes.times - stamped.times[0]]
    )


def _report_short_span(report: Report, times: Timeline, window: Span) -> None:
    """Times that all fall within one window may have been read in the wrong unit, or from the wrong column."""
    earliest, latest = times.earliest, times.latest
    if earliest is not None and latest is not None and latest - earliest < window.amount:
        report.note(
            f"the times go from {times.show(earliest)} to {times.show(latest)}, all within one window"
        )


def _report_outcomes(source: Source, outcomes: Outcomes, *, exact: bool, repeats_count: bool = False) -> None:
    loops, repeats, absent, deleted, expired = outcomes
    report, about = source.report, "" if exact else "about "
    if loops or absent or (repeats and not repeats_count):
        repeated = "" if repeats_count else f", {repeats:,} repeated insertions"
        report.note(f"set aside {about}{loops:,} loops{repeated} and {absent:,} deletions of absent items")
    if source.type.kind == "graph" and absent >= max(_SUSPICIOUS_DELETIONS, deleted / 2) and not expired:
        found = f"{about}{absent:,} of {absent + deleted:,} deletions were of absent edges"
        if flag := source.status.flag_without_deltas:
            report.warn(
                f"{found}. If this is a signed network, in which -1 is a kind of edge and no deletion, pass {flag}"
            )
        elif not source.status.has_marks:
            report.warn(f"{found}, as in a log that lacks its start, or in a signed network")
