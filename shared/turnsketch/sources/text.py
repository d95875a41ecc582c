"""Reads edge lists (`u v`, `u v ±1`) and vector files (`index delta`). See docs/inputs.md."""

import itertools
import re
from collections.abc import Iterator

import polars as pl

from turnsketch.batch import Batch
from turnsketch.conditions import BINARY, SET, Kind, StreamType
from turnsketch.errors import InputError
from turnsketch.sources import rows
from turnsketch.sources.blocks import Block, TextFile
from turnsketch.sources.heading import stated_type
from turnsketch.sources.opening import InputFile
from turnsketch.sources.rows import SIGN, UNUSED, Layout
from turnsketch.sources.source import Source, read_ahead

_SAMPLE_BYTES = 1 << 18
_SLIP_SHARE = 0.02
_HEADERS = {
    "u": {"u", "source", "src", "from", "fromnodeid", "node1", "a"},
    "v": {"v", "target", "dst", "to", "tonodeid", "node2", "b"},
    "index": {"index", "item", "id", "key"},
    "delta": {"delta"},
}


def read_text(file: InputFile, kind: Kind | None, condition: str | None) -> Source:
    """A kind that the file states overrides `kind`."""
    blocks = TextFile(file).blocks()
    first = next(blocks, Block(b"", 1))
    if first.text.startswith(b"%%MatrixMarket"):
        raise InputError(f"{file.name} is a Matrix Market file, and only edge lists can be read")
    stated = stated_type(first.text, file.name)
    kind = stated.kind if stated else kind
    stream = StreamType.of(kind or "graph", condition or (stated.condition if stated else None))

    while first.text and rows.data_lines(_start_of(first)).is_empty():
        first = _from_line(first, first.first_line + _start_of(first).text.count(b"\n"))
        first = first if first.text else next(blocks, first)
    if not first.text:
        return Source(stream, [], [f"{file.name} has no rows"])

    layout, first, notes = _recognise(first, stream, file.name, kind_is_known=kind is not None)

    def batches() -> Iterator[Batch]:
        build = Batch.edges if stream.kind == "graph" else Batch.vector
        for block in itertools.chain([first], blocks):
            yield from build(*rows.parse(block, layout, file.name)).split()

    return Source(stream, read_ahead(batches()), notes, file.progress)


def _start_of(block: Block) -> Block:
    return Block(block.text[: block.text.find(b"\n", _SAMPLE_BYTES) + 1 or None], block.first_line)


def _from_line(block: Block, line: int) -> Block:
    return Block(block.text.split(b"\n", line - block.first_line)[-1], line)


def _recognise(
    block: Block, stream: StreamType, name: str, *, kind_is_known: bool
) -> tuple[Layout, Block, list[str]]:
    """The layout, the block from its first row of data on, and notes for the user."""
    line, text = rows.data_lines(_start_of(block)).row(0)
    separator = next((mark for mark in ";,|\t" if mark in text), " ")
    words = rows.with_fields(pl.DataFrame({"text": [text]}), separator)["fields"][0].to_list()
    roles = ["u", "v", "delta"] if stream.kind == "graph" else ["index", "delta"]
    if not len(roles) - 1 <= len(words) <= len(roles):
        other = "vector" if stream.kind == "graph" else "graph"
        hint = f". If this is a {other} stream, pass --kind {other}" if len(words) in (1, 3) else ""
        raise InputError(
            f"{name}, line {line}: a {stream.kind} stream has the columns `{' '.join(roles[:-1])}` or "
            f"`{' '.join(roles)}`, but this row has {len(words)}{hint}"
        )
    roles = roles[: len(words)]

    named = [re.sub(r"[^a-z0-9]", "", word.lower()) for word in words]
    has_header = all(word in _HEADERS[role] for word, role in zip(named, roles, strict=True))
    block = _from_line(block, line + has_header)
    notes = []
    if not has_header and len(roles) == 3 and stream.condition in (SET, BINARY):
        roles[2] = _role_of_third_column(block, separator, name)
        if roles[2] == UNUSED:
            notes.append(
                "the third column holds more than +1 and -1, so it is left out: every row is an edge"
            )
    if not kind_is_known and len(roles) == 2 and _looks_like_deltas(_start_of(block), separator):
        raise InputError(
            f"the second column of {name} looks like deltas: pass --kind vector, or else --kind graph"
        )
    shown = " ".join("delta" if role == SIGN else role for role in roles)
    notes.insert(0, f"reading {name} as a {stream} stream, with the columns `{shown}`")
    return Layout(separator, tuple(roles)), block, notes


def _role_of_third_column(block: Block, separator: str, name: str) -> str:
    sample = rows.with_fields(rows.data_lines(_start_of(block)), separator)
    third = sample.select("line", text=rows.field(2)).drop_nulls()
    # Words may well mean insert and delete, so unlike weights they cannot be left out.
    number = pl.col("text").str.replace("−", "-").str.replace(",", ".").cast(pl.Float64, strict=False)
    if len(words := third.filter(number.is_null())):
        line, text = words.row(0)
        raise InputError(f"{name}, line {line}: the third column is {text[:40]!r}, which is not a number")
    others = third.filter(number.abs() != 1)
    # Leaving the column out over a slip would turn every deletion into an insertion.
    if 0 < len(others) <= len(third) * _SLIP_SHARE and len(third.filter(number == -1)):
        line, text = others.row(0)
        raise InputError(
            f"{name}, line {line}: the third column is {text[:40]}, though nearly all of it is +1 or -1. Mend the "
            "row, or pass --condition strict if counts add up, or remove the column if it is not deltas"
        )
    return UNUSED if len(others) else SIGN


def _looks_like_deltas(block: Block, separator: str) -> bool:
    sample = rows.with_fields(rows.data_lines(block), separator)
    first, second = rows.as_integer(rows.field(0)), rows.as_integer(rows.field(1))
    only_signs = (second.abs() == 1).all() & (second.count() > 1)
    signed = rows.field(1).str.contains("^[-+−]").any() & (first >= 0).all()
    return bool(sample.select(only_signs | signed).item())
