"""Which names `triangles` keeps: its kernels against their twins, and the worths against its answers."""

from collections import Counter
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from tests.naive import wedges as naive
from turnsketch import Batch
from turnsketch.algorithms.triangles.wedges import degrees, findings, store, tally
from turnsketch.algorithms.triangles.wedges.counter import Budget, Triangles
from turnsketch.algorithms.triangles.wedges.ranks import hashes_of, ids_of
from turnsketch.algorithms.triangles.wedges.window import live
from turnsketch.base.packing import pack, unpack
from turnsketch.plugin import Setup

EDGES = np.array(nx.powerlaw_cluster_graph(600, 8, 0.6, seed=0).edges)
IDS = np.arange(-50, 700)


def stream(kind):
    rng = np.random.default_rng(0)
    edges = rng.permutation(EDGES)
    if kind == "calm":
        return Batch.edges(*edges.T)
    if kind == "churned":
        return Batch.join([Batch.edges(*edges.T), Batch.edges(*edges[::2].T, -1)])
    return Batch.edges(*rng.choice(edges, 12_000).T, rng.choice([1, 1, 1, 1, -1], 12_000))


def counter_of(kind, budget, window):
    counter, rows = Triangles(Budget(budget=budget), Setup(seed=0, window=window)), stream(kind)
    counter.update(replace(rows, times=np.arange(len(rows))) if window else rows)
    return counter


@pytest.mark.parametrize("asked", [0, 1, 30, 3000])
def test_the_degrees_are_those_in_the_live_rows(asked):
    rng, held = np.random.default_rng(asked), store.new_store(1000, 1000)
    held.rows["vertices"] = ends = hashes_of(5, rng.integers(0, 900, (1000, 2)))
    is_live, vertices = rng.random(777) < 0.7, hashes_of(5, rng.integers(0, 1200, asked))
    found = degrees.degrees_of(held, is_live, vertices)
    expected = Counter(ends[:777][is_live].ravel().tolist())
    last_places = {vertex: place for place, vertex in enumerate(vertices.tolist())}
    assert found.degrees.tolist() == [expected[vertex] for vertex in vertices.tolist()]
    assert found.last_places.tolist() == [last_places[vertex] for vertex in vertices.tolist()]


def test_most_leaves_are_dropped_and_no_other_edge():
    rng, held = np.random.default_rng(0), store.new_store(1000, 1000)
    held.rows["vertices"] = ends = hashes_of(5, rng.integers(0, 1500, (1000, 2)))
    is_live = rng.random(1000) < 0.7
    degree = Counter(ends[is_live].ravel().tolist())
    is_inner = is_live & np.array([min(degree[u], degree[v]) > 1 for u, v in ends.tolist()])
    kept = degrees.without_leaves(held, is_live)
    assert kept[is_inner].all()
    assert not kept[~is_live].any()
    assert kept[is_live & ~is_inner].mean() < 0.5


@pytest.mark.parametrize("wanted", [1, 10, 100])
def test_the_candidates_have_the_highest_counts_and_then_the_lowest_ids(wanted):
    rng = np.random.default_rng(wanted)
    ids, counts = rng.permutation(300) - 150, rng.integers(1, 12, 300).astype(float)
    found = findings.candidates_among(5, tally.Counted(hashes_of(5, ids), counts), wanted)
    expected = sorted(zip(-counts, ids, strict=True))[: 4 * wanted]
    assert list(zip(-found.counts, ids_of(5, found.vertices), strict=True)) == expected


def test_the_tally_of_a_window_is_the_census_of_its_live_edges():
    counter = counter_of("repeats", 1000, 4000)
    windowed, counts = counter._sample._windowed, tally.new_tally(10**6)
    live._tally_census(windowed.sample.store, live._rows_after(windowed, live._start_of(windowed)), counts)
    hashes, found = tally.counted_in(counts)
    _, expected = naive.census(naive.live_part(unpack(pack(counter.state()))))
    ids = ids_of(windowed.sample.stream["key"], hashes).tolist()
    assert len(ids) > 10
    assert dict(zip(ids, found, strict=True)) == pytest.approx(
        {vertex: count for vertex, count in expected.items() if count}, rel=1e-5
    )


@pytest.mark.parametrize("budget", [1500, 20_000])
@pytest.mark.parametrize(
    ("kind", "window"),
    [("calm", None), ("churned", None), ("repeats", None), ("calm", 3000), ("repeats", 5000)],
)
def test_the_worths_follow_the_answer_and_depend_only_on_the_state(kind, window, budget):
    counter = counter_of(kind, budget, window)
    saved = pack(counter.state())
    worth, leading = (
        counter.worth_of_names(IDS),
        list(findings.findings_of(counter.sample().sample, 10).vertices),
    )
    assert IDS[np.argsort(-worth)[:10]].tolist() == leading
    assert worth[np.isin(IDS, leading)].min() > 1

    edges = (naive.live_part(unpack(saved)) if window else unpack(saved))["edges"]
    assert set(IDS[worth > 0]) == {*edges["u"], *edges["v"]}
    assert counter.worth_of_names(np.tile(IDS, 2)).tolist() == 2 * worth.tolist()

    restored = Triangles(counter.params, counter.setup)
    restored.restore(unpack(saved))
    assert restored.worth_of_names(IDS).tolist() == worth.tolist()
    assert pack(counter.state()) == saved
