"""Files as users have them: each reads like a clean one, or is refused with the cause and the way out."""

import bz2
import gzip
import io
import lzma
import threading

import networkx as nx
import numpy as np
import polars as pl
import pytest
import zstandard

import turnsketch
from tests.naive import triangles as naive
from tests.streams import edges, named_rows, rows_of, sketch_of
from turnsketch import Batch, InputError, sources
from turnsketch.base.conditions import StreamType
from turnsketch.base.read_ahead import read_ahead
from turnsketch.sources.files import blocks
from turnsketch.sources.generators import graphs
from turnsketch.sources.tables import formats
from turnsketch.sources.writing import as_text

ROWS = [(1, 2, 1), (2, 30, 1), (1, 2, -1)]
TEXT = "1 2 +1\n2 30 +1\n1 2 -1\n"
NAMED = [("Zoë", "ann lee", 1), ("ann lee", "O'Neil, B", 1), ("Zoë", "ann lee", -1)]
CSV = 'source,target,delta\nZoë,ann lee,1\nann lee,"O\'Neil, B",1\nZoë,ann lee,-1\n'
TRIANGLE = [(1, 2, 1), (1, 3, 1), (2, 3, 1)]


def parquet(**columns):
    pl.DataFrame(columns).write_parquet(file := io.BytesIO())
    return file.getvalue()


def short(value):
    return ascii(value[:30]) if isinstance(value, str) else ""


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.rstrip(),
        *(TEXT.replace("\n", end) for end in ("\r\n", "\r", " # why\n# more\n")),
        *(TEXT.replace(" ", separator) for separator in ("\t", ", ", "|", "\t\t")),
        TEXT.replace(" ", ";").replace("\n", ";;\n"),
        TEXT.replace(" ", " \t ").replace("\n", " \n\n  "),
        TEXT.replace("1\n", "1.0\n").replace("-", "−"),
        "```text\n" + TEXT.replace("-1", "(1)").replace("+", "") + "```\n",
        '"1","2","1"\n"2","30","1"\n"1","2","-1"\n',
        "# one\n% two\n" * 9 + TEXT,
        "# café\n".encode("cp1252") + TEXT.encode(),
        *(TEXT.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(
            pack(TEXT[:9].encode()) + pack(TEXT[9:].encode())
            for pack in (gzip.compress, bz2.compress, lzma.compress, zstandard.compress)
        ),
        gzip.compress(TEXT.encode("utf-16")),
    ],
    ids=short,
)
def test_however_it_was_saved_and_cut_into_blocks(read, monkeypatch, content):
    assert rows_of(read(content)) == ROWS
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 16)
    monkeypatch.setattr(formats, "SAMPLE_BYTES", 0)
    assert rows_of(read(content)) == ROWS


@pytest.mark.parametrize(
    "content",
    [
        "+ 1 2 5/+ 2 30 6/- 1 2 7",
        "1 2 5 +/2 30 6 +/1 2 7 -",
        "1 2 1 1700000000/2 30 1 1700000001/1 2 -1 1700000002",
        "1 2 1700000000 1/2 30 1700000001 1/1 2 1700000002 -1",
        "2024-01-01 10:00:00 1 2 add/2024-01-01 10:00:01 2 30 ADD/2024-01-02 10:00:00 1 2 Remove",
        "Action,Target ID,Source ID,Note/insert,2,1,/insert,30,2,hi/delete,2,1,",
        "from;to;op;time/1;2;del;2024-03-01/2;30;add;2024-02-01/1;2;add;2024-01-01",
        "Export of 2024/sep=,//user1,user2,sign/1,2,1/2,30,1/1,2,-1/,,",
        "von,nach,änderung/1,2,1/2,30,1/1,2,-1",
        ",0,1,2/0,1,2,1/1,2,30,1/2,1,2,-1",
        '"from" "to" "delta"/"1" 1 2 1/"2" 2 3e+01 1/"3" 1 2 -1',
        "u,v,delta/1,2,1/u,v,delta/2,30,1/1,2,-1",
        "# u v delta/1.000000000000000000e+00 2.0 1/2 3.000000000000000000e+01 1/1 2 -1.0",
        'u,v,delta,note/1,2,1,"two/lines, ""quoted"""/2,30,1,5" disk/1,2,-1,#3',
        "% sym dynamic/1 2 +1 10/2 30 +1 11/1 2 -1 12",
        '{"src": 1, "dst": 2, "op": "add"}/{"dst": 30, "src": "2", "op": "add", "x": [1]}//'
        '{"src": 1, "dst": 2, "op": "remove"}',
        "[1, 2, 1]/[2, 30, 1]/[1, 2, -1]",
        parquet(note=[[1], [], [2]], target=[2, 30, 2], source=[1.0, 2.0, 1.0], delta=[1, 1, -1]),
        gzip.compress(parquet(column_0=[1, 2, 1], column_1=[2, 30, 2], column_2=[1, 1, -1])),
    ],
    ids=short,
)
def test_however_its_columns_are_laid_out(read, content):
    assert rows_of(read(content.replace("/", "\n") if isinstance(content, str) else content)) == ROWS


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


