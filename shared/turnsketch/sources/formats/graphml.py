"""GraphML: XML in which a <graph> holds <node> and <edge> elements, and any of those may hold a graph in turn.

Nested graphs are read as one. Ports and directions are passed over.
"""

from turnsketch.base.errors import TooLargeError
from turnsketch.sources.formats.common.file_format import FileFormat
from turnsketch.sources.formats.common.head import FileHead
from turnsketch.sources.formats.common.table import CellTable
from turnsketch.sources.formats.gexf import GexfReader
from turnsketch.sources.formats.markup import xml_text
from turnsketch.sources.formats.markup.xml_reader import Attributes, XmlGraphReader

_MAX_WEIGHT_KEYS = 100


class _GraphmlReader(XmlGraphReader):
    description = "GraphML"
    root = "graphml"
    namespace_mark = "graphml.graphdrawing.org"

    def __init__(self, head: FileHead, text: xml_text.XmlText) -> None:
        super().__init__(head, text)
        # networkx declares a key for each type of number, and Neo4j may declare none.
        self._weight_keys = {"weight"}
        self._default_weight: str | None = None

    def enter(self, name: str, attributes: Attributes) -> bool:
        parent = self.path[-1]
        if name in ("data", "default"):
            is_weight = parent == "key" or (parent == "edge" and attributes.get("key") in self._weight_keys)
            if is_weight:
                self.keep_text()
            return is_weight
        if name == "key":
            return self._declares_weight(attributes)
        if name == "locator":
            self.refuse_link()
        if name == "hyperedge":
            self.add_bad_row("this is a hyperedge, which may join any number of nodes, and not an edge")
        return name not in ("desc", "hyperedge")

    def leave(self, name: str) -> None:
        if name == "default":
            self._default_weight = self.kept_text() or None
        elif name == "data" and (weight := self.kept_text()) and self.path[-1] == "edge":
            self.open_edges[-1].add_weight(weight)
        elif name == "edge" and self.open_edges[-1].weight is None:
            self.open_edges[-1].weight = self._default_weight

    def _declares_weight(self, attributes: Attributes) -> bool:
        key, owner = attributes.get("id", ""), attributes.get("for", "all")
        meaning = attributes.get("attr.name", key).lower()
        if owner == "node" and (meaning in ("label", "name") or "yfiles.type" in attributes):
            self.note_unused_labels()
        if owner not in ("edge", "all"):
            return False
        if meaning != "weight":
            self._weight_keys.discard(key)
            return False
        self._weight_keys.add(key)
        if len(self._weight_keys) > _MAX_WEIGHT_KEYS:
            raise TooLargeError(f"{self.where}: more than the limit of {_MAX_WEIGHT_KEYS} keys are weights")
        return True


def _recognises(head: FileHead) -> bool:
    """XML whose root is not in the first bytes, as from a slow pipe, is taken too, and told apart once opened."""
    root = xml_text.root_name(head)
    return root == _GraphmlReader.root if root else xml_text.starts_as_xml(head)


def _open(head: FileHead) -> CellTable:
    text = xml_text.text_of(head)
    is_gexf = text.root == GexfReader.root and not head.options.format
    return (GexfReader if is_gexf else _GraphmlReader)(head, text).table()


FORMAT = FileFormat(name="graphml", recognises=_recognises, open=_open)
