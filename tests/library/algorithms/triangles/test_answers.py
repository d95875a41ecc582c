"""What the triangle counters promise: their error, their intervals and their warnings."""

import numpy as np
import pytest

import turnsketch
from scripts.bench.streams import CASES
from tests.streams import edges, sketch_of
from turnsketch import Batch, InputError
from turnsketch.sources.generators.graphs import disjoint_triangles, mesh

COUNTERS = ["triangles-max-degree", "triangles-bounded-length"]
TRIANGLE = [(1, 2, 1), (2, 3, 1), (1, 3, 1)]


def trials(algorithm, stream, runs=200, **params):
    return [sketch_of(algorithm, stream, seed=seed, **params).answer() for seed in range(runs)]


def coverage(answers, truth):
    return np.mean([answer.low <= truth <= answer.high for answer in answers])


def assert_unbiased_and_honest(answers, truth):
    values = np.array([answer.value for answer in answers])
    assert abs(values.mean() - truth) <= 3 * values.std(ddof=1) / np.sqrt(len(values))
    assert 0.90 <= coverage(answers, truth) <= 0.99


@pytest.mark.parametrize("algorithm", COUNTERS)
def test_on_a_real_mesh(algorithm, data):
    stream, truth = CASES["delaunay"].make(data), 65_872
    assert_unbiased_and_honest(trials(algorithm, stream, budget=2000), truth)


@pytest.mark.parametrize("params", [{"budget": 1000}, {"budget": 1000, "shards": 4}, {"rate": 0.03}])
def test_on_a_generated_mesh(params):
    stream = mesh(60, churn=0.5)
    assert_unbiased_and_honest(trials("triangles-max-degree", stream.updates, **params), stream.truth)


@pytest.mark.parametrize("stride", [1, 2**16, 2**32, 2**48, -(2**40) + 1])
def test_structured_ids_sample_like_random_ones(stride):
    stream = disjoint_triangles(5000)
    spread = Batch.edges(stream.updates.u * stride, stream.updates.v * stride)
    answers = trials("triangles-max-degree", spread, rate=0.02)
    assert_unbiased_and_honest(answers, 5000)
    independent = np.sqrt(5000 * 0.98 / 0.02)
    assert 0.8 < np.std([answer.value for answer in answers]) / independent < 1.2


@pytest.mark.parametrize("triangles", [20, 100, 400])
def test_the_interval_holds_when_few_triangles_are_sampled(triangles):
    answers = trials("triangles-max-degree", disjoint_triangles(triangles).updates, rate=0.01)
    assert coverage(answers, triangles) >= 0.93
    assert all(answer.high > 0 and not answer.exact for answer in answers)


@pytest.mark.parametrize(
    ("algorithm", "bound"),
    [("triangles-max-degree", "max_edges"), ("triangles-bounded-length", "max_length")],
)
def test_the_guarantee_holds(algorithm, bound):
    stream = disjoint_triangles(5000, churn=0.2)
    promises = {"epsilon": 0.5, "max_degree": 4, "min_triangles": 5000, bound: len(stream.updates)}
    for answer in trials(algorithm, stream.updates, runs=8, **promises):
        assert abs(answer.value - 5000) <= 0.5 * 5000
        assert answer.low <= 5000 <= answer.high
        assert answer.details["copies"] > 1
        assert (answer.confidence, answer.warnings) == (0.95, [])


def test_memory_follows_the_budget_and_not_the_graph():
    small, large = (
        sketch_of("triangles-max-degree", mesh(n).updates, budget=4400).answer() for n in (100, 316)
    )
    assert small.state_bytes == large.state_bytes
    assert small.details["peak_stored_edges"] == large.details["peak_stored_edges"] == 4400


def test_a_budget_is_for_all_shards_together():
    answer = sketch_of("triangles-max-degree", mesh(50).updates, budget=1003, shards=4).answer()
    assert answer.details["peak_stored_edges"] == 1003


def test_hubs_are_warned_of_only_when_they_cost_accuracy():
    wheel = edges([(0, i, 1) for i in range(1, 400)] + [(i, i + 1, 1) for i in range(1, 399)])
    assert "hubs" in sketch_of("triangles-max-degree", wheel, rate=0.2).answer().warnings[0]
    assert not sketch_of("triangles-max-degree", wheel).answer().warnings
    assert not sketch_of("triangles-max-degree", mesh(30).updates, rate=0.2).answer().warnings


@pytest.mark.parametrize(
    ("algorithm", "settings", "rows", "warning", "exact"),
    [
        ("triangles-bounded-length", {}, [*TRIANGLE, (4, 5, -1)], "not strict", False),
        ("triangles-bounded-length", {}, [*TRIANGLE, (1, 2, 1)], "not simple", False),
        ("triangles-max-degree", {"condition": "binary"}, TRIANGLE * 2, "not binary", True),
        ("triangles-exact", {"condition": "binary"}, TRIANGLE * 2, "not binary", True),
        ("triangles-exact", {"condition": "strict"}, [(1, 2, -1)], "negative", True),
        (
            "triangles-max-degree",
            {"max_degree": 2, "min_triangles": 1, "max_edges": 1},
            TRIANGLE,
            "cap on seed edges",
            False,
        ),
        (
            "triangles-bounded-length",
            {"max_degree": 2, "min_triangles": 1, "max_length": 2},
            TRIANGLE,
            "longer than max_length",
            True,
        ),
    ],
)
def test_a_broken_assumption_is_reported(algorithm, settings, rows, warning, exact):
    answer = sketch_of(algorithm, edges(rows), **settings).answer()
    assert warning in " ".join(answer.warnings)
    assert answer.exact == exact


def test_bounded_length_is_provisional_mid_stream_unless_binary():
    strict, binary = (sketch_of(COUNTERS[1], edges(TRIANGLE), condition=c) for c in ("strict", "binary"))
    assert "provisional" in strict.answer(final=False).warnings[0]
    assert strict.answer().warnings == binary.answer(final=False).warnings == []


@pytest.mark.parametrize("algorithm", [*COUNTERS, "triangles-exact"])
def test_an_empty_stream_has_exactly_none(algorithm):
    answer = turnsketch.create(algorithm).answer()
    assert (answer.value, answer.exact, answer.updates) == (0, True, 0)


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({"rate": 0}, "rate=0: input should be greater than 0"),
        ({"rate": float("nan")}, "finite"),
        ({"rate": 0.1, "budget": 100}, "rate and budget cannot be combined"),
        ({"budget": 100, "epsilon": 0.1}, "budget and epsilon cannot be combined"),
        ({"epsilon": 0.1, "max_degree": 3}, "also needs min_triangles and max_edges"),
        ({"budget": 40, "shards": 4}, "at least 16 for each shard"),
        ({"max_length": 5}, "no parameter 'max_length'"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"shards": 0}, "number of shards"),
    ],
)
def test_bad_parameters_are_refused_by_name(params, cause):
    with pytest.raises(InputError, match=cause):
        turnsketch.create("triangles-max-degree", **params)
