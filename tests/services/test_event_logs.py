"""Windows and cleaning through the commands: answers over time, appending, resuming, and second writers."""

import json
import signal

import numpy as np
import pytest

import turnsketch
from tests.services.harness import until
from tests.streams import rows_of

RNG = np.random.default_rng(0)
LOG = [f"{u} {v} {1_700_000_000 + 7 * row}\n" for row, (u, v) in enumerate(RNG.integers(0, 12, (300, 2)))]
WEEKS = "from,to,date\nann,bo,2024-01-01\nbo,cy,2024-01-02\ncy,ann,2024-01-09\nann,dee,2024-01-20T12:00\n"


def write(suite, name, rows):
    (suite.folder / name).write_text("".join(rows))
    return name


def logged(suite):
    return rows_of(
        entry.batch for entry in suite.bus.streams.read("s", 0, suite.bus.streams.get("s").updates)
    )


def expected(suite, rows, **options):
    source = turnsketch.read(suite.folder / write(suite, "whole", rows), **options)
    return rows_of(source if options else turnsketch.sources.cleaned(source))


def test_the_last_days_week_by_week(cli):
    command = "run", "triangles-exact", write(cli, "log", [WEEKS]), "--window", "15d", "--every", "1w"
    assert cli.run(*command, "--csv", "--plot", "chart.svg").stdout.splitlines() == [
        "time,updates,value,low,high,exact",
        "2024-01-08T00:00:00Z,2,0,0,0,true",
        "2024-01-15T00:00:00Z,3,1,1,1,true",
        "2024-01-20T12:00:00Z,6,0,0,0,true",
    ]
    assert "triangles-exact on log, window 15d" in (cli.folder / "chart.svg").read_text()
    assert cli.run(*command).stdout.splitlines()[2].split() == ["2024-01-15T00:00:00Z", "3", "1", "exact"]
    document = cli.json(*command)
    assert (document["final"], [row["value"] for row in document["series"]]) == (True, [0, 1, 0])
    assert "none of them" in cli.run(*command, "--plot", "chart.bmp", status=2).stderr


@pytest.mark.parametrize("workers", [0, 1])
def test_an_answer_after_every_few_updates(cli, workers):
    command = "run", "test-buckets", "-", "--kind", "vector", "--every", 2, "--jsonl", "--workers", workers
    answers = map(json.loads, cli.run(*command, stdin="1 5\n2 5\n3 5\n4 5\n5 5\n").stdout.splitlines())
    assert [(answer["updates"], answer["final"]) for answer in answers] == [(2, False), (4, False), (5, True)]


def test_run_answers_by_the_clock_while_a_pipe_stays_open(cli):
    run = cli.start("run", "triangles-exact", "-", "--every", "100ms", "--csv")
    for rows, line in (b"source,target\n", None), (b"1,2\n2,3\n", "Z,2,0,"), (b"1,3\n", "Z,3,1,"):
        run.stdin.write(rows)
        run.stdin.flush()
        until(lambda line=line: not line or line in cli.log(run))
    run.stdin.close()
    assert run.wait() == 0


@pytest.mark.parametrize("window", ["200s", "25"])
def test_appending_to_a_window_carries_it_on(suite, window):
    suite.run("produce", "s", write(suite, "a", LOG[:100]), "--window", window)
    suite.run("produce", "s", write(suite, "b", LOG[100:150]))
    suite.run("produce", "s", write(suite, "b", LOG[100:200]), "--resume")
    suite.run("produce", "s", write(suite, "c", [*LOG[200:250], "oops\n"]), status=2)
    suite.run("produce", "s", write(suite, "c", [*LOG[200:280], "oops\n"]), status=2)
    suite.run("produce", "s", write(suite, "d", LOG[280:]))
    assert logged(suite) == expected(suite, LOG, window=window)
    assert "keeps the window" in suite.run("produce", "s", "d", "--window", "1h", status=2).stderr
    suite.run("stream", "remove", "s")
    assert suite.bus.connection.call("KEYS", "turnsketch:{*") == []


def test_a_window_does_not_go_back_in_time(suite):
    suite.run("produce", "s", write(suite, "late", LOG[100:]), "--window", "1m")
    assert (
        "time cannot go back" in suite.run("produce", "s", write(suite, "early", LOG[:100]), status=2).stderr
    )
    assert logged(suite) == expected(suite, LOG[100:], window="1m")


def test_resuming_cannot_undo_what_another_input_refreshed(suite):
    suite.run("produce", "s", write(suite, "a", ["1 2 10\n"]), "--window", "10s")
    suite.run("produce", "s", write(suite, "b", ["1 2 18\n"]))
    grown = write(suite, "a", ["1 2 10\n3 4 22\n"])
    assert "cannot resume" in suite.run("produce", "s", grown, "--resume", status=2).stderr


def test_a_trimmed_stream_is_still_cleaned_rightly(suite):
    suite.run("produce", "s", write(suite, "a", LOG[:20]))
    suite.bus.connection.call("HSET", "turnsketch:{s}:meta", "trimmed", 10)
    suite.run("produce", "s", write(suite, "b", LOG[20:]))
    assert logged(suite) == expected(suite, LOG)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_a_second_writer_is_refused_while_the_first_lives(suite, ending):
    first = suite.start("produce", "s", "-", "--window", "200s")
    first.stdin.write("".join(LOG[:100]).encode())
    first.stdin.flush()
    wanted = expected(suite, LOG[:100], window="200s")
    until(lambda: suite.bus.streams.info("s") and logged(suite) == wanted)
    rest = write(suite, "rest", LOG[100:])
    assert "another producer is writing" in suite.run("produce", "s", rest, status=2).stderr

    first.send_signal(ending)
    first.wait()
    if ending == signal.SIGKILL:
        assert "again with --resume" in suite.run("produce", "s", rest, status=2).stderr
        suite.run("produce", "s", "-", "--resume", stdin="".join(LOG[:100]))
    suite.run("produce", "s", rest)
    assert logged(suite) == expected(suite, LOG, window="200s")
