"""`update` with what a program holds, rather than a batch."""

import collections
import datetime
import io
import sqlite3
import subprocess
import sys
import uuid
from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import turnsketch
from turnsketch import Batch, InputError
from turnsketch.sources.keywords import as_keywords
from turnsketch.sources.objects import pieces

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

LOG = {
    "note": ["w", "x", "y", "z", "z", "z"],
    "action": ["add", "add", "add", "add", "add", "remove"],
    "source": ["ann", "bo", "cy", "cy", "dee", "cy"],
    "target": ["bo", "cy", "ann", "dee", "bo", "ann"],
}
TRIANGLE = [(1, 2), (2, 3), (3, 1)]
DAY = [datetime.datetime(2024, 1, day) for day in range(1, 29)]
TABLES = {
    "pandas": pd.DataFrame,
    "pandas objects": lambda columns: pd.DataFrame(columns, dtype=object),
    "pandas categories": lambda columns: pd.DataFrame(columns).astype("category"),
    "pandas filtered": lambda columns: pd.DataFrame(columns).pipe(lambda t: t.set_axis(list(t.index**2))),
    "polars": pl.DataFrame,
    "lazy": pl.LazyFrame,
    "arrow": pa.table,
    "arrow batch": pa.record_batch,
    "arrow reader": lambda columns: pa.table(columns).to_reader(4),
    "dicts": lambda columns: pd.DataFrame(columns).to_dict("records"),
    "named tuples": lambda columns: pd.DataFrame(columns).itertuples(),
    "records": lambda columns: pd.DataFrame(columns).to_records(index=False),
}


def fed(algorithm, *inputs, made=None, **options):
    sketch = turnsketch.create(algorithm, **made or {})
    for data in inputs:
        sketch.update(data, **options)
    return sketch


def counts(*inputs, **options):
    top = fed("count-sketch", *inputs, **options).answer().details["top"]
    return {row["item"]: row["count"] for row in top}


@pytest.mark.parametrize("make", TABLES.values(), ids=TABLES)
def test_a_table_gives_the_state_that_its_file_gives(make, tmp_path):
    pd.DataFrame(LOG).to_parquet(tmp_path / "log.parquet")
    expected = fed("triangles-exact", turnsketch.read(tmp_path / "log.parquet"))
    assert expected.answer().value == 1
    assert turnsketch.dumps(fed("triangles-exact", make(LOG))) == turnsketch.dumps(expected)
    assert turnsketch.dumps(fed("triangles-exact", turnsketch.read(make(LOG)))) == turnsketch.dumps(expected)


@pytest.mark.parametrize("make", TABLES.values(), ids=TABLES)
def test_a_window_finds_the_times_and_sorts_by_them(make):
    table = make({"when": [DAY[9], DAY[0], DAY[8]], "item": ["a", "b", "a"], "amount": [1.5, 7.0, 1.125]})
    answer = fed("count-sketch", table, made={"window": "3d"}).answer()
    assert [(row["item"], row["count"]) for row in answer.details["top"]] == [("a", 2.625)]
    assert answer.details["window"]["late_rows"] == 0


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_table_of_several_chunks_is_read_to_its_end(make):
    assert counts(make({"item": np.arange(150_000) % 3})) == {0: 50_000, 1: 50_000, 2: 50_000}


def test_a_lazy_query_whose_order_varies_gives_each_row_once():
    query = pl.LazyFrame({"item": np.arange(150_000)}).unique().select(pl.col("item") % 3)
    assert counts(query) == {0: 50_000, 1: 50_000, 2: 50_000}


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (["a", "b", "a"], {"a": 2, "b": 1}),
        ({7}, {7: 1}),
        (range(1, 3), {1: 1, 2: 1}),
        ([(1, 2), (2, 3)], {1: 2, 2: 3}),
        ([("a", 1), ("b", 1), ("total", 2)], {"a": 1, "b": 1, "total": 2}),
        ([("a", Decimal("0.10")), ("a", 0.2), ("b",)], {"a": 0.3, "b": 1}),
        ([("a", 2, DAY[0])], {"a": 2}),
        ([uuid.UUID(int=1)], {str(uuid.UUID(int=1)): 1}),
        (collections.Counter("aab").items(), {"a": 2, "b": 1}),
        (np.array([5, 5, 6]), {5: 2, 6: 1}),
        (np.array([[5, 2], [6, -1]]), {5: 2, 6: -1}),
        (pd.Series(["a", "a"], name="amount"), {"a": 2}),
        (pd.Series([4, 4, 5], index=[9, 3, 7]), {4: 2, 5: 1}),
        (pd.Series([4, 4, 5]).value_counts(), {4: 2, 5: 1}),
        (pd.DataFrame({"sku": ["a", "a"], "sold": [2, 3]}).groupby("sku")["sold"].sum(), {"a": 5}),
        (pd.DataFrame({"item": [1, "x", 1]}), {"1": 2, "x": 1}),
        (pl.Series(["a", "a"]), {"a": 2}),
        (pa.chunked_array([["a"], ["a"]]), {"a": 2}),
        ([Batch.vector([1]), Batch.vector([1], 2)], {1: 3}),
        ([], {}),
        (pd.DataFrame(), {}),
        (pd.DataFrame({"item": []}), {}),
    ],
)
def test_items_mean_what_they_say(data, expected):
    assert counts(data) == expected


