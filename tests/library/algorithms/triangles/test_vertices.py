"""The query `vertex`, the parameter `top`, and the edges, wedges and clustering in an answer."""

import math
import tracemalloc

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import turnsketch
from tests.library.algorithms.triangles.test_wedges import HUB_EDGES, HUBS, STREAMS, top_of
from tests.naive import wedges as naive
from tests.paths import FIXTURES
from tests.streams import edges, set_streams, sketch_of
from turnsketch import Batch, InputError
from turnsketch.algorithms.triangles.wedges import one_vertex, sizes
from turnsketch.base.packing import pack
from turnsketch.sources.generators import graphs
from turnsketch.testing import random_stream

pytestmark = pytest.mark.slow

BOTH = "triangles", "triangles-exact"
QUICK = "hubs", "both directions"
FIGURES = "edges", "wedges", "clustering"
NAMED_HUBS = Batch.edges(*np.char.add("user", HUB_EDGES.astype(str)).T)


def graph_of(rows):
    graph = nx.Graph()
    for u, v, delta in rows:
        if u != v and delta > 0:
            graph.add_edge(u, v)
        elif delta < 0:
            graph.remove_edges_from([(u, v)])
    return graph


def figures_in(graph):
    wedges = sum(math.comb(degree, 2) for _, degree in graph.degree)
    return {"edges": graph.number_of_edges(), "wedges": wedges, "clustering": nx.transitivity(graph)}


def limits(answer, name):
    return tuple(answer.details[name + end] for end in ("_low", "", "_high"))


@pytest.mark.parametrize(
    ("algorithm", "options"), [("triangles", {}), ("triangles", {"shards": 3}), ("triangles-exact", {})]
)
@given(set_streams())
def test_everything_is_exact_while_the_graph_fits(algorithm, options, stream):
    sketch, graph = sketch_of(algorithm, edges(stream), top=3, **options), graph_of(stream)
    answer, counts = sketch.answer(), nx.triangles(graph)
    for name, right in figures_in(graph).items():
        assert limits(answer, name) == pytest.approx((right,) * 3)
    leading = sorted((-count, vertex) for vertex, count in counts.items() if count)[:3]
    assert list(top_of(answer).items()) == [(vertex, -count) for count, vertex in leading]
    for vertex, count in (counts | {"nobody": 0}).items():
        found = sketch.query("vertex", id=vertex)
        assert (found.low, found.value, found.high, found.exact) == (count, count, count, True)


@pytest.mark.parametrize("algorithm", BOTH)
def test_a_window_that_fits_is_exact(algorithm):
    sketch, graph = sketch_of(algorithm, NAMED_HUBS, window=5000), nx.Graph(HUB_EDGES[-5000:].tolist())
    answer = sketch.answer()
    assert {name: answer.details[name] for name in FIGURES} == pytest.approx(figures_in(graph))
    assert len(top_of(answer)) == 10
    for name, count in top_of(answer).items():
        assert sketch.query("vertex", id=name).value == count == nx.triangles(graph, int(name[4:]))


def test_edges_that_a_forgotten_deletion_may_overrule_widen_every_figure():
    sketch = turnsketch.create("triangles", window="1000s", budget=20)
    sketch.update(Batch.edges([1, 2, 3], [2, 3, 1], time=[500] * 3))
    sketch.update(Batch.edges(range(100, 300), range(300, 500), -1, time=range(501, 701)))
    sketch.update(Batch.edges([4, 4], [1, 2], time=[400, 400]))
    sketch.update(Batch.edges([1, 2, 3], [2, 3, 1], time=[800] * 3))
    answer, found = sketch.answer(), sketch.query("vertex", id=1)
    assert [limits(answer, name) for name in FIGURES] == [(3, 5, 5), (3, 8, 8), (3 / 8, 6 / 8, 1)]
    assert (found.low, found.value, found.high, found.exact) == (1, 2, 2, False)
    assert found.warnings == answer.warnings != []


def test_the_exact_counter_keeps_the_names_of_leading_vertices_within_its_memory():
    passing = np.char.add("a visitor ", np.arange(40_000).astype(str)).repeat(2)
    sketch = sketch_of("triangles-exact", NAMED_HUBS, memory="1MiB")
    sketch.update(Batch.edges(passing, ["user0"] * len(passing), [1, -1] * 40_000))
    assert not sketch.all_shards()[0].names.is_whole
    assert top_of(sketch.answer()) == top_of(sketch_of("triangles", NAMED_HUBS).answer())
    assert sketch.answer().state_bytes <= 2**20


@pytest.mark.parametrize(
    ("count", "warning"),
    [
        (1, "1 edge has a negative count, and is taken as absent"),
        (2, "2 edges have a negative count, and are taken as absent"),
    ],
)
def test_the_exact_counter_says_how_many_edges_have_a_negative_count(count, warning):
    sketch = sketch_of("triangles-exact", Batch.edges(range(count), [9] * count, -1), condition="general")
    assert sketch.answer().warnings == [warning]


