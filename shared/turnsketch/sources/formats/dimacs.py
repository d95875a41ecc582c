"""DIMACS graphs: after the line `p problem vertices edges`, each edge is a line `e u v` or `a u v weight`.

The PACE challenges leave out the letter before an edge. Other files have the lines `e u v`, but no line `p`.
"""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from turnsketch.base.errors import InputError
from turnsketch.sources.files.blocks import Block
from turnsketch.sources.formats.common.edge_table import edge_table
from turnsketch.sources.formats.common.file_format import FileFormat
from turnsketch.sources.formats.common.head import FileHead
from turnsketch.sources.formats.common.table import SHOWN_LENGTH, CellTable, lines_of

_PROBLEM_LINE = re.compile(
    rb"(?i)(?:[ \t]*+(?:[c#%].*)?\n)*+"  # Blank lines and comments.
    rb"[ \t]*p[ \t]+(?P<problem>[a-z][\w-]*)[ \t]+(?P<vertices>\d{1,18})[ \t]+(?P<edges>\d{1,18})\b(?P<more>.*)\n"
)
_REMARK = rb"[ \t]*+(?:(?:[#%]|c\b(?![ \t]++\d++[ \t]++\d++[ \t]*+\n)|[nv][ \t]++\d).*)?\n"
"""A blank line, a comment, or a line about a vertex. `c 1 2` may rather be an edge that is created."""
_SIZES = rb"[ \t]*+(?:[pt][ \t].*|\d++(?:[ \t]++\d++){0,2}[ \t]*+)\n"
_LETTERED_EDGE = rb"[ \t]*+e[ \t]++\d++[ \t]++\d++(?:[ \t].*)?\n"
_ABOVE_LETTERED_EDGES = re.compile(
    rb"(?i)(?:%b)*+(?:%b(?:%b)*+){0,3}+(?=%b)" % (_REMARK, _SIZES, _REMARK, _LETTERED_EDGE)
)
_EDGE_OR_REMARK = re.compile(rb"(?im)^(?:%b|%b)" % (_LETTERED_EDGE, _REMARK))
_FIRST_EDGE = re.compile(
    rb"(?i)(?:%b)*+[ \t]*+(?:[ae][ \t]++\d++[ \t]++\d|\d++[ \t]++\d++[ \t]*+\n)" % _REMARK
)
_LETTERED_REMARK = re.compile(rb"(?im)^[ \t]*+[cnv]\s")
_SIGNED_EDGE = re.compile(rb"(?im)^[ \t]*+e[ \t]++\d++[ \t]++\d++[ \t]++[-+]1?\s")
_GLANCED_BYTES = 1 << 14
_TELLING_SHARE = 0.75
_GRAPH_PROBLEMS = "edge edges col clq clique graph sp max min asn mat tw td tdp tww cep ds vc".split()  # noqa: SIM905
_OTHER_PROBLEMS = {
    **dict.fromkeys(("cnf", "wcnf"), "a formula in DIMACS CNF"),
    **dict.fromkeys(("hs", "htd"), "a hypergraph"),
}
_MOST_VERTICES = 10**18
_EDGE = r"^\s*(?:[eaEA]\s+)?([0-9]{1,18})\s+([0-9]{1,18})(?:\s|$)"
_NO_EDGE = r"(?i)^[\s\x1a]*($|[c#%]|[nvdx]\s)"
"""A blank line, a comment, or a line about a vertex or about how the graph was made."""
_DELETION = r"(?i)^\s*d\s"
"""What such a line may be where no line `p` says that the file is DIMACS."""
_NEXT_GRAPH = r"(?i)^\s*[pt]\s"


def _recognises(head: FileHead) -> bool:
    if _problem_line(head.first_block):
        return True
    if head.options.columns or head.options.kind == "vector":
        return False
    if not (above := _ABOVE_LETTERED_EDGES.match(head.first_block.text)):
        return False
    below = Block(head.first_block.text[above.end() :], 1).start(_GLANCED_BYTES)
    # With nothing but its rows, it is a table, whose columns are recognised as any others are.
    if _SIGNED_EDGE.search(below.text) or not (above[0].strip() or _LETTERED_REMARK.search(below.text)):
        return False
    return len(_EDGE_OR_REMARK.findall(below.text)) >= _TELLING_SHARE * below.line_count


def _problem_line(first: Block) -> re.Match[bytes] | None:
    """With an unknown problem, `p q 3 3` could be a row of a table, so an edge must follow it."""
    found = _PROBLEM_LINE.match(first.text)
    if not found or found["problem"].decode().lower() in (*_GRAPH_PROBLEMS, *_OTHER_PROBLEMS):
        return found
    return found if not found["more"].strip() and _FIRST_EDGE.match(first.text, found.end()) else None


def _open_without_problem_line(head: FileHead) -> CellTable:
    """The edges alone will do, with nothing to check them against."""
    above = _ABOVE_LETTERED_EDGES.match(head.first_block.text)
    start_line = head.first_block.first_line + (above[0].count(b"\n") if above else 0)
    edges = _edges(head, start_line, _MOST_VERTICES, None)
    note = f"no line `p` states the size, so the edges are read from line {start_line} on without a check"
    return replace(edge_table(head.name, "a DIMACS graph", edges, "integer"), notes=(note,))


def _open(head: FileHead) -> CellTable:
    if not (found := _problem_line(head.first_block)):
        return _open_without_problem_line(head)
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
    is_read = ~text.str.contains(_NO_EDGE)
    if stated is None:
        is_read |= text.str.contains(_DELETION)
    for block in itertools.chain([head.first_block.from_line(start_line)], head.later_blocks):
        rows = lines_of(block).filter(is_read).with_columns(ends)
        if rows["0"].null_count() and len(starts := rows.filter(text.str.contains(_NEXT_GRAPH))):
            raise InputError(
                f"{head.name}, line {starts['line'][0]}: a second graph starts. Save one in each file"
            )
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
