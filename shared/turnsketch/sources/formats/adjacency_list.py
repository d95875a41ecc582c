"""Adjacency lists: each line has a vertex and then its neighbours, as in `1 2 3`, `1: 2 3` or `ann,bo,cy`.

In networkx's multiline form, a line has a vertex and its degree, and each neighbour follows on a line of its own.
"""

import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import polars as pl

from turnsketch.base.errors import InputError
from turnsketch.sources.files.blocks import Block
from turnsketch.sources.formats.common.edge_table import EdgeRow, edge_frames, edge_table, has_extension
from turnsketch.sources.formats.common.file_format import FileFormat
from turnsketch.sources.formats.common.head import FileHead
from turnsketch.sources.formats.common.table import SAMPLE_BYTES, CellTable
from turnsketch.sources.formats.delimited.ruled import ruled_table
from turnsketch.sources.formats.neighbours.evidence import names_neighbours
from turnsketch.sources.formats.neighbours.packed_edges import packed_table
from turnsketch.sources.formats.neighbours.packing import packing_of
from turnsketch.sources.formats.neighbours.style import style_of
from turnsketch.sources.formats.neighbours.vertex_count import VertexCount

_NETWORKX_COMMENTS = re.compile(rb"#.*\n# GMT \w{3} \w{3} [ \d]\d [\d:]{8} \d{4}\s*\n#")
_COMMENTS = re.compile(rb"(?:[ \t]*+(?:[#%].*)?\n)*+")
_MARKED_LINES = re.compile(
    rb"(?:[ \t]*+(?:(?:\d++[ \t]*+(?::|->)[\d \t,\[\]]*+|[^\s:,;]++:(?:[ \t][^:\n]*+)?)|[#%].*)?\n)++"
)
_MARK_THEN_SEVERAL = re.compile(rb"(?::|->)[ \t\[]*+[^\s,]++[ \t,]++[^\s,]")
_GLANCED_BYTES = 1 << 14


def _recognises(head: FileHead) -> bool:
    if head.options.columns or head.options.kind == "vector":
        return False
    if has_extension(head.name, "adjlist", "multiline_adjlist"):
        return True
    start = head.first_block.start(_GLANCED_BYTES).text
    if _NETWORKX_COMMENTS.match(start):
        return True
    # With one number after each colon, the lines could as well be items and their counts.
    return bool(
        _MARKED_LINES.fullmatch(start) and _MARK_THEN_SEVERAL.search(_COMMENTS.sub(b"", start, count=1))
    )


def _open(head: FileHead) -> CellTable:
    first, later, options = head.first_block, head.later_blocks, replace(head.options, format="adjlist")
    if ruled := ruled_table(first, options):
        first, later, options = ruled.first, map(ruled.unruled, later), ruled.options
    if not _NETWORKX_COMMENTS.match(first.text) and (packing := packing_of(first, options)):
        return packed_table(first, later, packing, head.name)
    return open_from(head.first_block, head)


def open_from(first: Block, head: FileHead) -> CellTable:
    """Open the lists in `first` and then in the head's later blocks."""
    is_from_networkx = bool(_NETWORKX_COMMENTS.match(first.text))
    style = style_of(first.start(SAMPLE_BYTES), head.options)
    sample = style.split(first.start(SAMPLE_BYTES))
    notes, start_line = [], 0
    if len(sample) and not is_from_networkx and _has_header(sample["names"], head.options.header):
        start_line, sample = sample["line"][0] + 1, sample[1:]
        notes.append(f"passed over the header on line {start_line - 1}. --no-header reads it as a list")
    lists = (
        style.split(block).filter(pl.col("line") >= start_line)
        for block in itertools.chain([first], head.later_blocks)
    )
    has_only_zero_degrees = is_from_networkx and all(
        names[1:] == ["0"] for names in sample["names"].to_list()
    )
    vertices = VertexCount(lists_each_once=is_from_networkx)
    if style.has_attributes or has_only_zero_degrees:
        edges = edge_frames(_multiline_edges(lists, vertices, head.name))
    else:
        edges = _edges(lists, vertices)
    table = edge_table(
        head.name, "an adjacency list", edges, "integer" if _are_numbers(sample["names"]) else "text"
    )
    return replace(table, notes=tuple(notes), declared_vertices=vertices.total)


def _are_numbers(lists: pl.Series) -> bool:
    return bool(lists.explode().str.contains(r"^-?(0|[1-9]\d{0,17})$").all())


def _has_header(lists: pl.Series, stated: bool | None) -> bool:
    if stated is not None or len(lists) < 2:
        return bool(stated)
    first, others = lists[0], lists[1:]
    if first.is_in(others.explode().to_list()).any():
        return False
    if _are_numbers(others):
        return not first.str.contains(r"^-?\d+$").any()
    return any(map(names_neighbours, first[1:]))


def _edges(frames: Iterable[pl.DataFrame], vertices: VertexCount) -> Iterator[pl.DataFrame]:
    names = pl.col("names")
    for lists in frames:
        vertices.add(lists["names"].explode(), len(lists))
        ends = lists.select("line", names.list.first().alias("0"), names.list.slice(1).alias("1"))
        yield ends.explode("1").drop_nulls("1")


def _multiline_edges(frames: Iterable[pl.DataFrame], vertices: VertexCount, name: str) -> Iterator[EdgeRow]:
    vertex, neighbours_left = "", 0
    for lists in frames:
        vertex_lines = 0
        for line, names in lists.iter_rows():
            if neighbours_left and len(names) == 1:
                neighbours_left -= 1
                yield line, vertex, names[0], None
            elif not neighbours_left and len(names) == 2 and re.fullmatch(r"[0-9]{1,18}", names[1]):
                vertex, neighbours_left, vertex_lines = names[0], int(names[1]), vertex_lines + 1
            else:
                expected = "one neighbour" if neighbours_left else "a vertex and its degree"
                raise InputError(
                    f"{name}, line {line}: expected {expected}, as in a multiline adjacency list"
                )
        vertices.add(lists["names"].list.first(), vertex_lines)
    if neighbours_left:
        raise InputError(f"{name} lacks {neighbours_left:,} neighbour(s) of its last vertex: is it cut off?")


FORMAT = FileFormat(name="adjlist", recognises=_recognises, open=_open)
