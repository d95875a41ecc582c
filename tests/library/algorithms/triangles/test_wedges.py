"""`triangles`: its answers against the truth, its memory, and its stored states."""

import math
import tracemalloc

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import turnsketch
from tests.paths import FIXTURES
from tests.streams import edges, set_streams, sketch_of
from turnsketch import Batch, SnapshotError
from turnsketch.algorithms.triangles.wedges.counter import Budget, Triangles
from turnsketch.base.conditions import SET
from turnsketch.engines.trials import judge, run_trials
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.snapshot import ENVELOPE
from turnsketch.plugin import Prefix, Setup
from turnsketch.sources.generators import graphs

RNG = np.random.default_rng(0)
HUBS = nx.powerlaw_cluster_graph(1500, 8, 0.6, seed=0)
HUB_EDGES = RNG.permutation(np.array(HUBS.edges))


def top_of(answer):
    return {entry["vertex"]: entry["triangles"] for entry in answer.details["top_vertices"]}


def churned(pairs, rounds):
    rng, parts = np.random.default_rng(rounds), [Batch.edges(*pairs.T)]
    for _ in range(rounds):
        leaving = rng.permutation(pairs)[: len(pairs) // 3]
        parts += [Batch.edges(*leaving.T, -1), Batch.edges(*rng.permutation(leaving).T)]
    return Batch.join(parts)


@given(set_streams())
def test_it_is_exact_while_the_graph_fits(stream):
    graph, peak = nx.Graph(), 16
    for u, v, delta in stream:
        if u != v and delta > 0:
            graph.add_edge(u, v)
        elif delta < 0:
            graph.remove_edges_from([(u, v)])
        peak = max(peak, graph.number_of_edges())
    answer, counts = sketch_of("triangles", edges(stream), budget=peak).answer(), nx.triangles(graph)
    assert (answer.exact, 3 * answer.value) == (True, sum(counts.values()))
    assert top_of(answer).items() <= counts.items()
    assert list(top_of(answer).values()) == sorted(filter(None, counts.values()), reverse=True)[:10]


STREAMS = {
    "hubs": (Batch.edges(*HUB_EDGES.T), 1500),
    "hubs under churn": (churned(HUB_EDGES, 4), 1500),
    "both directions": (Batch.edges(*RNG.permutation(np.r_[HUB_EDGES, HUB_EDGES[:, ::-1]]).T), 2000),
    "repeats that start late": (Batch.edges(*np.r_[HUB_EDGES, HUB_EDGES[:3000]].T), 2000),
    "deletions of absent edges": (
        Batch.join([Batch.edges(*HUB_EDGES[:9000].T), Batch.edges(*HUB_EDGES[8000:].T, -1)]),
        2000,
    ),
    "most edges deleted": (
        Batch.join([Batch.edges(*HUB_EDGES.T), Batch.edges(*HUB_EDGES[::-1][:7000].T, -1)]),
        2500,
    ),
    "mesh": (graphs.mesh(90, churn=0.5).updates, 600),
}


@pytest.mark.parametrize(("name", "shards"), [*((name, 1) for name in STREAMS), ("hubs under churn", 3)])
def test_it_is_unbiased_and_its_interval_is_honest(name, shards):
    stream, budget = STREAMS[name]
    recipe = Recipe.of("triangles", {"budget": budget}, shards=shards)
    verdict = judge(
        list(run_trials(recipe, SET, [stream], range(200), cores=1)), recipe.plugin.truth(stream, SET)
    )
    assert abs(verdict.bias) <= max(3 * verdict.bias_standard_error, 0.01)
    assert 0.88 <= verdict.coverage < 1
    assert 0.01 < verdict.error < 0.3
    assert budget * 0.9 <= verdict.peak_stored_edges <= budget


def counter_of(stream, budget=None, memory=None):
    counter = Triangles(Budget(budget=budget), Setup(seed=0, memory=memory))
    counter.update(stream)
    return counter


def details_of(counter):
    return counter.pool([counter.sample()], Prefix(0, final=True)).details


def matching(count):
    """Edges with 64-bit ids, of which no two share a vertex."""
    return Batch.edges(*np.random.default_rng(count).integers(-(2**63), 2**63 - 1, (2, count)))


@pytest.mark.parametrize("budget", [600, 5000, 50_000])
def test_an_edge_takes_at_most_64_bytes_with_everything_that_is_allocated(budget):
    stream = matching(3 * budget)
    counter_of(stream, budget)  # Loads the kernels.
    tracemalloc.start()
    try:
        counter = counter_of(stream, budget)
        arrays = tracemalloc.take_snapshot().filter_traces(
            [tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)]
        )
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert details_of(counter)["peak_stored_edges"] == budget
    assert sum(trace.size for trace in arrays.traces) == counter.state_bytes() <= 64 * budget
    assert peak < 1.6 * counter.state_bytes() + 50_000


@pytest.mark.parametrize("memory", [4000, 100_000, 1_000_000])
def test_it_stores_as_many_edges_as_fit(memory):
    counter = counter_of(matching(20_000), memory=memory)
    assert counter.state_bytes() <= memory
    one_more = Budget(budget=details_of(counter)["peak_stored_edges"] + 1)
    assert Triangles.memory_needs(one_more, Setup(seed=0)).least > memory


def test_by_default_it_allocates_as_needed_and_holds_more_than_200000_edges():
    sketch = sketch_of("triangles", matching(1000))
    assert sketch.answer().state_bytes < 200_000
    sketch.update(matching(250_000))
    assert sketch.answer().exact


