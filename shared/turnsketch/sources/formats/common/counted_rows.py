"""What the formats share whose rows are plain numbers, under a line that states how many there are."""

import re
from collections.abc import Iterator
from dataclasses import replace

from turnsketch.base.errors import InputError
from turnsketch.sources.files.blocks import Block
from turnsketch.sources.formats.common.table import CellTable, Chunk, OptionalPlaces, WantedColumns

_COLOUR = re.compile(rb"\x1b\[[\d;]{0,20}[mK]")


def undecorated(block: Block) -> Block:
    """The block without quotes and a terminal's colours, neither of which means anything among numbers."""
    text = _COLOUR.sub(b"", block.text) if b"\x1b" in block.text else block.text
    return (
        Block(text.replace(b'"', b""), block.first_line) if b'"' in text or text is not block.text else block
    )


def counted(table: CellTable, stated: int, noun: str, *, allows_more: bool = False) -> CellTable:
    """The same table, refused at its end unless it had the `stated` number of rows."""

    def check(found: int) -> None:
        if found < stated or (found > stated and not allows_more):
            question = "is it cut off?" if found < stated else "were rows added to it?"
            raise InputError(f"{table.name} states {stated:,} {noun} but has {found:,}: {question}")

    def chunks(wanted: WantedColumns, optional: OptionalPlaces) -> Iterator[Chunk]:
        found = 0
        for chunk in table.chunks(wanted, optional):
            found += len(chunk.rows)
            yield chunk
        check(found)

    if table.is_empty:
        check(0)
    return replace(table, chunks=chunks)