SMALL_SAMPLES = [
    (random_stream("graph", "binary", seed=1), {}),
    (random_stream("graph", "set", seed=2), {}),
    (random_stream("graph", "set", seed=3), {"window": 400}),
    (graphs.mesh(10, churn=0.4).updates, {}),
]


@pytest.mark.parametrize(("stream", "options"), SMALL_SAMPLES)
def test_the_estimates_are_those_of_the_naive_twin(stream, options):
    (counter,) = sketch_of("triangles", stream, budget=100, **options).parts.values()
    state, sample = counter.state(), counter.sample().sample
    state = naive.live_part(state) if options else state
    found, expected = sizes.sizes_of(sample)._asdict(), naive.sizes(state)
    replicates = expected.pop("wedge_replicates")
    assert found.pop("wedge_replicates") == pytest.approx(replicates, abs=1e-4 * np.abs(replicates).max())
    assert found == pytest.approx(expected, rel=1e-5)

    at_vertices = naive.census(state)[1]
    assert at_vertices
    for vertex in [*list(at_vertices)[:8], 12345]:
        twin = naive.census_at(state, vertex, sample.estimates.blending["grain"])
        assert one_vertex.estimate_at(sample, vertex)[:3] == pytest.approx(twin, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in QUICK),
        ("hubs", {"window": 8000}),
        pytest.param("hubs under churn", {"shards": 3}, marks=pytest.mark.slow),
        *(pytest.param(name, {}, marks=pytest.mark.slow) for name in STREAMS if name not in QUICK),
    ],
)
def test_the_estimates_are_near_the_truth_and_their_intervals_honest(name, options):
    stream, budget = STREAMS[name]
    exact = sketch_of("triangles-exact", stream, top=500, window=options.get("window")).answer()
    vertices = dict(list(top_of(exact).items())[place] for place in (0, 9, -1))
    truths, found = np.array([*(exact.details[name] for name in FIGURES), *vertices.values()]), []
    # Where the sample seldom finds a vertex's triangles, it takes many seeds to see their mean.
    for seed in range(200 if name in QUICK else 1000):
        sketch = sketch_of("triangles", stream, seed=seed, budget=budget, **options)
        answer, asked = sketch.answer(), (sketch.query("vertex", id=vertex) for vertex in vertices)
        found.append(
            [*(limits(answer, name) for name in FIGURES), *((at.low, at.value, at.high) for at in asked)]
        )
    low, value, high = np.moveaxis(found, -1, 0) / truths
    assert ((low <= value) & (value <= high)).all()
    assert ((low <= 1) & (high >= 1)).mean(axis=0).min() >= 0.9
    assert (
        np.abs(value.mean(axis=0) - 1) <= np.maximum(3 * value.std(axis=0) / math.sqrt(len(found)), 0.01)
    ).all()
    # An interval that is far too wide would be honest too.
    assert (np.median(high - low, axis=0)[1:3] < 6 * value.std(axis=0)[1:3]).all()


@pytest.mark.parametrize("name", ["hubs", "hubs under churn", "both directions"])
def test_a_listed_vertex_has_the_same_count_when_it_is_asked_for(name):
    sketch = sketch_of("triangles", STREAMS[name][0], budget=5000)
    listed = top_of(sketch.answer())
    assert len(listed) == 10
    assert {vertex: sketch.query("vertex", id=vertex).value for vertex in listed} == pytest.approx(
        listed, abs=0.6
    )


@pytest.mark.parametrize("seed", range(10))
def test_a_binary_stream_that_is_emptied_and_filled_again_is_not_taken_for_one_with_repeats(seed):
    sketch = turnsketch.create("triangles", budget=3000, seed=seed)
    for delta in 1, -1, 1:
        sketch.update(Batch.edges(*HUB_EDGES.T, delta))
        assert "hint" not in sketch.answer().details


@pytest.mark.parametrize("shards", [2, 4])
@pytest.mark.parametrize(
    ("name", "window"),
    [("hubs", None), ("hubs under churn", None), ("both directions", None), ("hubs", 8000)],
)
def test_with_shards_a_short_list_starts_a_longer_one_and_both_agree_with_the_query(name, window, shards):
    *short, sketch = (
        sketch_of("triangles", STREAMS[name][0], budget=6000, shards=shards, window=window, top=top)
        for top in (0, 1, 3, 10, 10_000)
    )
    listed = top_of(sketch.answer())
    assert len(listed) > 3
    assert list(listed.values()) == sorted(listed.values(), reverse=True)
    for top, other in zip((0, 1, 3, 10), short, strict=True):
        assert list(top_of(other.answer()).items()) == list(listed.items())[:top]
    asked = {vertex: sketch.query("vertex", id=vertex).value for vertex in listed}
    assert asked == pytest.approx(listed, abs=0.6)


