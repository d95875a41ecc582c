"""Times that are kept although no window needs them."""

from dataclasses import replace

import polars as pl
import pytest

import turnsketch
from tests.streams import rows_of
from turnsketch import Batch
from turnsketch.base.conditions import StreamType
from turnsketch.base.spans import SECOND
from turnsketch.data.times import NO_TIME
from turnsketch.sources.files.recording import Recorder
from turnsketch.sources.options import ReadOptions
from turnsketch.sources.reading import open_source


def seconds_of(batches):
    times = Batch.join(batches).times
    return None if times is None else [None if time == NO_TIME else time // SECOND for time in times.tolist()]


@pytest.mark.parametrize(
    ("content", "options", "seconds", "note"),
    [
        ("1 2 10\n2 3 30\n", {}, [10, 30], "times are read as seconds"),
        ("1 2 1 10\n1 2 -1 30\n", {}, [10, 30], "u,v,delta,time"),
        ("1 2 30\n2 3 10\n", {}, None, "column 3 need not be one"),
        ("1 2 30\n2 3 10\n", {"columns": "u,v,time"}, [30, 10], "u,v,time"),
        ("source,target,bytes\n1,2,10\n2,3,30\n", {}, None, "column 3 need not be one"),
        (
            "u,v,time\n1,2,5\n1,3,\n1,4\n1,5,soon\n1,6,4000000000\n1,7,4\n",
            {},
            [5, *[None] * 4, 4],
            "4 row(s)",
        ),
        ("u,v,time\n1,2,4000000000\n", {"max_ahead": "36500d"}, [4_000_000_000], "seconds"),
        ("u,v,time\na,b,5\nu,v,6\nb,c,7\n", {}, [5, 7], "names"),
        ("u,v,op,time\n1,2,add,5\n1,3,add,?\n1,2,del,6\n", {}, [5, None, 6], "1 row(s)"),
        ("u,v,op,time\n1,3,add,4000000000\n1,2,del,6\n1,2,add,5\n", {}, [5, 6, None], "sorted first"),
        ('{"u":1,"v":2,"time":"1970-01-02"}\n{"u":1,"v":3}\n', {}, [86_400, None], "1 row(s)"),
        ("1 30\n2 10\n", {"kind": "vector"}, None, "index,delta"),
        ("1 2\n", {}, None, "u,v"),
        ("u,v,date\n1,2,01/02/2024\n", {}, None, "the day or the month first"),
        ("u,v,sent_at,read_at\n1,2,5,6\n", {}, None, "could each be its time"),
        ("u,v,time\n1,2,5\n", {"time_format": "x"}, None, "keeping no times"),
    ],
)
def test_the_rows_are_the_same_with_their_times(tmp_path, content, options, seconds, note):
    (path := tmp_path / "log").write_text(content)
    source = open_source(path, ReadOptions(**options), keeps_times=True)
    batches = list(source)
    assert rows_of(batches) == rows_of(open_source(path, ReadOptions(**options)))
    assert seconds_of(batches) == seconds
    assert (source.timeline is None) == (seconds is None)
    assert note in "\n".join(source.notes)


def test_times_that_have_lost_digits_do_not_stop_a_parquet_file(tmp_path):
    times = pl.Series([1.7e9], dtype=pl.Float32)
    pl.DataFrame({"u": [1], "v": [2], "time": times}).write_parquet(tmp_path / "log")
    assert seconds_of(list(open_source(tmp_path / "log", ReadOptions(), keeps_times=True))) == [None]


def test_a_recording_keeps_times_and_ticks(tmp_path):
    with (tmp_path / "log").open("wb") as file:
        recorder = Recorder(file, StreamType.of("graph", None))
        recorder.write(Batch.edges([1, 2], [2, 3], time=[30, 10]), 0)
        recorder.write(replace(Batch.empty("graph"), tick=50 * SECOND), 1)
        recorder.write(Batch.edges([3], [4], time=40), 2)
        recorder.finish()
    source = open_source(tmp_path / "log", ReadOptions())
    batches = list(source)
    assert seconds_of(batches) == [30, 10, 40]
    assert [batch.tick for batch in batches] == [None, 50 * SECOND, None]
    assert (source.timeline.first, source.timeline.latest) == (30 * SECOND, 50 * SECOND)


def test_read_gives_times_for_a_window_of_a_sketch(tmp_path):
    (path := tmp_path / "log").write_text("item,time\nbo,30\nann,10\ncy,25\n")
    sketch = turnsketch.create("distinct", window="10s")
    for batch in turnsketch.read(path, kind="vector", times=True):
        sketch.update(batch)
    assert (sketch.answer().value, sketch.answer().details["window"]["late_rows"]) == (2, 0)
    (path := tmp_path / "plain").write_text("1 2\n")
    with pytest.raises(turnsketch.InputError, match="no column of times"):
        turnsketch.read(path, times=True)
