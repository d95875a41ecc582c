"""Jobs with a window: every kind against the naive twin, and what their answers say."""

import datetime
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import turnsketch
from tests.logs import SEEDS, batches_of, pieces_of, random_log
from tests.naive import windows as naive
from tests.paths import FIXTURES
from turnsketch import Batch, InputError
from turnsketch.base.conditions import SET
from turnsketch.base.errors import MemoryLimitError
from turnsketch.base.sizes import KIB
from turnsketch.base.spans import SECOND, Span
from turnsketch.data.names import Names
from turnsketch.data.times import NO_TIME
from turnsketch.jobs.carrying_window import carried_into_window
from turnsketch.jobs.recipe import Recipe
from turnsketch.views.checkpoints import window_rows

pytestmark = pytest.mark.slow

WIDTHS = st.integers(1, 60)


def windowed(algorithm, width, timed=True, **options):
    return turnsketch.create(algorithm, window=f"{width}ns" if timed else width, **options)


def follow(sketch, log, seed, kind="vector"):
    """Each prefix of a log cut at random, with the answer of a sketch that was saved and loaded after each piece."""
    uncut = turnsketch.loads(turnsketch.dumps(sketch))
    for prefix, piece in pieces_of(log, seed):
        for batch in batches_of(piece, kind):
            sketch.update(batch)
        sketch = turnsketch.loads(turnsketch.dumps(sketch))
        yield prefix, sketch.answer()
    for batch in batches_of(log, kind):
        uncut.update(batch)
    assert turnsketch.dumps(uncut) == turnsketch.dumps(sketch)
    assert uncut.answer() == sketch.answer()


def counts_in(entries):
    return {entry["item"]: entry["count"] for entry in entries if entry["count"]}


@given(SEEDS, WIDTHS, st.booleans(), st.sampled_from(["set", "general"]), st.sampled_from([1, 3]))
@pytest.mark.parametrize(("algorithm", "listed"), [("distinct", "items"), ("count-sketch", "top")])
def test_a_vector_job_answers_for_the_window(algorithm, listed, seed, width, timed, condition, shards):
    log = random_log(seed, 120, ids=8, deltas=(1, 1, 3, 0, -1), width=width, timed=timed)
    sketch = windowed(algorithm, width, timed, condition=condition, shards=shards, memory=shards * 400 * KIB)
    for prefix, answer in follow(sketch, log, seed):
        twin = naive.live_set if condition == "set" else naive.live_counts
        assert counts_in(answer.details[listed]) == twin(prefix, width)
        assert answer.updates == sum(item is not None for item, _, _ in prefix)
        assert answer.details["window"].get("late_rows", 0) == naive.too_late(prefix, width)


@given(SEEDS, WIDTHS, st.booleans())
@pytest.mark.parametrize("algorithm", ["triangles", "triangles-exact", "triangles-max-degree"])
def test_a_triangle_counter_is_exact_while_the_window_fits(algorithm, seed, width, timed):
    log = random_log(seed, 150, kind="graph", ids=7, width=width, timed=timed)
    for prefix, answer in follow(windowed(algorithm, width, timed), log, seed, "graph"):
        graph = nx.Graph(tuple(edge) for edge in naive.live_set(prefix, width) if len(edge) == 2)
        assert (answer.exact, 3 * answer.value) == (True, sum(nx.triangles(graph).values()))


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize("seed", range(2))
def test_panes_answer_for_the_span_that_they_name(seed, timed):
    width, log = 25_000 if timed else 14_000, random_log(seed, 30_000, ids=8, width=200, timed=timed)
    # Of the built-in algorithms this has the smallest panes.
    params, window = {"sample": 0, "exact_up_to": 20}, f"{width}ns" if timed else width
    recipe = Recipe.of("distinct", params, memory=720 * KIB, clean=True, window=window)
    for prefix, answer in follow(turnsketch.Sketch(recipe), log, seed):
        window, now = answer.details["window"], naive.clock(prefix)
        covered = width
        if "panes" in window:
            covered = now - (round(window["after"] * SECOND) if timed else window["after"])
            assert width * (1 - 1 / window["panes"]) - window["panes"] < covered <= width
        assert counts_in(answer.details["items"]) == naive.live_counts(prefix, covered)
        assert answer.state_bytes <= 720 * KIB
    assert (window["panes"], answer.exact) == (8, False)


def traffic(first, count, per_second, ids=None):
    numbers = np.arange(count)
    return Batch.vector(first * 10**6 + numbers if ids is None else ids, time=first + numbers / per_second)


