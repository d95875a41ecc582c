"""What GraphML and GEXF may hold beyond what networkx writes, and what is refused in XML."""

import pytest

from tests.library.sources.formats.graph_rows import declared_vertices, rows
from tests.library.sources.samples import short
from turnsketch import InputError
from turnsketch.base.errors import TooLargeError
from turnsketch.sources.formats.markup import xml_reader

NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
EDGE = '<edge source="a" target="b"/>'
STRAY = '<node id="x"/><edge source="x" target="y"/>'


def graphml(body=EDGE, keys=""):
    return f'<graphml xmlns="{NAMESPACE}" xmlns:y="urn:other">{keys}\n<graph>\n{body}\n</graph></graphml>'


def gexf(edges, before=""):
    return f'<gexf xmlns="http://gexf.net/1.3"><graph>{before}<edges>{edges}</edges></graph></gexf>'


@pytest.mark.parametrize(
    "text",
    [
        f"<graphml><graph>{EDGE}</graph></graphml>",
        f'<g:graphml xmlns:g="{NAMESPACE}"><g:graph><g:edge source="a" target="b"/></g:graph></g:graphml>',
        '\n<!-- <gexf> -->\n<?xml version="1.1"?>\n<?style a?>' + graphml(),
        '<?xml version="1.0" encoding="UTF-16"?>' + graphml(),
        '<!DOCTYPE graphml SYSTEM "graphml.dtd">' + graphml(),
        "<!DOCTYPE graphml [ <!ELEMENT graphml ANY> ]>" + graphml(),
        graphml(EDGE + '<node id="a"/><node id="b"/><node id="a"/>'),
        graphml('<edge xmlns="" source="&#97;" target="&#x62;" y:source="x"/>'),
        graphml('<node id="a"><port name="p"/></node><edge source="a" sourceport="p" target="b"/>'),
        graphml(f'<node id="a"><graph><node id="b"><graph>{EDGE}</graph></node></graph></node>'),
        graphml(f"<edges>{EDGE}</edges>"),
        graphml(
            f"<data>{STRAY}<graph/></data><y:node>{STRAY}</y:node><!-- {STRAY} --><![CDATA[{STRAY}]]>{EDGE}"
        ),
        graphml(f'<edge source="a" target="b"><data key="weight">1{STRAY}</data></edge>'),
        gexf(EDGE, '<nodes><node id="a"><nodes><node id="b" pid="a"/></nodes></node></nodes>'),
    ],
    ids=short,
)
def test_only_the_graphs_own_nodes_and_edges_count(read, tmp_path, text):
    assert rows(read(text)) == [("a", "b", 1)]
    assert declared_vertices(tmp_path / "input.txt") == 2


@pytest.mark.parametrize(
    ("encoding", "name"), [("Shift_JIS", "表示"), ("GB2312", "北京"), ("ISO-8859-2", "Łódź"), ("UTF8", "Zoë")]
)
def test_the_declared_encoding_is_obeyed(read, encoding, name):
    text = f"<?xml version='1.0' encoding='{encoding}'?>" + graphml(f'<edge source="a" target="{name}"/>')
    assert rows(read(text.encode(encoding))) == [("a", name, 1)]
    assert rows(read(text.encode("utf-8-sig"))) == [("a", name, 1)]


def test_a_graphml_weight_comes_from_its_key_or_the_default(read):
    keys = (
        '<key id="n" for="node" attr.name="weight"><default>9</default></key>'
        '<key id="weight" for="edge" attr.name="colour"/>'
        '<key id="w" for="edge" attr.name="Weight"><default>4</default></key>'
    )
    inner = '<graph><edge source="c" target="d"><data key="weight">red</data></edge></graph>'
    text = graphml(f'<edge source="a" target="b">{inner}<data key="w">\n-1.000 </data></edge>', keys)
    assert rows(read(text)) == [("c", "d", 1), ("a", "b", 1)]
    assert rows(read(text.replace("-1.000", "-1.0"), condition="general")) == [("c", "d", 4), ("a", "b", -1)]