@pytest.mark.parametrize("budget", [3000, 20_000])
def test_the_names_of_leading_vertices_are_worth_most_and_then_those_of_stored_ones(budget):
    counter, ids = counter_of(STREAMS["hubs"][0], budget), np.arange(-100, 1500)
    worth, stored = counter.worth_of_names(ids), counter.state()["edges"]
    leading = [entry["vertex"] for entry in details_of(counter)["top_vertices"]]
    assert ids[np.argsort(-worth)[:10]].tolist() == leading
    assert set(ids[worth > 0]) == {*stored["u"], *stored["v"]}


def test_the_rate_rises_again_once_the_graph_has_shrunk():
    sketch = sketch_of("triangles", Batch.edges(*HUB_EDGES.T), budget=1000)
    low = sketch.answer().details["seed_rate"]
    sketch.update(Batch.edges(*HUB_EDGES.T, -1))
    sketch.update(churned(HUB_EDGES[:2000], 1))
    assert sketch.answer().details["seed_rate"] > 3 * low


def test_the_leading_vertices_of_a_sampled_graph_have_their_names():
    names = np.char.add("user", HUB_EDGES.astype(str))
    top = top_of(sketch_of("triangles", Batch.edges(*names.T), budget=3000).answer())
    truth = {f"user{vertex}": count for vertex, count in nx.triangles(HUBS).items()}
    assert len(top.keys() & set(sorted(truth, key=truth.get)[-10:])) >= 7
    assert top == pytest.approx({name: truth[name] for name in top}, rel=0.5)


def test_a_stream_that_is_not_binary_as_declared_is_reported():
    answer = sketch_of("triangles", Batch.edges([1, 2, 1, 3], [2, 3, 3, 1]), condition="binary").answer()
    assert (answer.value, answer.warnings) == (
        1,
        ["the stream is not binary as declared. It was read as a set"],
    )


@pytest.mark.parametrize(
    ("part", "name", "value"),
    [
        ("fill", "used_rows", 10**6),
        ("fill", "used_rows", 107),
        ("fill", "stored", 3),
        ("rates", "anchor", 0.0),
        ("survey", "mean_boost", float("nan")),
        ("stream", "key", 1),
        ("edges", "arm_rate", 0),
        ("tally", "counts", -1.0),
    ],
)
def test_a_state_that_would_mislead_the_kernels_is_refused(part, name, value):
    fields = ENVELOPE.open(turnsketch.dumps(sketch_of("triangles", STREAMS["mesh"][0], budget=100)))
    fields["state"][0][part][name] = value
    del fields["checksum"]
    with pytest.raises(SnapshotError, match="does not fit"):
        turnsketch.loads(ENVELOPE.seal(fields))


def test_a_sample_of_version_1_gives_the_answer_that_it_gave_and_carries_on():
    """It was taken after the first 300 updates of the stored stream, which ends with 162 triangles."""
    sketch = turnsketch.loads((FIXTURES / "snapshot-1/graph-triangles.snapshot").read_bytes())
    answer = sketch.answer()
    assert (answer.value, answer.low, answer.high, answer.details["stored_edges"]) == (63, 40.2, 103.3, 59)
    sketch.update(Batch.join(list(turnsketch.read(FIXTURES / "stream-1.txt")))[300:])
    later = sketch.answer()
    assert answer.low < later.low < 162 < later.high
    assert "hint" not in later.details


def test_a_sample_of_version_1_that_is_full_makes_room():
    """It was taken after the first 209 of these edges."""
    clique = np.random.RandomState(0).permutation(np.array(nx.complete_graph(40).edges))
    sketch = turnsketch.loads((FIXTURES / "snapshot-1/full-triangles.snapshot").read_bytes())
    assert (sketch.answer().value, sketch.answer().details["stored_edges"]) == (191.4, 200)
    sketch.update(Batch.edges(*clique[209:].T))
    answer = sketch.answer()
    assert answer.value == pytest.approx(math.comb(40, 3), rel=0.2)
    assert answer.details["peak_stored_edges"] == 200


@pytest.mark.parametrize("seed", range(3))
def test_a_snapshot_after_deletions_starts_sampling_as_the_original_does(seed):
    """Many vertices tie for a place in the tally, and the snapshot has lost the vacant rows."""
    pairs = np.random.default_rng(seed).permutation(graphs.mesh_edges(18))
    early = Batch.join([Batch.edges(*pairs[:700].T), Batch.edges(*pairs[:40].T, -1)])
    original = sketch_of("triangles", early, budget=800, seed=seed)
    restored = turnsketch.loads(turnsketch.dumps(original))
    for sketch in original, restored:
        sketch.update(Batch.edges(*pairs[700:].T))
    assert not original.answer().exact
    assert turnsketch.dumps(restored) == turnsketch.dumps(original)


@pytest.mark.parametrize(("name", "value"), [("seed_rate", 0.0), ("stored", 3), ("budget", 61)])
def test_a_state_of_version_1_that_does_not_fit_is_refused(name, value):
    fields = ENVELOPE.open((FIXTURES / "snapshot-1/graph-triangles.snapshot").read_bytes())
    fields["state"][0]["gauges"][name] = value
    del fields["checksum"]
    with pytest.raises(SnapshotError, match="does not fit"):
        turnsketch.loads(ENVELOPE.seal(fields))


def test_vertices_that_have_left_are_not_listed():
    clique = np.array(nx.complete_graph(60).edges)
    stream = Batch.join([Batch.edges(*clique.T), Batch.edges(*clique[clique[:, 1] >= 10].T, -1)])
    for seed in range(30):
        answer = sketch_of("triangles", stream, budget=1000, seed=seed).answer()
        assert all(vertex < 10 and count <= answer.value + 1 for vertex, count in top_of(answer).items())
