"""The linear sketches: their states against naive twins, and their answers against the truth over many seeds."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import turnsketch
from tests.naive import hashing
from tests.naive import linear as naive
from tests.streams import AWKWARD_IDS, edges, rows_of, sketch_of
from turnsketch import Batch, InputError
from turnsketch.algorithms.linear.recovery import Items, RecoveryTables
from turnsketch.base.conditions import GENERAL
from turnsketch.engines.trials import judge, run_trials
from turnsketch.jobs.recipe import Recipe
from turnsketch.sources import cleaned
from turnsketch.sources.generators import graphs

IDS = st.sampled_from(AWKWARD_IDS) | st.integers(-(2**63), 2**63 - 1)
DELTAS = st.sampled_from([1, 1, -1, -1, 0, 2, -6, 2**32, 2**56 + 1])
VECTORS = st.lists(st.tuples(IDS, DELTAS), max_size=40)
GRAPHS = st.lists(st.tuples(st.sampled_from(AWKWARD_IDS), IDS, DELTAS), max_size=40)
quick = settings(max_examples=40)


def vector(rows):
    return Batch.vector(*np.array(rows, np.int64).reshape(-1, 2).T)


def cells_of(state):
    return dict(
        zip(state["rows"].tolist(), np.column_stack(state["words"]).view(np.uint64).tolist(), strict=True)
    )


def counts_in(listed):
    return {entry["item"]: entry["count"] for entry in listed}


def mostly_deleted(stream, ghosts):
    """The same final counts, after 99 times as many updates of `ghosts(count)` have come and gone."""
    extra = ghosts(99 * len(stream))
    return Batch.join([extra, stream, Batch(extra.kind, (*extra.columns[:-1], -extra.delta))])


def ghost_items(count):
    return Batch.vector(np.arange(count) + 10**12, 1000)


def verdict_of(algorithm, stream, seeds, **params):
    recipe = Recipe.of(algorithm, params)
    return judge(
        list(run_trials(recipe, GENERAL, [stream], range(seeds), cores=1)),
        recipe.plugin.truth(stream, GENERAL),
    )


@quick
@given(VECTORS)
def test_count_sketch_has_the_state_of_its_twin(rows):
    state = sketch_of("count-sketch", vector(rows), epsilon=0.3, seed=5).parts[0].state()
    twin = naive.count_sketch(5, naive.final_counts(rows), *state["counts"].shape, state["bits"].shape[1])
    assert (state["counts"].tolist(), state["bits"].tolist()) == twin


@quick
@given(VECTORS)
def test_distinct_has_the_state_of_its_twin_and_lists_few_items_exactly(rows):
    sketch, counts = sketch_of("distinct", vector(rows), epsilon=0.3, seed=5), naive.final_counts(rows)
    part = sketch.parts[0]
    sums = part.state()["sums"].view(np.uint64)
    assert {place: int(sums[place]) for place in zip(*np.nonzero(sums), strict=True)} == naive.distinct_sums(
        5, counts, sums.shape[1]
    )
    items = [(naive.distinct_level(5, item)[0], item, item, count) for (item,), count in counts.items()]
    size = part._by_level.nbytes // 32 // 36
    assert cells_of(part.state()["by_level"]) == naive.recovery_tables(
        hashing.key(5, "distinct", "sample"), size, items
    )
    answer = sketch.answer()
    assert (answer.exact, counts_in(answer.details["items"])) == (
        True,
        {item: count for (item,), count in counts.items()},
    )


@quick
@given(GRAPHS)
def test_components_has_the_state_of_its_twin_and_finds_a_forest(rows):
    sketch, counts = sketch_of("components", edges(rows), vertices=100, seed=5), naive.final_counts(rows)
    state, rounds = sketch.parts[0].state(), sketch.recipe.params.rounds
    ids = state["ids"].tolist()
    found = {
        (ids[row // rounds // 40], row // rounds % 40 + 1, row % rounds): cell
        for row, cell in cells_of(state).items()
    }
    found |= {
        (vertex, 0, 0): cell
        for vertex, cell in zip(ids, state["totals"].view(np.uint64).tolist(), strict=True)
    }
    assert found == naive.incidence(5, counts, rounds)
    require_components_of(nx.Graph(list(counts)), sketch)
    assert sketch.recipe.plugin.truth(edges(rows), GENERAL) == sketch.answer().value


@quick
@given(GRAPHS)
def test_triangles_linear_has_the_state_of_its_twin(rows):
    part = sketch_of("triangles-linear", edges(rows), budget=1000, seed=5).parts[0]
    items = [
        (
            sum(max(naive.vertex_rank(5, u), naive.vertex_rank(5, v)) < 0.5**level for level in range(1, 10)),
            u,
            v,
            count,
        )
        for (u, v), count in naive.final_counts(rows).items()
    ]
    key = hashing.key(5, "triangles-linear", "edges")
    assert cells_of(part.state()) == naive.recovery_tables(key, part.state_bytes() // 32 // 10, items)


def require_components_of(graph, sketch):
    answer, forest = sketch.answer(), nx.Graph(map(tuple, sketch.query("forest").details["forest"]))
    assert (answer.exact, answer.value) == (True, nx.number_connected_components(graph))
    assert all(graph.has_edge(*edge) for edge in forest.edges)
    assert (
        forest.number_of_edges()
        == len(graph) - answer.value
        == len(forest) - nx.number_connected_components(forest)
    )
    for u, v in zip(list(graph)[:5], list(graph)[::-1], strict=False):
        assert sketch.query("connected", u=u, v=v).value == nx.has_path(graph, u, v)


@pytest.mark.parametrize("capacity", [8, 100, 2000])
def test_a_recovery_table_holds_its_capacity(capacity):
    def recovers(seed, count):
        tables, batch = RecoveryTables(seed, 1, capacity), Batch.vector(np.arange(count))
        tables.update(np.zeros(count, np.int64), Items(batch.index, *batch.columns))
        return tables.recover(0) is not None

    seeds = range(20_000 // max(capacity, 40))
    assert np.mean([recovers(seed, capacity) for seed in seeds]) >= 0.99
    assert not recovers(0, 2 * capacity + 40)


@pytest.mark.parametrize("skewed", [True, False])
@pytest.mark.parametrize("deleted", [False, True])
def test_count_sketch_meets_its_bounds(skewed, deleted):
    """In the flat stream, 20 items have just the tenfold ε of the norm from which they are to be listed."""
    rng, epsilon = np.random.default_rng(0), 0.02
    counts = 10**5 // np.arange(1, 1001) if skewed else np.r_[np.full(20, 700), np.full(980, 50)]
    counts, items = counts * rng.choice([1, -1], 1000), rng.integers(-(2**63), 2**63 - 1, 1000)
    stream, norm = Batch.vector(items, counts), float(np.linalg.norm(counts))
    stream = mostly_deleted(stream, ghost_items) if deleted else stream
    heavy = set(items[np.abs(counts) >= 10 * epsilon * norm].tolist())
    holds = Counter()
    for seed in range(seeds := 40):
        sketch = sketch_of("count-sketch", stream, seed=seed, epsilon=epsilon, top=20)
        answer, top = sketch.answer(), counts_in(sketch.answer().details["top"])
        assert top.keys() <= set(items.tolist())
        holds.update(norm=answer.low <= norm <= answer.high, top=len(heavy & top.keys()) / len(heavy))
        for item, count in zip(items[::40].tolist(), counts[::40].tolist(), strict=True):
            found = sketch.query("count", item=item)
            holds.update(
                bound=(abs(found.value - count) <= epsilon * norm) / 25,
                interval=(found.low <= count <= found.high) / 25,
            )
    assert min(holds.values()) >= 0.95 * seeds
    assert holds["top"] >= 0.99 * seeds


@pytest.mark.parametrize(
    ("items", "deleted", "seeds"), [(1500, True, 60), (4000, False, 200), (100_000, False, 100)]
)
def test_distinct_meets_its_bound(items, deleted, seeds):
    stream = Batch.vector(np.arange(items) << 20, np.resize([1, -1, 2**40], items))
    verdict = verdict_of(
        "distinct", mostly_deleted(stream, ghost_items) if deleted else stream, seeds, exact_up_to=100
    )
    assert verdict.truth == items
    assert 0 < verdict.error <= 1.2 * 0.02 / 1.96
    assert abs(verdict.bias) <= 3 * verdict.bias_standard_error
    assert verdict.coverage >= 0.88


def test_the_sample_of_distinct_is_uniform():
    """Pearson's test at the 0.1% level, on items whose counts differ widely."""
    stream = mostly_deleted(Batch.vector(range(60), 2 ** np.arange(60) // 2 + 1), ghost_items)
    draws = Counter()
    for seed in range(400):
        answer = sketch_of("distinct", stream, seed=seed, epsilon=0.4, exact_up_to=0, sample=5).answer()
        assert not answer.exact
        sample = counts_in(answer.details["sample"])
        assert sample == {item: 2**item // 2 + 1 for item in sample}
        draws.update(sample.keys())
    expected = draws.total() / 60
    assert draws.total() >= 0.99 * 400 * 5
    assert 27 < sum((draws[item] - expected) ** 2 / expected for item in range(60)) < 98.3


@pytest.mark.parametrize(
    "params",
    [
        {"budget": 10_000},
        {"budget": 1500, "max_edges": 7400},
        {"epsilon": 0.5, "min_triangles": 4800, "max_degree": 6, "max_edges": 7400},
    ],
)
def test_triangles_linear_is_unbiased_and_its_interval_is_honest(params):
    mesh = graphs.mesh(50, churn=0)
    verdict = verdict_of("triangles-linear", mesh.updates, 200, **params)
    assert (verdict.truth, verdict.unanswered <= 2) == (mesh.truth, True)
    assert abs(verdict.bias) <= 3 * verdict.bias_standard_error
    assert verdict.coverage >= 0.9
    assert 0 < verdict.error < params.get("epsilon", 1) / 2


def test_graph_sketches_forget_what_was_deleted():
    def ghosts(count):
        return Batch.edges(*np.random.default_rng(0).integers(0, 3000, (2, count)))

    mesh = graphs.mesh(20, churn=0)
    for algorithm, truth in ("components", 1), ("triangles-linear", mesh.truth):
        plain, churned = (
            sketch_of(algorithm, stream) for stream in (mesh.updates, mostly_deleted(mesh.updates, ghosts))
        )
        churned.updates = plain.updates
        assert turnsketch.dumps(churned) == turnsketch.dumps(plain)
        assert (churned.answer().value, churned.answer().exact) == (truth, True)


def test_components_finishes_as_often_as_stated_and_says_when_it_does_not():
    """A cycle is the hardest case: every tree has two edges to tell apart."""
    cycle = Batch.edges(np.arange(300), (np.arange(300) + 1) % 300)
    assert all(sketch_of("components", cycle, seed=seed, vertices=300).answer().exact for seed in range(100))
    starved = sketch_of("components", cycle, vertices=2, delta=0.9)
    answer = starved.answer()
    assert (answer.exact, answer.low, answer.high > 1, "ran out" in answer.warnings[0]) == (
        False,
        1,
        True,
        True,
    )
    assert starved.query("connected", u=0, v=150).value is None


def test_components_gives_back_the_memory_of_vertices_that_left():
    sketch = turnsketch.create("components", vertices=10)
    for start in range(0, 100_000, 1000):
        for delta in 1, -1:
            sketch.update(
                Batch.edges(np.arange(start, start + 500), np.arange(start + 500, start + 1000), delta)
            )
    assert len(sketch.parts[0]._incidence.arrays.ids) < 10_000


@pytest.mark.parametrize(
    "name",
    [
        *("facebook_combined.txt", "CA-GrQc.txt", "Email-Enron.txt", "as-caida20071105.txt", "bcsstk13.mtx"),
        *(
            "email-Eu-core-temporal.txt.gz",
            "soc-sign-bitcoinotc.csv.gz",
            "out.sociopatterns-infectious",
            "delaunay_n15.graph",
        ),
    ],
)
def test_components_of_real_graphs_with_half_their_edges_deleted(data, name):
    graph = Batch.join(list(cleaned(turnsketch.read(data / name))))
    leaving = np.random.default_rng(0).random(len(graph)) < 0.5
    sketch = sketch_of("components", Batch.join([graph, Batch.edges(graph.v[leaving], graph.u[leaving], -1)]))
    require_components_of(nx.Graph(row[:2] for row in rows_of([graph[~leaving]])), sketch)


def test_counts_beyond_64_bits_are_never_silent():
    huge = Batch.vector([7], 2**62)
    sketch = sketch_of("count-sketch", huge, epsilon=0.3)
    before = turnsketch.dumps(sketch)
    for overflow in (lambda: sketch.update(huge), lambda: sketch.merge(turnsketch.loads(before))):
        with pytest.raises(InputError, match="no longer fit in 64 bits"):
            overflow()
    assert turnsketch.dumps(sketch) == before
    sketch.update(Batch.vector([7, 7], [2**62, -(2**62) - 1]))
    assert sketch.query("count", item=7).value == 2**62 - 1

    answer = sketch_of("distinct", Batch.vector([7] * 4 + [8], 2**62)).answer()
    assert (answer.value, answer.exact, "outgrown 64 bits" in answer.warnings[0]) == (2, False, True)
    for algorithm in "components", "triangles-linear":
        answer = sketch_of(algorithm, Batch.edges([1] * 4, [2] * 4, 2**62)).answer()
        assert (answer.exact, bool(answer.warnings)) == (False, True)


def test_answers_use_the_names_of_both_merged_streams():
    for algorithm, field in ("count-sketch", "top"), ("distinct", "items"):
        first, second = (
            sketch_of(algorithm, Batch.vector(["tea", name], [5, count]))
            for name, count in (("fig", 3), ("oat", 2))
        )
        first.subtract(second)
        assert counts_in(first.answer().details[field]) == {"fig": 3, "oat": -2}
    sketch = sketch_of("components", Batch.edges(["ann"], ["bo"]))
    sketch.merge(sketch_of("components", Batch.edges(["bo", "bo"], ["ann", "cy"])))
    assert sorted(map(sorted, sketch.query("forest").details["forest"])) == [["ann", "bo"], ["bo", "cy"]]
    assert [sketch.query("connected", u="ann", v=v).value for v in ("cy", "dee")] == [True, False]


@pytest.mark.parametrize("seed", range(20))
def test_counts_with_many_factors_of_two_mislead_no_cell(seed):
    assert (
        sketch_of("components", Batch.edges([1, 1, 3], [2, 4, 5], [2**61, 2**61, 1]), seed=seed)
        .answer()
        .value
        == 2
    )
    assert (
        sketch_of("distinct", Batch.vector(range(900), 2**60), seed=seed, epsilon=0.4).answer().value == 900
    )


def test_a_small_delta_does_not_shorten_the_top():
    answer = sketch_of(
        "count-sketch", Batch.vector([1, 2, 3], [10**6, 300, 20]), epsilon=0.1, delta=0.001
    ).answer()
    assert counts_in(answer.details["top"]) == {1: 10**6, 2: 300, 3: 20}
