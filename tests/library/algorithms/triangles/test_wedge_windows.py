"""`triangles` in a window: its kernels against their twins, its answers against the truth, and its stored states."""

import tracemalloc
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import turnsketch
from tests.logs import batch_of, batches_of, pieces_of, random_log
from tests.naive import wedges as naive
from tests.naive import windows as naive_windows
from tests.paths import FIXTURES
from turnsketch import Batch, SnapshotError
from turnsketch.algorithms.triangles.wedges.counter import Budget, Triangles
from turnsketch.algorithms.triangles.wedges.findings import findings_of
from turnsketch.base.packing import pack, unpack
from turnsketch.data.times import EARLIEST, LATEST
from turnsketch.jobs.snapshot import ENVELOPE
from turnsketch.plugin import Setup

HUB_EDGES = np.array(nx.powerlaw_cluster_graph(600, 8, 0.6, seed=0).edges)


def windowed(width, **options):
    return turnsketch.create("triangles", window=f"{width}ns", **options)


def feed(sketch, log):
    for batch in batches_of(log, "graph"):
        sketch.update(batch)
    return sketch


def state_of(sketch):
    return unpack(pack(sketch.parts[0].state()))


def live_edges(log, width):
    return {edge for edge in naive_windows.live_set(log, width) if len(edge) == 2}


def triangles_in(edges):
    return sum(nx.triangles(nx.Graph(map(tuple, edges))).values()) // 3


def traffic(start, end, rows, lateness=0):
    """Rows on random edges of a graph with hubs, spread evenly over the time from `start` to `end`."""
    rng = np.random.default_rng([start, rows])
    times = np.linspace(start, end, rows, endpoint=False).astype(np.int64)
    batch = replace(Batch.edges(*rng.choice(HUB_EDGES, rows).T), times=times)
    return batch[np.argsort(times + rng.integers(0, lateness + 1, rows), kind="stable")]


def answers_after(stages, sketch):
    return [(sketch.update(stage), sketch.answer())[1] for stage in stages]


# While the window fits


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_it_is_exact_with_a_budget_that_only_just_fits(seed, timed):
    log = random_log(seed, 500, kind="graph", ids=20, deltas=(1,), width=90, timed=timed)
    graphs = [live_edges(log[: end + 1], 90) for end in range(len(log))]
    sketch = windowed(90, budget=max(map(len, graphs)))
    for end in range(10, len(log), 10):
        answer = feed(sketch, log[end - 10 : end]).answer()
        assert (answer.exact, answer.value) == (True, triangles_in(graphs[end - 1]))


def test_it_is_exact_before_its_first_row_and_at_the_earliest_time():
    triangle = replace(Batch.edges([1, 2, 3], [2, 3, 1]), times=[EARLIEST] * 3)
    answers = answers_after([Batch.empty("graph"), triangle], windowed(100))
    assert [(answer.exact, answer.value) for answer in answers] == [(True, 0), (True, 1)]


def test_it_grows_as_the_window_needs_and_not_with_the_stream():
    sizes = []
    for width in 100, 5000:
        sketch, exact = windowed(width), turnsketch.create("triangles-exact", window=f"{width}ns")
        (answer,), (truth,) = (
            answers_after([traffic(0, 50_000, 50_000, 50)], each) for each in (sketch, exact)
        )
        assert (answer.exact, answer.value) == (True, truth.value)
        sizes.append(answer.state_bytes)
    assert sizes[0] < 150_000 < sizes[1] < 1_000_000


@pytest.mark.parametrize("seed", range(4))
def test_deletions_that_do_not_fit_cost_exactness_only_if_an_insertion_comes_late(seed):
    log = random_log(seed, 500, kind="graph", ids=12, deltas=(1, -1), width=150)
    in_order = sorted(log, key=lambda row: row[2])
    doubts = 0
    for rows in log, in_order:
        sketch = windowed(150, budget=48)
        for prefix, piece in pieces_of(rows, seed, 30):
            answer = feed(sketch, piece).answer()
            assert answer.low <= triangles_in(live_edges(prefix, 150)) <= answer.high
            assert answer.exact == (answer.low == answer.high) == ("came late" not in str(answer.warnings))
            assert answer.exact or rows is log
            doubts += not answer.exact
        assert state_of(sketch)["window"]["forgotten_until"] > -100
    assert doubts


