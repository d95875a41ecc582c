"""A job with a window over a file: its order, its points in time, its truth and its notes."""

import os
import sys

import numpy as np
import pytest

from tests.logs import batches_of, pieces_of, random_log
from tests.naive import windows as naive
from turnsketch import InputError
from turnsketch.base.conditions import StreamType
from turnsketch.base.spans import Span
from turnsketch.engines.inputs import notes_on, open_input, with_window
from turnsketch.engines.options import RunOptions
from turnsketch.engines.running import run_job
from turnsketch.engines.starting_again import in_time_order
from turnsketch.engines.trials import true_value
from turnsketch.jobs.recipe import Recipe
from turnsketch.sources.files import blocks
from turnsketch.sources.files.opening import InputFile
from turnsketch.sources.formats.common import head
from turnsketch.sources.source import ReadStatus, Source
from turnsketch.sources.timeline import Timeline

_ENDS = np.random.default_rng(0).integers(0, 8, (120, 2))
ROWS = [f"p{u},p{v},{'add' if row % 4 else 'remove'},{row}\n" for row, (u, v) in enumerate(_ENDS)]
HEADER = "from,to,op,time\n"


@pytest.fixture
def readings(monkeypatch):
    """The files that have been opened. Each is read in many blocks."""
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 400)
    monkeypatch.setattr(head, "HEAD_BYTES", 0)
    opened, chunks = [], InputFile.chunks
    monkeypatch.setattr(InputFile, "chunks", lambda file, size: opened.append(file) or chunks(file, size))
    return opened


def run(recipe, path):
    source = open_input(recipe, path, RunOptions(), can_start_again=True)
    return in_time_order(source, lambda rows: run_job(recipe, rows)).answer


@pytest.mark.parametrize("window", [None, "40s", 40])
def test_a_sorted_file_is_read_once_and_any_other_gives_its_answer(tmp_path, monkeypatch, readings, window):
    recipe, path = Recipe.of("triangles-exact", {}, window=window), tmp_path / "log"
    path.write_text(HEADER + "".join(ROWS))
    expected = run(recipe, path)
    assert (len(readings), expected.value > 0) == (1, True)
    for rows in ROWS[::-1], [*ROWS[:90], *ROWS[91:], ROWS[90]], [*ROWS[60:], *ROWS[:60]]:
        path.write_text(HEADER + "".join(rows))
        readings.clear()
        assert (run(recipe, path), len(readings)) == (expected, 2)
        with path.open() as redirected:
            monkeypatch.setattr(sys, "stdin", redirected)
            assert run(recipe, "-") == expected


@pytest.mark.usefixtures("readings")
def test_a_refusal_stands_only_if_the_file_is_in_order(tmp_path):
    def first_time(source):
        if (first := next(iter(source)).times[0]) > 0:
            raise InputError("the start is missing")
        return first

    def outcome(rows):
        (tmp_path / "log").write_text(HEADER + "".join(rows))
        recipe = Recipe.of("triangles-exact", {}, window="9s")
        return in_time_order(
            open_input(recipe, tmp_path / "log", RunOptions(), can_start_again=True), first_time
        )

    assert outcome([*ROWS[1:], ROWS[0]]) == 0
    with pytest.raises(InputError, match="the start is missing"):
        outcome(ROWS[1:])


def test_late_rows_in_a_pipe_are_for_the_job_to_judge():
    output, entry = os.pipe()
    os.write(entry, b"1 2 20\n2 3 30\n1 3 19\n4 5 10\n")
    os.close(entry)
    with os.fdopen(output):
        answer = run(Recipe.of("triangles-exact", {}, window="20s"), f"/dev/fd/{output}")
    assert (answer.value, answer.updates, answer.details["window"]["late_rows"]) == (1, 4, 1)


def source_of(log, seed):
    timeline = Timeline()
    batches = [batch for _, piece in pieces_of(log, seed) for batch in batches_of(piece)]
    followed = (timeline.follow(batch) or batch for batch in batches)
    return Source(StreamType.of("vector", "set"), followed, status=ReadStatus(timeline=timeline))


@pytest.mark.parametrize("seed", range(5))
def test_each_point_sees_the_window_at_its_own_time(seed):
    log, seen = random_log(seed, 300), {}
    recipe = Recipe.of("distinct", {}, window="30ns")
    result = run_job(
        recipe,
        source_of(log, seed),
        RunOptions(every=Span(7, timed=True)),
        on_answer=lambda point, answer: seen.update({round(point.time * 1e9): answer.value}),
    )
    assert list(seen) == list(range(log[0][2] + 7, naive.clock(log), 7))
    for time, value in seen.items():
        end = next(place for place, row in enumerate(log) if row[2] > time)
        assert value == len(naive.live_set([*log[:end], (None, 0, time)], 30))
    truth = true_value(recipe, StreamType.of("vector", "set"), batches_of(log))
    assert result.answer.value == truth == len(naive.live_set(log, 30))


def test_a_saved_window_is_exact_unless_it_has_a_limit():
    def is_exact(algorithm, memory=None, to_be_saved=True):
        return with_window(Recipe.of(algorithm, {}, memory=memory), "1d", "-", to_be_saved=to_be_saved).clean

    assert is_exact("distinct")
    assert not any([is_exact("distinct", "1MiB"), is_exact("distinct", None, False), is_exact("triangles")])


@pytest.mark.parametrize(
    ("algorithm", "condition", "options", "words"),
    [
        ("distinct", "set", {}, "and then a sample"),
        ("distinct", "set", {"clean": True}, "memory for every item"),
        ("count-sketch", "general", {}, "memory for every row"),
        ("count-sketch", "general", {"memory": "4MiB"}, "and then in panes"),
        ("count-sketch", "general", {"memory": "4MiB", "shards": 2}, "up to the job's limit"),
    ],
)
def test_the_note_says_what_the_window_takes(algorithm, condition, options, words):
    (note,) = notes_on(Recipe.of(algorithm, {}, window="1d", **options), StreamType.of("vector", condition))
    assert words in note


def test_a_repeat_is_not_said_to_be_set_aside_under_a_window(tmp_path):
    (tmp_path / "log").write_text("1 2 1\n1 2 2\n3 3 4\n")
    source = open_input(Recipe.of("triangles-exact", {}, window="1h"), tmp_path / "log", RunOptions())
    list(source)
    assert source.notes[-2:] == [
        "the times go from 1 to 4, all within one window",
        "set aside 1 loops and 0 deletions of absent items",
    ]
