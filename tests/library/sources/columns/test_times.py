"""Reading times, and putting rows in their order."""

import gzip
import os
import time
from datetime import datetime

import polars as pl
import pytest

import turnsketch
from tests.streams import named_rows, rows_of, sketch_of
from turnsketch import Batch, InputError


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
    rows = [f"{edge},{when}\n" for edge, when in zip(["ann,bo", "bo,cy", "cy,ann"], times, strict=True)]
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


def test_a_late_row_in_a_pipe_counts_at_its_own_time():
    output, entry = os.pipe()
    os.write(entry, b"1 2 20\n2 3 30\n3 4 19\n4 5 10\n5 6 39\n")
    os.close(entry)
    with os.fdopen(output):
        source = turnsketch.read(f"/dev/fd/{output}", window="20s")
        assert rows_of(source) == [(1, 2, 1), (2, 3, 1), (3, 4, 1), (3, 4, -1), (5, 6, 1)]
    assert "dropped 1 row(s) that came too late for the window" in source.notes
    assert not any("all within one window" in note for note in source.notes)


def in_days(days):
    return int(time.time()) + days * 86_400


def test_a_time_far_in_the_future_is_a_bad_row_where_times_are_needed(read):
    content = f"u,v,time\n1,2,{in_days(-1)}\n2,3,{in_days(2)}\n3,4,{in_days(0)}\n"
    given = []
    with pytest.raises(InputError, match=r"line 3: time is read as .*over 1d in the future.*--max-ahead"):
        given.extend(read(content, window="2d"))
    assert rows_of(given) == [(1, 2, 1)]
    skipping = read(content, window="2d", skip_bad_rows=True)
    assert rows_of(skipping) == [(1, 2, 1), (3, 4, 1)]
    assert not any("sorted" in note for note in skipping.notes)
    assert len(rows_of(read(content, window="9d", max_ahead="3d"))) == len(rows_of(read(content))) == 3
    with pytest.raises(InputError, match="max_ahead must be a duration"):
        read(content, max_ahead=5)


def test_the_limit_on_the_future_follows_the_clock(monkeypatch):
    output, entry = os.pipe()
    with os.fdopen(output), os.fdopen(entry, "w") as writer:
        print(1, 2, in_days(0), file=writer, flush=True)
        batches = iter(turnsketch.read(f"/dev/fd/{output}", window="9d"))
        assert len(next(batches)) == 1
        later = in_days(5)
        monkeypatch.setattr(time, "time_ns", lambda: later * 10**9)
        print(2, 3, later, file=writer, flush=True)
        assert len(next(batches)) == 1


@pytest.mark.parametrize(("days", "shown"), [("45306", "15T00"), ("45306.5", "15T12"), ("19737", "15T00")])
def test_days_count_from_1970_unless_they_are_a_spreadsheets(read, days, shown):
    source = read(f"u,v,date\n1,2,{days}\n", window="1d", time_format="d")
    list(source)
    assert source.timeline.show(source.timeline.latest) == f"2024-01-{shown}:00:00Z"


def test_the_first_500_days_of_a_real_log(data, read):
    lines = gzip.decompress((data / "email-Eu-core-temporal.txt.gz").read_bytes()).splitlines(keepends=True)
    source = read(b"".join(line for line in lines if int(line.split()[2]) <= 500 * 86_400), window="30d")
    stream = Batch.join(list(source))
    assert (len(stream), stream.delta.sum()) == (65_081, 4_573)
    assert sketch_of("triangles-exact", stream).answer().value == 7_916
