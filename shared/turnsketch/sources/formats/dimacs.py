"""DIMACS graphs: after the line `p problem vertices edges`, each edge is a line `e u v` or `a u v weight`.

The PACE challenges leave out the letter before an edge.
"""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from turnsketch.base.errors import InputError
from turnsketch.sources.formats.common.edge_table import edge_table
from turnsketch.sources.formats.common.file_format import FileFormat
from turnsketch.sources.formats.common.head import FileHead
from turnsketch.sources.formats.common.table import SHOWN_LENGTH, CellTable, lines_of

_PROBLEM_LINE = re.compile(
    rb"(?i)(?:[ \t]*+(?:[c#%].*)?\n)*+"  # Blank lines and comments.
    rb"[ \t]*p[ \t]+(?P<problem>[a-z]+)[ \t]+(?P<vertices>\d{1,18})[ \t]+(?P<edges>\d{1,18})\b.*\n"
)
_GRAPH_PROBLEMS = "edge edges col clq clique graph sp max min asn mat tw td tdp tww cep ds vc".split()  # noqa: SIM905
_OTHER_PROBLEMS = {
    **dict.fromkeys(("cnf", "wcnf"), "a formula in DIMACS CNF"),
    **dict.fromkeys(("hs", "htd"), "a hypergraph"),
}
_MOST_VERTICES = 10**18
_EDGE = r"^\s*(?:[eaEA]\s+)?([0-9]{1,18})\s+([0-9]{1,18})(?:\s|$)"
_NO_EDGE = r"(?i)^[\s\x1a]*($|[c#%]|[nvdx]\s)"
"""A blank line, a comment, or a line about a vertex or about how the graph was made."""


def _recognises(head: FileHead) -> bool:
    found = _PROBLEM_LINE.match(head.first_block.text)
    return bool(found and found["problem"].decode().lower() in (*_GRAPH_PROBLEMS, *_OTHER_PROBLEMS))


def _open(head: FileHead) -> CellTable:
    if not (found := _PROBLEM_LINE.match(head.first_block.text)):
        # Under --format dimacs the edges alone will do, with nothing to check them against.
        edges = _edges(head, head.first_block.first_line, _MOST_VERTICES, None)
        return edge_table(head.name, "a DIMACS graph", edges, "integer")
    if other := _OTHER_PROBLEMS.get(found["problem"].decode().lower()):
        raise InputError(f"{head.name} is {other}, not a graph")
    vertices = int(found["vertices"])
    edges = _edges(head, head.first_block.first_line + found[0].count(b"\n"), vertices, int(found["edges"]))
    return replace(
        edge_table(head.name, "a DIMACS graph", edges, "integer"), declared_vertices=lambda: vertices
    )


def _edges(head: FileHead, start_line: int, vertices: int, stated: int | None) -> Iterator[pl.DataFrame]:
    text, found = pl.col("text"), 0
    ends = text.str.extract_groups(_EDGE).struct.rename_fields(["0", "1"]).struct.unnest()
    fault = (
        pl.when(pl.col("0").is_null())
        .then(pl.format("expected an edge, as in `e 1 2`, but found '{}'", text.str.head(SHOWN_LENGTH)))
        .when(pl.max_horizontal("0", "1") > vertices)
        .then(pl.lit(f"an end of this edge is not among the {vertices:,} vertices that the file states"))
    )
    for block in itertools.chain([head.first_block.from_line(start_line)], head.later_blocks):
        rows = lines_of(block).filter(~text.str.contains(_NO_EDGE)).with_columns(ends)
        found += len(rows)
        yield rows.cast({"0": pl.Int64, "1": pl.Int64}).select("line", "0", "1", fault=fault)
    if stated is None:
        return
    # Some files count each edge from both its ends and list it once, and some do the reverse.
    if found < stated != 2 * found:
        raise InputError(f"{head.name} states {stated:,} edges but has {found:,}: is it cut off?")
    if found != stated:
        head.note(f"{head.name} states {stated:,} edges and lists {found:,}, all of which were read")


FORMAT = FileFormat(name="dimacs", recognises=_recognises, open=_open)
