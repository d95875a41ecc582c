"""Pajek networks: `*Vertices` with their labels, then sections of edges as pairs, as lists or as a matrix.

Of a project, which may hold several networks, partitions and vectors, the first network is read.
"""

import itertools
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace

from turnsketch.base.errors import InputError
from turnsketch.sources.formats.common.edge_table import EdgeRow, edge_frames, edge_table, numbered_lines
from turnsketch.sources.formats.common.file_format import FileFormat
from turnsketch.sources.formats.common.head import FileHead
from turnsketch.sources.formats.common.table import SHOWN_LENGTH, CellTable
from turnsketch.sources.formats.matrices.cells import is_edge, no_value

MAX_LABELS = 500_000
MAX_LABEL_CHARACTERS = 32 << 20
"""Past either limit the labels are not kept, and vertices are shown by their numbers."""

_Line = tuple[int, str]

_START = re.compile(rb"(?im)^[ \t]*+\*vertices([ \t]++\d|[ \t]*+$)")
_SECTION = re.compile(r"\*\s*+(?P<word>[A-Za-z]*)")
_SIZES = re.compile(r"\S+\s+([0-9]{1,18})(?:\s+([0-9]{1,18}))?")
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_RELATION = re.compile(r"^\d+:\s*")
_NUMBER = re.compile(r"-?([0-9]{1,18})")
_EDGE_SECTIONS = "edges", "arcs", "edgeslist", "arcslist", "matrix"
_OTHER_OBJECTS = "partition", "vector", "permutation", "cluster", "hierarchy"
_GLANCED_BYTES = 1 << 16


def _recognises(head: FileHead) -> bool:
    start = head.first_block.text[:_GLANCED_BYTES]
    return b"*" in start and bool(_START.search(start))


def _open(head: FileHead) -> CellTable:
    all_lines = numbered_lines(itertools.chain([head.first_block], head.later_blocks))
    lines = (line for line in all_lines if not line[1].startswith(("%", "#")))
    vertices = _Vertices(*_sizes(lines, head.name))
    section: list[_Line] = []
    for line, text in lines:
        if text.startswith("*"):
            section.append((line, text))
            break
        vertices.add(text, f"{head.name}, line {line}")
    why_numbers = vertices.choose_names()
    edges = edge_frames(_edges(itertools.chain(section, lines), vertices, head))
    return replace(
        edge_table(head.name, "a Pajek network", edges, "text" if vertices.shows_labels else "integer"),
        notes=(f"vertices are shown by their numbers, since {why_numbers}",) if why_numbers else (),
        declared_vertices=lambda: vertices.count,
    )


class _Vertices:
    """The vertices of a network, and what each is called."""

    def __init__(self, stated: int | None, first_mode: int) -> None:
        self._stated = stated
        self.count = stated or 0
        self.first_mode = first_mode if first_mode < self.count else 0
        """How many vertices are in the first of two modes, or 0. The second is numbered on from there."""
        self.shows_labels = False
        self._labels: dict[int, str] = {}
        self._numbers: dict[str, int | None] = {}
        """The vertex of each label, or None if several have it."""
        self._lines = self._characters = 0

    def add(self, text: str, where: str) -> None:
        words = _words(text, 2)
        self._lines += 1
        if not (found := _NUMBER.fullmatch(words[0])):
            raise InputError(
                f"{where}: expected the number of a vertex, but found {words[0][:SHOWN_LENGTH]!r}"
            )
        if self._stated is None:
            self.count = self._lines
        elif self._lines > self.count:
            raise InputError(
                f"{where}: there are more vertices than the {self.count:,} stated. Is *Edges missing?"
            )
        number = int(found[1])
        label = unicodedata.normalize("NFC", words[-1].strip()) or str(number)
        self._characters += len(label)
        if self._keeps_labels:
            self._labels[number] = label
            self._numbers[label] = number if self._numbers.get(label, number) == number else None
        else:
            self._labels, self._numbers = {}, {}

    def choose_names(self) -> str | None:
        """Show the labels if they tell all vertices apart. If they do not, say why."""
        if not self._keeps_labels:
            return "their labels are too many to keep"
        # A vertex with no line of its own goes by its number, which may be another's label.
        numerals = (int(label) for label in self._numbers if _NUMBER.fullmatch(label))
        takes_a_number = len(self._labels) < self.count and any(
            0 <= numeral <= self.count and numeral not in self._labels for numeral in numerals
        )
        if takes_a_number or None in self._numbers.values():
            return "some have the same label"
        self.shows_labels = any(label != str(number) for number, label in self._labels.items())
        return None

    def name_of(self, number: int) -> str:
        return self._labels.get(number, str(number)) if self.shows_labels else str(number)

    def named_by(self, word: str) -> str | None:
        """The name of the vertex with this number, or else with this label. A minus before a number means nothing."""
        if found := _NUMBER.fullmatch(word):
            given = int(found[1])
            if given in self._labels or (given <= self.count and len(self._labels) < self.count):
                return self.name_of(given)
        number = self._numbers.get(unicodedata.normalize("NFC", word.strip()))
        return None if number is None else self.name_of(number)

    @property
    def matrix_shape(self) -> tuple[int, int]:
        return self.first_mode or self.count, self.count - self.first_mode

    def matrix_ends(self, cell: int) -> tuple[str, str]:
        row, column = divmod(cell, self.matrix_shape[1])
        first = 0 if 0 in self._labels else 1
        return self.name_of(first + row), self.name_of(first + self.first_mode + column)

    @property
    def _keeps_labels(self) -> bool:
        return self._lines <= MAX_LABELS and self._characters <= MAX_LABEL_CHARACTERS


