"""What GML may hold beyond what networkx writes, and how its vertices are named."""

import pytest

from tests.library.sources.formats.graph_rows import declared_vertices, rows
from tests.library.sources.samples import short
from turnsketch import InputError
from turnsketch.base.errors import TooLargeError
from turnsketch.sources.files import blocks
from turnsketch.sources.formats.common import head
from turnsketch.sources.formats.markup import gml_labels, gml_parser

EDGE = "edge [ source 1 target 2 ]"


def labelled(*labels, edges=EDGE):
    nodes = "".join(f'node [ id {number} label "{label}" ]\n' for number, label in enumerate(labels, 1))
    return f"graph [\n{nodes}{edges}\n]"


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 8)
    monkeypatch.setattr(head, "HEAD_BYTES", 64)


@pytest.mark.parametrize(
    "text",
    [
        "graph[edge[target 2 source 1]]",
        f'Creator "someone [ on\nFriday"\nVersion 2.2\ngraph\n[\n{EDGE}\n]',
        f"Settings [ zoom 2 ]\ngraph [\n directed 1 {EDGE} ]",
        f'# a " and a ]\ngraph [ # edge [ source 3 target 4 ]\n{EDGE} ] # the end',
        f'graph [ comment "\n# ]\n\nedge [ source 3 target 4 ]\n" {EDGE} ]',
        f'graph [ comment "a \\"quoted ]\\" word" folder "c:\\" {EDGE} other "c:\\"\n]',
        "graph [ edge [ graphics [ source 8 id 9 node [ id 7 ] ] source\n1\ntarget\n2 ] ]",
        f"graph [ id 5 {EDGE} node [ graphics [ id 9 label 4 ] id 1 ] node [ id 2 weight -INF ] ]",
        'graph [ node [ id 001 ] node [ id "2" ] edge [ source +1 target 2.0 ] ]',
    ],
    ids=short,
)
def test_only_the_graphs_own_nodes_and_edges_count(read, tmp_path, small_blocks, text):
    assert rows(read(text)) == [("1", "2", 1)]
    assert declared_vertices(tmp_path / "input.txt") == 2


def test_ids_may_be_words_and_strings(read):
    text = 'graph [ edge [ source 7 target "007" ] edge [ source A target -04 ] ]'
    assert rows(read(text)) == [("7", "007", 1), ("A", "-4", 1)]


def test_the_weight_may_be_called_value(read):
    text = "graph [ edge [ source 1 target 2 value -1 ] edge [ source 2 target 3 value 9 weight 4 ] ]"
    assert rows(read(text)) == [("1", "2", 1), ("2", "3", 1)]
    assert rows(read(text, condition="general")) == [("1", "2", -1), ("2", "3", 4)]


def test_labels_name_the_vertices_unless_ids_are_asked_for(read, small_blocks):
    text = f'graph [\n{EDGE}\nnode [ id 1 label "R&amp;D&copy" ]\nnode [ id 2 label 1 ]\n]'
    assert rows(read(text)) == [("R&D&copy", "1", 1)]
    assert rows(read(text, ids="integer")) == [("1", "2", 1)]


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        (["ann", "bo", "ann"], "several nodes have the label 'ann'"),
        (["é", "e&#769;"], "several nodes have the label"),
        (["2", ""], "some nodes have no label"),
        (["ann", "gml-id:3"], "a label starts with"),
        (list("abcde"), "too many"),
    ],
)
def test_labels_that_will_not_do_give_way_to_ids(read, monkeypatch, labels, cause):
    monkeypatch.setattr(gml_labels, "MAX_LABELS", 4)
    source = read(labelled(*labels))
    assert rows(source) == [("1", "2", 1)]
    assert any(cause in note for note in source.notes)


def test_a_node_that_comes_late_is_never_taken_for_an_earlier_one(read, tmp_path, monkeypatch, small_blocks):
    monkeypatch.setattr(gml_labels, "MAX_WAITING_BYTES", 0)
    late = '\nnode [ id 3 label "ann" ]\nedge [ source 3 target 2 ]'
    source = read(labelled("ann", "3", edges=EDGE + " " * 99 + late))
    assert rows(source) == [("ann", "3", 1), ("gml-id:3", "3", 1)]
    assert any("named by its id" in note for note in source.notes)
    assert declared_vertices(tmp_path / "input.txt") == 3


def test_edges_in_another_list_are_left_out_with_a_note(read):
    source = read(f"graph [ {EDGE} node [ id 1 graph [ edge [ source 3 target 4 ] ] ] ]")
    assert rows(source) == [("1", "2", 1)]
    assert any("left out" in note for note in source.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"graph [ {EDGE} ]\ngraph [ ]", "line 2: a second graph"),
        (f"graph [ directed 0 ]\n{EDGE}", "line 2: this edge is outside"),
        (f"graph [ {EDGE} ]\n]", "line 2: GML needs a key here"),
        ('graph [ a "\n\n"\nedge [ source 1 target ] ]', "line 4: the key 'target' has no value"),
        ('graph [ a "\n\n"\nedge [ source 1 ] ]', "line 4: this edge has no target"),
        ("graph [ edge [ source 1 target 2 source 3 target 4 ] ]", "more than one source"),
        ("graph [ node [ id 1 id 2 ] ]", "two ids"),
        ('graph [\nlabel "open\n]\n', "line 2: this string has no closing quote"),
        ('Creator "someone"\nVersion 1\n', "cut off"),
        (f"saved my graph\ngraph [ {EDGE} ]", "GML needs a key here"),
    ],
    ids=short,
)
def test_refusals(read, small_blocks, text, message):
    with pytest.raises(InputError, match=message):
        rows(read(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [("graph [ " + "a [ " * 300, "nested deeper"), ('graph [ label "' + "x\n" * 99, "a string is longer")],
    ids=short,
)
def test_limits(read, monkeypatch, text, message):
    monkeypatch.setattr(gml_parser, "MAX_TOKEN_BYTES", 99)
    with pytest.raises(TooLargeError, match=message):
        rows(read(text))
