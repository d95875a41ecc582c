"""Matrix Market files, in which each entry is an edge.

After the banner and any comments comes the line `rows columns entries`, and then `row column [value]` for each entry.
An entry counts even if its value is zero, as it does for scipy and networkx. In the dense `array` layout, which
has nothing but values, a zero is no edge. Many files lack the banner, or have their size inside a comment.
"""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from turnsketch.base.errors import InputError
from turnsketch.sources.files.blocks import Block
from turnsketch.sources.formats.common.counted_rows import counted, undecorated
from turnsketch.sources.formats.common.edge_table import (
    EdgeRow,
    edge_frames,
    edge_table,
    has_extension,
    numbered_lines,
)
from turnsketch.sources.formats.common.file_format import FileFormat
from turnsketch.sources.formats.common.head import FileHead
from turnsketch.sources.formats.common.table import SAMPLE_BYTES, CellTable
from turnsketch.sources.formats.delimited.opening import open_delimited
from turnsketch.sources.formats.matrices.cells import is_edge, no_value

_BANNER = re.compile(rb"(?i)[^\w%]*+%\W*+MatrixMarket(?P<words>.*)")
_OTHER_OBJECT = re.compile(rb"\W*+(vector|tensor)\b")
_COMMENTS = re.compile(rb"(?:[ \t,;]*+(?:[%#].*)?\n)*+")
_SIZE = rb"[ \t]*+(\d{1,19})[ \t,;]++(\d{1,19})[ \t,;]++(\d{1,19})[ \t,;]*+\n"
_SIZE_LINE = re.compile(_SIZE)
_SIZE_IN_COMMENT = re.compile(rb"(?m)^[ \t]*+%++" + _SIZE)
_ARRAY_SIZE = re.compile(rb"[ \t]*+(\d{1,19})[ \t,;]++(\d{1,19})\b.*\n")
_ENTRY = re.compile(rb"[ \t]*+(\d{1,19})[ \t,;]++(\d{1,19})(?![\d.])[ \t,;]*+(.*)")
_GLANCED_BYTES = 1024
_TELLING_ENTRIES = 10


class _MatrixSize(NamedTuple):
    rows: int
    columns: int
    entries: int
    start_line: int
    """The number of the line on which the entries start."""


class _Entries(NamedTuple):
    """What the sample shows of the entries, all of which lie within the matrix."""

    number: int
    are_all: bool
    have_values: bool


def _has_banner(head: FileHead) -> bool:
    return bool(_BANNER.match(undecorated(head.first_block.start(_GLANCED_BYTES)).text))


def _recognises(head: FileHead) -> bool:
    """Without a banner, the size looks like a weighted edge, so the rows below must bear it out."""
    if _has_banner(head):
        return True
    if head.options.columns or head.options.kind == "vector" or has_extension(head.name, "graph", "metis"):
        return False
    first, is_named = head.first_block, has_extension(head.name, "mtx")
    size = _stated_size(first) if is_named else _size_on_first_line(first)
    if not size or not (entries := _entries_within(size, first)):
        return False
    if is_named:
        return size.entries >= entries.number or not entries.have_values
    is_square = size.rows == size.columns
    if not 2 <= entries.number <= size.entries <= size.rows * size.columns:
        return False
    if not entries.have_values:
        return is_square or not entries.are_all or entries.number == size.entries
    if entries.are_all:
        return entries.number == size.entries and (is_square or size.entries >= _TELLING_ENTRIES)
    return is_square


def _open(head: FileHead) -> CellTable:
    first, later, name = undecorated(head.first_block), map(undecorated, head.later_blocks), head.name
    banner = _BANNER.match(first.text)
    words = banner["words"].lower() if banner else b""  # Any of them may be left out.
    if other := _OTHER_OBJECT.match(words):
        raise InputError(f"{name} is a Matrix Market {other[1].decode()}, and only a matrix has edges")
    if b"array" in words:
        return _open_array(first, later, words, head)
    if not (size := _stated_size(first)):
        line = _after_comments(first).first_line
        raise InputError(f"{name}, line {line}: expected the matrix's size, as `rows columns entries`")
    table = open_delimited(first.from_line(size.start_line), later, name, replace(head.options, header=False))
    table = replace(
        table, description="Matrix Market", thousands_marks=",", stated_columns="u,v", stated_ids="integer"
    )
    return _with_vertices(counted(table, size.entries, "entries"), size, head.options.bipartite)