@pytest.mark.parametrize(
    ("content", "triangles"),
    [
        ("1 2/2 3/1 3/1 1/2 2", 1),
        ("1 2/2 3/1 3/1 3", 1),
        ("1 2/2 1/2 3/3 2/1 3/3 1", 1),
        ("1 2 +1/2 3 +1/1 3 +1/3 1 -1", 0),
        ("1 2 +1/2 3 +1/1 3 -1/1 3 -1/1 3 +1", 1),
        ("1 2/2 5/5 4294967297", 0),
        ("9007199254740993 1/1 2/2 9007199254740992", 0),
        ("18446744073709551615 1/1 2/2 18446744073709551615", 1),
        ("1 2 0.5/2 3 -1/1 3 7", 1),
        ("ann bo/bo cy/cy ann", 1),
        ("c# f#/f# go/go c#", 1),
        ("NA null/null nan/nan NA", 1),
        ("u v/v w/w u", 1),
        ("", 0),
        ("# nothing", 0),
    ],
)
def test_small_graphs_with_one_right_answer(read, content, triangles):
    content = content.replace("/", "\n")
    for algorithm, source in (
        ("triangles", read(content)),
        ("triangles-max-degree", read(content)),
        ("triangles-exact", read(content)),
        ("triangles-bounded-length", sources.cleaned(read(content))),
    ):
        assert sketch_of(algorithm, edges(rows_of(source))).answer().value == triangles


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            "1 2\n\n# c\n3 x\n",
            "line 4: v is 'x', which is not a whole number. If ids are names, pass --ids text",
        ),
        ("1 NA\n2 NA\n1 2\n", "line 1: v is 'NA'"),
        ("1 2\n3\n", "line 2: expected 2 columns, found 1"),
        ("1 2\n3 4 5\n", "line 2: expected 2 columns, found 3"),
        ("1,2\n,4\n", "line 2: u is missing"),
        ("1 2\n1.5 2\n", "line 2: u is '1.5'"),
        (
            "1 2\n2 18446744073709551616\n",
            "line 2: v is '18446744073709551616', which does not fit in 64 bits",
        ),
        ("1 2\n1.000 2\n", "line 2: u is '1.000', which is not plainly one whole number"),
        ("1.23457E+15,2\n1.23458E+15,3\n", "line 1: u is .* save it with all its digits"),
        ("ann,bo\n#N/A,cy\n", "line 2: '#N/A' is an error from a spreadsheet"),
        ("ann,bo\n#go,cy\n", "line 2: this may be a comment, .* --comments none"),
        ('ann,bo\n"bo,cy\ncy,ann\n', "line 2: a quote is not closed"),
        ('"ann,bo\n', "line 1: a quote is not closed"),
        ("1 2 1\n1 2 -1\n4 5 11\n", "line 3: column 3 is 11, though most of it is"),
        ("1 2 add\n2 3 add\n1 2 remvoe\n", "line 3: op is 'remvoe'"),
        ("1 2 1\n" * 100_000 + "1 2 5\n", "line 100001: column 3 was taken for deltas"),
        ("1 2\n" * 1_200_000 + "oops 2\n", "line 1200001: u is 'oops'"),
        ("5 1\n6 1\n5 -1\n", "looks like deltas: pass --kind vector"),
        ("item,delta\n5,7\n", "header of a vector stream"),
        ("order,client,shop\n7,ann,fig\n9,bo,tea\n", "ids could be in any of order, client, shop.*--columns"),
        ("31220 58 67 3B\n31220 67 74 3B\n31240 58 74 3B\n", "first column looks like a label"),
        ("ann knows bo\nbo likes cy\n", "looks like a relation"),
        ("1 - 2\n2 - 3\n", "stands between the two ids"),
        ("(1, 2)\n(2, 3)\n", "in brackets"),
        ("source,target\n1,2,5\n2,3,7\n", "line 2: expected 2 columns, found 3"),
        ("source,target\n#go,c\nc,d\n", "line 2: this may be a comment"),
        ("u,v,sign\n1,2,1\n1,2,1\n1,2,1\n1,2,-1\n", "may be deletions, or a kind of edge"),
        (parquet(u=pl.Series([2**24], dtype=pl.Float32), v=[2]), "have lost digits"),
        ("e 1 2\ne 2 3\n", "first column looks like a label"),
        ("0,1,1\n1,0,1\n1,1,0\n", "looks like a matrix"),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n", "states 2 entries but has 1"),
        ("%%MatrixMarket matrix array real general\n1 1\n5\n", "dense Matrix Market"),
        ("4 5\n2 3 4\n1 3\n1 2\n1\n", "states 5 edges but has 4"),
        ('{"u": 1, "v": 2}\n{"u": 1, "v": \n', "line 2: this is not a JSON object"),
        (
            '{"u": 1, "v": 2}\n' * 20_000 + '{"u": 1, "v": 2, "op": "-"}\n',
            "line 20001: the first rows have no column 'op'",
        ),
        ('[\n  {"u": 1, "v": 2}\n]\n', "not JSON Lines"),
        (parquet(u=[1, None], v=[2, 3]), "row 2: u is missing"),
        (parquet(u=[1], v=[2])[:-9], "Parquet file that is damaged"),
        ("7" * (21 << 20), "line 1: longer than the limit"),
        (b"PK\x03\x04\0\0\0\0", "zip archive or a workbook"),
        (bytes(range(256)), "not text"),
        *(
            (pack(TEXT.encode())[:-6], "damaged or cut off")
            for pack in (gzip.compress, lzma.compress, zstandard.compress)
        ),
        ("# turnsketch stream 2 kind=graph condition=set\n", "format version 2, newer"),
    ],
    ids=short,
)
def test_a_bad_file_is_refused_with_its_line(read, content, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        list(read(content))
    assert "input.txt" in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (TEXT, {"columns": "u,w"}, "--columns takes each of"),
        (TEXT, {"columns": "u,_,delta"}, "needs both u and v"),
        (TEXT, {"columns": "u,v,_,time"}, "column 4, but .* has 3"),
        (TEXT, {"columns": "u=From,v=To"}, "no column 'from'"),
        (TEXT, {"kind": "vector"}, "it has 3 columns.*--kind graph"),
        (TEXT, {"encoding": "rot13"}, "not a text encoding"),
        (TEXT, {"colums": "u,v"}, "no option 'colums'"),
        ("item,delta\nfig,2\ntea,3\nTotal,5\n", {"kind": "vector"}, "line 4: this is the total"),
        (
            "item,op,count\nfig,add,-2\n",
            {"kind": "vector"},
            "line 2: its operation and the sign of its delta disagree",
        ),
    ],
    ids=short,
)
def test_options_that_do_not_fit_are_refused(read, content, options, cause):
    with pytest.raises(InputError, match=cause):
        list(read(content, **options))


