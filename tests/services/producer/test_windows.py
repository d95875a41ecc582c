"""Appending to windowed streams."""

import signal

import numpy as np
import pytest

import turnsketch
from tests.services.harness import until
from tests.streams import rows_of

RNG = np.random.default_rng(0)
LOG = [f"{u} {v} {1_700_000_000 + 7 * row}\n" for row, (u, v) in enumerate(RNG.integers(0, 12, (300, 2)))]


def write(suite, name, rows):
    (suite.folder / name).write_text("".join(rows))
    return name


def logged(suite):
    return rows_of(
        entry.batch for entry in suite.bus.streams.read("s", 0, suite.bus.streams.get("s").updates)
    )


def expected(suite, rows, window):
    return rows_of(turnsketch.read(suite.folder / write(suite, "whole", rows), window=window))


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
