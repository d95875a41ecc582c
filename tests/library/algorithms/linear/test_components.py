"""`components`: its state against its naive twin, and its forests against networkx."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import turnsketch
from tests.library.algorithms.linear.helpers import (
    GRAPHS,
    cells_of,
    quick,
)
from tests.naive import linear as naive
from tests.streams import edges, rows_of, sketch_of
from turnsketch import Batch
from turnsketch.base.conditions import GENERAL
from turnsketch.sources import cleaned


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