def test_the_rows_before_a_bad_one_are_given_and_it_can_be_skipped(read):
    content, given = "1 2\n3 x\n4\n5 6\n", []
    with pytest.raises(InputError, match=r"line 2.*--skip-bad-rows"):
        given.extend(read(content))
    assert rows_of(given) == [(1, 2, 1)]
    source = read(content, skip_bad_rows=True)
    assert rows_of(source) == [(1, 2, 1), (5, 6, 1)]
    assert "skipped 2 bad row(s)" in source.notes[-1]
    assert "line 2: v is 'x'" in source.notes[-1]


def test_a_quoted_cell_may_run_across_blocks(read, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 32)
    monkeypatch.setattr(formats, "SAMPLE_BYTES", 0)
    content = "u,v,note\n" + "".join(f'{i},{i + 1},"a\n# b\n\nc, d"\n' for i in range(20)) + "x,1,\n"
    given = []
    with pytest.raises(InputError, match="line 82: u is 'x'"):
        given.extend(read(content))
    assert rows_of(given) == [(i, i + 1, 1) for i in range(20)]


def test_the_report_says_how_the_file_was_read(read):
    notes = "\n".join(read("Friends\nwhen;From;To;Rating\n2024-01-01;ann;bo;3\n").notes)
    assert (
        "(text separated by semicolons) as a set graph stream, with the columns time=when, u=From, v=To"
        in notes
    )
    assert "from line 1: 'Friends'" in notes
    assert "left out the column Rating" in notes
    assert not next(iter(read(CSV, names=False))).names


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*nowhere: No such file"):
        sources.read(tmp_path / "nowhere")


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