@pytest.mark.parametrize("condition", ["set", "general"])
def test_a_sample_covers_the_truth_and_recovers_after_a_burst(condition):
    """The rate can rise once a whole slice has been quiet, which is within an eighth of a width."""
    stages = [
        traffic(0, 30_000, 100),
        traffic(300, 100_000, 1000),
        traffic(400, 11_500, 100),
        traffic(515, 11_000, 100),
    ]
    truths, answers = [10_000, 100_000, 10_000, 10_000], []
    for seed in range(60):
        sketch = turnsketch.create("distinct", seed=seed, window="100s", memory="64KiB", condition=condition)
        answers.append([(sketch.update(stage), sketch.answer())[1] for stage in stages])
    errors = []
    for truth, of_stage in zip(truths, zip(*answers, strict=True), strict=True):
        assert np.mean([answer.low <= truth <= answer.high for answer in of_stage]) >= 0.85
        assert max(answer.state_bytes for answer in of_stage) <= 64 * KIB
        errors.append(np.mean([(answer.high - answer.low) / truth for answer in of_stage]))
    before, _, just_after, later = errors
    assert just_after < 2.6 * before
    assert later < 1.25 * before < 0.2


@pytest.mark.parametrize("condition", ["set", "general"])
@pytest.mark.parametrize("seed", range(5))
def test_a_sample_holds_just_the_live_items_that_rank_below_its_rate(seed, condition):
    """Each item has one insertion and perhaps one deletion, so that folding changes nothing."""
    log = random_log(seed, 1500, ids=10**9, deltas=(1,), width=300)
    for at in range(20, len(log), 5):
        if None not in (log[at][0], log[at - 19][0]):
            log[at] = log[at - 19][0], -1, log[at][2]
    sketch = windowed("distinct", 300, condition=condition, memory=19 * KIB)
    assert len(list(follow(sketch, log, seed))) > 1
    sketch, rates = windowed("distinct", 300, condition=condition, memory=19 * KIB), []
    for prefix, piece in pieces_of(log, seed):
        for batch in batches_of(piece):
            sketch.update(batch)
        items, rate, *_ = sketch.held[0].item_sample()
        live = np.array(
            [*(naive.live_set if condition == "set" else naive.live_counts)(prefix, 300)], np.int64
        )
        assert set(items) == set(live[sketch.held[0].ranks(live) < rate])
        rates.append(rate)
    assert min(rates) < 1


