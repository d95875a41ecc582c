"""GEXF, Gephi's format: XML in which a <graph> holds lists of <node> and <edge> elements.

The nodes of a hierarchy are read as one graph. Directions, and the times of a dynamic graph, are passed over.
"""

from turnsketch.sources.formats.common.file_format import FileFormat
from turnsketch.sources.formats.common.head import FileHead
from turnsketch.sources.formats.markup import xml_text
from turnsketch.sources.formats.markup.xml_reader import Attributes, XmlGraphReader

_TIME_ATTRIBUTES = {"start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals"}
_TIME_ELEMENTS = "spells", "slices"
_ELEMENTS_WITHOUT_EDGES = "meta", "attribute", "attvalue", *_TIME_ELEMENTS


class GexfReader(XmlGraphReader):
    description = "GEXF"
    root = "gexf"
    namespace_mark = "gexf"

    def __init__(self, head: FileHead, text: xml_text.XmlText) -> None:
        super().__init__(head, text)
        self._declares_for_edges = False
        self._weight_key: str | None = "weight"
        """The id of the attribute that holds weights, for edges that do not have theirs in the tag."""

    def enter(self, name: str, attributes: Attributes) -> bool:
        if name == "edge":
            self.open_edges[-1].weight = attributes.get("weight", "").strip() or None
        elif name == "node" and attributes.get("label", "") not in ("", attributes.get("id")):
            self.note_unused_labels()
        elif name == "attributes":
            self._declares_for_edges = attributes.get("class") == "edge"
        elif name == "attribute" and self._declares_for_edges:
            if attributes.get("title", "").lower() == "weight":
                self._weight_key = attributes.get("id")
        elif name == "attvalue" and self.open_edges:
            # The first version of the format has `id` in place of `for`.
            is_weight = attributes.get("for", attributes.get("id")) == self._weight_key
            if is_weight and (weight := attributes.get("value", "").strip()):
                self.open_edges[-1].add_weight(weight)

        if name in _TIME_ELEMENTS or (
            name in ("node", "edge") and not _TIME_ATTRIBUTES.isdisjoint(attributes)
        ):
            self.note_once("the graph is dynamic, and every edge counts, whenever it starts or ends")
        return name not in _ELEMENTS_WITHOUT_EDGES

    def leave(self, name: str) -> None:
        """All that GEXF says of an edge is in attributes, so nothing is left to do at the end of an element."""


FORMAT = FileFormat(
    name="gexf",
    recognises=lambda head: xml_text.root_name(head) == GexfReader.root,
    open=lambda head: GexfReader(head, xml_text.text_of(head)).table(),
)
