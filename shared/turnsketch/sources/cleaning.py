"""Cleaning turns a `set` stream into a `binary` one exactly. A window does the same while expiring items."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from turnsketch.batch import Batch, Column
from turnsketch.conditions import BINARY, GENERAL, SET, StreamType
from turnsketch.errors import InputError
from turnsketch.hashing import mix
from turnsketch.sources.live import Live, LiveRows, LiveSet
from turnsketch.sources.source import Source, Timeline
from turnsketch.sources.spans import Span

TALLY_ITEMS = 1 << 17
_SUSPICIOUS_DELETIONS = 3


def cleaned(source: Source) -> Source:
    """`source` without its loops and the updates that change nothing."""
    if source.type.condition != SET:
        raise InputError(f"only a set stream can be cleaned, and this one is {source.type.condition}")
    source.notes.append("cleaning the stream to binary, which takes memory for every live item")
    return _through(source, LiveSet(source.type.kind), StreamType(source.type.kind, BINARY))


def windowed(source: Source, window: Span) -> Source:
    """A stream that holds, at each moment, what `source` gave within the last `window`."""
    if window.timed and not source.timeline:
        raise InputError(
            f"--window {window} needs a column of times, and none was found. Name it, as in --columns u,v,time, "
            "or give the window as a number of rows"
        )
    kind, width = source.type.kind, window if window.timed else f"{window.amount:,} rows"
    if source.type.condition in (SET, BINARY):
        source.notes.append(
            f"keeping what was seen in the last {width}, which takes memory for every live item"
        )
        return _through(source, LiveSet(kind, window), StreamType(kind, BINARY))
    source.notes.append(f"adding up the last {width}, which takes memory for every row in the window")
    return _through(source, LiveRows(kind, window), StreamType(kind, GENERAL))


def tallied(source: Source) -> Source:
    """The same stream, with a note on what cleaning would have set aside.

    Memory is bounded: past TALLY_ITEMS live items it follows a sample of them, chosen by hash, and estimates.
    """

    def batches() -> Iterator[Batch]:
        live, shift = LiveSet(source.type.kind), 0
        estimate, counted = np.zeros(5, np.int64), np.zeros(5, np.int64)
        for batch in source:
            yield batch
            for _ in live.feed(
                batch[_sampled(batch.columns[0], batch.columns[-2], shift)] if shift else batch
            ):
                pass
            estimate += (live.items.tally - counted) << shift
            counted = np.array(live.items.tally)
            if len(live) > TALLY_ITEMS:
                shift, rows = shift + 2, live.items.rows()
                live.items.load(rows[_sampled(rows[:, 0], rows[:, 1], shift)])
        _report(source, estimate.tolist(), "about " if shift else "")

    return replace(source, batches=batches())


def _sampled(first: Column, second: Column, shift: int) -> Column:
    """The places of one pair in 2**shift, whichever way round it is given."""
    return np.flatnonzero(mix(first * second + first + second) >> (64 - shift) == 0)


def _through(source: Source, live: Live, result: StreamType) -> Source:
    def batches() -> Iterator[Batch]:
        for batch in source:
            yield from live.feed(batch)
        if isinstance(live, LiveSet):
            _report(source, live.items.tally)
        if live.window and live.window.timed and source.timeline:
            _note_short_span(source, source.timeline, live.window)

    return replace(source, type=result, batches=batches(), live=live)


def _note_short_span(source: Source, times: Timeline, window: Span) -> None:
    """This is how times that were read in the wrong unit, or from the wrong column, show."""
    if times.first is not None and times.latest is not None and times.latest - times.first < window.amount:
        source.notes.append(
            f"the times go from {times.show(times.first)} to {times.show(times.latest)}, all within one window"
        )


def _report(source: Source, tally: Sequence[int], about: str = "") -> None:
    loops, repeats, absent, deleted, expired = tally
    if loops or repeats or absent:
        source.notes.append(
            f"set aside {about}{loops:,} loops, {repeats:,} repeated insertions "
            f"and {absent:,} deletions of absent items"
        )
    if source.type.kind == "graph" and absent >= max(_SUSPICIOUS_DELETIONS, deleted / 2) and not expired:
        source.warnings.append(
            f"{about}{absent:,} of {absent + deleted:,} deletions were of absent edges. If this is a signed "
            "network, in which -1 is a kind of edge and no deletion, pass --columns u,v,_"
        )
