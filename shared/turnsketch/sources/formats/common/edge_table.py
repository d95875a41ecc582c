"""What the formats share that hold nothing but a graph, and work out its edges themselves."""

import re
from collections.abc import Iterable, Iterator
from typing import Literal

import polars as pl

from turnsketch.base.errors import InputError
from turnsketch.sources.files.blocks import Block
from turnsketch.sources.formats.common.table import CellTable, Chunk, OptionalPlaces, WantedColumns

EdgeRow = tuple[int, str | None, str | None, str | None]
"""The line, the two ends, and the fault if there is one."""

_SCHEMA = {"line": pl.Int64(), "0": pl.String(), "1": pl.String(), "fault": pl.String()}
_CHUNK_ROWS = 1 << 16


def edge_table(
    name: str, description: str, edges: Iterable[pl.DataFrame], ids: Literal["integer", "text"]
) -> CellTable:
    """A table of `edges`, whose frames have `line`, the ends "0" and "1", and perhaps `fault`."""

    def chunks(wanted: WantedColumns, optional: OptionalPlaces) -> Iterator[Chunk]:
        as_text = [str(place) for place, use in wanted.items() if use not in ("integer", "survey")]
        return (Chunk(rows.with_columns(pl.col(as_text).cast(pl.String))) for rows in edges)

    return CellTable(
        name=name,
        description=description,
        header=None,
        # The columns and the sort of ids are stated, so one made-up row tells as much as a real sample would.
        sample=pl.DataFrame({"line": [1], "0": ["1"], "1": ["2"]}),
        chunks=chunks,
        stated_columns="u,v",
        stated_ids=ids,
    )


def edge_frames(rows: Iterable[EdgeRow]) -> Iterator[pl.DataFrame]:
    """The rows in frames of bounded size. Those before a refusal are given before it is raised."""
    held: list[EdgeRow] = []
    try:
        for row in rows:
            held.append(row)
            if len(held) == _CHUNK_ROWS:
                yield _frame(held)
                held = []
    except InputError:
        yield _frame(held)
        raise
    yield _frame(held)


def numbered_lines(blocks: Iterable[Block]) -> Iterator[tuple[int, str]]:
    """The number and the trimmed text of each line that is not blank."""
    for block in blocks:
        for number, line in enumerate(block.text.decode().split("\n"), block.first_line):
            if text := line.strip().strip("\x1a"):
                yield number, text


def has_extension(name: str, *extensions: str) -> bool:
    """Whether a file's name ends in one of these, before any ending of a compressed file."""
    return bool(re.search(rf"(?i)\.({'|'.join(extensions)})(\.(gz|bz2|xz|zst))?$", name))


def _frame(rows: list[EdgeRow]) -> pl.DataFrame:
    return pl.DataFrame(dict(zip(_SCHEMA, zip(*rows, strict=True), strict=False)) or None, _SCHEMA)