@pytest.mark.parametrize("options", [{}, {"skip_bad_rows": True}])
def test_plain_edges_mean_what_they_say(options):
    sketch = fed("triangles-exact", [(1, 2)], iter([[2, 3], [3, 1]]), **options)
    assert sketch.answer().value == 1
    for rows, value in [([(2, 1, -1)], 0), ([(1, 2, "add")], 1), ([(1, 2, -1), (1, 2)], 1)]:
        sketch.update(rows, **options)
        assert sketch.answer().value == value


def test_the_last_cell_is_the_time_where_times_are_needed():
    sketch = fed("triangles-exact", [(1, 2, 1), (2, 3, 2), (3, 1, 3)], made={"window": "5s"})
    assert sketch.answer().value == 1
    sketch.update([(8, 9, 1, 7)])
    assert sketch.answer().value == 0


def test_options_are_those_of_read():
    assert counts([("x", 2, "a")], columns="_,delta,index") == {"a": 2}
    assert counts([["n", "item"], ["2", "a"]], header=True, columns={"index": "item", "delta": "n"}) == {
        "a": 2
    }
    assert fed("distinct", [(1, 2), (2, 1)], kind="graph").answer().value == 1
    assert fed("triangles-exact", 1 - np.eye(4, dtype=int), format="matrix").answer().value == 4


def test_the_condition_of_the_sketch_decides_what_a_weight_is():
    table = pd.DataFrame({"source": [1, 1], "target": [2, 2], "weight": [3, -3]})
    assert fed("distinct", table, made={"condition": "general"}).answer().value == 0
    assert fed("distinct", table, made={"condition": "set"}).answer().value == 1


def test_repeats_that_a_sketch_will_not_clean_bring_a_warning():
    table = pd.DataFrame({"source": [1, 2], "target": [2, 1]})
    with pytest.warns(UserWarning, match='condition="set"'):
        fed("triangles-linear", table)


def test_later_tables_are_read_as_the_first():
    def orders(customers, products):
        return pd.DataFrame({"customer_id": customers, "product_id": products})

    assert fed("components", orders([1], [1]), orders(["1"], ["x"])).answer().value == 1
    assert fed("components", orders(["a"], ["b"]), orders(["b"], ["b"]), orders([1], [2])).updates == 3
    names = [pd.DataFrame({"item": each}) for each in (["007"], ["007", "bond"], [7])]
    assert counts(*names) == {"007": 2, "bond": 1, 7: 1}
    amounts = [pd.DataFrame({"item": ["a"], "amount": [each]}) for each in (1, 1.125, 1000.5)]
    assert counts(*amounts) == {"a": 1002.625}


def test_a_lone_deletion_is_read_as_in_the_first_table():
    first = pd.DataFrame(
        [*((u, v, 1) for u, v in [*TRIANGLE, (7, 8)]), (7, 8, -1)], columns=["u", "v", "sign"]
    )
    assert fed("triangles-exact", first, first[:1].assign(sign=-1)).answer().value == 0


def test_a_column_that_shows_its_use_only_later_brings_a_warning():
    table = pd.DataFrame({"u": [1, 1], "v": [2, 2], "weight": [1, -1]})
    with pytest.warns(UserWarning, match='columns="u=u,v=v,delta=weight"'):
        fed("triangles-exact", table[:1], table)


def test_tables_that_differ_in_their_sides_are_refused():
    sketch = fed("triangles-exact", pd.DataFrame({"customer_id": [1], "product_id": [1]}))
    with pytest.raises(InputError, match=r"two sets of ids.*bipartite=False"):
        sketch.update(pd.DataFrame({"source": [1], "target": [2]}))


def test_directions_are_not_forgotten_in_silence():
    table = pd.DataFrame({"follower": [1], "followee": [2], "action": ["follow"]})
    with pytest.warns(UserWarning, match="directed=False"):
        fed("triangles-exact", table, table)


