"""Pajek, DIMACS, adjacency lists, matrices and their relatives give the graph that was written in them."""

import io

import networkx as nx
import pytest

from tests.library.sources.samples import parquet, short
from tests.streams import named_rows
from turnsketch import InputError
from turnsketch.sources.files.opening import InputFile
from turnsketch.sources.formats import pajek
from turnsketch.sources.formats.known import open_table
from turnsketch.sources.options import ReadOptions

TRIANGLE, LETTERS = "1-2 1-3 2-3", "a-b a-c b-c"
BANNER = "%%MatrixMarket matrix "


@pytest.fixture
def opened(tmp_path):
    def opened(content, name="input", **options):
        (tmp_path / name).write_bytes(
            content.replace("/", "\n").encode() if isinstance(content, str) else content
        )
        return open_table(InputFile(tmp_path / name), ReadOptions(**options), print)

    return opened


def edges_of(table):
    edges = set()
    for rows, _ in table.chunks({0: "text", 1: "text"}, set()):
        assert "fault" not in rows or not rows["fault"].count()
        edges |= {"-".join(sorted(ends)) for ends in rows.select("0", "1").rows()}
    return " ".join(sorted(edges))


@pytest.mark.parametrize(
    ("content", "options", "edges", "vertices"),
    [
        ("*Vertices 4/*Edgeslist/1 2 3 4/2 3", {}, "1-2 1-3 1-4 2-3", 4),
        (
            '% c/*Network n/*VERTICES 3/1 "a"/2 b 0.1/3 "c"/*arcs :1 "r"/1 2 -1/*Edges/2: 2 3/c "a"',
            {},
            LETTERS,
            3,
        ),
        ('*Vertices 3/1 "a"/2 "a"/3 "c"/*Arcslist/1 2 3/2 3', {}, TRIANGLE, 3),
        ('*Vertices 3/1 "2"/*Edges/1 2/2 3/3 1', {}, TRIANGLE, 3),
        ("*Vertices 3/*Matrix/0 1 0.5/0 0/-1/0 0 0", {}, TRIANGLE, 3),
        ("*Vertices 5 2/*Matrix/1 0 0/0 1 1", {}, "1-3 2-4 2-5", 5),
        (
            "*Partition p/*Vertices 2/1/1/*Network/*Vertices 2/*Edges/1 2/*Vector v/*Vertices 2/7/8",
            {},
            "1-2",
            2,
        ),
        ("c tiny/p edge 3 3/e 1 2/e 2 3/e 3 1", {}, TRIANGLE, 3),
        ("p col 4 6/e 1 2/e 2 3/e 3 1", {}, TRIANGLE, 4),
        ("p max 3 3/n 1 s/n 3 t/a 1 2 -1/c/a 2 3 5/a 3 1 0", {}, TRIANGLE, 3),
        ("p tw 3 3/1 2/2 3/3 1", {}, TRIANGLE, 3),
        ("e 1 2/e 2 3/e 3 1", {"format": "dimacs"}, TRIANGLE, 0),
        ("*Vertices/1 a/2 b/3 c/*Edges/1 2/2 3/3 1", {}, LETTERS, 3),
        ("1 2 3 4/2 3/3 4/4", {}, "1-2 1-3 1-4 2-3 3-4", 4),
        ("1 2 3/2 3/9", {"name": "g.adjlist"}, TRIANGLE, 4),
        ("1: 2 3/2: 3/3:", {}, TRIANGLE, 3),
        ("1 -> 2 3/2 -> 3", {}, TRIANGLE, 3),
        ("a b c/b c/c", {}, LETTERS, 3),
        ("0 1 2 3/1 0 1 1/2 1 0 1/3 1 1 0", {"format": "matrix"}, TRIANGLE, 3),
        ("a: [b, c]/b: [c]", {}, LETTERS, 3),
        ("a x,b,c/b,c,", {"format": "adjlist"}, "a x-b a x-c b-c", 3),
        ("node,others/1,2,3/2,3", {"format": "adjlist"}, TRIANGLE, 3),
        ("1\t2,70\t3,5/2\t3,8", {"format": "adjlist"}, TRIANGLE, 3),
        (",a,b,c,d/a,0,1,1,1/b,1,0,1,1/c,1,1,0,1/d,1,1,1,0", {}, "a-b a-c a-d b-c b-d c-d", 4),
        ("Friends/who;a;b;c/c;0,5;2;NA/a;;1;0,5/b;1;0,0;2", {}, LETTERS, 3),
        ('"a" "b" "c"/"a" 0 1 1/"b" 1 0 1/"c" 1 1 0', {}, LETTERS, 3),
        ("a b c/a 0/b 1 0/c 1 1 0", {}, LETTERS, 3),
        (",,a,,b,c/,A,0,,1,1/,B,1,,0,1/,C,1,,1,0", {}, LETTERS, 3),
        ("a,b,c,,why/0,1,1,a,so/1,0,1,b,so/1,1,0,c,so", {}, LETTERS, 3),
        ("a b c/a 0 1 1/b 0 1/c 0", {}, LETTERS, 3),
        (",a,b,c,Total/a,,1,1,2/b,,,1,1/c,,,,0/Total,0,1,2,3", {}, LETTERS, 3),
        (",X1,X2,X3/1,0,1,1/2,1,0,0/3,1,0,0", {}, "X1-X2 X1-X3", 3),
        ("a,b,c/0,1,1/1,0,1/1,1,0", {}, LETTERS, 3),
        ("0,1,1/1,0,1/1,1,0", {"format": "matrix"}, TRIANGLE, 3),
        ("who,p,q,r/a,1,0,0/b,0,1,1", {}, "a-p b-q b-r", 5),
        (parquet(a=[0, 1, 1], b=[1, 0, 1], c=[1, 1, 0], who=["a", "b", "c"]), {}, LETTERS, 3),
        ("3 3 3/2 1/3 1/3 2", {}, TRIANGLE, 3),
        ("4 4 3/2 1 7/3 1 0/3 2 -1", {"name": "g.mtx"}, TRIANGLE, 4),
        ("%MatrixMarket matrix coordinate real general/% 5 5 3/2 1 1/3 1 1/3 2 1", {}, TRIANGLE, 5),
        (BANNER + "coordinate pattern symmetric/5 5 1/2 1", {"format": "delimited"}, "1-2", 5),
        (f'\x1b[32m"{BANNER}coordinate pattern general"\x1b[0m/"2 3 1"/"2 1"', {}, "1-2", 5),
        (BANNER + "array real symmetric/3 3/0/1/2/0.0/3/0", {}, TRIANGLE, 3),
        (BANNER + "array real general/2 2/0/1/0/0", {}, "1-2", 2),
        ("3 3 010 0/5 2 3/5 1 3/5 1 2", {}, TRIANGLE, 3),
        ('"% sym unweighted"/"% 3 4 4"/"1 2"/"2 3"/"1 3"', {}, TRIANGLE, 4),
        ("% bip unweighted/% 1 2 3/1 2", {}, "1-2", 5),
    ],
    ids=short,
)
def test_edges_and_declared_vertices(opened, content, options, edges, vertices):
    table = opened(content, **options)
    assert (edges_of(table), table.declared_vertices()) == (edges, vertices)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("*Vertices 2/*Edges/1 3", "line 3: '3' does not name one"),
        ("*Vertices 2/*Matrix/0 1/1", "Matrix of 3 cells"),
        ("p cnf 3 1/1 -2 0", "DIMACS CNF"),
        ("p edge 3 3/e 1 2", "states 3 edges but has 1"),
        ("p edge 3 1/e 1 x", "line 2: expected an edge"),
        ("1,2,3/2,3/3,4", "--format adjlist"),
        ("1 2 3 4/2 1 3 4/3 1 2 4/4 1 2 3", "--format adjlist"),
        (",p,q,r/a,1,2,3/b,4,5,6", "--format matrix"),
        ("0 4 2/4 0 3/2 3 0", "--format matrix"),
        (",a,b,c/a,0,1,1/b,1,0,1", "2 rows and 3 columns: is it cut off"),
        (",a,b,c/a,0,1,1/b,1,0,1/c,1,oops,0", "line 4: the matrix has the cell 'oops'"),
        ("% sym unweighted/% 3 3 3/1 2/2 3", "states 3 rows but has 2"),
    ],
)
def test_refusals(read, content, cause):
    with pytest.raises(InputError, match=cause):
        list(read(content.replace("/", "\n")))


