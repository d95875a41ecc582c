"""Text in languages that no format reads, and that would be misread as a table."""

_XML_PROLOG = rb"(?s:\s+|<!--.*?-->|<\?.*?\?>|<!DOCTYPE[^>]*+>)*+"
_XGMML = _XML_PROLOG + rb"<graph\s[^>]*(?i:xgmml)|(?s:.{0,200})<!DOCTYPE graph[^>]{0,200}(?i:xgmml)"
_XML_NAME = rb"[\w:.-]++"
_TAG_WITH_ATTRIBUTE = rb"<%b\s++%b\s*+=\s*+[\"']" % (_XML_NAME, _XML_NAME)
_WHOLE_ELEMENT = rb"<(?P<inner>%b)>[^<\n]*+</(?P=inner)>" % _XML_NAME
_PLAIN_TAGS = rb"(?:<%b>\s*+)" % _XML_NAME
# Plain tags are not enough, since names may be written in angle brackets, as in `<ann> <bo>` and `<s>`.
_XML = rb"\s*+(?:<(?:\?xml|!--|graphml|gexf|(?i:!DOCTYPE|html))|%b*+%b|%b+?%b)" % (
    _PLAIN_TAGS,
    _TAG_WITH_ATTRIBUTE,
    _PLAIN_TAGS,
    _WHOLE_ELEMENT,
)
_LATE_XML_GRAPH = rb"(?:.*\n)+?[ \t]*(?:<\?xml.*?>)?<(?:graphml|gexf)[\s>]"
_DOT_GAP = rb"(?:\s+|(?:#|//).*|/\*(?s:.*?)\*/)*+"  # Spaces and comments.
_DOT_NAME = rb'(?:\s*+"[^"]*+"|\s++[\w.\x80-\xff]++)'
_DOT = _DOT_GAP + rb"(?i:(?:strict\s+)?(?:di)?graph)" + _DOT_NAME + rb"?" + _DOT_GAP + rb"\{"
UNREADABLE_TEXTS = {
    _XGMML: "XGMML: export the network as GraphML, or its edges as a table",
    _XML: "XML or HTML that is not read as GraphML or GEXF: export its edges as a table",
    _LATE_XML_GRAPH: "GraphML or GEXF with other lines before it: remove those",
    _DOT: "in Graphviz's DOT language: convert it to GML, as `gv2gml` does",
    _DOT_GAP + rb"LEDA\.GRAPH\s": "a graph in LEDA's own format: save it as GML",
}
"""How each of them begins, and what its user is told that it is."""
