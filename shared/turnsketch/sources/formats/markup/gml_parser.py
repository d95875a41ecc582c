"""Finds the nodes and edges in GML, a block of lines at a time."""

import re
from collections.abc import Callable, Iterable, Iterator

from turnsketch.base.errors import InputError, TooLargeError
from turnsketch.sources.files.blocks import Block
from turnsketch.sources.formats.common.table import SHOWN_LENGTH
from turnsketch.sources.formats.markup.parts import MAX_DEPTH, MAX_TOKEN_BYTES, SEVERAL_WEIGHTS, Edge, Part

# GML has no escapes, so a string may end in a backslash. Yet some programs write a quote in a string as \".
# Such a quote ends the string only if what follows it on the line could follow a value.
_AFTER_VALUE = r'[ \t]*+[\n\]]|[ \t]++\w++[ \t]++[-+\d"\[]'
_STRING = rf'"(?:[^"\\]++|\\\\|\\"(?!{_AFTER_VALUE})|\\)*+"'
_TOKEN = re.compile(rf'[^\s\[\]"#]++|[\[\]]|{_STRING}|#.*|"')
"""A word, a bracket, a string, a comment, or the quote of a string that goes on in the next block."""
_WHOLE_NUMBER = re.compile(r"(?:\+|(?P<minus>-))?(?P<digits>[0-9]++)(?:\.0*+)?")

_KEYS_READ = {"id", "label", "source", "target", "weight", "Weight", "value"}
_ITEM_DEPTH = 2
"""The keys of a node or an edge are inside two lists: its own and the graph's."""


class GmlParser:
    """Reads one file. Only the lists `node` and `edge` that lie directly in the list `graph` count."""

    def __init__(self, name: str, note: Callable[[str], None]) -> None:
        self._name, self._note = name, note
        self._path: list[str] = []
        """The keys of the open lists, in lower case."""
        self._key: str | None = None
        """The key whose value comes next."""
        self._has_graph = self._has_inner_edges = False
        self._values: dict[str, str] = {}
        """The values in the open node or edge, as they are written."""
        self._repeated_keys: set[str] = set()
        self._item_line = 0
        self._part = Part()
        self._text, self._place, self._line = "", 0, 1
        """The text being parsed, a place in it, and the number of the line at that place."""

    def parts(self, blocks: Iterable[Block]) -> Iterator[Part]:
        open_string = ""
        for block in blocks:
            self._text, self._place = open_string + block.text.decode(), 0
            self._line = block.first_line - open_string.count("\n")
            self._part = Part(len(block.text))
            end = self._parse()
            open_string = self._text[end:]
            if len(open_string) > MAX_TOKEN_BYTES:
                raise TooLargeError(
                    f"{self._where(end)}: a string is longer than the limit of {MAX_TOKEN_BYTES >> 20} MiB"
                )
            yield self._part
        if open_string:
            start = self._where(len(self._text) - len(open_string))
            raise InputError(f"{start}: this string has no closing quote: is the file cut off?")
        if self._path or self._key:
            end_line = self._where(max(len(self._text) - 1, 0))
            raise InputError(f"{end_line}: the file ends before its last `]`: is it cut off?")
        if not self._has_graph:
            raise InputError(f"{self._name} has no list `graph [ ... ]`, as GML has: is it cut off?")

    def _parse(self) -> int:
        """Parse the text up to its end, or up to a string that it does not close. Returns that place."""
        path, key = self._path, self._key
        end = len(self._text)
        for found in _TOKEN.finditer(self._text):
            token = found[0]
            if token[0] == "#":
                continue
            if token == '"':
                end = found.start()
                break
            if key is None:
                if token == "]" and path:
                    self._close_list()
                elif token[0].isalpha() or token[0] == "_":
                    key = token
                else:
                    shown = token[:SHOWN_LENGTH]
                    raise InputError(f"{self._where(found.start())}: GML needs a key here, not {shown!r}")
                continue
            if token == "[":
                self._open_list(key[:SHOWN_LENGTH].lower(), found.start())
            elif token == "]":
                raise InputError(f"{self._where(found.start())}: the key {key[:SHOWN_LENGTH]!r} has no value")
            elif key in _KEYS_READ and len(path) == _ITEM_DEPTH:
                self._keep_value(key, token)
            key = None
        self._key = key
        return end

    def _keep_value(self, key: str, value: str) -> None:
        if self._values.setdefault(key, value) != value:
            self._repeated_keys.add(key)

    def _open_list(self, key: str, place: int) -> None:
        path = self._path
        if len(path) == 1:
            self._values, self._repeated_keys, self._item_line = {}, set(), self._line_at(place)
        elif not path and key == "graph":
            if self._has_graph:
                raise InputError(
                    f"{self._where(place)}: a second graph starts here. Save each in a file of its own"
                )
            self._has_graph = True
        elif not path and key in ("node", "edge"):
            raise InputError(f"{self._where(place)}: this {key} is outside the list `graph [ ... ]`")
        elif len(path) >= MAX_DEPTH:
            raise TooLargeError(
                f"{self._where(place)}: lists are nested deeper than the limit of {MAX_DEPTH}"
            )
        elif key == "edge" and not self._has_inner_edges:
            self._has_inner_edges = True
            self._note(f"{self._where(place)}: edges inside another list than the graph's own are left out")
        path.append(key)

    def _close_list(self) -> None:
        key = self._path.pop()
        if len(self._path) != 1 or self._path[0] != "graph":
            return
        if key == "edge":
            self._part.edges.append(self._edge())
        elif key == "node":
            if "id" in self._repeated_keys:
                raise InputError(f"{self._name}, line {self._item_line}: this node has two ids")
            label = self._values.get("label")
            self._part.nodes.append(_id_of(self._values.get("id")))
            self._part.labels.append(label and _unquoted(label))

    def _edge(self) -> Edge:
        values = self._values
        edge = Edge(self._item_line, _id_of(values.get("source")), _id_of(values.get("target")))
        # Mark Newman's files and Gephi's have the weight under `value`.
        if weight := values.get("weight") or values.get("Weight") or values.get("value"):
            edge.weight = _unquoted(weight).strip() or None
        if self._repeated_keys:
            if self._repeated_keys & {"source", "target"}:
                edge.fault = "this edge has more than one source or target"
            if "weight" in self._repeated_keys or ("value" in self._repeated_keys and "weight" not in values):
                edge.weight = SEVERAL_WEIGHTS
        return edge

    def _line_at(self, place: int) -> int:
        """Lines are counted onward from the last place that was asked for, which must not be a later one."""
        self._line += self._text.count("\n", self._place, place)
        self._place = place
        return self._line

    def _where(self, place: int) -> str:
        return f"{self._name}, line {self._line_at(place)}"


def _unquoted(value: str) -> str:
    return value[1:-1] if value[0] == '"' else value


def _id_of(value: str | None) -> str | None:
    """A string is a name. A number is that number however it is spelt, so 007 is 7 and "007" is not."""
    if value is None or (value.isdigit() and value[0] != "0"):
        return value
    if number := _WHOLE_NUMBER.fullmatch(value):
        digits = number["digits"].lstrip("0")
        return (number["minus"] or "") + digits if digits else "0"
    return _unquoted(value)
