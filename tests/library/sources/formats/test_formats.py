"""Each format gives the rows that were written in it."""

import networkx as nx
import polars as pl
import pytest

from tests.library.sources.samples import CSV, parquet, short
from tests.naive import triangles as naive
from tests.streams import named_rows, rows_of
from turnsketch import Batch, InputError
from turnsketch.base.conditions import StreamType
from turnsketch.sources.files import blocks
from turnsketch.sources.formats.common import head
from turnsketch.sources.generators import graphs
from turnsketch.sources.writing import as_text

NAMED = [("Zoë", "ann lee", 1), ("ann lee", "O'Neil, B", 1), ("Zoë", "ann lee", -1)]
TRIANGLE = [(1, 2, 1), (1, 3, 1), (2, 3, 1)]


@pytest.mark.parametrize(
    "content",
    [
        CSV,
        CSV.encode("cp1252"),
        CSV.replace("ë", "e\u0308", 1),
        CSV.replace("ann lee", " ann\u00a0lee ", 1),
        CSV.partition("\n")[2],
        "Friends\nExported by,Bo\n\n" + CSV,
        "Zoë\tann lee\t+\nann lee\tO'Neil, B\t+\nZoë\tann lee\t-\n",
        'Zoë "ann lee" 1\n"ann lee"  "O\'Neil, B" 1\nZoë "ann lee" -1\n',
        pl.read_csv(CSV.encode()).write_ndjson(),
        parquet(**pl.read_csv(CSV.encode()).cast({"source": pl.Categorical}).to_dict()),
    ],
    ids=short,
)
def test_names_come_back_as_they_were_written(read, content):
    batch = Batch.join(list(read(content)))
    assert named_rows(batch) == NAMED
    assert rows_of([batch]) == rows_of([Batch.edges(*zip(*NAMED, strict=True))])


