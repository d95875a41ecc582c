"""What `produce` and `job add` make of times and windows."""

import pytest

import turnsketch
from tests.services.harness import until
from tests.streams import rows_of
from turnsketch import Batch
from turnsketch.base.spans import SECOND
from turnsketch.data.times import NO_TIME

pytestmark = pytest.mark.slow

START = 1_700_000_000
FUTURE = 4_500_000_000


def write(suite, name, *times):
    rows = "".join(f"{row},{row + 1},{time}\n" for row, time in enumerate(times))
    (suite.folder / name).write_text(f"u,v,time\n{rows}")
    return name


def logged(suite, stream="s"):
    entries = suite.bus.streams.read(stream, 0, suite.bus.streams.get(stream).end)
    return Batch.join([Batch.empty("graph"), *(entry.batch for entry in entries)])


def seconds(suite, stream="s"):
    return [None if time == NO_TIME else time // SECOND - START for time in logged(suite, stream).times]


def test_a_bad_time_stops_an_input_only_where_a_window_needs_it(suite):
    file = write(suite, "log", START + 1, START, FUTURE)
    suite.run("produce", "s", file)
    assert seconds(suite) == [1, 0, None]

    suite.run("job", "add", "job", "triangles-exact", "--stream", "asked", "--window", "1h")
    for stream, flags in ("asked", []), ("own", ["--window", "1h"]):
        assert "future" in suite.run("produce", stream, file, *flags, status=2).stderr
        assert logged(suite, stream).latest_time in (None, (START + 1) * SECOND)
    suite.run("produce", "far", file, "--window", "1h", "--max-ahead", "5000w")
    assert seconds(suite, "far") == [0, 1, FUTURE - START]


def test_a_stream_keeps_its_window_and_takes_any_later_input(suite):
    suite.run("produce", "s", write(suite, "a", START + 50), "--window", "1m", "--condition", "binary")
    suite.run("produce", "s", write(suite, "b", START))
    suite.run("produce", "s", "b", "--window", "60s")
    assert (seconds(suite), suite.bus.streams.get("s").type.condition) == ([50, 0, 0], "set")
    assert "job add --window 1h" in suite.run("produce", "s", "b", "--window", "1h", status=2).stderr
    for stream in "s", "new":
        refused = suite.run("produce", stream, "-", "--window", "1m", stdin="1 2\n", status=2)
        assert "needs a column of times" in refused.stderr
    assert [(stream.name, stream.updates) for stream in suite.bus.streams.all()] == [("s", 3)]


def test_an_input_resumes_in_the_order_that_it_began_in_whatever_jobs_come_and_go(suite):
    times = START + 2, START + 1, START + 3
    add_job = "job", "add", "job", "triangles-exact", "--window", "1h", "--stream"
    suite.run("produce", "s", write(suite, "log", *times[:2]))
    suite.run(*add_job, "s")
    suite.run("produce", "s", write(suite, "log", *times), "--resume")
    suite.run("job", "remove", "job")

    suite.run(*add_job, "sorted")
    suite.run("produce", "sorted", write(suite, "log", *times[:2]))
    suite.run("job", "remove", "job")
    suite.run("produce", "sorted", write(suite, "log", *times), "--resume")
    assert (seconds(suite), seconds(suite, "sorted")) == ([2, 1, 3], [1, 2, 3])


def test_a_job_has_the_window_of_its_stream_unless_it_chooses(suite):
    def add(name, *flags, **outcome):
        return suite.run("job", "add", name, "test-buckets", "--stream", "s", *flags, **outcome)

    add("early")
    suite.run("produce", "s", write(suite, "log", START), "--window", "1d")
    for name, window in ("hour", "60m"), ("hour", "1h"), ("rows", "1e3"), ("whole", "none"):
        add(name, "--window", window)
    assert {job["name"]: (job["window"], len(job["shards"])) for job in suite.json("job", "list")} == {
        "early": ("1d", 4),
        "hour": ("1h", 1),
        "rows": ("1000", 1),
        "whole": (None, 4),
    }
    assert "a different job" in add("whole", status=2).stderr
    assert "window must be" in add("bad", "--window", "soon", status=2).stderr
    assert "1000" in suite.run("status").stdout


def test_a_window_is_refused_only_on_a_stream_that_is_known_not_to_suit_it(suite):
    add = "job", "add", "job", "triangles", "--window", "10", "--stream"
    suite.run("produce", "sums", "-", "--condition", "strict", stdin="1 2\n")
    assert "holds the sum of its rows" in suite.run(*add, "sums", status=2).stderr
    suite.run("job", "add", "bits", "01-sampler", "-p", "n=10", "--window", "10", "--stream", "not-yet")


@pytest.mark.parametrize("window", ["3s", "3"])
def test_a_recording_of_a_stream_with_a_window_holds_its_rows_and_is_read_through_that(suite, window):
    file = write(suite, "log", *range(START, START + 8))
    suite.run("produce", "s", file, "--window", window, "--record", "while")
    suite.run("record", "s", "after")
    for recording in "while", "after":
        suite.run("replay", recording, recording)
        assert rows_of([logged(suite, recording)]) == rows_of([logged(suite, "s")])
        assert rows_of(turnsketch.read(suite.folder / recording)) == rows_of(
            turnsketch.read(suite.folder / file, window=window)
        )


def test_rows_that_are_written_out_of_order_are_pointed_out(suite):
    assert "later time" not in suite.run("produce", "a", write(suite, "sorted", START, START + 1)).stderr
    unsorted = write(suite, "unsorted", START + 2, START, START + 1)
    assert "2 row(s) came after one with a later time" in suite.run("produce", "b", unsorted).stderr


def test_a_refused_input_does_not_make_a_stream_live(suite):
    suite.run("produce", "s", write(suite, "log", START))
    suite.run("produce", "s", "log", "--live", "--record", "recording", status=2)
    assert not suite.bus.streams.get("s").live


def test_ticks_are_told_apart_to_the_nanosecond(suite):
    suite.run("produce", "s", write(suite, "log", START))
    for nanoseconds in 1, 3, 2:
        suite.bus.appends.advance("s", START * SECOND + nanoseconds)
    assert logged(suite).tick == START * SECOND + 3


def test_a_later_input_leaves_a_live_stream_open(suite):
    suite.run("produce", "s", "-", "--live", "--keep-open", stdin="1 2\n")
    assert not suite.json("produce", "s", "-", stdin="2 3\n")["ended"]
    assert not suite.bus.streams.get("s").ended


def test_a_live_producer_times_its_rows_and_ticks_while_it_is_idle(suite):
    producer = suite.start("produce", "s", "-", "--live", "--record", "recording")
    producer.stdin.write(b"1 2\n2 3\n")
    producer.stdin.flush()
    until(lambda: (stream := suite.bus.streams.info("s")) and stream.updates and stream.end.time)
    producer.stdin.close()
    assert producer.wait(60) == 0
    suite.run("replay", "recording", "again")
    first, again = logged(suite), logged(suite, "again")
    assert START * SECOND < first.times[0] < first.tick
    assert (again.times.tolist(), again.tick) == (first.times.tolist(), first.tick)
    assert [(stream["name"], stream["live"]) for stream in suite.json("stream", "list")] == [
        ("again", False),
        ("s", True),
    ]
