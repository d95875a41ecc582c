"""The triangle kernels against plain transcriptions of the paper."""

import statistics

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import turnsketch
from tests.naive import triangles as naive
from tests.streams import edges, rows_of, set_streams, sketch_of, strict_streams
from turnsketch.sources.generators.graphs import mesh

seeds = st.integers(0, 2**64 - 1)
rates = st.sampled_from([1.0, 0.7, 0.3, 0.1])


def final_rate(sketch):
    (sample,) = sketch.parts[0].state()["samples"]
    return sample["threshold"] / 2**53


@settings(max_examples=200)
@given(set_streams(), seeds, rates)
def test_max_degree_finds_and_stores_what_the_paper_does(stream, seed, rate):
    sets, peak = naive.max_degree(stream, naive.sampler(seed, rate))
    answer = sketch_of("triangles-max-degree", edges(stream), seed=seed, rate=rate).answer()
    assert answer.value == pytest.approx(naive.found(sets) / rate)
    assert answer.details["seed_edges"] == len(sets)
    assert answer.details["stored_edges"] == len(naive.held(sets))
    assert answer.details["peak_stored_edges"] == peak


@settings(max_examples=300)
@given(strict_streams(), seeds, rates)
def test_bounded_length_finds_what_the_paper_does_through_multigraphs(stream, seed, rate):
    sets, _ = naive.bounded_length(stream, naive.sampler(seed, rate))
    answer = sketch_of("triangles-bounded-length", edges(stream), seed=seed, rate=rate).answer()
    assert answer.value == pytest.approx(naive.found(sets) / rate)


@given(set_streams(), seeds, st.integers(16, 50))
def test_max_degree_on_a_budget_ends_as_if_it_had_known_its_rate(stream, seed, budget):
    sketch = sketch_of("triangles-max-degree", edges(stream), seed=seed, budget=budget)
    sets, _ = naive.max_degree(stream, naive.sampler(seed, final_rate(sketch)))
    _, needed = naive.max_degree(stream, lambda edge: True)
    answer = sketch.answer()
    assert answer.value == pytest.approx(naive.found(sets) / final_rate(sketch))
    assert answer.details["stored_edges"] == len(naive.held(sets))
    assert answer.details["peak_stored_edges"] == min(budget, needed)
    assert answer.exact == (needed <= budget)


@given(strict_streams(), seeds, st.integers(16, 70))
def test_bounded_length_on_a_budget_ends_as_if_it_had_known_its_rate(stream, seed, budget):
    sketch = sketch_of("triangles-bounded-length", edges(stream), seed=seed, budget=budget)
    sets, _ = naive.bounded_length(stream, naive.sampler(seed, final_rate(sketch)))
    assert sketch.answer().value == pytest.approx(naive.found(sets) / final_rate(sketch))
    assert sketch.answer().details["peak_stored_edges"] <= budget


@given(set_streams(), seeds, st.integers(1, 60))
def test_max_degree_guarantee_caps_its_seeds_and_takes_the_median(stream, seed, max_edges):
    rate = 32 * 2 / (0.8**2 * 251)
    # One copy fails 5 times in 16. Most of three fail 23% of the time, and most of five 18%.
    copies = [naive.max_degree(stream, naive.sampler(seed, rate, c), 2 * rate * max_edges) for c in range(5)]
    promises = {"epsilon": 0.8, "delta": 0.2, "max_degree": 2, "min_triangles": 251, "max_edges": max_edges}
    answer = sketch_of("triangles-max-degree", edges(stream), seed=seed, **promises).answer()
    assert answer.value == pytest.approx(statistics.median(naive.found(s) for s, _ in copies) / rate)
    assert answer.details["seed_edges"] == sum(len(sets) for sets, _ in copies)