@pytest.mark.parametrize(
    ("content", "options", "rows"),
    [
        ("3 3/2 3/1 3/1 2", {"name": "k3.graph"}, TRIANGLE),
        ("% c/5 3/2 3/1 3/1 2//", {}, TRIANGLE),
        ("3 3 011 2/7 7 2 9 3 9/7 7 1 9 3 9/7 7 1 9 2 9", {}, TRIANGLE),
        ("1 2/1 3/2 3", {"name": "list.graph"}, TRIANGLE),
        ("%%MatrixMarket matrix coordinate real general/% c/3 3 3/1 2 -1/1 3 1/2 3 -1", {}, TRIANGLE),
        ("%%MatrixMarket matrix coordinate pattern general/2 3 1/1 2", {}, [(1, -2, 1)]),
        ("% bip unweighted/% 2 2 2/1 1/2 1 ", {}, [(1, -1, 1), (2, -1, 1)]),
        ("% asym signed/1 2 -1/1 3 1 1200000000/2 3 -1", {}, TRIANGLE),
        ("# FromNodeId\tToNodeId\tSign/1\t2\t-1/1\t3\t1/2\t3\t-1", {}, TRIANGLE),
        ("source,target,weight/1,2,-1/1,3,1/2,3,1", {}, TRIANGLE),
        ("Source,Target,Type,Id/1,2,Undirected,0/1,3,Undirected,1/2,3,Undirected,2", {}, TRIANGLE),
        ("1 2 {}/1 3 {'weight': 2, 'colour': 'red'}/2 3 {}", {}, TRIANGLE),
        ("1 2 0,5/1 3 1,5/2 3 2", {}, TRIANGLE),
        ("von,nach,x/1,2,5/2,3,7/3,1,9", {}, [(1, 2, 1), (2, 3, 1), (3, 1, 1)]),
        ("id,von,nach/1,1,2/2,1,3/3,2,3", {}, TRIANGLE),
        ("from,to,sentiment/1,2,1/1,2,-1", {}, [(1, 2, 1)] * 2),
        ("from,to,sign/1,2,+/1,3,-/2,3,-", {}, TRIANGLE),
        ("from,to,party/1,2,R/1,3,I/2,3,R", {}, TRIANGLE),
        ("u,v,start,end/1,2,4,5/1,3,5,6/2,3,6,7", {}, TRIANGLE),
        ("Src Port,Src IP,Dst Port,Dst IP/80,a,90,b", {}, [("a", "b", 1)]),
        ("user1,user2,known_from,known_to/1,2,2020-01-01,2021-01-01", {}, [(1, 2, 1)]),
        ('"from" "to"/"2" 1 2/"5" 1 3/"9" 2 3', {}, TRIANGLE),
        (",0,1/0,1,2/2,1,3/5,2,3", {}, TRIANGLE),
        ("0,1/ann,bo", {}, [("ann", "bo", 1)]),
        ("1,2,remove,2020-01-03/1,2,add,2020-01-02", {}, [(1, 2, 1), (1, 2, -1)]),
        ("# u^v/1^2", {"separator": "^"}, [(1, 2, 1)]),
        ("p,q/2,1", {"columns": {"u": "q", "v": "p"}}, [(1, 2, 1)]),
        (",count/fig,5/tea,3", {"kind": "vector"}, [("fig", 5), ("tea", 3)]),
        ("id,name/1,fig/2,tea", {"kind": "vector"}, [("fig", 1), ("tea", 1)]),
        ("url,status/a,200", {"kind": "vector"}, [("a", 1)]),
        ("user_id,item_id/7,50", {"kind": "vector"}, [(50, 1)]),
        ('item,net/fig,(5)/tea,"1,200,000"', {"kind": "vector"}, [("fig", -5), ("tea", 1_200_000)]),
        ("2020-01-01,fig,500000000", {"kind": "vector"}, [("fig", 500_000_000)]),
        ("9 2 1/9 3 1/9 3 2", {"columns": "_,v,u"}, TRIANGLE),
        ("p,q,r/9,2,1/9,3,1/9,3,2", {"columns": "u=R, v=2"}, TRIANGLE),
        ("1 2 5/1 2 -4", {"condition": "strict"}, [(1, 2, 5), (1, 2, -4)]),
        ('u,v/"1,000",2/"12,345",3/4,5', {}, [(1000, 2, 1), (12345, 3, 1), (4, 5, 1)]),
        ("1 2/3 x", {"ids": "text"}, [("1", "2", 1), ("3", "x", 1)]),
        ("a b/c d", {}, [("a", "b", 1), ("c", "d", 1)]),
        ("v1 v2/v3 v4", {}, [("v1", "v2", 1), ("v3", "v4", 1)]),
        ("from to/to be", {}, [("from", "to", 1), ("to", "be", 1)]),
        ("who whom/ann bo", {"header": True}, [("ann", "bo", 1)]),
        ("# tags/#go #rust/#rust c#", {}, [("#go", "#rust", 1), ("#rust", "c#", 1)]),
        ("ann 007/bo 7", {"kind": "graph"}, [("ann", "007", 1), ("bo", "7", 1)]),
        ("Ян Ева".encode("cp1251"), {"encoding": "cp1251"}, [("Ян", "Ева", 1)]),
        ("7 -9000000000000000000/8 2", {"kind": "vector"}, [(7, -9 * 10**18), (8, 2)]),
        ("7/8", {"kind": "vector"}, [(7, 1), (8, 1)]),
        ("quantity;sku;action/1.200;tea;add/3;tea;remove", {"kind": "vector"}, [("tea", 1200), ("tea", -3)]),
        ("fruit,sold/fig,2/date,3", {"kind": "vector"}, [("fig", 2), ("date", 3)]),
        ("fig 2 1700000000/kiwi -1 1700000001", {"kind": "vector"}, [("fig", 2), ("kiwi", -1)]),
        ("New York/San Juan", {"kind": "vector", "separator": "none"}, [("New York", 1), ("San Juan", 1)]),
        ("source,target", {}, []),
    ],
    ids=short,
)
def test_formats_and_flags(read, content, options, rows):
    source = read(content.replace("/", "\n") + "\n" if isinstance(content, str) else content, **options)
    assert [row for batch in source for row in named_rows(batch)] == rows


def test_a_quoted_cell_may_run_across_blocks(read, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 32)
    monkeypatch.setattr(head, "HEAD_BYTES", 0)
    content = "u,v,note\n" + "".join(f'{i},{i + 1},"a\n# b\n\nc, d"\n' for i in range(20)) + "x,1,\n"
    given = []
    with pytest.raises(InputError, match="line 82: u is 'x'"):
        given.extend(read(content))
    assert rows_of(given) == [(i, i + 1, 1) for i in range(20)]


@pytest.mark.parametrize("generate", [graphs.mesh, graphs.disjoint_triangles])
def test_generated_streams_are_binary_and_end_at_their_truth(read, generate):
    generated = generate(12, churn=2, seed=1)
    source = read(b"".join(as_text(generated.source())))
    rows, counts = rows_of(source), {}
    for edge, delta in naive.edge_updates(rows):
        counts[edge] = counts.get(edge, 0) + delta
        assert counts[edge] in (0, 1)
    final = nx.Graph(tuple(edge) for edge in counts if counts[edge])
    assert sum(nx.triangles(final).values()) == 3 * generated.truth
    assert sum(delta < 0 for *_, delta in rows) == 2 * final.number_of_edges()
    assert source.type == StreamType.of("graph", "binary")