@pytest.mark.parametrize("sort", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_a_graph_gives_each_edge_once_and_its_lone_vertices(sort):
    graph = sort([*TRIANGLE, (2, 1), ((0, 0), "x")])
    graph.add_edge(2, 3, weight=-1)
    graph.add_nodes_from([8, 9])
    sketch = fed("components", graph)
    assert (sketch.answer().details["vertices_without_edges"], sketch.updates) == (2, 4)


def test_graphs_with_weights_times_or_no_edges():
    assert fed("components", nx.empty_graph(3)).answer().details["vertices_without_edges"] == 3
    assert fed("triangles-exact", nx.MultiGraph(TRIANGLE).edges).answer().value == 1
    graph = nx.Graph((u, v, {"time": DAY[u], "weight": 3}) for u, v in TRIANGLE)
    assert fed("triangles-exact", graph, made={"window": "5d"}).answer().value == 1
    assert fed("triangles-exact", graph, made={"window": "1d"}).answer().value == 0
    assert list(counts(graph, made={"condition": "general"}).values()) == [3, 3, 3]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ("edges.csv", {}, r"turnsketch\.read\(path\)"),
        (io.StringIO("1 2\n"), {}, "For a file"),
        ({"u": [1], "v": [2]}, {}, "DataFrame"),
        (None, {}, "Pass a Batch"),
        ([1, 2], {}, r"\(u, v\) or \(u, v, delta\)"),
        ([(1, 2), 3], {}, "row 2"),
        ([(1, 2), (3,)], {}, "row 2: v is missing"),
        ([(1, 2, {"weight": 1})], {}, "no id, number or date"),
        ([*TRIANGLE, (4, None)], {}, "row 4: v is missing.*skip_bad_rows=True"),
        (pd.DataFrame({"u": [1] * 70_000 + [None], "v": 2}), {}, "row 70001"),
        (pd.DataFrame({"p": [1], "q": [2], "r": [3]}), {}, 'columns="u=p,v=q"'),
        (pd.DataFrame({"item": [1], "amount": [2]}), {}, 'kind="vector"'),
        (nx.Graph([(1, "1")]), {}, "print alike"),
        (TRIANGLE, {"colums": "u,v"}, "update has no option 'colums'"),
        (TRIANGLE, {"window": 5}, "give it to create"),
        (TRIANGLE, {"condition": "general"}, "give the condition to create"),
        (Batch.edges([1], [2]), {"columns": "v,u"}, "batches already"),
    ],
)
def test_a_refusal_says_why_in_keywords_and_changes_nothing(data, options, message):
    sketch = fed("triangles", TRIANGLE)
    before = turnsketch.dumps(sketch)
    with pytest.raises(InputError, match=message) as refusal:
        sketch.update(data, **options)
    assert "--" not in str(refusal.value)
    assert turnsketch.dumps(sketch) == before


def test_a_window_is_not_stopped_by_a_table_without_times():
    sketch = turnsketch.create("distinct", window="1d")
    with pytest.raises(InputError, match="no column of times"):
        sketch.update(pd.DataFrame({"item": ["a"]}))
    sketch.update([("a", DAY[0])])
    assert sketch.answer().value == 1


def test_a_refusal_within_an_iterator_says_how_many_rows_went_in(monkeypatch):
    monkeypatch.setattr(pieces, "BATCH_UPDATES", 3)
    sketch = turnsketch.create("distinct")
    with pytest.raises(InputError, match=r"after row 3, row 2.* 4 row\(s\) of this input went"):
        sketch.update(iter([1, 2, 3, 4, None, 6]))
    assert sketch.updates == 4


def test_the_rows_before_an_error_of_the_program_count():
    sketch = turnsketch.create("distinct")
    with pytest.raises(ZeroDivisionError):
        sketch.update(6 // each for each in (1, 2, 0))
    assert sketch.updates == 2


def test_a_cursor_is_used_on_the_callers_thread(monkeypatch):
    monkeypatch.setattr(pieces, "BATCH_UPDATES", 1)
    database = sqlite3.connect(":memory:")
    assert counts(database.execute("values ('a', 2), ('a', 3)"), columns="index,delta") == {"a": 5}
    database.close()


def test_the_readers_warnings_point_at_the_call():
    sketch = turnsketch.create("distinct")
    with pytest.warns(UserWarning, match="1 bad row") as caught:
        sketch.update([1, 2, None], skip_bad_rows=True)
    assert caught[0].filename == __file__
    assert "1 bad row" in sketch.answer().warnings[0]


def test_read_takes_the_same_things_and_a_list_of_text_is_still_files(tmp_path):
    (tmp_path / "a.txt").write_text("1 2\n")
    assert [batch.kind for batch in turnsketch.read(tmp_path.glob("*.txt"))] == ["graph"]
    assert turnsketch.read(pd.Series(["a.txt"])).type.kind == "vector"
    assert turnsketch.read(iter(TRIANGLE)).type.kind == "graph"
    assert fed("triangles-exact", turnsketch.read(TRIANGLE, window=2)).answer().value == 0
    assert "`columns` can say otherwise" in turnsketch.read(pl.DataFrame(LOG)).notes[1]


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("pass --columns u,v,_.", 'pass columns="u,v,_".'),
        ("--columns index=a,op=b --operations x=delete", 'columns="index=a,op=b", operations="x=delete"'),
        ("with --columns, or --decimals 6", "with `columns`, or decimals=6"),
        ("--decimal-mark point or --time-format %d/%m/%Y", 'decimal_mark="point" or time_format="%d/%m/%Y"'),
        ("--time-format sets it", "`time_format` sets it"),
        ('(--condition general, or condition="general")', '(condition="general")'),
        ("u is '--header'", "u is '--header'"),
    ],
)
def test_flags_become_keywords(flags, keywords):
    assert as_keywords(flags) == keywords


@pytest.mark.slow
def test_importing_the_library_imports_no_table_library():
    heavy = {"pandas", "polars", "pyarrow", "networkx", "numba"}
    program = f"import sys, turnsketch; assert not {heavy} & sys.modules.keys()"
    subprocess.run([sys.executable, "-c", program], check=True)
