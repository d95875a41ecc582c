"""Cleaning, windows, times and their order."""

import gzip
import os
from collections import Counter
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import turnsketch
from tests.naive import windows as naive
from tests.streams import edges, named_rows, rows_of, set_streams, sketch_of
from turnsketch import Batch, InputError, sources
from turnsketch.conditions import StreamType
from turnsketch.kernels import live_items
from turnsketch.sources import cleaning, ordering
from turnsketch.sources.live import LiveRows, LiveSet
from turnsketch.sources.over_time import Point, with_points
from turnsketch.sources.spans import Span

SET_GRAPH = StreamType.of("graph", None)
FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(autouse=True, scope="module")
def _small_tables():
    """So that short streams fill, compact and grow them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(live_items, "_SMALLEST_CAPACITY", 1)
        patch.setattr("turnsketch.kernels.arrays.SMALLEST_CAPACITY", 1)
        patch.setattr("turnsketch.sources.live.BATCH_UPDATES", 5)
        yield


@given(set_streams())
def test_cleaning_keeps_exactly_the_updates_that_change_the_set(stream):
    live, expected = set(), []
    for u, v, delta in stream:
        if u != v and delta != 0 and (frozenset((u, v)) in live) != (delta > 0):
            live ^= {frozenset((u, v))}
            expected.append((u, v, 1 if delta > 0 else -1))
    source = sources.cleaned(sources.Source(SET_GRAPH, edges(stream).split(17)))
    assert (rows_of(source), source.type.condition) == (expected, "binary")


@given(set_streams(), st.integers(1, 60), st.booleans(), st.booleans(), st.sampled_from(["graph", "vector"]))
def test_a_window_holds_what_the_naive_one_does_at_every_moment(stream, width, timed, counting, kind):
    """Each batch goes to a new window, which has only the checkpoint of the one before."""
    batch = edges(stream) if kind == "graph" else Batch.vector(edges(stream).u, edges(stream).delta)
    moments = np.cumsum(np.random.default_rng(width).choice([0, 0, 1, 2, 40], len(batch))) - 100
    moments = moments if timed else np.arange(1, len(batch) + 1)
    log = [
        (frozenset(row[:-1]), row[-1], at) for row, at in zip(rows_of([batch]), moments.tolist(), strict=True)
    ]
    log = [row for row in log if counting or kind == "vector" or len(row[0]) == 2]

    changes, checkpoint = [], None
    for part in replace(batch, times=moments).split(23):
        live = (LiveRows if counting else LiveSet)(kind, Span(width, timed))
        if checkpoint:
            live.restore(checkpoint)
        for made in live.feed(part):
            changes += zip(rows_of([made]), made.times.tolist(), strict=True)
        checkpoint = live.checkpoint()

    assert [at for _, at in changes] == sorted(at for _, at in changes)
    counts = Counter()
    for now in sorted({*moments.tolist(), *(at for _, at in changes)}):
        while changes and changes[0][1] == now:
            *item, delta = changes.pop(0)[0]
            counts[frozenset(item)] += delta
            assert counting or counts[frozenset(item)] in (0, 1)
        held = {item: count for item, count in counts.items() if count}
        assert held == (naive.live_counts if counting else naive.live_set)(log, width, now)


def test_a_window_takes_memory_for_its_live_items_only():
    live = LiveSet("graph", Span(10**9, timed=False))
    for _ in range(50):
        list(live.feed(Batch.edges(np.arange(100), np.arange(100) + 1)))
    assert len(live) == 100
    assert live.items._queue.rows.nbytes <= 6 * 100 * 24


def test_a_stored_checkpoint_carries_on():
    """It was left by a window of 3 rows, after the edges 1 2, 2 3, 1 2."""
    live = LiveSet("graph", Span(3, timed=False))
    live.restore((FIXTURES / "checkpoint-1.bin").read_bytes())
    assert rows_of(live.feed(Batch.edges([1, 7], [2, 8]))) == [(2, 3, -1), (7, 8, 1)]


@given(st.lists(st.integers(-5, 30), max_size=200))
def test_sorting_on_disk_is_stable(times):
    batch = replace(Batch.vector(range(len(times))), times=np.array(times, np.int64))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ordering, "RUN_ROWS", 16)
        patch.setattr(ordering, "PAGE_ROWS", 3)
        found = [index for index, _ in rows_of(ordering.sorted_by_time(batch.split(7)))]
    assert found == sorted(range(len(times)), key=times.__getitem__)


@pytest.mark.parametrize(
    ("times", "options"),
    [
        (["0", "86399", "172800"], {}),
        (["1705276800.5", "1705276800.75", "1705449600.5"], {}),
        (["1705276800000", "1705276800001", "1705449600000"], {}),
        (["1705276800000000000", "1705276800000000001", "1705449600000000000"], {}),
        (["2024-01-15", "2024-01-15 00:01", "2024-01-17T00:00:00.000Z"], {}),
        (["2024-01-15T02:00:00+02:00", "2024-01-15 00:00:01 UTC", "2024-01-16T19:00:00-0500"], {}),
        (["15/01/2024", "16/01/2024", "17/01/2024"], {}),
        (["1/15/2024 0:00", "1/15/2024 1:00 PM", "1/17/2024 0:00"], {}),
        (["2024-01-15,11:00:00,AM", "2024-01-15,01:00:00,PM", "2024-01-17,11:00:00,AM"], {}),
        (["2024-01-15,11:00:00,+0900", "2024-01-15,10:00:00,-0500", "2024-01-17,02:00:00,+0000"], {}),
        (["15 Jan 2024", "16 Jan 2024", "17 Jan 2024"], {}),
        (["20240130", "20240131", "20240201"], {}),
        (["01/02/2024", "02/02/2024", "03/02/2024"], {"time_format": "%d/%m/%Y"}),
        (["45306", "45306.5", "45308"], {"time_format": "d"}),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_an_edge_expires_exactly_at_the_width(read, times, options):
    rows = [f"{edge},{time}\n" for edge, time in zip(["ann,bo", "bo,cy", "cy,ann"], times, strict=True)]
    for order in rows, rows[::-1]:
        source = read(
            "from,to,time" + ",x" * times[0].count(",") + "\n" + "".join(order), window="2d", **options
        )
        found = [({u, v}, delta) for u, v, delta in named_rows(Batch.join(list(source)))]
        assert found == [({"ann", "bo"}, 1), ({"bo", "cy"}, 1), ({"ann", "bo"}, -1), ({"cy", "ann"}, 1)]
        assert any("sorted first" in note for note in source.notes) == (order is not rows)


def test_parquet_times_keep_their_zone(tmp_path):
    times = pl.Series([datetime(2024, 1, 1, 23), datetime(2024, 1, 2, 22)]).dt.replace_time_zone("Asia/Tokyo")
    pl.DataFrame({"u": [1, 2], "v": [2, 3], "at": times}).write_parquet(tmp_path / "log")
    source = turnsketch.read(tmp_path / "log", window="23h")
    assert rows_of(source) == [(1, 2, 1), (1, 2, -1), (2, 3, 1)]
    assert source.timeline.show(source.timeline.first) == "2024-01-01T14:00:00Z"


@pytest.mark.parametrize(
    ("content", "window", "cause"),
    [
        ("1 2\n", "30d", "needs a column of times"),
        ("1 2 1\n2 3 -1\n", "30d", "needs a column of times"),
        ("1 2 5\n", "1M", "--window must be a count"),
        ("1 2 5\n", "0", "--window must be a count"),
        ("u,v,date\n1,2,01/02/2024\n", "1d", "the day or the month first"),
        ("u,v,time\n1,2,2024-01-01\n1,3,1500-01-01\n", "1d", "line 3: time is '1500-01-01'"),
        ("u,v,date\n1,2,45306\n", "1d", "days as a spreadsheet counts them"),
        ("u,v,time\n1,2,5\n1,3,\n", "1d", "line 3: time is missing"),
        ("u,v,sent_at,read_at\n1,2,5,6\n", "1d", "could each be its time"),
    ],
)
def test_a_window_that_cannot_be_right_is_refused(read, content, window, cause):
    with pytest.raises(InputError, match=cause):
        list(read(content, window=window))


def test_a_pipe_out_of_order_is_refused_with_its_line():
    def read(**options):
        output, entry = os.pipe()
        os.write(entry, b"1 2 10\n2 3 30\n3 4 20\n4 5 30\n")
        os.close(entry)
        with os.fdopen(output):
            return rows_of(turnsketch.read(f"/dev/fd/{output}", window="1h", **options))

    with pytest.raises(InputError, match="line 3: its time is before that of an earlier row"):
        read()
    assert read(skip_bad_rows=True) == [(1, 2, 1), (2, 3, 1), (4, 5, 1)]


def test_points_cover_the_updates_up_to_their_time(read):
    """The edges leave at 13 and 20, long before the next row shows that they have."""
    pieces = with_points(read("1 2 3\n2 3 10\n3 4 35\n3 4 41\n", window="10s"), Span.parse("10s", ""))
    live, found = 0, []
    for piece in pieces:
        if isinstance(piece, Point):
            found.append((piece.time, live))
        else:
            live += int(piece.delta.sum())
    assert found == [(10, 2), (20, 0), (30, 0), (40, 1), (41, 1)]


def test_what_is_set_aside_is_counted_or_estimated(monkeypatch):
    def tally(size):
        ids = np.arange(size)
        parts = (
            Batch.edges(ids, ids + 1),
            Batch.edges(ids + 1, ids),
            Batch.edges(ids, ids + 2, -1),
            Batch.edges([5], [5]),
        )
        source = cleaning.tallied(sources.Source(SET_GRAPH, Batch.join(parts).split(1000)))
        assert sum(map(len, source)) == 3 * size + 1
        assert "signed network" in source.warnings[0]
        return source.notes[0]

    monkeypatch.setattr(cleaning, "TALLY_ITEMS", 4000)
    assert tally(40) == "set aside 1 loops, 40 repeated insertions and 40 deletions of absent items"
    words = tally(50_000).replace(",", "").split()
    assert words[2] == "about"
    assert [int(words[5]), int(words[9])] == pytest.approx([50_000, 50_000], rel=0.1)


def test_the_first_500_days_of_a_real_log(data, read):
    lines = gzip.decompress((data / "email-Eu-core-temporal.txt.gz").read_bytes()).splitlines(keepends=True)
    source = read(b"".join(line for line in lines if int(line.split()[2]) <= 500 * 86_400), window="30d")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("turnsketch.sources.live.BATCH_UPDATES", 5000)
        stream = Batch.join(list(source))
    assert (len(stream), stream.delta.sum()) == (65_081, 4_573)
    assert sketch_of("triangles-exact", stream).answer().value == 7_916