def test_bounded_length_guarantee_caps_its_sets_and_takes_the_median():
    outcomes = set()

    @settings(max_examples=200)
    @given(strict_streams(), seeds, st.integers(1, 200))
    def check(stream, seed, length):
        rate, cap = 16 * 2 / (0.7**2 * 101), 2 * 2**2 * length / (0.7 * 101)
        # One copy fails 1 time in 4, and most of three 16% of the time.
        copies = [naive.bounded_length(stream, naive.sampler(seed, rate, c), cap) for c in range(3)]
        promises = {"epsilon": 0.7, "delta": 0.2, "max_degree": 2, "min_triangles": 101, "max_length": length}
        answer = sketch_of("triangles-bounded-length", edges(stream), seed=seed, **promises).answer()
        capped = any(reached for _, reached in copies)
        assert answer.value == pytest.approx(statistics.median(naive.found(s) for s, _ in copies) / rate)
        assert any("cap on a seed's neighbours" in warning for warning in answer.warnings) == capped
        outcomes.add((capped, answer.value > 0))

    check()
    assert {(True, True), (False, True)} <= outcomes


@given(set_streams())
def test_exact_on_sets(stream):
    expected = naive.count(naive.final_edges(stream, as_set=True))
    assert sketch_of("triangles-exact", edges(stream)).answer().value == expected
    assert sketch_of("triangles-max-degree", edges(stream)).answer().value == expected


@given(strict_streams())
def test_exact_where_counts_add_up(stream):
    expected = naive.count(naive.final_edges(stream, as_set=False))
    assert sketch_of("triangles-exact", edges(stream), condition="strict").answer().value == expected


@pytest.mark.parametrize(
    ("algorithm", "params"),
    [
        ("triangles-exact", {}),
        ("triangles-max-degree", {}),
        ("triangles-bounded-length", {"shards": 3}),
        ("triangles-bounded-length", {"max_degree": 6, "min_triangles": 9000, "max_length": 10**5}),
    ],
)
def test_a_graph_that_outgrows_every_first_allocation(algorithm, params):
    stream = mesh(70, churn=1.0, seed=3)
    graph = nx.Graph(map(tuple, naive.final_edges(rows_of([stream.updates]), as_set=True)))
    answer = sketch_of(algorithm, stream.updates, **params).answer()
    assert answer.value == sum(nx.triangles(graph).values()) // 3 == stream.truth
    assert answer.exact


def test_thinning_a_large_store_leaves_the_sample_of_its_final_rate():
    stream = mesh(150, churn=0.5, seed=1).updates
    thinned = sketch_of("triangles-max-degree", stream, seed=4, budget=20_000)
    direct = sketch_of("triangles-max-degree", stream, seed=4, rate=final_rate(thinned))
    (one,), (other,) = (sketch.parts[0].state()["samples"] for sketch in (thinned, direct))
    assert final_rate(thinned) < 0.2
    assert all(np.array_equal(one[name], other[name]) for name in ("u", "v", "is_seed"))


@pytest.mark.parametrize("algorithm", ["triangles-max-degree", "triangles-bounded-length"])
def test_deleting_everything_frees_everything(algorithm):
    stream = mesh(40, seed=2).updates
    sketch = sketch_of(algorithm, stream, rate=0.2)
    assert sketch.answer().details["stored_edges"] > 1000
    sketch.update(turnsketch.Batch.edges(stream.v, stream.u, -1))
    assert sketch.answer().details["stored_edges"] == 0


def test_repeating_insertions_takes_no_more_memory():
    stream = edges([(1, 2, 1), (1, 3, 1), (2, 3, 1)] * 5000)
    assert sketch_of("triangles-bounded-length", stream).answer().details["peak_stored_edges"] <= 6


def test_counts_near_the_limit_of_64_bits_do_not_wrap():
    huge = 2**63 - 1
    stream = edges([(1, 2, 1), (2, 3, 1), (1, 3, 1), *[(1, 3, d) for d in (huge, huge, -huge, -huge)]])
    assert sketch_of("triangles-bounded-length", stream).answer().value == 1
    with pytest.raises(turnsketch.InputError, match="1 3 no longer fits in 64 bits"):
        sketch_of("triangles-exact", stream, condition="strict")


def test_a_hub_with_300_000_neighbours():
    leaves = np.arange(1, 300_001)
    star = turnsketch.Batch.edges(np.r_[leaves * 0, 1], np.r_[leaves, 2])
    assert sketch_of("triangles-max-degree", star, rate=1).answer().value == 1
    assert "hubs" in sketch_of("triangles-max-degree", star, budget=1000).answer().warnings[0]
