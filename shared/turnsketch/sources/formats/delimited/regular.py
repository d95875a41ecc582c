"""The quick way to split delimited text: a whole block at once, if nothing in it is out of the ordinary.

A long block of plain integers and names goes to `scanning`, and any other to polars.
"""

import re

import numpy as np
import polars as pl

from turnsketch.sources.files.blocks import Block
from turnsketch.sources.formats.common.spelling import PADDING, SPREADSHEET_ERROR, trimmed
from turnsketch.sources.formats.common.table import Chunk, OptionalPlaces, WantedColumns, with_line_numbers
from turnsketch.sources.formats.delimited.dialect import BLANKS, Dialect

LEAST_SCANNED_BYTES = 1 << 18
"""A shorter block is not worth loading kernels for."""
_GLANCED_BYTES = 1024
_DATE_THEN_CLOCK = b"0000-00-00 00:"
"""Each 0 stands for any digit."""


def regular_rows(
    block: Block, dialect: Dialect, width: int, wanted: WantedColumns, optional: OptionalPlaces
) -> Chunk | None:
    """The wanted cells, if each line of the block is one whole row with single separators. Otherwise None."""
    if dialect.separator == BLANKS and _starts_with_split_dates(block.text):
        block = Block(_with_dates_joined(block.text), block.first_line)
    text = block.text
    separator = _single_separator(text, dialect)
    if separator is None or _has_spreadsheet_error(text):
        return None
    has_quotes = b'"' in text
    # polars refuses anything odd in a column of integers, but would take it for a cell in a column of text.
    has_text_columns = len(wanted) < width or set(wanted.values()) != {"integer"}
    if has_text_columns:
        has_padded_quotes = has_quotes and separator != " " and b' "' in text
        if has_padded_quotes or _may_have_comment(text, dialect):
            return None

    suits_kernels = (
        not has_quotes and separator.isascii() and {"text", "spelt name"}.isdisjoint(wanted.values())
    )
    if suits_kernels and len(text) >= LEAST_SCANNED_BYTES:
        from turnsketch.sources.formats.delimited.scanning import scanned_rows

        allows_empty_cells = dialect.separator != BLANKS
        if scanned := scanned_rows(block, separator, width, wanted, allows_empty_cells=allows_empty_cells):
            return scanned

    rows = _read_csv(text, separator, width, wanted, has_quotes=has_quotes)
    if rows is None or len(rows) != block.line_count:
        return None
    # Between blanks, an empty cell anywhere is a doubled separator, which shifts the cells after it.
    must_be_filled = rows if dialect.separator == BLANKS else rows.select(map(str, wanted.keys() - optional))
    if any(column.null_count() for column in must_be_filled):
        return None
    rows = rows.select(map(str, wanted))
    if pl.String in rows.dtypes and (has_quotes or _may_have_padding(text, separator)):
        rows = rows.with_columns(trimmed(pl.col(pl.String)))
    return Chunk(with_line_numbers(rows, block.first_line))


def _starts_with_split_dates(text: bytes) -> bool:
    return bool(re.search(_DATE_THEN_CLOCK.replace(b"0", rb"\d"), text[:_GLANCED_BYTES]))


def _with_dates_joined(text: bytes) -> bytes:
    """A T in place of the space keeps a date and its clock in one cell, as it does in `splitting`."""
    joined, gap = np.frombuffer(text, np.uint8).copy(), _DATE_THEN_CLOCK.index(b" ")
    starts = np.flatnonzero(joined[gap : gap - len(_DATE_THEN_CLOCK) + 1] == ord(" "))
    for offset, mark in reversed(list(enumerate(_DATE_THEN_CLOCK))):
        found = joined[starts + offset]
        starts = starts[found - mark < 10 if mark == ord("0") else found == mark]
    joined[starts + gap] = ord("T")
    return joined.tobytes()


def _single_separator(text: bytes, dialect: Dialect) -> str | None:
    """The one character that separates the cells of `text`, or None if both tabs and spaces do."""
    if dialect.separator == BLANKS and b"\t" in text:
        return None if b" " in text else "\t"
    return dialect.separator


def _read_csv(
    text: bytes, separator: str, width: int, wanted: WantedColumns, *, has_quotes: bool
) -> pl.DataFrame | None:
    schema = {
        str(place): pl.Int64 if wanted.get(place) in ("integer", "survey") else pl.String
        for place in range(width)
    }
    try:
        return pl.read_csv(
            text,
            has_header=False,
            columns=list(wanted) if "survey" in wanted.values() else None,
            separator=separator,
            schema=schema,
            quote_char='"' if has_quotes else None,
        )
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        return None


# The three tests below first look for a single byte, which is many times quicker than looking for more.


def _has_spreadsheet_error(text: bytes) -> bool:
    return b"#" in text and bool(re.search(SPREADSHEET_ERROR.encode(), text))


def _may_have_comment(text: bytes, dialect: Dialect) -> bool:
    marks = [mark.encode() for mark in dialect.comment_marks if mark.encode() in text]
    return any(
        text.startswith((mark, b'"' + mark)) or before + mark in text
        for mark in marks
        for before in (b"\n", b'\n"', b" ", b"\t")
    )


def _may_have_padding(text: bytes, separator: str) -> bool:
    return any(mark.encode()[:1] in text for mark in PADDING if mark != separator)
