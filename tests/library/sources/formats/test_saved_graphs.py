"""A graph has its triangles however a program saved it, and advice that is followed gives them too."""

import json
import re

import networkx as nx
import pandas as pd
import pytest

from tests.library.sources.formats.tables import table_of
from tests.library.sources.samples import short
from tests.streams import named_rows
from turnsketch import InputError

KARATE = nx.karate_club_graph()
KARATE.add_node(99)
MATRIX = nx.to_pandas_adjacency(KARATE)
EDGES = nx.to_pandas_edgelist(KARATE)


def lines(text):
    return text.replace(" / ", "\n") + "\n"


def updates(source):
    return [row for batch in source for row in named_rows(batch)]


def triangles(source):
    graph = nx.Graph()
    for u, v, delta in updates(source):
        (graph.add_edge if delta > 0 else graph.remove_edge)(u, v)
    return sum(nx.triangles(graph).values()) // 3


def advised(read, content):
    """The file as it is read, or else as the first flag in each refusal says."""
    options = {}
    for _ in range(3):
        try:
            return triangles(read(content, **options))
        except InputError as error:
            if not (flag := re.search(r"--(format|ids) (\w+)|--no-bipartite", str(error))):
                raise
            options |= {flag[1]: flag[2]} if flag[1] else {"bipartite": False}
    raise AssertionError(options)


@pytest.mark.parametrize(
    "content",
    [
        "%%MatrixMarket / % author: Luca Castelli / 3 3 3 / 1 2 / 1 3 / 2 3",
        "%%MatrixMarket matrix / % array of edges / 3 3 3 / 1 2 / 1 3 / 2 3",
        "%%MatrixMarket / 3 3 3 / 1 2 / 1 3 / 2 3",
        "p band 3 3 / e 1 2 5 / e 1 3 5 / e 2 3 5",
        "c x / p max-cut2 3 3 / c y / 1 2 / 1 3 / 2 3",
        "2 / 3 3 / e 1 2 / e 1 3 / e 2 3",
        "c a graph / e 1 2 / e 1 3 / c more / e 2 3",
        "p 3 3 / e 1 2 / e 1 3 / e 2 3",
        "t 3 3 / v 0 7 / v 1 7 / v 2 7 / e 0 1 / e 0 2 / e 1 2",
        "p q 3 3 / q r 3 4 / r p 3 5",
        '"","V1","V2","V3" / "1",0,1,1 / "2",1,0,1 / "3",1,1,0',
        '"","V1","V2","V3" / "1",0,2,3 / "2",0,0,4 / "3",0,0,0',
        '"V1" "V2" "V3" / "1" 0 1 1 / "2" 1 0 1 / "3" 1 1 0',
        ",ann,bo,cy / 0,0,1,1 / 1,1,0,1 / 2,1,1,0",
        ",0,1,2 / ann,0,1,1 / bo,1,0,1 / cy,1,1,0",
        " src | dst  / -----+----- /    1 |   2 /    2 |   3 /    3 |   1 / (3 rows) / ",
        " src | dst / -----+-----  /    1 |   2  /    2 |   3  /    3 |   1  / (3 rows)  ",
        "db=# select * from e; /  p | q / ---+--- /  a | b /  b | c /  c | a / (3 rows)",
        "+---+---+ / | p | q | / +---+---+ / | 1 | 2 | / | 2 | 3 | / | 3 | 1 | / +---+---+ / 3 rows in set (0.00 sec)",
        "+---+---+ / | 1 | 2 | / | 2 | 3 | / | 3 | 1 | / +---+---+",
        "# Edges /  / |    | src | dst | / |---:|:----|:---:| / | 0 | a | b | / | 1 | b | c | / | 2 | c | a |",
        "src | dst / --- | --- / a | b / b | c / c | a",
        "| | a | b | c | / |--|--|--|--| / | a | 0 | 1 | 1 | / | b | 1 | 0 | 1 | / | c | 1 | 1 | 0 |",
        "Edges / ----- / 1 2 / 2 3 / 3 1",
    ],
    ids=short,
)
def test_a_triangle(read, content):
    assert triangles(read(lines(content))) == 1


@pytest.mark.parametrize("format", [None, "adjlist"])
@pytest.mark.parametrize(
    "content",
    [
        "1\t2,3 / 2\t1,3 / 3\t1,2",
        "1 2,3 / 2 1,3 / 3 1,2",
        "1\t2 3 / 2\t1 3 / 3\t1 2",
        "node\tneighbors / 1\t2,3 / 2\t3",
        "1\t2,3,4 / 2\t3 / 3\t / 4",
        "1\t2:0.5,3:1 / 2\t3:2 / 3",
        "a\tb,c / b\ta,c / c\ta,b",
        "1\t[2, 3] / 2\t[3] / 3\t[]",
        "1,[2, 3] / 2,[3] / 3,[]",
        'node,neighbors / 1,"[2, 3]" / 2,"[1, 3]" / 3,"[1, 2]"',
        ',node,neighbors / 0,1,"[np.int64(2), np.int64(3)]" / 1,2,[np.int64(3)]',
        *(f"id,friends / 1,2{mark}3 / 2,1{mark}3 / 3,1{mark}2" for mark in ";| "),
        "name,friends / ann,bo cy / bo,cy / cy,",
        "id,name,friends,age / 1,Ann Lee,Bo;Cy,30 / 2,Bo,Cy;Ann Lee,31",
        """name,friends / "Lee, A","['Bo', ""O'C""]" / Bo,"['Lee, A', ""O'C""]\"""",
        'name,neighbors / a,"[""b"", ""\\u00e9""]" / b,"[""\\u00e9""]" / é,"[""a""]"',
        " id | friends / ----+--------- /   1 | {2,3} /   2 | {3} / (2 rows)",
    ],
    ids=short,
)
def test_lists_in_one_cell(read, content, format):
    assert triangles(read(lines(content), format=format)) == 1


