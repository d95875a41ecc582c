import gzip
import threading

import networkx as nx
import pytest
from hypothesis import given

from tests.naive import triangles as naive
from tests.streams import edges, rows_of, set_streams, sketch_of
from turnsketch import Batch, InputError, sources
from turnsketch.conditions import StreamType
from turnsketch.sources import blocks, graphs
from turnsketch.sources.source import read_ahead
from turnsketch.sources.writing import as_text

ROWS = [(1, 2, 1), (2, 30, 1), (1, 2, -1)]
TEXT = "1 2 +1\n2 30 +1\n1 2 -1\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "input.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return sources.read(path, **options)

    return read


@pytest.mark.parametrize("block_bytes", [16, blocks.BLOCK_BYTES])
@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.rstrip(),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace(" ", "\t"),
        TEXT.replace(" ", ", "),
        TEXT.replace(" ", ";").replace("\n", ";;\n"),
        TEXT.replace(" ", " \t ").replace("\n", " \n\n  "),
        TEXT.replace("1\n", "1.0\n").replace("-", "−"),
        "source,target,delta\n" + TEXT.replace(" ", ","),
        '"1","2","1"\n"2","30","1"\n"1","2","-1"\n',
        "# one\n% two\n" * 9 + TEXT.replace("\n", " # why\n# more\n"),
        "# café\n".encode("cp1252") + TEXT.encode(),
        *(TEXT.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        gzip.compress(TEXT.encode("utf-16")),
        gzip.compress(TEXT[:9].encode()) + gzip.compress(TEXT[9:].encode()),
    ],
    ids=lambda content: ascii(content)[:14] if content[:1] != b"\x1f" else "gzip",
)
def test_however_it_was_saved(read, monkeypatch, content, block_bytes):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", block_bytes)
    assert rows_of(read(content)) == ROWS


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
        ("", 0),
        ("# nothing", 0),
    ],
)
def test_small_graphs_with_one_right_answer(read, content, triangles):
    content = content.replace("/", "\n")
    for algorithm, source in (
        ("triangles-max-degree", read(content)),
        ("triangles-exact", read(content)),
        ("triangles-bounded-length", sources.cleaned(read(content))),
    ):
        assert sketch_of(algorithm, edges(rows_of(source))).answer().value == triangles


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("1 2\n\n# c\n3 x\n", "line 4: v is 'x', which is not a whole number"),
        ("1 2\n3\n", "line 2: expected 2 columns as in the first row, found 1"),
        ("1 2\n3 4 5\n", "line 2: expected 2 columns as in the first row, found 3"),
        ("1,2\n,4\n", "line 2: u is ''"),
        ("1 2\n1.5 2\n", "line 2: u is '1.5'"),
        ("1 2\n2 18446744073709551616\n", "line 2: v is 18446744073709551616, which does not fit in 64 bits"),
        ("1 2\n1.000 2\n", "line 2: u is '1.000'"),
        ("1 2 1\n1 2 -1\n" * 40 + "4 5 11\n", "line 81: the third column is 11, though nearly all"),
        ("1 2 add\n", "line 1: the third column is 'add'"),
        ("1 2 1\n" * 100_000 + "1 2 5\n", "line 100001: the third column was taken for deltas"),
        ("1 2\n" * 1_200_000 + "oops 2\n", "line 1200001: u is 'oops'"),
        ("5 1\n6 1\n5 -1\n", "looks like deltas: pass --kind vector"),
        ("7" * (5 << 20), "line 1: longer than the limit"),
        (b"PK\x03\x04\0\0\0\0", "not a text file"),
        (gzip.compress(TEXT.encode())[:-6], "damaged or cut off"),
        ("# turnsketch stream 2 kind=graph condition=set\n", "format version 2, newer"),
    ],
    ids=lambda value: ascii(value[:24]) if isinstance(value, str) else "bytes",
)
def test_a_bad_file_is_refused_with_its_line(read, content, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        list(read(content))
    assert "input.txt" in str(refusal.value)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*nowhere: No such file"):
        sources.read(tmp_path / "nowhere")


def test_a_third_column_is_deltas_of_any_size_only_where_counts_add_up(read):
    assert rows_of(read("1 2 5\n1 2 -4\n", condition="strict")) == [(1, 2, 5), (1, 2, -4)]
    weighted = read("1 2 5\n1 2 -4\n")
    assert rows_of(weighted) == [(1, 2, 1), (1, 2, 1)]
    assert "left out" in weighted.notes[1]


def test_vector_files(read):
    source = read("7 -9000000000000000000\n8 2\n", kind="vector")
    assert (rows_of(source), source.type.condition) == ([(7, -9 * 10**18), (8, 2)], "general")
    assert rows_of(read("7\n8\n", kind="vector")) == [(7, 1), (8, 1)]


@given(set_streams())
def test_cleaning_keeps_exactly_the_updates_that_change_the_set(stream):
    live, expected = set(), []
    for u, v, delta in stream:
        if u != v and delta != 0 and (frozenset((u, v)) in live) != (delta > 0):
            live ^= {frozenset((u, v))}
            expected.append((u, v, 1 if delta > 0 else -1))
    source = sources.cleaned(sources.Source(StreamType.of("graph", None), edges(stream).split(17)))
    assert (rows_of(source), source.type.condition) == (expected, "binary")


def test_cleaning_a_vector_carries_on_from_earlier_batches():
    source = sources.Source(StreamType.of("vector", "set"), [Batch.vector([1, 2, 3, 4], [1, -1, -1, 1])])
    assert rows_of(sources.cleaned(source, [Batch.vector([1, 2])])) == [(2, -1), (4, 1)]
    assert "1 repeated insertions and 1 deletions of absent items" in source.notes[-1]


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
    batches = read_ahead(Batch.vector([i]) for i in range(10**9))
    next(batches)
    batches.close()
    assert threading.active_count() <= before


@pytest.mark.parametrize(
    ("name", "triangles"),
    [
        ("facebook_combined.txt", 1_612_010),
        ("CA-GrQc.txt", 48_260),
        ("Email-Enron.txt", 727_044),
        ("as-caida20071105.txt", 36_365),
        ("email-Eu-core-temporal.txt.gz", 105_461),
    ],
)
def test_real_graphs(data, name, triangles):
    batch = Batch.join(list(sources.read(data / name)))
    for algorithm in ("triangles-max-degree", "triangles-exact"):
        assert sketch_of(algorithm, batch).answer().value == triangles
