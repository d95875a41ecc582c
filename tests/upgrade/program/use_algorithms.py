"""Every algorithm, with each of its parameters, its queries and the documented details of its answers."""

import itertools
import shutil

import pytest

from tests.upgrade import streams, turns
from tests.upgrade.program.ledger import LEDGER
from tests.upgrade.program.tools import only
from turnsketch import Batch, create
from turnsketch.compiler import compile_automaton

# There are 200 cliques of five vertices, each with ten edges and ten triangles.
EDGES = [(5 * k + u, 5 * k + v, 1) for k in range(200) for u, v in itertools.combinations(range(5), 2)]
GUARANTEE = {"epsilon": 0.5, "delta": 0.01, "max_degree": 4, "min_triangles": 2000}


def ask(algorithm, rows, query=None, arguments=None, **params):
    LEDGER.parameters += [[algorithm, name] for name in [*params, query or "", *(arguments or {})]]
    sketch = create(algorithm, seed=1, **params)
    columns = [list(column) for column in zip(*rows, strict=True)]
    sketch.update(Batch.edges(*columns) if len(columns) == 3 else Batch.vector(*columns))
    answer = (sketch.query(query, **(arguments or {})) if query else sketch.answer()).model_dump()
    LEDGER.note_fields(algorithm, answer)
    return answer


def assert_estimates(answer, right):
    """Six standard errors, as three half-widths of the interval, must reach the right value."""
    assert not answer["exact"]
    assert 0 < answer["low"] < answer["value"] < answer["high"] < 2 * right
    assert abs(answer["value"] - right) <= 1.5 * (answer["high"] - answer["low"])


@pytest.mark.parametrize("counter", ["", "-max-degree", "-bounded-length", "-linear", "-exact"])
def test_every_counter_is_exact_on_a_small_graph(counter):
    answer = ask(f"triangles{counter}", EDGES)
    assert only(answer, "value", "exact") == (2000, True)
    assert only(answer["details"], "stored_edges", "peak_stored_edges") == (2000, 2000)


def test_triangles_keeps_to_its_budget_and_hints_at_cleaning():
    answer = ask("triangles", EDGES, budget=1000)
    assert_estimates(answer, 2000)
    assert answer["confidence"] == 0.95
    assert answer["details"]["peak_stored_edges"] <= 1000
    assert "--clean" in ask("triangles", EDGES + EDGES, budget=1000)["details"]["hint"]


@pytest.mark.parametrize(
    ("algorithm", "bound"),
    [("triangles-max-degree", "max_edges"), ("triangles-bounded-length", "max_length")],
)
def test_the_papers_counters_are_sized_in_three_ways(algorithm, bound):
    at_rate = ask(algorithm, EDGES, rate=0.5)
    assert_estimates(at_rate, 2000)
    details = at_rate["details"]
    assert only(details, "rate", "copies", "sampled_triangles") == (0.5, 1, at_rate["value"] / 2)
    assert details["max_degree_seen"] == 4
    assert 0 < details["seed_edges"] < details["stored_edges"]

    in_budget = ask(algorithm, EDGES, budget=1000)
    assert_estimates(in_budget, 2000)
    assert in_budget["details"]["peak_stored_edges"] <= 1000

    guaranteed = ask(algorithm, EDGES, **GUARANTEE, **{bound: 2000})
    assert guaranteed["value"] == pytest.approx(2000, rel=0.5)
    assert guaranteed["confidence"] == 0.99
    assert guaranteed["details"]["copies"] > 1


def test_the_linear_counter_is_sized_by_a_budget_or_an_error():
    assert_estimates(ask("triangles-linear", EDGES, budget=1400, max_edges=2000), 2000)
    answer = ask("triangles-linear", EDGES, epsilon=0.2, min_triangles=2000, max_degree=4, max_edges=2000)
    assert_estimates(answer, 2000)


def test_count_sketch_gives_the_norm_the_top_and_any_count():
    rows, params = (
        [("tea", 40), ("fig", -30), ("oat", 1), ("oat", -1)],
        {"epsilon": 0.05, "delta": 0.01, "top": 1},
    )
    answer = ask("count-sketch", rows, **params)
    assert only(answer, "value", "confidence") == (50, 0.99)
    assert only(answer["details"], "top", "count_error") == ([{"item": "tea", "count": 40}], 0)
    assert ask("count-sketch", rows, "count", {"item": "fig"}, **params)["value"] == -30


def test_distinct_lists_few_items_and_samples_many():
    few = ask("distinct", [("tea", 9), ("fig", 4), ("oat", 1), ("oat", -1)])
    assert few["details"]["items"] == [{"item": "tea", "count": 9}, {"item": "fig", "count": 4}]
    many = ask("distinct", [(item, 2) for item in range(800)], epsilon=0.05, sample=3, exact_up_to=20)
    assert_estimates(many, 800)
    assert [entry["count"] for entry in many["details"]["sample"]] == [2, 2, 2]


def test_components_counts_connects_and_gives_a_forest():
    rows, params = [(1, 2, 1), (2, 3, 1), (7, 8, 1), (3, 7, 1), (7, 3, -1)], {"vertices": 100, "delta": 1e-6}
    answer = ask("components", rows, **params)
    assert only(answer, "value", "exact") == (2, True)
    assert [component["vertices"] for component in answer["details"]["largest_components"]] == [3, 2]
    assert answer["details"]["failure_probability"] <= 1e-6
    assert [ask("components", rows, "connected", {"u": 1, "v": v}, **params)["value"] for v in (3, 7)] == [
        True,
        False,
    ]
    forest = ask("components", rows, "forest", **params)["details"]["forest"]
    assert sorted(map(sorted, forest)) == [[1, 2], [2, 3], [7, 8]]


@pytest.mark.parametrize(("algorithm", "box"), [("01-sampler", {}), ("box-sampler", {"M": 9})])
def test_the_samplers_find_tau(algorithm, box):
    rows = streams.promise(2, box.get("M")).whole
    answer = ask(algorithm, rows, n=2, delta=1e-3, **box)
    assert answer["value"] == 1
    assert only(answer["details"], "copies", "failure_probability", "promise_broken") == (360, 0, False)
    assert answer["details"]["copies_found"] > 0
    assert ask(algorithm, rows, n=2, copies=5, **box)["details"]["copies"] == 5


def test_phi_finds_the_automaton_of_a_small_space_module_that_has_moved():
    module = compile_automaton(f"{shutil.copy(turns.__file__, 'first.py')}:Turns", small_space=True).data
    shutil.move("first.py", "moved.py")
    assert ask("phi", [(0, 1), (1, 1)], module=module, automaton="moved.py:Turns")["value"] == "W"


def test_the_example_plugin_gives_any_quantile():
    answer = ask(
        "quantiles", [(size, 1) for size in range(1, 1001)], "quantile", {"share": 0.9}, epsilon=0.001
    )
    assert answer["value"] == pytest.approx(900, rel=0.002)