def test_shards_that_have_sampled_no_triangle_list_no_vertex():
    sketch = sketch_of("triangles", Batch.edges(range(500), range(500, 1000)), budget=100, shards=2)
    assert top_of(sketch.answer()) == {}


@pytest.mark.parametrize("left", [0, 5])
@pytest.mark.parametrize("seed", range(10))
def test_a_binary_stream_whose_anchors_have_all_gone_keeps_its_count_of_edges(seed, left):
    sketch = sketch_of("triangles", Batch.edges(*HUB_EDGES.T), budget=3000, seed=seed, condition="binary")
    sketch.update(Batch.edges(*HUB_EDGES[left:].T, -1))
    answer = sketch.answer()
    assert "hint" not in answer.details
    assert limits(answer, "edges") == (left, left, left)


def test_a_vertex_that_a_sample_has_not_seen_may_still_be_in_triangles():
    found = sketch_of("triangles", NAMED_HUBS, budget=3000).query("vertex", id="nobody")
    assert (found.low, found.value, found.exact, found.confidence) == (0, 0, False, 0.95)
    assert found.high > 1


def test_the_edges_of_a_sample_are_certain_only_on_a_binary_stream():
    count = len(HUB_EDGES)
    declared = sketch_of("triangles", NAMED_HUBS, budget=3000, condition="binary").answer()
    assert limits(declared, "edges") == (count, count, count)
    low, value, high = limits(sketch_of("triangles", NAMED_HUBS, budget=3000).answer(), "edges")
    assert 0.99 * count < low < value == count < high < 1.01 * count


@pytest.mark.parametrize("deleted", [0, 1])
def test_a_sample_with_no_wedge_says_nothing_of_the_clustering(deleted):
    sketch = sketch_of("triangles", Batch.edges(range(500), range(500, 1000)), budget=50)
    sketch.update(Batch.edges(range(500), range(500, 1000), -deleted))
    assert limits(sketch.answer(), "clustering") == (0, 0, 1)
    assert limits(sketch.answer(), "wedges")[:2] == (0, 0)


@pytest.mark.parametrize("options", [{"memory": "300KiB"}, {"memory": "300KiB", "window": 9000}, {}])
def test_top_sets_the_length_of_the_list_and_nothing_else(options):
    usual = sketch_of("triangles", NAMED_HUBS, **options)
    for top in 0, 3, 12:
        sketch = sketch_of("triangles", NAMED_HUBS, top=top, **options)
        answer = sketch.answer()
        assert list(top_of(answer).items())[:10] == list(top_of(usual.answer()).items())[:top]
        assert len(top_of(answer)) == top
        sketch.query("vertex", id="user3")
        assert pack(sketch.parts[0].state()) == pack(usual.parts[0].state())
        assert (answer.state_bytes, dict(sketch.names)) == (usual.answer().state_bytes, dict(usual.names))


@pytest.mark.parametrize("algorithm", BOTH)
def test_top_may_be_0_or_more_than_there_are_vertices(algorithm):
    assert top_of(sketch_of(algorithm, NAMED_HUBS, top=0).answer()) == {}
    everyone = {f"user{vertex}": count for vertex, count in nx.triangles(HUBS).items() if count}
    assert top_of(sketch_of(algorithm, NAMED_HUBS, top=10_000).answer()) == everyone
    with pytest.raises(InputError, match="top"):
        turnsketch.create(algorithm, top=-1)


def test_a_sample_of_version_1_gives_every_figure():
    sketch = turnsketch.loads((FIXTURES / "snapshot-1/graph-triangles.snapshot").read_bytes())
    stream = Batch.join(list(turnsketch.read(FIXTURES / "stream-1.txt")))[:300]
    answer, exact = sketch.answer(), sketch_of("triangles-exact", stream).answer()
    for name in FIGURES:
        assert answer.details[f"{name}_low"] <= exact.details[name] <= answer.details[f"{name}_high"]
    vertex, count = next(iter(top_of(exact).items()))
    assert sketch.query("vertex", id=vertex).low <= count <= sketch.query("vertex", id=vertex).high


@pytest.mark.parametrize("algorithm", BOTH)
@pytest.mark.parametrize("window", [None, 100])
def test_an_answer_on_a_tiny_graph_allocates_little_whatever_the_limit(algorithm, window):
    sketch = sketch_of(algorithm, Batch.edges([1, 2, 3], [2, 3, 1]), memory="4GiB", window=window)
    sketch.answer(), sketch.query("vertex", id=1)  # Loads the kernels.
    tracemalloc.start()
    try:
        sketch.answer(), sketch.query("vertex", id=1)
        assert tracemalloc.get_traced_memory()[1] < 50_000
    finally:
        tracemalloc.stop()