def _with_vertices(table: CellTable, size: _MatrixSize, bipartite: bool | None) -> CellTable:
    has_sides = size.rows != size.columns if bipartite is None else bipartite
    vertices = size.rows + size.columns if has_sides else max(size.rows, size.columns)
    return replace(
        table, numbered_sides=has_sides and size.rows != size.columns, declared_vertices=lambda: vertices
    )


def _after_comments(block: Block) -> Block:
    comments = _COMMENTS.match(block.text)
    assert comments
    return Block(block.text[comments.end() :], block.first_line + comments[0].count(b"\n"))


def _size_on_first_line(first: Block) -> _MatrixSize | None:
    body = _after_comments(first)
    found = _SIZE_LINE.match(body.text)
    return _MatrixSize(int(found[1]), int(found[2]), int(found[3]), body.first_line + 1) if found else None


def _stated_size(first: Block) -> _MatrixSize | None:
    """The size on the first line that is no comment, unless only one in a comment fits the entries."""
    body, on_line = _after_comments(first), _size_on_first_line(first)
    sizes = [on_line] if on_line else []
    if comments := _SIZE_IN_COMMENT.findall(first.text[: len(first.text) - len(body.text)]):
        one, two, three = map(int, comments[-1])
        sizes.append(_MatrixSize(one, two, three, body.first_line))
        if two == three:  # Files that came from KONECT have the entries first.
            sizes.insert(len(sizes) - (one != two), _MatrixSize(two, three, one, body.first_line))
    if len(sizes) < 2:
        return next(iter(sizes), None)

    def fit(size: _MatrixSize) -> tuple[bool, bool]:
        entries = _entries_within(size, first)
        if not entries or entries.number > size.entries:
            return False, False
        return True, entries.number == size.entries

    return max(sizes, key=fit)


def _entries_within(size: _MatrixSize, first: Block) -> _Entries | None:
    """None if a line of the sample is no entry of a matrix of this size."""
    body = first.from_line(size.start_line).start(SAMPLE_BYTES).text
    number, have_values = 0, False
    for line in re.finditer(rb"(?m)^[ \t]*+[^%#\s].*", body):
        entry = _ENTRY.match(line[0])
        if not entry or int(entry[1]) > size.rows or int(entry[2]) > size.columns:
            return None
        number, have_values = number + 1, have_values or bool(entry[3])
    return _Entries(number, len(first.text) < SAMPLE_BYTES, have_values)


def _open_array(first: Block, later: Iterator[Block], qualities: bytes, head: FileHead) -> CellTable:
    body = _after_comments(first)
    if not (found := _ARRAY_SIZE.match(body.text)):
        raise InputError(
            f"{head.name}, line {body.first_line}: expected the matrix's size, as `rows columns`"
        )
    size = _MatrixSize(int(found[1]), int(found[2]), 0, body.first_line + 1)
    lines = numbered_lines(itertools.chain([body.from_line(size.start_line)], later))
    edges = edge_frames(_array_edges(lines, size, qualities, head.name))
    return _with_vertices(
        edge_table(head.name, "Matrix Market", edges, "integer"), size, head.options.bipartite
    )


def _array_edges(
    lines: Iterator[tuple[int, str]], size: _MatrixSize, qualities: bytes, name: str
) -> Iterator[EdgeRow]:
    """The values come column by column. A symmetric matrix has only its lower triangle, a skew one no diagonal."""
    is_triangle, is_skew = b"symmetric" in qualities or b"hermitian" in qualities, b"skew" in qualities
    columns = min(size.columns, size.rows) if is_triangle or not size.rows else size.columns
    places = (
        (row, column)
        for column in range(1, columns + 1)
        for row in range(column + is_skew if is_triangle else 1, size.rows + 1)
    )
    for line, text in lines:
        if text.startswith(("%", "#")):
            continue
        for parts in [text.split()] if b"complex" in qualities else ([word] for word in text.split()):
            if not (place := next(places, None)):
                raise InputError(f"{name}, line {line}: there are more values than the matrix has cells")
            if None in (edges := [is_edge(part) for part in parts]):
                yield line, None, None, no_value(parts[edges.index(None)])
            elif any(edges):
                yield line, str(place[0]), str(place[1]), None
    if next(places, None):
        raise InputError(f"{name} has fewer values than the matrix has cells: is it cut off?")


FORMAT = FileFormat(name="mtx", recognises=_recognises, open=_open)
BANNER_FORMAT = FileFormat(name="delimited", recognises=_has_banner, open=_open)
"""A banner holds under --format delimited too, since the size would otherwise be read as an edge."""
