"""GraphML, GEXF and GML: what they share, checked against the files that networkx writes."""

import gzip
import io
import os
import random
import threading

import networkx as nx
import pytest

import turnsketch
from tests.library.sources.formats.graph_rows import declared_vertices, rows
from turnsketch import InputError
from turnsketch.sources.files import blocks
from turnsketch.sources.files.opening import InputFile
from turnsketch.sources.formats.common import head
from turnsketch.sources.formats.markup import parts, xml_reader

WRITERS = {"graphml": nx.write_graphml_xml, "gexf": nx.write_gexf, "gml": nx.write_gml}
NAMES = [
    "7",
    "007",
    "7.0",
    "-3",
    "ann",
    " ann",
    "Zoë",
    "東京",
    "a&b",
    "<node>",
    'say "]"',
    "# [",
    "c:\\",
    "NA",
    "😀",
]
each_format = pytest.mark.parametrize("format", WRITERS)


def written(graph, format):
    WRITERS[format](graph, file := io.BytesIO())
    return file.getvalue()


def random_graph(seed):
    rng = random.Random(seed)
    graph = rng.choice([nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])()
    names = rng.sample(NAMES, rng.randint(1, len(NAMES)))
    graph.add_nodes_from(names, remark="edge [ source 1 target 2 ] <edge source='1' target='2'/>")
    for _ in range(rng.randrange(30)):
        weight = rng.choice([{}, {"weight": rng.randint(-3, 3)}, {"weight": 2.0}])
        graph.add_edge(rng.choice(names), rng.choice(names), **weight)
    return graph


@pytest.fixture
def small_blocks(monkeypatch):
    for module, limit in (blocks, "BLOCK_BYTES"), (xml_reader, "BLOCK_BYTES"), (head, "HEAD_BYTES"):
        monkeypatch.setattr(module, limit, 97)
    monkeypatch.setattr(parts, "SAMPLE_BYTES", 1)


@each_format
@pytest.mark.parametrize("seed", range(8))
def test_a_graph_comes_back_as_networkx_wrote_it(read, tmp_path, request, format, seed):
    if seed % 2:
        request.getfixturevalue("small_blocks")
    graph = random_graph(seed)
    content, edges = written(graph, format), list(graph.edges(data="weight", default=1))
    assert rows(read(content)) == [(u, v, 1) for u, v, _ in edges]
    assert rows(read(content, condition="general")) == edges
    assert declared_vertices(tmp_path / "input.txt") == len(graph)


@each_format
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace("\n", " ").strip().encode(),
        lambda text: ("\n \n" + text).encode("utf-8-sig"),
        lambda text: text.encode("cp1252"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("utf-32"),
        lambda text: gzip.compress(text.encode("utf-16")),
    ],
)
def test_however_it_was_saved(read, format, save):
    text = written(nx.Graph([("Zoë", "Zoé")]), format).decode().replace("&#235;", "ë")
    assert rows(read(save(text))) == [("Zoë", "Zoé", 1)]


@each_format
def test_the_encoding_flag_is_obeyed(read, format):
    text = written(nx.Graph([("a", "ZZ")]), format).decode().replace("ZZ", "Юля")
    assert rows(read(text.encode("koi8-r"), encoding="koi8-r")) == [("a", "Юля", 1)]


@each_format
def test_a_file_that_is_cut_off_anywhere_is_refused(read, format):
    content = written(nx.path_graph(3), format).rstrip()
    for end in [*range(9, len(content), 7), len(content) - 1]:
        with pytest.raises(InputError, match="cut off"):
            rows(read(content[:end]))


@each_format
def test_a_pipe_that_gives_a_line_at_a_time(tmp_path, monkeypatch, format):
    lines = iter(written(nx.path_graph(3), format).splitlines(keepends=True))
    monkeypatch.setattr(InputFile, "_read_stored", lambda *_: next(lines, b""))
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = threading.Thread(target=pipe.write_bytes, args=[b""])
    writer.start()
    assert rows(turnsketch.read(pipe)) == [("0", "1", 1), ("1", "2", 1)]
    writer.join()


@each_format
def test_a_bad_weight_is_a_bad_row_only_where_weights_count(read, format):
    content = written(nx.Graph([(1, 2, {"weight": 5}), (2, 3, {"weight": 98765})]), format)
    edge_start = content.rfind(b"edge [" if format == "gml" else b"<edge ")
    line = content.count(b"\n", 0, edge_start) + 1
    content = content.replace(b"98765", b"NAN")
    assert rows(read(content)) == [("1", "2", 1), ("2", "3", 1)]
    with pytest.raises(InputError, match=f"line {line}: delta is 'NAN'"):
        rows(read(content, condition="general"))


@each_format
def test_nodes_are_still_counted_when_their_ids_are_too_many(tmp_path, monkeypatch, small_blocks, format):
    monkeypatch.setattr(parts, "_MAX_IDS_REMEMBERED", 5)
    graph = nx.path_graph(20)
    graph.add_nodes_from(range(30))
    (tmp_path / "graph").write_bytes(written(graph, format))
    assert declared_vertices(tmp_path / "graph") == 30


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<?xml version="1.0"?>\n<rows><row/></rows>', "XML or HTML"),
        ("<!doctype html>\n<p>Not found", "XML or HTML"),
        ("<rows>\n<row>\n<u>1</u> <v>2</v>\n</row>\n</rows>", "XML or HTML"),
        ('<rows>\n<row u="1" v="2"/>\n</rows>', "XML or HTML"),
        ('<?xml version="1.0"?>\n<graph label="a" xmlns="http://www.cs.rpi.edu/XGMML"/>', "XGMML"),
        ("saved 1 graph\n<graphml>\n<graph/>\n</graphml>", "other lines before it"),
        ("graph {\na -- b\n}", "DOT"),
        ('/* made\nby hand */\nstrict digraph "my graph"\n{\na -> b;\n}', "DOT"),
        ("#header section\nLEDA.GRAPH\nvoid\nint\n", "LEDA"),
    ],
)
def test_other_languages_are_refused_by_name(read, text, message, encoding):
    with pytest.raises(InputError, match=message):
        read(text.encode(encoding))


@pytest.mark.parametrize(
    "text", ["<ann> <bo>\n<bo> <cy>\n", "<s> </s>\n<s> a\n", "graph node\nedge graph\n", "a b\ngraph [1]\n"]
)
def test_names_that_only_look_like_markup_are_still_a_table(read, text):
    assert rows(read(text, header=False)) == [(*line.split(), 1) for line in text.splitlines()]