def test_many_repeats_of_few_items_are_still_counted_exactly():
    sketch = turnsketch.create("distinct", window="100s", memory="64KiB")
    sketch.update(traffic(0, 300_000, 1000, ids=np.arange(300_000) // 10_000))
    answer = sketch.answer()
    assert (answer.value, answer.exact, answer.details["window"]["folded"]) == (10, True, True)


def test_the_interval_allows_for_folded_insertions_and_deletions():
    """Each user comes and goes every 20 seconds, so whether the sums are 0 depends on just where the window starts."""
    sketch, log, widened = turnsketch.create("distinct", window="1000s", memory="128KiB"), [], 0
    for now in range(0, 3000, 10):
        log += [(user, -1 if now % 20 else 1, now) for user in range(50)]
        sketch.update(Batch.vector(range(50), log[-1][1], time=now))
        answer = sketch.answer()
        assert answer.low <= len(naive.live_counts(log[-6000:], 1000)) <= answer.high
        widened += answer.high - answer.low >= 50 and "folded together" in answer.warnings[0]
    assert widened > 50


def test_an_algorithm_that_needs_strict_counts_takes_a_window_of_insertions():
    sketch = turnsketch.create("triangles-bounded-length", window=3, condition="strict")
    sketch.update(Batch.edges([7, 1, 2, 3], [8, 2, 3, 1]))
    with pytest.raises(InputError, match="takes no deletions"):
        sketch.update(Batch.edges([1], [2], -1))
    assert (sketch.answer().value, sketch.updates) == (1, 4)


def test_with_no_limit_the_names_of_a_window_do_not_pile_up(monkeypatch):
    monkeypatch.setattr("turnsketch.jobs.shares.USUAL_NAMES_OF_WINDOW", 64 * KIB)
    sketch = turnsketch.create("count-sketch", window=5)
    sketch.update(Batch.vector([f"session {number}" for number in range(20_000)]))
    assert sketch.held[0].names.nbytes <= 64 * KIB
    assert set(counts_in(sketch.answer().details["top"])) == {f"session {n}" for n in range(19_995, 20_000)}


def test_a_merged_window_keeps_its_limit():
    plain, recent = (turnsketch.create("distinct", memory="1MiB", window=window) for window in (None, 2))
    recent.update(Batch.vector([1, 2, 3]))
    recent.merge(plain)
    assert (recent.answer().value, recent.recipe.memory) == (2, 1024 * KIB)
    assert recent.answer().state_bytes == plain.answer().state_bytes


def test_a_clock_that_makes_the_last_rows_late_is_named():
    sketch = turnsketch.create("distinct", window="1h")
    sketch.update(Batch.vector([1], time="2025-01-01"))
    assert sketch.answer().warnings == []
    sketch.update(Batch.vector([2, 3], time="20230101"))
    assert (
        "2 updates came too late for the window, whose clock is at 2025-01-01" in sketch.answer().warnings[0]
    )
    sketch.update(Batch.vector([4], time="2025-01-01"))
    assert sketch.answer().warnings == []


def test_the_sample_of_a_window_keeps_its_names_after_a_burst():
    sketch = turnsketch.create("distinct", window="100s", memory="256KiB")
    sketch.update(traffic(0, 200_000, 2000, ids=[f"early {number}" for number in range(200_000)]))
    sketch.update(traffic(100, 400, 1, ids=[f"later {number}" for number in range(400)]))
    assert [entry["item"][:5] for entry in sketch.answer().details["sample"]] == ["later"] * 20


def test_the_names_in_a_window_do_not_depend_on_batches_or_snapshots():
    rows = Batch.join([traffic(0, 20_000, 100), traffic(200, 300, 1)])
    rows = replace(rows, names=Names.of({item: f"item {item}" for item in rows.index.tolist()}))
    whole, cut = (turnsketch.create("distinct", window="50s", memory="64KiB") for _ in range(2))
    whole.update(rows)
    for part in rows.split(777):
        cut.update(part)
        cut = turnsketch.loads(turnsketch.dumps(cut))
    assert turnsketch.dumps(cut) == turnsketch.dumps(whole)


def test_a_quiet_stream_expires_and_a_late_row_counts_at_its_own_time():
    noon, hour = datetime.datetime(2024, 5, 1, 12), datetime.timedelta(hours=1)
    sketch = turnsketch.create("distinct", window=3 * hour)
    sketch.update(Batch.vector(["ann", "bo", "cy"], time=[noon, noon - 2 * hour, noon - 3 * hour]))
    assert sketch.answer().details["window"] == {
        "width": "3h",
        "after": "2024-05-01T09:00:00Z",
        "until": "2024-05-01T12:00:00Z",
        "late_rows": 1,
        "untimed_rows": 0,
    }
    values = []
    for step in 0, 1, -5, 3:
        sketch.advance(noon + step * hour)
        values.append(sketch.answer().value)
    assert (values, sketch.updates, sketch.answer().warnings) == ([2, 1, 1, 0], 3, [])


def test_a_lone_row_that_empties_the_window_is_named_until_another_joins_it():
    sketch = turnsketch.create("distinct", window="1d")
    sketch.update(Batch.vector([1, 2, 3, 4], time=["2021-03-01", "2021-03-01", "2023-03-01", "2021-03-02"]))
    (warning,) = sketch.answer().warnings
    assert warning.startswith("update 3, at 2023-03-01T00:00:00Z, is alone in the window")
    sketch.update(Batch.vector([5], time="2023-03-01"))
    assert sketch.answer().warnings == []


def test_rows_without_a_time_are_refused_or_counted():
    sketch = turnsketch.create("distinct", window="1d")
    with pytest.raises(InputError, match="pass time="):
        sketch.update(Batch.vector([1]))
    sketch.update(replace(Batch.vector([1, 2]), times=[NO_TIME, 5]))
    answer = sketch.answer()
    assert (answer.value, answer.updates, answer.details["window"]["untimed_rows"]) == (1, 2, 1)


def test_a_window_on_a_set_that_cannot_be_bounded_stops_with_the_way_out():
    sketch = turnsketch.create("count-sketch", window=10**6, memory="400KiB", condition="set")
    with pytest.raises(MemoryLimitError, match=r"for every item in it.*--condition general"):
        sketch.update(Batch.vector(range(10_000)))
    with pytest.raises(MemoryLimitError, match="has stopped"):
        sketch.answer()


def test_an_algorithm_that_cannot_take_sums_is_refused():
    with pytest.raises(InputError, match="holds the sum of its rows"):
        turnsketch.create("triangles", window=10, condition="strict")


@pytest.mark.parametrize(("algorithm", "listed"), [("distinct", "items"), ("count-sketch", "top")])
def test_merging_adds_up_what_the_windows_hold_now(algorithm, listed):
    first, second = (turnsketch.create(algorithm, window=2, shards=2) for _ in range(2))
    first.update(Batch.vector(["gone", "ann", "bo"]))
    second.update(Batch.vector(["gone", "bo", "cy"]))
    before = turnsketch.dumps(second)
    first.merge(second)
    first = turnsketch.loads(turnsketch.dumps(first))
    first.update(Batch.vector(["dee"] * 3))
    assert counts_in(first.answer().details[listed]) == {"ann": 1, "bo": 2, "cy": 1, "dee": 3}
    assert (first.updates, turnsketch.dumps(second)) == (9, before)


def test_a_job_carries_on_from_the_checkpoint_of_a_producers_window():
    """The window of 3 rows had seen the edges 1 2, 2 3, 1 2."""
    recipe = Recipe.of("triangles-exact", {}, window=3)
    rows = window_rows((FIXTURES / "checkpoint-1.bin").read_bytes(), "graph", SET, Span(3, timed=False))
    sketch = carried_into_window(turnsketch.create("triangles-exact"), recipe, SET, rows, updates=2)
    values = []
    for _ in range(2):
        sketch.update(Batch.edges([1], [3]))
        values.append(sketch.answer().value)
    assert (values, sketch.updates) == ([1, 0], 4)