def _sizes(lines: Iterator[_Line], name: str) -> tuple[int | None, int]:
    """Read up to the first `*Vertices` that belongs to a network, and give its two numbers, if it has them."""
    is_network = True
    for line, text in lines:
        word = _section_of(text)
        if word in ("network", *_OTHER_OBJECTS):
            is_network = word == "network"
        elif word == "vertices" and is_network:
            if text.lower() == "*vertices":
                return None, 0
            if not (found := _SIZES.match(text)):
                raise InputError(f"{name}, line {line}: expected the number of vertices after *Vertices")
            return int(found[1]), int(found[2] or 0)
        elif word in _EDGE_SECTIONS:
            raise InputError(f"{name}, line {line}: these edges come before any *Vertices")
    raise InputError(f"{name} has no Pajek network, which starts with *Vertices")


def _edges(lines: Iterator[_Line], vertices: _Vertices, head: FileHead) -> Iterator[EdgeRow]:
    section, cells = "", 0
    rows, columns = vertices.matrix_shape
    for line, text in itertools.chain(lines, [(0, "*network")]):
        if (word := _section_of(text)) is not None:
            if section == "matrix" and cells != rows * columns:
                raise InputError(
                    f"{head.name} has a *Matrix of {cells:,} cells, where {rows:,} by {columns:,} were expected"
                )
            if word in ("network", "vertices", *_OTHER_OBJECTS):
                if any(_section_of(later) in _EDGE_SECTIONS for _, later in lines):
                    head.note(f"{head.name} has more than one network, and only the first was read")
                return
            if word not in _EDGE_SECTIONS:
                raise InputError(
                    f"{head.name}, line {line}: the section {text[:SHOWN_LENGTH]!r} cannot be read"
                )
            section, cells = word, 0
        elif section == "matrix":
            values = text.split()  # A long row may go on over several lines.
            for place, cell in enumerate(values, cells):
                if (edge := is_edge(cell)) is None:
                    yield line, None, None, no_value(cell)
                elif edge and place < rows * columns:
                    yield line, *vertices.matrix_ends(place), None
            cells += len(values)
        else:
            yield from _listed_edges(line, text, vertices, is_list=section.endswith("list"))


def _listed_edges(line: int, text: str, vertices: _Vertices, *, is_list: bool) -> Iterator[EdgeRow]:
    words = _words(_RELATION.sub("", text) if ":" in text else text, None if is_list else 2)
    names = [vertices.named_by(word) for word in words]
    if None in names:
        unknown = words[names.index(None)][:SHOWN_LENGTH]
        yield line, None, None, f"{unknown!r} does not name one of the {vertices.count:,} vertices"
    elif len(names) < 2 and not is_list:
        yield line, None, None, "expected the two ends of an edge"
    else:
        yield from ((line, names[0], other, None) for other in names[1:])


def _section_of(text: str) -> str | None:
    found = _SECTION.match(text)
    return found["word"].lower() if found else None


def _words(text: str, most: int | None) -> list[str]:
    if '"' not in text:
        return text.split()[:most]
    return [word[2] or word[1] for word in itertools.islice(_WORD.finditer(text), most)]


FORMAT = FileFormat(name="pajek", recognises=_recognises, open=_open)