def test_every_edge_of_a_dynamic_graph_counts_with_a_note(read):
    weights = '<attvalue for="0" value="2" end="1"/><attvalue for="0" value="3" start="1"/>'
    text = gexf(
        '<edge source="a" target="b" start="1" end="2" weight="5"/>'
        f'<edge source="b" target="c"><spells><spell end="1"/></spells><attvalues>{weights}</attvalues></edge>',
        '<attributes class="edge"><attribute id="0" title="Weight"/></attributes>',
    )
    source = read(text)
    assert rows(source) == [("a", "b", 1), ("b", "c", 1)]
    assert sum("is dynamic" in note for note in source.notes) == 1
    with pytest.raises(InputError, match="more than one weight"):
        rows(read(text, condition="general"))
    assert rows(read(text.replace('"3"', '"2"'), condition="general")) == [("a", "b", 5), ("b", "c", 2)]


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ('<hyperedge><endpoint node="a"/></hyperedge>', "this is a hyperedge"),
        ('<edge from="a" target="b"/>', "this edge has no source"),
    ],
)
def test_what_is_no_edge_is_a_bad_row(read, bad, cause):
    text = '\n<?xml version="1.0"\n?>' + graphml(EDGE * 200 + "\n" + bad)
    with pytest.raises(InputError, match=f"line 6: {cause}"):
        rows(read(text))
    assert rows(read(text, skip_bad_rows=True)) == [("a", "b", 1)] * 200


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE graphml [<!ENTITY e "a">]>' + graphml(), "declares entities"),
        ('<!DOCTYPE gexf [<!ENTITY e SYSTEM "other.xml">]>' + gexf("&e;"), "declares entities"),
        ('<!DOCTYPE graphml [<!ENTITY % e SYSTEM "other.dtd"> %e;]>' + graphml(), "declares entities"),
        (
            '<!DOCTYPE graphml [<!ATTLIST edge target CDATA "b">]>' + graphml(),
            "declares entities or attributes",
        ),
        (
            '<!DOCTYPE graphml SYSTEM "a.dtd">' + graphml('<edge source="a&e;" target="a"/>'),
            "undefined entity",
        ),
        (graphml('<locator href="other.xml"/>'), "never followed"),
        (graphml('<include xmlns="http://www.w3.org/2001/XInclude" href="other.xml"/>'), "never followed"),
        (graphml(f"{EDGE}</graph>\n<graph>"), "line 4: a second graph"),
        (graphml() * 2, "junk after document element"),
        (graphml('<Edge source="a" target="b"/>'), "spells <Edge> as <edge>"),
        (graphml("<edge>"), "line 4: this is not well-formed XML: mismatched tag"),
        ("<graphml></graphml>", "no <graph>"),
        ('<?xml version="1.0" encoding="zlib"?>' + graphml(), "name it with --encoding"),
    ],
    ids=short,
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        rows(read(text))


def test_the_wrong_format_flag_is_told_the_right_one(read):
    with pytest.raises(InputError, match="pass --format gexf"):
        read(gexf(EDGE), format="graphml")
    assert rows(read(gexf(EDGE), format="gexf")) == [("a", "b", 1)]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: graphml("<data>" * 300), "nested deeper"),
        (lambda: graphml(f'<node id="a" note="{"x" * 2**21}"/>'), "a tag or a comment"),
        (lambda: graphml(f'<edge source="a" target="{"x" * 140_000}"/>'), "line 3: an id or a weight"),
        (lambda: graphml(f'<edge><data key="weight">{"1" * 140_000}</data></edge>'), "an id or a weight"),
        (lambda: graphml("".join(f'<a xmlns:{"p" * 999}{n}="u"/>' for n in range(300))), "different names"),
        (lambda: graphml(keys="".join(f'<key id="{n}" attr.name="weight"/>' for n in range(101))), "keys"),
        (lambda: graphml(f'<a xmlns="{"u" * 999}"/>'), "a namespace"),
        (lambda: '<?xml version="1.0"?><!--' + " " * 2**21, "no root element"),
    ],
)
def test_limits(read, monkeypatch, make, message):
    monkeypatch.setattr(xml_reader, "MAX_TOKEN_BYTES", 2**19)
    with pytest.raises(TooLargeError, match=message):
        rows(read(make()))


def test_text_in_data_may_be_of_any_length(read, monkeypatch):
    monkeypatch.setattr(xml_reader, "MAX_TOKEN_BYTES", 2**19)
    text = "x" * 2**21
    assert rows(read(graphml(f"<data>{text}<![CDATA[{text}]]></data>{EDGE}"))) == [("a", "b", 1)]
