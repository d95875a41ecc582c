"""Files as users have them: each reads like a clean one, or is refused with the cause and the way out."""

import gzip
import lzma
import threading

import numpy as np
import polars as pl
import pytest
import zstandard

import turnsketch
from tests.library.sources.samples import TEXT, parquet, short
from tests.streams import edges, rows_of, sketch_of
from turnsketch import Batch, InputError, sources
from turnsketch.base.read_ahead import read_ahead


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
        ("%%MatrixMarket matrix array real general\n2 2\n5\n", "fewer values than the matrix"),
        ("4 5\n2 3 4\n1 3\n1 2\n1\n", "states 5 edges but has 4"),
        ('{"u": 1, "v": 2}\n{"u": 1, "v": \n', "line 2: this is not a JSON object"),
        (
            '{"u": 1, "v": 2}\n' * 20_000 + '{"u": 1, "v": 2, "op": "-"}\n',
            "line 20001: the first rows have no column 'op'",
        ),
        ('[\n  {"u": 1, "v": 2},\n', "line 2: this is not JSON, or it is cut off"),
        (parquet(u=[1, None], v=[2, 3]), "row 2: u is missing"),
        (parquet(u=[1], v=[2])[:-9], "Parquet file that is damaged"),
        ("7" * (21 << 20), "line 1: longer than the limit"),
        (b"PK\x03\x04\0\0\0\0", "archive that is damaged or cut off"),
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
