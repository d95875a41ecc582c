"""The nodes and edges that a parser finds in a document, and the table that is made of them."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import polars as pl

from turnsketch.base.errors import TooLargeError
from turnsketch.sources.formats.common.table import (
    SAMPLE_BYTES,
    CellTable,
    Chunk,
    OptionalPlaces,
    WantedColumns,
)

MAX_DEPTH = 256
"""How deeply elements or lists may be nested."""
MAX_TOKEN_BYTES = 16 << 20
"""The longest tag, comment or string. A parser has to hold each of them whole."""
MAX_CELL_LENGTH = 128 << 10
"""The longest id or weight, in characters."""
SEVERAL_WEIGHTS = "more than one weight"
"""The weight of an edge that has several. It is no number, and so makes a bad row only where weights count."""

_MAX_IDS_REMEMBERED = 250_000
_HEADER = "source", "target", "weight"
_WEIGHT = str(_HEADER.index("weight"))


@dataclass(slots=True)
class Edge:
    line: int
    source: str | None = None
    target: str | None = None
    weight: str | None = None
    fault: str | None = None
    """Why this is a bad row, other than for a missing end."""

    def add_weight(self, weight: str) -> None:
        self.weight = weight if self.weight in (None, weight) else SEVERAL_WEIGHTS


@dataclass
class Part:
    """What was found in one stretch of a document."""

    size: int = 0
    """The length of that stretch."""
    nodes: list[str | None] = field(default_factory=list)
    """The id of each node, if it has one."""
    edges: list[Edge] = field(default_factory=list)
    labels: list[str | None] = field(default_factory=list)
    """The label of each node, in a format whose vertices are known by their labels."""


def graph_table(name: str, description: str, parts: Iterable[Part]) -> CellTable:
    """A table with a row for each edge in `parts`. Enough of them are read at once to give a sample."""
    vertices = _VertexCount()
    later = map(vertices.counted, parts)
    first = _rows(_first_edges(later), name)

    def chunks(wanted: WantedColumns, _: OptionalPlaces) -> Iterator[Chunk]:
        for rows in itertools.chain([first], (_rows(part.edges, name) for part in later if part.edges)):
            weighted = rows.with_columns(pl.col(_WEIGHT).fill_null("1"))
            yield Chunk(weighted.select("line", "fault", *map(str, wanted)))

    return CellTable(
        name=name,
        description=description,
        header=_HEADER,
        sample=first.drop("fault"),
        chunks=chunks,
        thousands_marks="",
        stated_columns="u,v",
        stated_ids="text",
        declared_vertices=lambda: vertices.count,
        has_typed_numbers=True,
    )


class _VertexCount:
    """Counts the nodes, and the ends of edges that have no node.

    Ids are remembered up to a limit, so that each counts once. Past it, every other node is taken to be new.
    """

    def __init__(self) -> None:
        self.count = 0
        self._hashes: set[int] = set()  # Ids may be long. These never leave the process.

    def counted(self, part: Part) -> Part:
        hashes = {hash(node) for node in part.nodes if node is not None}
        has_room = len(self._hashes) < _MAX_IDS_REMEMBERED
        if has_room:
            whole_edges = (edge for edge in part.edges if not _fault_of(edge))
            hashes.update(hash(end) for edge in whole_edges for end in (edge.source, edge.target))
        self.count += len(hashes - self._hashes) + part.nodes.count(None)
        if has_room:
            self._hashes |= hashes
        return part


def _first_edges(parts: Iterator[Part]) -> list[Edge]:
    """The edges of a sample. If there are none, the whole document has been read and checked."""
    edges: list[Edge] = []
    size = 0
    for part in parts:
        edges += part.edges
        size += part.size if edges else 0
        if size >= SAMPLE_BYTES:
            break
    return edges


def _rows(edges: list[Edge], name: str) -> pl.DataFrame:
    cells = {
        "0": [edge.source for edge in edges],
        "1": [edge.target for edge in edges],
        _WEIGHT: [edge.weight for edge in edges],
        "fault": [_fault_of(edge) for edge in edges],
    }
    lines = pl.Series("line", [edge.line for edge in edges], pl.Int64)
    rows = pl.DataFrame([lines, *(pl.Series(column, texts, pl.String) for column, texts in cells.items())])
    too_long = rows.filter(pl.any_horizontal(pl.col(pl.String).str.len_chars() > MAX_CELL_LENGTH))
    if len(too_long):
        raise long_cell_error(f"{name}, line {too_long['line'][0]}")
    return rows


def long_cell_error(where: str) -> TooLargeError:
    return TooLargeError(
        f"{where}: an id or a weight is longer than the limit of {MAX_CELL_LENGTH >> 10} KiB"
    )


def _fault_of(edge: Edge) -> str | None:
    if edge.fault or (edge.source is not None and edge.target is not None):
        return edge.fault
    return f"this edge has no {'source' if edge.source is None else 'target'}"