# The kernels while sampling


def steps(log, width, budget):
    """Each row that comes in time and finds the counter sampling, with the log so far and the states around it."""
    sketch = windowed(width, budget=budget)
    new = state_of(sketch)
    for end, row in enumerate(log, 1):
        old, new = new, state_of(feed(sketch, [row]))
        if row[0] is not None and row[2] > naive.window_start(new) and not old["stream"]["is_whole"]:
            yield log[:end], old, new


@pytest.mark.parametrize("ids", [25, 120])
def test_each_row_and_each_sweep_leave_just_the_rows_with_a_role(ids):
    log = random_log(3, 600, kind="graph", ids=ids, deltas=(1, 1, 1, 1, 1, -1), width=200)
    changes = sweeps = 0
    for prefix, old, new in steps(log, 200, budget=48):
        before, after, ends = naive.stored_rows(old), naive.stored_rows(new), prefix[-1][0]
        if new["stream"]["is_whole"]:
            assert all(row["moment"] > naive.window_start(new) for row in after)
        elif pack(old["reviews"]) == pack(new["reviews"]) and old["survey"] == new["survey"]:
            if after and after[-1]["ends"] == ends and after[-1]["anchor_rate"] > old["rates"]["anchor"]:
                continue  # It was boosted.
            expected = naive.rows_after(old, *prefix[-1])
            assert after == expected or (after[:-1] == expected and after[-1]["anchor_rate"] == 0)
            changes += after != before
        elif old["survey"] != new["survey"]:
            edges = [row for row in after if row["anchor_rate"]]
            assert all(row["moment"] > naive.window_start(new) for row in after)
            assert all(naive.has_a_role(edge, edges[:age]) for age, edge in enumerate(edges))
            assert len(after) - len(edges) <= 48 // 16 + 1
            low_ranks = {
                e for e in live_edges(prefix, 200) if naive.rank(new, e) < new["rates"]["lowest_anchor"]
            }
            assert low_ranks <= {edge["ends"] for edge in edges}
            sweeps += 1
    assert min(changes, sweeps) > 10


def test_a_large_sample_keeps_its_rates_only_while_the_window_is_steady():
    """Each three rows make a triangle. The rows come twice as fast from the 600,000th on."""
    rows = np.arange(900_000)
    times = np.minimum(2 * rows, 600_000 + rows)
    log = replace(Batch.edges(rows, rows - rows % 3 + (rows + 1) % 3), times=times)
    sketch, states = windowed(180_000, budget=1 << 16), []
    for start, end, triangles in (0, 480_000, 30_000), (480_000, 600_000, 30_000), (600_000, 900_000, 60_000):
        sketch.update(log[start:end])
        states.append(state_of(sketch))
        answer = sketch.answer()
        assert answer.value == pytest.approx(triangles, rel=0.04)
        assert answer.details["peak_stored_edges"] <= 1 << 16
    first, steady, busier = states
    assert steady["reviews"]["swept_at"] > first["reviews"]["swept_at"]
    assert (steady["rates"], steady["survey"]) == (first["rates"], first["survey"])
    assert busier["rates"]["anchor"] < 0.7 * steady["rates"]["anchor"]

    uncut = windowed(180_000, budget=1 << 16)
    uncut.update(log[:590_000])
    restored = turnsketch.loads(turnsketch.dumps(uncut))
    restored.update(log[590_000:])
    assert turnsketch.dumps(restored) == turnsketch.dumps(sketch)


