"""`triangles`: its kernels against their naive twins, and its answers against the truth."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import turnsketch
from tests.naive import wedges as naive
from tests.streams import edges, rows_of, set_streams, sketch_of
from turnsketch import Batch, SnapshotError
from turnsketch.base.conditions import SET
from turnsketch.engines.trials import judge, run_trials
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.snapshot import ENVELOPE
from turnsketch.sources.generators import graphs
from turnsketch.testing import random_stream

RNG = np.random.default_rng(0)
HUBS = nx.powerlaw_cluster_graph(1500, 8, 0.6, seed=0)
HUB_EDGES = RNG.permutation(np.array(HUBS.edges))


def state_of(sketch):
    return sketch.parts[0].state()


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


@pytest.mark.parametrize(
    "stream", [random_stream("graph", "binary", seed=1, length=900), graphs.mesh(16, churn=0.4).updates]
)
def test_each_update_moves_the_running_estimate_by_the_wedges_it_closes(stream):
    sketch, moves, thinnings = turnsketch.create("triangles", budget=70), 0, 0
    for place, (u, v, delta) in enumerate(rows_of([stream])):
        before = turnsketch.loads(
            turnsketch.dumps(sketch)
        )  # So that each step starts from a restored state too.
        sketch.update(stream[place : place + 1])
        old, new = state_of(before), state_of(sketch)
        marks = "insertions_at_thinning", "deletions_at_census", "seed_rate"
        if any(old["gauges"][name] != new["gauges"][name] for name in marks):
            kept = naive.stored_edges(new)
            older = range(len(kept)) if delta > 0 else ()
            assert all(naive.has_a_role(age, kept) for age in older)
            thinnings += 1
        elif not new["gauges"]["exact"]:
            step = naive.running_step(frozenset((u, v)), naive.stored_edges(old), old["gauges"])
            assert new["running"][0] - old["running"][0] == pytest.approx(delta * step, rel=1e-4, abs=1e-9)
            moves += step > 0
        before.update(stream[place : place + 1])
        assert turnsketch.dumps(before) == turnsketch.dumps(sketch)
    assert min(moves, thinnings) > 10


@pytest.mark.parametrize("seed", range(5))
def test_an_irregular_stream_gets_the_census(seed):
    sketch = sketch_of("triangles", random_stream("graph", "set", seed=seed), budget=100, seed=seed)
    counts, answer = naive.census(naive.stored_edges(state_of(sketch))), sketch.answer()
    assert answer.value == pytest.approx(sum(counts.values()) / 3, abs=0.06)
    assert top_of(answer) == pytest.approx({vertex: counts[vertex] for vertex in top_of(answer)}, abs=0.51)
    assert top_of(answer)
    assert "--clean" in answer.details["hint"]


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


def test_memory_follows_the_budget_and_not_the_graph():
    sizes = {
        (side, budget): sketch_of("triangles", graphs.mesh(side, churn=0).updates, budget=budget)
        .answer()
        .state_bytes
        for side in (60, 300)
        for budget in (1000, 8000)
    }
    assert sizes[60, 1000] == sizes[300, 1000] < 200 * 1000
    assert sizes[60, 8000] == sizes[300, 8000] < 200 * 8000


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
    ("name", "value"), [("used", 10**6), ("tallied", -1), ("seed_rate", 0.0), ("stored", 3)]
)
def test_a_state_that_would_mislead_the_kernels_is_refused(name, value):
    fields = ENVELOPE.open(turnsketch.dumps(sketch_of("triangles", STREAMS["mesh"][0], budget=100)))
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
