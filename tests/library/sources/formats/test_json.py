"""JSON gives the same cells however it is read, and its documents the graphs that networkx wrote."""

import json
import random
from fractions import Fraction

import networkx as nx
import pandas as pd
import pytest

from tests.library.sources.formats.tables import cells_of, table_of
from tests.streams import named_rows, rows_of
from turnsketch import InputError
from turnsketch.base.errors import TooLargeError
from turnsketch.sources.files.blocks import Block
from turnsketch.sources.formats import json_lines
from turnsketch.sources.formats.json_rows import documents, regular
from turnsketch.sources.formats.json_rows.values import DECODER

LINES = '{"u": 1, "v": 2}\n{"u": 2, "v": 3}\n{"u": 3, "v": 1}\n'
OBJECTS = [json.loads(line) for line in LINES.splitlines()]
TRIANGLE = [(1, 2, 1), (2, 3, 1), (3, 1, 1)]


def random_number(rng):
    def digits(most):
        return "".join(rng.choices("0001234569", k=rng.randint(1, rng.choice([2, most]))))

    fraction = rng.choice(["", "." + digits(25), ".0"])
    exponent = rng.choice(["", "", "", "e2", "E-7", "e+16", "e-60", "e400"])
    return f"{rng.choice(['', '-'])}{int(digits(45))}{fraction}{exponent}"


@pytest.mark.parametrize("key", ["id", "é\\u00e9"])
def test_a_number_has_one_spelling_and_all_its_digits(key):
    rng = random.Random(3)
    numbers = [
        "1.10",
        "1.1",
        "1e2",
        "100.0",
        "-0",
        "-0.0",
        "0.00001",
        *(random_number(rng) for _ in range(3000)),
    ]
    block = Block("".join(f'{{"{key}":{number}, "x": 1}}\n' for number in numbers).encode(), 1)
    cells = regular.regular_rows(block, [json.loads(f'"{key}"')]).to_series().to_list()
    assert cells[:7] == ["1.1", "1.1", "100", "100", "0", "0", "0.00001"]
    assert cells == list(map(DECODER.decode, numbers))
    assert list(map(Fraction, cells)) == list(map(Fraction, numbers))


@pytest.mark.parametrize("blank", ["", "\n"])
def test_a_number_is_one_id_and_text_is_another(read, blank):
    source = read(f'{{"id":1.10}}\n{blank}{{"id":1.1}}\n{{"id":"1.10"}}\n', kind="vector")
    assert [row for batch in source for row in named_rows(batch)] == [("1.1", 1), ("1.1", 1), ("1.10", 1)]


def test_seconds_with_six_decimals_need_no_care():
    rng = random.Random(4)
    numbers = [f"{rng.randrange(10**9, 5 * 10**9)}.{rng.randrange(10**6):06}" for _ in range(3000)]
    block = Block("".join(f'{{"time":{number}}}\n' for number in numbers).encode(), 1)
    assert regular.regular_rows(block, ["time"]).to_series().to_list() == list(map(DECODER.decode, numbers))


@pytest.mark.parametrize("blank", ["", "\n"])
def test_a_repeated_key_has_its_first_value(read, blank):
    assert rows_of(read('{"u": 1, "v": 2, "u": 3}\n' + blank)) == [(1, 2, 1)]


def test_times_keep_their_nanoseconds(read):
    source = read('{"u": 1, "v": 2, "time": 1705311000.123456789}\n', times=True)
    assert next(iter(source)).times.tolist() == [1705311000123456789]


def test_a_key_that_is_mostly_null_or_absent_is_read_quickly(tmp_path, monkeypatch):
    table = table_of(tmp_path, '{"id": 1, "gone": null}\n{"id": 2}\n{"id": 3, "gone": "2026-01-05"}\n')
    monkeypatch.setattr(json_lines, "_rows_of", None)
    assert cells_of(table) == [["1", None], ["2", None], ["3", "2026-01-05"]]


def test_other_keys_are_found():
    block = Block(b'{"u":1, "us" : {"":2,"v":"x"},"de":"a,","d\\u0065lta":1}\n', 1)
    assert regular.other_keys(block, ["u", "v", "del"]) == {"us", "", "de", "delta"}


@pytest.fixture
def short_sample(monkeypatch):
    monkeypatch.setattr(json_lines, "SAMPLE_BYTES", 20)


@pytest.mark.parametrize("blank", ["", "\n"])
@pytest.mark.parametrize("key", ["Op", "delta", "quantity", "\\u0061mount"])
def test_a_late_key_that_matters_stops_the_reading(read, short_sample, key, blank):
    content = '{"item": 1}\n' * 5 + f'{{"item": 1, "{key}": null}}\n{{"item": 1, "{key}": -1}}\n{blank}'
    given = []
    with pytest.raises(InputError, match="line 7: the first rows have no column"):
        given.extend(read(content, kind="vector", skip_bad_rows=True))
    assert rows_of(given) == [(1, 1)] * 6
    source = read(content, kind="vector", columns="index=item")
    assert rows_of(source) == [(1, 1)] * 7
    assert "first appears on line 7" in source.notes[-1]


