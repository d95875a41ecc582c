"""Reads METIS graphs: after `vertices edges [format [weights]]`, line i lists the neighbours of vertex i."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from turnsketch.base.errors import InputError
from turnsketch.base.hashing import hash_pairs
from turnsketch.sources.files.blocks import Block
from turnsketch.sources.tables.table import SAMPLE_BYTES, Table, Wanted, lines_of

_FIRST_ROW = (
    rb"(?:[ \t]*(?:%.*)?\n)*+"  # Comments, and then two to four numbers.
    rb"[ \t]*(\d{1,18})[ \t]+(\d{1,18})(?:[ \t]+0*([01]{1,3})(?:[ \t]+(\d{1,4}))?)?[ \t]*\n"
)
_TELLING_ARCS = 6


@dataclass(frozen=True)
class _Shape:
    vertices: int
    edges: int
    leading: int
    """How many numbers describe the vertex itself, before its neighbours."""
    stride: int
    """2 where a weight follows each neighbour."""
    line: int
    width: int


def is_metis(first: Block, name: str) -> bool:
    """An edge list can start in the same way, so the lines must also list each edge from both its ends."""
    if not (shape := _shape(first)):
        return False
    sample = first.start(SAMPLE_BYTES).from_line(shape.line + 1)
    lines = _lines(sample)
    widths = set(lines["text"].str.count_matches(r"\S+")) - {0}
    named_so = bool(re.search(r"(?i)\.(graph|metis)(\.(gz|bz2|xz|zst))?$", name))
    if named_so and len(widths) > 2:
        return True
    like_edge_list = not named_so and widths <= {shape.width}
    arcs = _arcs(lines, shape, 1)
    if arcs["fault"].count():
        return False
    inner = set(arcs.filter(pl.col("1") <= len(lines)).select("0", "1").iter_rows())
    symmetric = all((v, u) in inner for u, v in inner)
    if like_edge_list:
        return symmetric and len(inner) >= _TELLING_ARCS and shape.vertices > 3
    return symmetric and (
        len(lines) >= shape.vertices or bool(inner) or len(sample.text) >= SAMPLE_BYTES // 2
    )


def read_metis(first: Block, later: Iterator[Block], name: str) -> Table:
    if not (shape := _shape(first)):
        raise InputError(f"{name} does not start as a METIS graph does, with `vertices edges [format]`")

    def chunks(wanted: Wanted) -> Iterator[pl.DataFrame]:
        vertex, arcs_found, imbalance, faults = 1, 0, 0, 0
        for block in itertools.chain([first.from_line(shape.line + 1)], later):
            lines = _lines(block)
            arcs = _arcs(lines, shape, vertex)
            vertex += len(lines)
            faults += arcs["fault"].count()
            u, v = (arcs[end].fill_null(0).to_numpy() for end in "01")
            arcs_found += len(u) + int(np.sum(u == v))
            imbalance += int(np.sum(hash_pairs(0, np.minimum(u, v), np.maximum(u, v)) * np.sign(v - u)))
            yield arcs.filter((pl.col("0") <= pl.col("1")) | pl.col("fault").is_not_null())
        if not faults and imbalance % 2**64:
            raise InputError(
                f"{name} is cut off, or lists an edge from only one of its ends, which METIS forbids"
            )
        if not faults and arcs_found < 2 * shape.edges:
            raise InputError(
                f"{name} states {shape.edges:,} edges but has {arcs_found // 2:,}: is it cut off?"
            )

    sample = pl.DataFrame({"line": [shape.line], "0": ["1"], "1": ["2"]})  # Its ids are integers in any case.
    return Table("a METIS graph", None, sample, chunks, columns="u,v")


def _shape(first: Block) -> _Shape | None:
    if not (row := re.match(_FIRST_ROW, first.text)):
        return None
    sizes, weights, edge_weights = (flag == ord("1") for flag in (row[3] or b"").rjust(3, b"0"))
    line = first.first_line + row[0].count(b"\n") - 1
    width = sum(group is not None for group in row.groups())
    return _Shape(int(row[1]), int(row[2]), sizes + weights * int(row[4] or 1), 1 + edge_weights, line, width)


def _lines(block: Block) -> pl.DataFrame:
    """A blank line counts: it is a vertex with no neighbours."""
    return lines_of(block.text, block.first_line).filter(~pl.col("text").str.contains(r"^\s*%"))


def _arcs(lines: pl.DataFrame, shape: _Shape, first_vertex: int) -> pl.DataFrame:
    listed = pl.col("text").str.extract_all(r"\S+").list.slice(shape.leading)
    neighbour = pl.col("text").cast(pl.Int64, strict=False)
    fault = (
        pl.when(pl.col("0") > shape.vertices)
        .then(pl.lit(f"there are more lines than the {shape.vertices:,} vertices that the first one states"))
        .when(~neighbour.is_between(1, shape.vertices).fill_null(False))
        .then(
            pl.format(
                f"the neighbour '{{}}' is not a number from 1 to {shape.vertices:,}",
                pl.col("text").str.head(40),
            )
        )
    )
    return (
        lines.with_columns(listed.list.gather_every(2) if shape.stride == 2 else listed)
        .with_columns((pl.int_range(pl.len()) + first_vertex).alias("0"))
        .explode("text")
        .drop_nulls("text")
        .select("line", "0", neighbour.alias("1"), fault=fault)
    )
