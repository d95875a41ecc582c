"""METIS graphs: after the line `vertices edges [format [weights]]`, line i lists the neighbours of vertex i.

So each edge is listed twice, once from each end. One such listing is called an *arc* here.
"""

import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from turnsketch.base.errors import InputError
from turnsketch.base.hashing import hash_pairs
from turnsketch.sources.files.blocks import Block
from turnsketch.sources.formats.common.edge_table import edge_table, has_extension
from turnsketch.sources.formats.common.file_format import FileFormat
from turnsketch.sources.formats.common.head import FileHead
from turnsketch.sources.formats.common.table import SAMPLE_BYTES, SHOWN_LENGTH, CellTable, lines_of

_HEADER = re.compile(
    rb"(?:[ \t]*(?:%.*)?\n)*+"  # Blank lines and comments.
    rb"[ \t]*(?P<vertices>\d{1,18})[ \t]+(?P<edges>\d{1,18})"
    rb"(?:[ \t]+0*(?P<format>[01]{1,3})(?:[ \t]+(?P<weights>\d{1,4}))?)?[ \t]*\n"
)

# A file that could be an edge list has to show this much before it is taken for METIS.
_TELLING_ARCS = 6
_TELLING_VERTICES = 4

_VERTEX, _NEIGHBOUR = "0", "1"
"""The names of the table's two columns."""


@dataclass(frozen=True)
class _MetisHeader:
    vertices: int
    edges: int
    vertex_numbers: int
    """How many numbers at the start of a line describe the vertex itself: its size and its weights."""
    has_edge_weights: bool
    """Whether a weight follows each neighbour."""
    line: int
    """The number of the header's own line."""
    width: int
    """How many numbers are on the header's own line."""


def _recognises(head: FileHead) -> bool:
    """An edge list can start just as METIS does, so the lines must also list each edge from both its ends."""
    if head.options.columns or head.options.kind == "vector":
        return False
    if not (header := _header_of(head.first_block)):
        return False
    sample = head.first_block.start(SAMPLE_BYTES).from_line(header.line + 1)
    lines = _vertex_lines(sample)
    widths = set(lines["text"].str.count_matches(r"\S+")) - {0}
    has_metis_name = has_extension(head.name, "graph", "metis")
    if has_metis_name and len(widths) > 2:
        return True

    arcs = _arcs(lines, header, first_vertex=1)
    if arcs["fault"].count():
        return False
    # Only an arc to a vertex whose own line is in the sample can be checked.
    checkable = set(arcs.filter(pl.col(_NEIGHBOUR) <= len(lines)).select(_VERTEX, _NEIGHBOUR).iter_rows())
    if not all((v, u) in checkable for u, v in checkable):
        return False
    could_be_edge_list = not has_metis_name and widths <= {header.width}
    if could_be_edge_list:
        return len(checkable) >= _TELLING_ARCS and header.vertices >= _TELLING_VERTICES
    return len(lines) >= header.vertices or bool(checkable) or len(sample.text) >= SAMPLE_BYTES // 2


def _open(head: FileHead) -> CellTable:
    first, later, name = head.first_block, head.later_blocks, head.name
    if not (header := _header_of(first)):
        raise InputError(f"{name} does not start as a METIS graph does, with `vertices edges [format]`")
    edges = _edges(itertools.chain([first.from_line(header.line + 1)], later), header, name)
    return replace(
        edge_table(name, "a METIS graph", edges, "integer"), declared_vertices=lambda: header.vertices
    )


def _edges(blocks: Iterable[Block], header: _MetisHeader, name: str) -> Iterator[pl.DataFrame]:
    """Each edge once, from its lower end. At the end, the arcs are checked for symmetry and for their number."""
    next_vertex, arc_count, imbalance, faults = 1, 0, 0, 0
    for block in blocks:
        lines = _vertex_lines(block)
        arcs = _arcs(lines, header, next_vertex)
        next_vertex += len(lines)
        faults += arcs["fault"].count()
        u, v = (arcs[end].fill_null(0).to_numpy() for end in (_VERTEX, _NEIGHBOUR))
        arc_count += len(u) + int(np.sum(u == v))  # A loop is listed once, and counts twice.
        # An edge's hash is added from one end and subtracted from the other, so symmetric arcs sum to zero.
        imbalance += int(np.sum(hash_pairs(0, np.minimum(u, v), np.maximum(u, v)) * np.sign(v - u)))
        yield arcs.filter((pl.col(_VERTEX) <= pl.col(_NEIGHBOUR)) | pl.col("fault").is_not_null())
    if faults:
        return
    if imbalance % 2**64:
        raise InputError(
            f"{name} is cut off, or lists an edge from only one of its ends, which METIS forbids"
        )
    if arc_count < 2 * header.edges:
        raise InputError(f"{name} states {header.edges:,} edges but has {arc_count // 2:,}: is it cut off?")


def _header_of(first: Block) -> _MetisHeader | None:
    if not (found := _HEADER.match(first.text)):
        return None
    format_digits = (found["format"] or b"").decode().rjust(3, "0")
    has_sizes, has_vertex_weights, has_edge_weights = (digit == "1" for digit in format_digits)
    vertex_weights = max(int(found["weights"] or 1), 1) if has_vertex_weights else 0
    return _MetisHeader(
        vertices=int(found["vertices"]),
        edges=int(found["edges"]),
        vertex_numbers=has_sizes + vertex_weights,
        has_edge_weights=has_edge_weights,
        line=first.first_line + found[0].count(b"\n") - 1,
        width=sum(number is not None for number in found.groups()),
    )


def _vertex_lines(block: Block) -> pl.DataFrame:
    """The lines that are not comments. A blank one counts, as a vertex with no neighbours."""
    return lines_of(block).filter(~pl.col("text").str.contains(r"^\s*%"))


def _arcs(lines: pl.DataFrame, header: _MetisHeader, first_vertex: int) -> pl.DataFrame:
    """One row for each neighbour that `lines` list. The first of the lines is that of `first_vertex`."""
    listed = pl.col("text").str.extract_all(r"\S+").list.slice(header.vertex_numbers)
    neighbour = pl.col("text").cast(pl.Int64, strict=False)
    too_many_lines = f"there are more lines than the {header.vertices:,} vertices that the first one states"
    no_vertex = f"the neighbour '{{}}' is not a number from 1 to {header.vertices:,}"
    fault = (
        pl.when(pl.col(_VERTEX) > header.vertices)
        .then(pl.lit(too_many_lines))
        .when(~neighbour.is_between(1, header.vertices).fill_null(False))
        .then(pl.format(no_vertex, pl.col("text").str.head(SHOWN_LENGTH)))
    )
    return (
        lines.with_columns(listed.list.gather_every(2) if header.has_edge_weights else listed)
        .with_columns((pl.int_range(pl.len()) + first_vertex).alias(_VERTEX))
        .explode("text")
        .drop_nulls("text")
        .select("line", _VERTEX, neighbour.alias(_NEIGHBOUR), fault=fault)
    )


FORMAT = FileFormat(name="metis", recognises=_recognises, open=_open)