def test_a_late_key_that_would_not_be_used_is_left_out(read, short_sample):
    source = read(LINES + '{"u": 3, "v": 4, "weight": 2, "colour": {"op": 1}}\n')
    assert rows_of(source) == [*TRIANGLE, (3, 4, 1)]
    assert "left out the key 'weight'" in source.notes[-1]


@pytest.mark.parametrize(
    "content",
    [
        f"```json\n{LINES}```\n",
        "# edges\n\n// of May\n" + LINES.replace("\n", "\n  # more\n", 1),
        LINES.replace("}", "},"),
        "".join(json.dumps(row, indent=2) for row in OBJECTS),
        json.dumps(OBJECTS),
        json.dumps(OBJECTS, indent=1),
        f"{json.dumps(OBJECTS[:1])}\n{json.dumps(OBJECTS[1:])}",
        json.dumps({"count": 3, "rows": OBJECTS}),
        "[[1, 2], [2, 3], [3, 1]]",
        pd.DataFrame(OBJECTS).to_json(orient="split"),
    ],
    ids=range(10),
)
def test_rows_however_they_are_wrapped(read, content):
    assert rows_of(read(content)) == TRIANGLE


@pytest.mark.parametrize("count", [1, 3])
def test_nested_objects_are_columns(read, tmp_path, count):
    rows = [{"source": {"id": row["u"]}, "target": {"id": row["v"]}} for row in OBJECTS[:count]]
    content = "\n".join(map(json.dumps, rows))
    assert table_of(tmp_path, content).header == ["source.id", "target.id"]
    assert rows_of(read(content)) == TRIANGLE[:count]
    assert rows_of(read(json.dumps(rows), columns="u=source.id,v=target.id")) == TRIANGLE[:count]


def test_a_nested_number_is_no_amount_unless_it_is_called_one(read):
    content = '{"item": 1, "meta": {"page": 5}}'
    assert rows_of(read(content, kind="vector")) == [(1, 1)]
    assert rows_of(read(content, columns="index=item,delta=meta.page")) == [(1, 5)]
    assert rows_of(read(content.replace("page", "quantity"), kind="vector")) == [(1, 5)]


def test_a_map_of_many_keys_stays_one_column(tmp_path):
    rows = [{"u": 1, "tags": {f"t{number}": 1}, "v": 2} for number in range(300)]
    assert table_of(tmp_path, json.dumps(rows)).header == ["u", "tags", "v"]


@pytest.mark.parametrize("orient", ["columns", "index", "split", "table"])
def test_the_index_of_pandas_is_data_only_where_nothing_else_names_the_items(read, orient):
    sales = pd.DataFrame({"item": ["tea", "fig"], "amount": [2, 3]}, index=[5, 9])
    for frame in sales, sales.set_index("item"):
        source = read(frame.to_json(orient=orient), kind="vector")
        assert [row for batch in source for row in named_rows(batch)] == [("tea", 2), ("fig", 3)]


def test_a_list_of_items(read):
    assert rows_of(read("[5, 6, 5, 7, 8]", kind="vector")) == [(item, 1) for item in (5, 6, 5, 7, 8)]


@pytest.mark.parametrize("seed", range(6))
def test_graphs_from_networkx(read, tmp_path, seed):
    graph = nx.gnm_random_graph(20, 15, seed, directed=seed == 1)
    graph = nx.relabel_nodes(graph, lambda node: f"n{node}" if seed % 2 else 19 - node)
    document = (
        nx.cytoscape_data(graph) if seed > 3 else nx.node_link_data(graph, edges=["links", "edges"][seed % 2])
    )
    content = json.dumps(document, indent=2 if seed % 3 else None)
    assert [row[:2] for batch in read(content) for row in named_rows(batch)] == list(graph.edges)
    table = table_of(tmp_path, content)
    assert (table.declared_vertices(), table.directed) == (20, seed == 1)


def test_links_may_give_the_positions_of_their_nodes(read):
    document = {"nodes": [{"name": "ann"}, {"name": "bo"}], "links": [{"source": 1, "target": 0, "value": 3}]}
    assert named_rows(next(iter(read(json.dumps(document))))) == [("bo", "ann", 1)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"nodes": [{"id": 1}], "adjacency": []}', "one list of neighbours for each"),
        ('{"ann": ["tea", "fig"], "bo": ["fig", "nut"]}', "not plainly a list of rows"),
        ('{"u": 1, "v": 2}\n{"u": 1, "v": [2, 3]}', "line 2: the value of 'v' is nested"),
        ('{"nodes": [], "links": []}\n' * 2, "several graphs"),
        ('{"nodes": [{"id": 1}], "links": [{"sou', "line 1: this is not JSON, or it is cut off"),
        ("[" * 100_000, "nested too deeply"),
        ('[{"u": 1, "v": 2}, 3]', "row 2: this is not a JSON object"),
        ('[["\\ud800", "b"]]', "half a character"),
        ('{"u": "a", "v": "b"}\n{"u": "\\ud800a", "v": "b"}', "line 2: this is not a JSON object"),
    ],
    ids=range(9),
)
def test_other_documents_are_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        list(read(content))


def test_a_document_has_a_limit(read, monkeypatch):
    monkeypatch.setattr(documents, "MAX_DOCUMENT_BYTES", 20)
    with pytest.raises(TooLargeError, match="not JSON Lines"):
        read(json.dumps(OBJECTS))