@pytest.mark.parametrize(
    "content",
    [
        "1\t2,3 / 2\t3",
        "1\t2,3,7,8,9 / 2\t3",
        'node,others / 1,"[7, 8]" / 7,"[8, 9]"',
        ",ann,bo,cy / 1,0,1,1 / 2,0,0,1 / 3,0,0,0",
        ",V1,V2,V3 / 1,1,1,1 / 2,1,1,1 / 3,1,1,1",
        "5,7,9 / 0,1,1 / 1,0,1 / 1,1,0",
        "5,0,1,1 / 7,1,0,1 / 9,1,1,0",
        "a,0,4,5 / b,4,0,6 / c,5,6,0",
    ],
    ids=short,
)
def test_advice_gives_the_triangle(read, content):
    assert advised(read, lines(content)) == 1


@pytest.mark.parametrize("size", [12, 500])
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("saved", ["no index", "no header", "by R", "lists"])
def test_random_graphs(read, size, directed, saved):
    graph = nx.gnm_random_graph(size, 5 * size, seed=size, directed=directed)
    graph = nx.relabel_nodes(graph, lambda vertex: 3 * vertex + 2)
    matrix = nx.to_pandas_adjacency(graph)
    if saved == "by R":
        matrix.index, matrix.columns = range(1, size + 1), [f"V{place + 1}" for place in range(size)]
    content = matrix.to_csv(index=saved != "no index", header=saved != "no header")
    if saved == "lists":
        content = "".join(f"{vertex}\t{','.join(map(str, graph[vertex]))}\n" for vertex in graph)
    assert advised(read, content) == sum(nx.triangles(graph.to_undirected()).values()) // 3


@pytest.mark.parametrize(
    "content",
    [
        MATRIX.to_csv(index=False),
        MATRIX.to_csv(header=False),
        *(MATRIX.to_json(orient=orient) for orient in ("columns", "index", "split")),
        *(EDGES.to_json(orient=orient) for orient in ("columns", "index", "split", "table")),
        EDGES.sample(frac=1, random_state=1).to_json(),
        pd.DataFrame(list(KARATE.edges)).to_json(),
        pd.DataFrame(list(KARATE.edges)).to_json(orient="split"),
        json.dumps(EDGES.to_dict("list")),
        json.dumps(nx.adjacency_data(KARATE)),
        json.dumps(nx.to_dict_of_lists(KARATE), indent=1),
        json.dumps(nx.to_dict_of_dicts(KARATE)),
    ],
    ids=short,
)
def test_the_karate_club(read, content):
    assert triangles(read(content)) == 45


@pytest.mark.parametrize("kind", [None, "vector"])
def test_a_decimal_comma_is_no_list(tmp_path, kind):
    table = table_of(tmp_path, "1\t2,5\n2\t1,25\n5\t3\n", kind=kind)
    assert next(table.chunks({0: "name", 1: "text"}, set())).rows["1"].to_list() == ["2,5", "1,25", "3"]


@pytest.mark.parametrize("other", ["7", "500+", '"1,200.5"'])
def test_a_count_of_followers_is_no_list(tmp_path, other):
    table = table_of(tmp_path, f'user,followers\n1,"1,200"\n2,{other}\n')
    assert table.header == ["user", "followers"]


def test_a_name_with_a_comma_is_no_list(read):
    content = 'user,friends\n"Lee, A","Bo, B"\n"Bo, B",Cy\n'
    assert updates(read(content)) == [("Lee, A", "Bo, B", 1), ("Bo, B", "Cy", 1)]


def test_lists_of_other_things_are_a_second_set(read):
    assert advised(read, lines('user,items / 1,"[2, 3]" / 2,"[1, 3]" / 3,"[1, 2]"')) == 0


def test_signs_after_lettered_edges_are_not_taken_for_weights(read):
    with pytest.raises(InputError, match="--columns"):
        read(lines("# log / e 1 2 +1 / e 2 3 +1 / e 1 2 -1"))


def test_one_column_from_psql(read):
    content = lines(" item / ------ /  tea /  fig / (2 rows)")
    assert updates(read(content, kind="vector")) == [("tea", 1), ("fig", 1)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("%%MatrixMarket vector coordinate real general / 3 1 / 1 2", "Matrix Market vector"),
        ("t # 0 / e 0 1 / e 1 2 / t # 1 / e 0 2", "line 4: a second graph"),
        ("3 3 / e 1 2 / e 2 3 / e 3 1 / d 1 2", "line 5: expected an edge"),
        ("name,friends / a,['b' 'c' ... 'z'] / b,['a']", "line 2: this list of neighbours is cut short"),
        (" u | v / ---+--- /  1 | 2 /  2 | / (2 rows)", "line 4: "),
    ],
    ids=short,
)
def test_refusals(read, content, cause):
    with pytest.raises(InputError, match=cause):
        list(read(lines(content)))