def test_an_abandoned_source_stops_reading():
    before = threading.active_count()
    batches = read_ahead((Batch.vector([i]) for i in range(10**9)), 4)
    next(batches)
    batches.close()
    assert threading.active_count() <= before


@pytest.mark.parametrize(
    ("name", "edge_count", "triangles"),
    [
        ("facebook_combined.txt", 88_234, 1_612_010),
        ("CA-GrQc.txt", 14_484, 48_260),
        ("Email-Enron.txt", 183_831, 727_044),
        ("as-caida20071105.txt", 53_381, 36_365),
        ("email-Eu-core-temporal.txt.gz", 16_064, 105_461),
        ("soc-sign-bitcoinotc.csv.gz", 21_492, 33_493),
        ("out.sociopatterns-infectious", 2_765, 7_114),
        ("delaunay_n15.graph", 98_274, 65_872),
        ("bcsstk13.mtx", 40_940, 342_300),
    ],
)
def test_real_graphs(data, name, edge_count, triangles):
    batch = Batch.join(list(sources.cleaned(turnsketch.read(data / name))))
    assert len(batch) == edge_count
    for algorithm in ("triangles", "triangles-max-degree", "triangles-exact"):
        assert sketch_of(algorithm, batch).answer().value == triangles


PIECES = [
    *'12a-+,; \t\n\n\n"#%{}[]:.é\0',
    "source",
    "target",
    "delta",
    "add",
    "1e5",
    "2024-01-01",
    '{"u":1',
    '"v":2}',
    "9" * 21,
]
FLAGS = {
    "kind": ["graph", "vector"],
    "columns": ["u,v", "index,op,delta", "u,v,time", "u=source,v=2", ""],
    "window": ["1d", "2"],
    "header": [True, False],
    "separator": ["none", ";", "]", ""],
    "comments": ["none", "^", ""],
    "ids": ["text", "integer"],
    "time_format": ["d", "%Y", "%"],
    "skip_bad_rows": [True],
    "format": ["metis", "jsonl"],
}


def random_input(rng):
    rows = ["".join(rng.choice(PIECES, rng.integers(1, 9))) for _ in range(3)] + ["1 2 3\n", "u,v\n", "a,b\n"]
    options = {
        name: values[rng.integers(len(values))] for name, values in FLAGS.items() if rng.random() < 0.15
    }
    return "".join(rng.choice(rows, rng.integers(1, 5))), options


def test_nonsense_is_read_or_refused_but_never_crashes(read):
    rng, refused = np.random.default_rng(0), 0
    for content, options in [
        ("{}", {}),
        ("[]\n", {"format": "jsonl"}),
        *(random_input(rng) for _ in range(150)),
    ]:
        try:
            list(read(content, **options))
        except InputError:
            refused += 1
    assert 0 < refused < 150