def test_the_loads_fade_with_time():
    sketch, totals = windowed(3000, budget=300), []
    for start in range(0, 60_000, 6000):
        sketch.update(traffic(start, start + 6000, 6000))
        totals.append(state_of(sketch)["loads"].sum())
    assert max(totals) < 2 * 2 * 3000

    old = state_of(sketch)
    new = state_of(feed(sketch, [(frozenset({1, 2}), 1, 61_000)]))
    expected = naive.faded_loads(old["loads"], 61_000 - old["reviews"]["swept_at"], 3000)
    assert np.count_nonzero(np.abs(new["loads"] - expected) > 1.01) <= 2  # The row has added to those.
    assert new["loads"].sum() == pytest.approx(sum(expected), rel=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_the_answer_is_the_census_of_the_live_edges(seed):
    log = random_log(seed, 1500, kind="graph", ids=25, deltas=(1, 1, 1, 1, -1), width=10**6, timed=False)
    sketch = feed(windowed(400, budget=100, seed=seed), [*log, (None, 0, 1560)])
    state, found = state_of(sketch), findings_of(sketch.parts[0].sample().sample, 10)
    census, at_vertices = naive.census(naive.live_part(state))
    assert (
        found.sample.store.fill["stored"]
        == len(naive.live_part(state)["edges"]["u"])
        < len(state["edges"]["u"])
    )
    assert (found.value, found.variance) == pytest.approx((census["value"], naive.variance(census)), rel=1e-4)
    assert found.vertices == pytest.approx(
        {vertex: at_vertices[vertex] for vertex in found.vertices}, rel=1e-5
    )
    assert found.value > 0
    assert "hint" not in sketch.answer().details


@pytest.mark.parametrize(("budget", "shards"), [(16, 1), (60, 1), (100, 2), (1000, 1)])
@pytest.mark.parametrize("seed", range(2))
def test_batches_snapshots_and_answers_leave_no_trace(seed, budget, shards):
    log = random_log(seed, 3000, kind="graph", ids=30, width=150)
    cut, uncut = (windowed(150, budget=budget, shards=shards, seed=seed) for _ in range(2))
    for _, piece in pieces_of(log, seed, 15):
        cut = turnsketch.loads(turnsketch.dumps(feed(cut, piece)))
        assert cut.answer().details["peak_stored_edges"] <= budget
    assert turnsketch.dumps(cut) == turnsketch.dumps(feed(uncut, log))


def test_long_batches_give_the_state_of_short_ones():
    rows = Batch.join([traffic(0, 3000, 30_000, 200), traffic(3000, 9000, 1000), traffic(9000, 12_000, 9000)])
    rows = Batch("graph", (rows.u, rows.v, np.resize([1, 1, 1, 0, 1, 5, -1], len(rows))), times=rows.times)
    cut, uncut = (windowed(1000, budget=400) for _ in range(2))
    uncut.update(rows)
    for batch in rows.split(37):
        cut.update(batch)
    assert turnsketch.dumps(cut) == turnsketch.dumps(uncut)


# Answers while sampling


@pytest.mark.parametrize("lateness", [0, 300])
def test_it_is_unbiased_and_honest_and_recovers_from_a_burst(lateness):
    stages = [
        traffic(0, 6000, 6000, lateness),
        traffic(6000, 7000, 10_000, lateness),
        traffic(7000, 10_000, 3000, lateness),
        traffic(10_000, 13_500, 3500, lateness),
    ]
    truths = answers_after(stages, turnsketch.create("triangles-exact", window="3000ns"))
    runs = [answers_after(stages, windowed(3000, budget=700, seed=seed)) for seed in range(100)]
    errors = []
    for truth, *answers in zip(truths, *runs, strict=True):
        misses = np.array([answer.value / truth.value - 1 for answer in answers])
        assert abs(misses.mean()) < 3 * misses.std() / np.sqrt(len(misses))
        assert np.mean([answer.low <= truth.value <= answer.high for answer in answers]) >= 0.88
        errors.append(np.sqrt(np.mean(misses**2)))
    assert 0 < errors[-1] < 1.3 * errors[0] < 0.3


@pytest.mark.parametrize("seed", range(5))
def test_it_is_exact_again_about_a_width_after_the_window_fits(seed):
    stages = [traffic(0, 1000, 20_000), traffic(1000, 2000, 400), traffic(2000, 3150, 460)]
    *_, truth = answers_after(stages, turnsketch.create("triangles-exact", window="1000ns"))
    answers = answers_after(stages, windowed(1000, budget=700, seed=seed))
    assert [answer.exact for answer in answers] == [False, False, True]
    assert answers[-1].value == truth.value > 0


def test_a_quiet_stream_ends_at_an_exact_zero():
    ticks = [replace(Batch.empty("graph"), tick=tick) for tick in (1500, 1998, 1999)]
    answers = answers_after([traffic(0, 1000, 5000), *ticks], windowed(1000, budget=500))
    assert [answer.exact for answer in answers] == [False, False, False, True]
    assert answers[0].value > answers[1].value > answers[3].value == answers[3].details["stored_edges"] == 0


def test_the_widest_window_and_the_furthest_times_do_not_overflow():
    sketch, clique = (
        turnsketch.create("triangles", window="36525d", budget=50),
        np.array(nx.complete_graph(20).edges),
    )
    for time in EARLIEST, EARLIEST + 1, LATEST:
        sketch.update(replace(Batch.edges(*clique.T), times=np.full(len(clique), time)))
        sketch = turnsketch.loads(turnsketch.dumps(sketch))
        assert 100 < sketch.answer().value < 10_000


def test_the_leading_vertices_have_their_names():
    rows = traffic(0, 20_000, 20_000)
    named = Batch.edges(*(np.char.add("user", ids.astype(str)) for ids in (rows.u, rows.v)))
    sketch = turnsketch.create("triangles", window=6000, memory="100KiB")
    sketch.update(named)
    answer = sketch.answer()
    assert not answer.exact
    assert [entry["vertex"][:4] for entry in answer.details["top_vertices"]] == ["user"] * 10
    assert answer.state_bytes <= 100 * 1024


# Memory and stored states


@pytest.mark.parametrize("memory", [6000, 200_000])
def test_it_allocates_what_it_says_and_fills_its_memory(memory):
    rows = batch_of([(frozenset({row, row + 1}), 1, row) for row in range(20_000)], "graph")

    def filled():
        counter = Triangles(Budget(), Setup(seed=0, memory=memory, window=8000))
        counter.update(rows)
        return counter

    filled()  # Loads the kernels.
    tracemalloc.start()
    try:
        counter = filled()
        arrays = tracemalloc.take_snapshot().filter_traces(
            [tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)]
        )
    finally:
        tracemalloc.stop()
    assert sum(trace.size for trace in arrays.traces) == counter.state_bytes() <= memory
    one_more = Budget(budget=int(counter.sample().sample.store.fill["peak"]) + 1)
    assert Triangles.memory_needs(one_more, Setup(seed=0, window=8000)).least > memory


