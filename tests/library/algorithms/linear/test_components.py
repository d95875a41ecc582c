"""`components`: its state against its naive twin, and its forests against networkx."""

from itertools import product

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import turnsketch
from tests.library.algorithms.limits import answer_of, limited, restored
from tests.library.algorithms.linear.helpers import (
    GRAPHS,
    cells_of,
    quick,
)
from tests.naive import linear as naive
from tests.streams import edges, rows_of, sketch_of
from turnsketch import Batch
from turnsketch.algorithms.fitting import UNLIMITED
from turnsketch.algorithms.linear.adjacency import adjacency_of, different_ids, vertices_of
from turnsketch.base.conditions import GENERAL
from turnsketch.base.errors import MemoryLimitError
from turnsketch.base.sizes import MIB
from turnsketch.sources import cleaned


def in_cells(sketch):
    """The same sketch, with its list moved into its cells whatever that costs."""
    store = sketch.parts[0]._graph
    store._settle(store.incidence.plus_edges(store.listed, UNLIMITED).tidied(), store._rows[:, :0])
    return turnsketch.loads(turnsketch.dumps(sketch))


def says(sketch):
    return [
        answer.model_dump(exclude={"state_bytes", "updates"})
        for answer in (sketch.answer(), sketch.query("forest"))
    ]


def has_cells(part):
    return len(part.state()["cells"]["ids"]) > 0


@quick
@given(GRAPHS)
def test_components_has_the_cells_of_its_twin_and_finds_one_forest_in_either_form(rows):
    sketch, counts = sketch_of("components", edges(rows), vertices=100, seed=5), naive.final_counts(rows)
    require_components_of(nx.Graph(list(counts)), sketch)
    assert sketch.recipe.plugin.truth(edges(rows), GENERAL) == sketch.answer().value
    from_list, sketch = says(sketch), in_cells(sketch)
    assert says(sketch) == from_list

    state, rounds = sketch.parts[0].state()["cells"], sketch.recipe.params.rounds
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


@quick
@given(GRAPHS)
def test_a_settled_list_has_the_final_counts_and_is_arranged_as_its_twin(rows):
    sketch, counts = turnsketch.create("components"), naive.final_counts(rows)
    sketch.merge(sketch_of("components", edges(rows)))
    listed = sketch.parts[0]._graph.listed
    assert sorted(zip(*listed, strict=True)) == sorted((*edge, count) for edge, count in counts.items())
    ids = different_ids(listed.first, listed.second)
    graph = adjacency_of(ids, vertices_of(ids, listed.first), vertices_of(ids, listed.second), listed.counts)
    ends = list(zip(graph.ids[graph.neighbours].tolist(), graph.counts.tolist(), strict=True))
    spans = zip(graph.ids.tolist(), graph.starts, graph.starts[1:], strict=False)
    assert {vertex: dict(ends[start:end]) for vertex, start, end in spans} == naive.adjacency(counts)


@pytest.mark.parametrize("subtracted", [False, True])
@pytest.mark.parametrize("forms", list(product([False, True], repeat=2)))
def test_any_mix_of_lists_and_cells_merges_and_subtracts(forms, subtracted):
    pairs = np.random.default_rng(0).integers(0, 400, (2, 450))
    first, second = Batch.edges(*pairs[:, :300]), Batch.edges(*pairs[:, 150:], 1 if subtracted else -1)
    one, other = (
        in_cells(sketch) if as_cells else sketch
        for sketch, as_cells in zip(
            (sketch_of("components", part) for part in (first, second)), forms, strict=True
        )
    )
    (one.subtract if subtracted else one.merge)(other)
    rest = Batch.join([first, Batch.edges(second.u, second.v, -1)])
    require_components_of(nx.Graph(list(naive.final_counts(rows_of([rest])))), one)
    assert says(one) == says(sketch_of("components", rest))