@pytest.mark.parametrize(
    "content",
    [
        "item,a,b/tea,1,0/fig,0,1",
        "id,x,y,z/1,5,6,7/2,6,7,8/3,7,5,9",
        "1 2 3/2 3 5/3 1 4",
        "3 3 1/1 2 1/2 3 1",
        "u,v,w/0,1,1/1,0,1/1,1,0",
        ",source,target,weight/0,0,1,1/1,1,0,1",
        ",0,1/0,1,2/1,2,3",
        "tea: 3/fig: 4",
    ],
)
def test_an_ordinary_table_stays_one(opened, content):
    assert opened(content).description.startswith("text separated")


def test_other_labels_down_than_across_are_two_sides(opened):
    assert opened(",p,q,r/a,1,0,0/b,0,1,1").stated_sides == ("row", "column")
    assert opened(",p,q,r/a,1,0,0/b,0,1,1", bipartite=False).stated_sides is None
    assert opened(",a,b/a,0,1/b,1,0", bipartite=True).stated_sides == ("row", "column")


def test_metis_ids_may_be_read_as_text(read):
    source = read("3 3\n2 3\n1 3\n1 2\n", name="k3.graph", ids="text")
    assert [row[:2] for batch in source for row in named_rows(batch)] == [("1", "2"), ("1", "3"), ("2", "3")]


def test_too_many_labels_give_way_to_numbers(opened, monkeypatch):
    monkeypatch.setattr(pajek, "MAX_LABELS", 2)
    assert edges_of(opened("*Vertices 3/1 a/2 b/3 c/*Edges/1 3")) == "1-3"


def write_matrix(graph, file):
    file.write(nx.to_pandas_adjacency(graph).to_csv().encode())


def write_dimacs(graph, file):
    lines = [f"p edge {len(graph)} {graph.size()}", *(f"e {u} {v}" for u, v in graph.edges)]
    file.write("\n".join(lines).encode())


def write_with_commas(graph, file):
    nx.write_adjlist(graph, file, delimiter=",")


WRITERS = (
    nx.write_pajek,
    nx.write_adjlist,
    nx.write_multiline_adjlist,
    write_with_commas,
    write_matrix,
    write_dimacs,
)


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize(("seed", "size"), [(0, 6), (1, 15), (2, 30), (3, 300)])
def test_random_graphs_come_back_as_they_were_written(opened, write, seed, size):
    graph = nx.gnm_random_graph(size, size, seed)
    prefix = "n" if seed % 2 and write is not write_dimacs else ""
    graph = nx.relabel_nodes(graph, lambda vertex: f"{prefix}{vertex + 1}")
    write(graph, file := io.BytesIO())
    table = opened(file.getvalue())
    assert edges_of(table).split() == sorted("-".join(sorted(edge)) for edge in graph.edges)
    assert table.declared_vertices() == size