@pytest.mark.parametrize(
    ("part", "name", "value"),
    [
        ("window", "width", 0),
        ("window", "now", -(2**63)),
        ("window", "deletions", 50),
        ("window", "peak", 101),
        ("window", "sampled_until", 10**6),
        ("reviews", "due", 2**62),
        ("reviews", "swept_at", 10**6),
        ("reviews", "grains", float("nan")),
        ("fill", "used_rows", 107),
        ("stream", "is_whole", True),
        ("stream", "is_irregular", False),
        ("window", "newest", 2500),
        ("edges", "anchor_rate", 0),
    ],
)
def test_a_state_that_would_mislead_the_kernels_is_refused(part, name, value):
    sketch = windowed(1000, budget=100)
    sketch.update(traffic(0, 3000, 3000))
    fields = ENVELOPE.open(turnsketch.dumps(sketch))
    fields["state"][0][part][name] = value
    del fields["checksum"]
    with pytest.raises(SnapshotError, match="does not fit"):
        turnsketch.loads(ENVELOPE.seal(fields))


def stored_log():
    """It needs no random generator, which might change."""
    return [
        (
            frozenset({row * row % 41, row * row * row % 37}),
            -1 if row % 9 == 0 else 1,
            row - 30 * (row % 7 == 0),
        )
        for row in range(2000)
    ]


def test_a_stored_window_that_is_sampling_carries_on():
    """It was taken after the first 1,500 rows."""
    sketch, log = (
        turnsketch.loads((FIXTURES / "snapshot-2/triangles-in-window.snapshot").read_bytes()),
        stored_log(),
    )
    assert not sketch.answer().exact
    answer = feed(sketch, log[1500:]).answer()
    assert answer.low < triangles_in(live_edges(log, 600)) < answer.high
    assert turnsketch.dumps(sketch) == turnsketch.dumps(feed(windowed(600, budget=120), log))