@pytest.mark.parametrize(
    "deltas", [[2**62] * 4, [-(2**63), 2**62, 2**62], [-(2**62)] * 2, [2**63 - 1] * 2 + [-(2**63)]]
)
def test_counts_at_the_edge_of_64_bits_give_one_answer_however_they_are_stored(deltas):
    stream = Batch.edges([1] * len(deltas), [2] * len(deltas), deltas)
    listed, settled = sketch_of("components", stream), turnsketch.create("components")
    settled.merge(listed)
    assert says(settled) == says(listed) == says(in_cells(sketch_of("components", stream)))
    settled.subtract(listed)
    assert (settled.answer().value, settled.answer().exact) == (0, True)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"rows": 0}, "number of rows"), ({"rows": 2**40}, "number of rows"), ({"v": [1]}, "an edge")],
)
def test_a_list_that_no_sketch_could_have_stored_is_refused(changes, cause):
    state = limited("components", None, Batch.edges([1], [2])).state()
    with pytest.raises(ValueError, match=cause):
        limited("components", None).restore(state | changes)


FEW_ROUNDS = {"vertices": 4, "delta": 0.1}
CLIQUE = Batch.edges(*np.triu_indices(600, 1))
PATH = Batch.edges(np.arange(599, 50_000), np.arange(600, 50_001))


def test_components_takes_the_smaller_form_and_a_sparse_tail_stays_a_list():
    part = limited("components", None, CLIQUE, **FEW_ROUNDS)
    assert part.state_bytes() < 24 * len(CLIQUE) * 0.8
    stream = Batch.join([CLIQUE, PATH])
    part.update(PATH)
    assert (has_cells(part), part.state_bytes() < 24 * len(stream)) == (True, True)
    assert restored(part).state_bytes() == part.state_bytes()
    sparse = limited("components", None, PATH)
    assert (has_cells(sparse), sparse.state_bytes() <= 30 * len(PATH)) == (False, True)


def test_components_works_within_a_limit_that_either_form_fits():
    for stream, memory, needs_cells in (CLIQUE, 3 * MIB, True), (PATH, 25 * len(PATH), False):
        part = limited("components", memory, **FEW_ROUNDS)
        for batch in stream.split(5000):
            part.update(batch)
            assert part.state_bytes() <= memory
        assert has_cells(part) == needs_cells
        assert answer_of(part) == answer_of(limited("components", None, stream, **FEW_ROUNDS))


def test_components_stops_at_a_limit_that_neither_form_fits():
    for stream in CLIQUE, PATH:
        part = limited("components", MIB, **FEW_ROUNDS)
        with pytest.raises(MemoryLimitError, match="neither as its edges nor as a sketch"):
            part.update(stream)
        assert part.state_bytes() <= MIB
    one, other = (limited("components", MIB, half) for half in (PATH[:25_000], PATH[25_000:]))
    with pytest.raises(MemoryLimitError):
        one.add(other)
    assert answer_of(one).details["vertices"] == 25_001


def test_the_forest_is_kept_for_the_next_query_only_where_it_fits_and_is_counted():
    for memory, is_kept in (None, True), (4 * MIB, True), (25 * len(PATH), False):
        part = limited("components", memory, PATH)
        before = part.state_bytes()
        assert answer_of(part) == answer_of(part)
        assert part.state_bytes() - before == is_kept * 14 * (len(PATH) + 1)
        part.update(PATH[:0])
        assert part.state_bytes() == before


def test_components_wants_the_names_of_its_vertices_and_the_lowest_most():
    worth = limited("components", None, Batch.edges([-(2**60)], [2**60])).worth_of_names(
        np.array([-(2**60), 2**60, 5])
    )
    assert worth[0] > worth[1] > worth[2]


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


def test_components_gives_back_the_memory_of_edges_that_left():
    for stream in CLIQUE, PATH:
        part = limited("components", None, stream, **FEW_ROUNDS)
        part.update(Batch.edges(stream.u, stream.v, -1))
        part.update(Batch.edges([1] * 50_000, [2] * 50_000))
        assert part.state_bytes() < 30_000


def test_email_enron_takes_under_16_mib_with_its_cleaning(data):
    sketch = turnsketch.create("components", condition="set", memory="16MiB")
    for batch in turnsketch.read(data / "Email-Enron.txt"):
        sketch.update(batch)
    assert (sketch.answer().value, sketch.answer().state_bytes <= 16 * MIB) == (1065, True)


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
