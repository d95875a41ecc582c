"""Walks through the elements of an XML graph with expat, in bounded memory and without any entity."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import ClassVar, NoReturn
from xml.parsers import expat

from turnsketch.base.errors import InputError, TooLargeError
from turnsketch.sources.files.blocks import BLOCK_BYTES
from turnsketch.sources.formats.common.head import FileHead
from turnsketch.sources.formats.common.table import SHOWN_LENGTH, CellTable
from turnsketch.sources.formats.markup.parts import (
    MAX_CELL_LENGTH,
    MAX_DEPTH,
    MAX_TOKEN_BYTES,
    Edge,
    Part,
    graph_table,
    long_cell_error,
)
from turnsketch.sources.formats.markup.xml_text import XmlText

Attributes = Mapping[str, str]

_MAX_VOCABULARY = 256 << 10
"""The most characters in all the different names of elements, attributes and namespaces, which expat keeps."""
_MAX_NAMESPACE_LENGTH = 512
"""A namespace is written once but copied for each element, so a long one would make a small file slow."""
_INCLUSION = "http://www.w3.org/2001/XInclude include"
_GRAPH_ROOTS = "graphml", "gexf"


class XmlGraphReader(ABC):
    """Reads one document. It finds the graphs, nodes and edges, and a subclass handles the format's other elements.

    Elements of another namespace are passed over with all that is in them.
    """

    description: ClassVar[str]
    root: ClassVar[str]
    namespace_mark: ClassVar[str]
    """What every version of the format's namespace contains."""

    def __init__(self, head: FileHead, text: XmlText) -> None:
        self._head, self._chunks = head, text.chunks
        self._part = Part()
        self.path: list[str] = []
        """The names of the open elements, down to the first that is passed over."""
        self.open_edges: list[Edge] = []
        """The edges whose elements are open. There can be several, since an edge may hold a graph."""
        self._depth_passed_over = 0
        self._root_namespace = ""
        self._has_graph = False
        self._notes: set[str] = set()
        self._text, self._is_keeping_text = "", False
        self._vocabulary: dict[str, str] = {}
        self._parser = expat.ParserCreate("utf-8", " ", self._vocabulary)
        self._parser.StartElementHandler = self._start_element
        self._parser.EndElementHandler = self._end_element
        self._parser.EntityDeclHandler = self._parser.AttlistDeclHandler = self._refuse_declaration
        self._parser.StartNamespaceDeclHandler = (
            self._check_namespace
        )  # This also puts prefixes in the vocabulary.
        self._parser.buffer_text = True

    @abstractmethod
    def enter(self, name: str, attributes: Attributes) -> bool:
        """Handle the start of an element, whose parent is last in `path`. Return whether to look inside it."""

    @abstractmethod
    def leave(self, name: str) -> None:
        """Handle the end of an element that was looked into."""

    def table(self) -> CellTable:
        return graph_table(self._head.name, self.description, self._parts())

    @property
    def where(self) -> str:
        return f"{self._head.name}, line {self._parser.CurrentLineNumber}"

    def note_once(self, text: str) -> None:
        if text not in self._notes:
            self._notes.add(text)
            self._head.note(text)

    def note_unused_labels(self) -> None:
        self.note_once("the vertices are named by their ids, not by their labels")

    def add_bad_row(self, fault: str) -> None:
        self._part.edges.append(Edge(self._parser.CurrentLineNumber, fault=fault))

    def keep_text(self) -> None:
        """Gather text, and pass over any elements in it, until `kept_text` is called."""
        self._text, self._is_keeping_text = "", True
        self._parser.CharacterDataHandler = self._add_text

    def kept_text(self) -> str:
        self._parser.CharacterDataHandler, self._is_keeping_text = None, False
        return self._text.strip()

    def _parts(self) -> Iterator[Part]:
        given = parsed = 0
        for chunk in self._chunks:
            for start in range(0, len(chunk), BLOCK_BYTES):
                text = chunk[start : start + BLOCK_BYTES]
                self._part = Part(len(text))
                self._parse(text)
                given, parsed = given + len(text), max(parsed, self._parser.CurrentByteIndex)
                self._check_held(given - parsed)
                yield self._part
        self._part = Part()
        self._parse(b"", is_last=True)
        yield self._part

    def _parse(self, text: bytes, *, is_last: bool = False) -> None:
        try:
            self._parser.Parse(text, is_last)
        except expat.ExpatError as error:
            cause = f"this is not well-formed XML: {expat.ErrorString(error.code)}"
            if is_last and (self.path or not self._has_graph):
                cause = "the file ends before its last closing tag: is it cut off?"
            raise InputError(f"{self._head.name}, line {error.lineno}: {cause}") from None

    def _check_held(self, unparsed_bytes: int) -> None:
        if unparsed_bytes > MAX_TOKEN_BYTES:
            raise TooLargeError(
                f"{self.where}: a tag or a comment is longer than the limit of {MAX_TOKEN_BYTES >> 20} MiB"
            )
        if sum(len(name or "") for name in self._vocabulary) > _MAX_VOCABULARY:
            raise TooLargeError(
                f"{self.where}: the different names of elements and attributes "
                f"take more than the limit of {_MAX_VOCABULARY >> 10} KiB"
            )

    def _start_element(self, full_name: str, attributes: Attributes) -> None:
        if len(self.path) + self._depth_passed_over >= MAX_DEPTH:
            raise TooLargeError(f"{self.where}: elements are nested deeper than the limit of {MAX_DEPTH}")
        if self._depth_passed_over or self._is_keeping_text:
            self._depth_passed_over += 1
            return
        namespace, _, name = full_name.rpartition(" ")
        if not self.path:
            self._check_root(name)
            self._root_namespace = namespace
        elif full_name == _INCLUSION:
            self.refuse_link()
        if namespace in (self._root_namespace, "") or self.namespace_mark in namespace:
            self._start_graph_element(name, attributes)
            if not self.path or self.enter(name, attributes):
                self.path.append(name)
                return
        self._depth_passed_over = 1

    def _start_graph_element(self, name: str, attributes: Attributes) -> None:
        if name == "edge":
            line = self._parser.CurrentLineNumber
            self.open_edges.append(Edge(line, attributes.get("source"), attributes.get("target")))
        elif name == "node":
            self._part.nodes.append(attributes.get("id"))
        elif name == "graph" and "graph" not in self.path:
            if self._has_graph:
                raise InputError(f"{self.where}: a second graph starts here. Save each in a file of its own")
            self._has_graph = True
        elif name.lower() in ("edge", "node"):
            raise InputError(f"{self.where}: {self.description} spells <{name}> as <{name.lower()}>")

    def _end_element(self, _: str) -> None:
        if self._depth_passed_over:
            self._depth_passed_over -= 1
            return
        name = self.path.pop()
        self.leave(name)
        if name == "edge":
            self._part.edges.append(self.open_edges.pop())
        elif not self.path and not self._has_graph:
            raise InputError(f"{self._head.name} is {self.description} with no <graph> in it")

    def _add_text(self, text: str) -> None:
        self._text += text
        if len(self._text) > MAX_CELL_LENGTH:
            raise long_cell_error(self.where)

    def _check_namespace(self, _: str | None, namespace: str | None) -> None:
        if len(namespace or "") > _MAX_NAMESPACE_LENGTH:
            raise TooLargeError(
                f"{self.where}: a namespace is longer than the limit of {_MAX_NAMESPACE_LENGTH} characters"
            )

    def _check_root(self, name: str) -> None:
        if name != self.root:
            advice = f"pass --format {name}" if name in _GRAPH_ROOTS else "export its edges as a table"
            raise InputError(
                f"{self._head.name} is XML with the root <{name[:SHOWN_LENGTH]}>, not {self.description}: {advice}"
            )

    def refuse_link(self) -> NoReturn:
        raise InputError(
            f"{self.where}: a part of the graph is in another file, and links are never followed"
        )

    def _refuse_declaration(self, *_: object) -> NoReturn:
        raise InputError(
            f"{self.where}: the DOCTYPE declares entities or attributes, which are never filled in. "
            "Save the file without them"
        )
