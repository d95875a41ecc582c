"""Matrix Market coordinate matrices, in which each entry is an edge.

After the banner and any comments comes the line `rows columns entries`, and then `row column [value]` for each entry.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from turnsketch.base.errors import InputError
from turnsketch.sources.files.blocks import Block
from turnsketch.sources.formats.common.file_format import FileFormat
from turnsketch.sources.formats.common.head import FileHead
from turnsketch.sources.formats.common.table import CellTable, Chunk
from turnsketch.sources.formats.delimited.opening import open_delimited

_BANNER = re.compile(rb"(?i)\W*%\W*MatrixMarket\W+(?P<object>\w+)\W+(?P<layout>\w+)")
_UNCOMMENTED_LINE = re.compile(rb"(?m)^[ \t]*[^%\s].*\n")
_THREE_NUMBERS = re.compile(rb"\s*(\d{1,19})\s+(\d{1,19})\s+(\d{1,19})\s*")


class _MatrixSize(NamedTuple):
    rows: int
    columns: int
    entries: int
    line: int
    """The number of the line that states the size."""


def _recognises(head: FileHead) -> bool:
    return bool(_BANNER.match(head.first_block.text))


def _open(head: FileHead) -> CellTable:
    first, name = head.first_block, head.name
    banner = _BANNER.match(first.text)
    assert banner
    if (banner["object"] + banner["layout"]).lower() != b"matrixcoordinate":
        raise InputError(f"{name} is a dense Matrix Market file, and only a coordinate matrix lists edges")
    size = _stated_size(first, name)
    options = replace(head.options, header=False)
    table = open_delimited(first.from_line(size.line + 1), head.later_blocks, name, options)
    if size.entries and table.is_empty:
        raise InputError(f"{name} states {size.entries:,} entries but has none: is it cut off?")
    return replace(
        table,
        description="Matrix Market",
        chunks=lambda wanted, optional: _counted(table.chunks(wanted, optional), table.name, size.entries),
        thousands_marks=",",
        stated_columns="u,v",
        stated_ids="integer",
        numbered_sides=size.rows != size.columns,
    )


def _stated_size(first: Block, name: str) -> _MatrixSize:
    row = _UNCOMMENTED_LINE.search(first.text)
    line = first.first_line + first.text.count(b"\n", 0, row.start() if row else None)
    if not row or not (size := _THREE_NUMBERS.fullmatch(row[0])):
        raise InputError(f"{name}, line {line}: expected the matrix's size, as `rows columns entries`")
    rows, columns, entries = map(int, size.groups())
    return _MatrixSize(rows, columns, entries, line)


def _counted(chunks: Iterator[Chunk], name: str, entries: int) -> Iterator[Chunk]:
    """The chunks of `table`, and then a refusal if they did not have the stated number of entries."""
    found = 0
    for chunk in chunks:
        found += len(chunk.rows)
        yield chunk
    if found != entries:
        raise InputError(f"{name} states {entries:,} entries but has {found:,}: is it cut off?")


FORMAT = FileFormat(name="delimited", recognises=_recognises, open=_open)
