"""Splits delimited text into cells. polars reads regular blocks whole; the others are taken line by line."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from turnsketch.sources.files.blocks import MAX_LINE_BYTES, Block
from turnsketch.sources.tables.cells import SPREADSHEET_ERROR
from turnsketch.sources.tables.table import Wanted, lines_of, with_lines

BLANKS = " "
"""As a separator: any run of spaces and tabs."""
UNSPLIT = "\x1f"
"""As a separator: the whole line is one cell."""

_MAX_CELL_LINES = 200
_PADDING = " \t\u00a0\0"
_ROW_SCHEMA = {"line": pl.Int64(), "fields": pl.List(pl.String), "fault": pl.String()}


@dataclass(frozen=True)
class Dialect:
    separator: str
    comments: str
    """The characters that start a comment."""
    name_marks: str = ""
    """Those of them that may start a name as well, and so start a comment only before a space."""

    def is_comment(self) -> pl.Expr:
        text = pl.col("text")
        starts = [re.escape(mark) + (r"(\W|$)" if mark in self.name_marks else "") for mark in self.comments]
        if not starts:
            return pl.lit(False)
        return text.str.contains(rf'^\s*"?({"|".join(starts)})') & ~text.str.contains(
            rf'^"?{SPREADSHEET_ERROR}'
        )


def data_lines(block: Block, dialect: Dialect) -> pl.DataFrame:
    """The lines that are neither blank nor comments."""
    return lines_of(block.text, block.first_line).filter(~_is_blank(dialect) & ~dialect.is_comment())


def regular_cells(block: Block, dialect: Dialect, width: int, wanted: Wanted) -> pl.DataFrame | None:
    """The quick way, for a block of nothing but whole rows with single separators. Else None."""
    text, separator = block.text, dialect.separator
    if separator == BLANKS and b"\t" in text:
        if b" " in text:
            return None
        separator = "\t"
    has_text = len(wanted) < width or set(wanted.values()) != {"integer"}
    quoted = b'"' in text
    if b"#" in text and re.search(SPREADSHEET_ERROR.encode(), text):
        return None
    if has_text and (_has_comment(text, dialect) or (quoted and separator != " " and b' "' in text)):
        return None
    schema = {
        str(place): pl.Int64 if wanted.get(place) in ("integer", "survey") else pl.String
        for place in range(width)
    }
    try:
        rows = pl.read_csv(
            text,
            has_header=False,
            columns=list(wanted) if "survey" in wanted.values() else None,
            separator=separator,
            schema=schema,
            quote_char='"' if quoted else None,
        )
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        return None
    needed = rows if dialect.separator == BLANKS else rows.select(map(str, wanted))
    if len(rows) != block.lines or any(column.null_count() for column in needed):
        return None
    rows = rows.select(map(str, wanted))
    paddings = [mark.encode() for mark in _PADDING if mark != separator]
    # Looking for one byte is many times quicker than looking for two.
    if pl.String in rows.dtypes and (quoted or any(mark[:1] in text for mark in paddings)):
        rows = rows.with_columns(trimmed(pl.col(pl.String)))
    return with_lines(rows, block.first_line)


def split_rows(
    block: Block, dialect: Dialect, *, last: bool, names: bool = True
) -> tuple[pl.DataFrame, Block]:
    """The `line`, `fields` and `fault` of each row, and the end of the block if a quoted cell runs past it.

    Where the rows hold `names`, a comment after one needs a space after its mark too.
    """
    lines = lines_of(block.text, block.first_line)
    separator, text = dialect.separator, pl.col("text")
    if "#" in dialect.comments and b"#" in block.text and (separator == BLANKS or not names):
        lines = lines.with_columns(
            text.str.replace(r'(\S)\s+#(\s[^"]*)?$' if names else r'(\S)\s+#[^"]*$', "$1")
        )
    if separator == BLANKS:
        plain = text.str.replace_all(r"[\t\u00a0]", " ").str.strip_chars(" ")
        lines = lines.with_columns(plain.str.replace_all(r"(\d{4}-\d\d-\d\d) (\d\d:)", "${1}T$2"))
    lines = lines.with_columns(skipped=_is_blank(dialect) | dialect.is_comment())
    if b'"' in block.text:
        return _quoted_rows(block, lines, separator, last)
    fields = text.str.extract_all("[^ ]+") if separator == BLANKS else text.str.split(separator)
    if separator == "\t" and not names:  # Someone may have typed a row with spaces.
        fields = pl.when(text.str.contains("\t")).then(fields).otherwise(text.str.extract_all("[^ ]+"))
    return lines.filter(~pl.col("skipped")).select(
        "line", fields=fields, fault=pl.lit(None, pl.String)
    ), Block(b"", 0)


def cell(place: int) -> pl.Expr:
    return trimmed(pl.col("fields").list.get(place, null_on_oob=True)).alias(str(place))


def trimmed(text: pl.Expr) -> pl.Expr:
    return text.str.strip_chars(_PADDING).str.replace_all("\u00a0", " ", literal=True).replace("", None)


def _is_blank(dialect: Dialect) -> pl.Expr:
    return pl.col("text").str.contains(rf'^(\s|[,;\x00\x1a]|""|\x{ord(dialect.separator):02x})*$|^```\w*$')


def _has_comment(text: bytes, dialect: Dialect) -> bool:
    marks = [mark.encode() for mark in dialect.comments if mark.encode() in text]
    return any(
        text.startswith((mark, b'"' + mark)) or before + mark in text
        for mark in marks
        for before in (b"\n", b'\n"', b" ", b"\t")
    )


def _quoted_rows(block: Block, lines: pl.DataFrame, separator: str, last: bool) -> tuple[pl.DataFrame, Block]:
    texts, skipped = (lines["text"] + "\n").to_list(), lines["skipped"].to_list()
    rows: list[tuple[int, list[str], str | None]] = []
    start = cursor = 0

    def record_lines() -> Iterator[str]:
        nonlocal cursor
        while cursor < min(len(texts), start + _MAX_CELL_LINES):
            cursor += 1
            yield texts[cursor - 1]

    reader = None
    while (start := cursor) < len(texts):
        if skipped[start]:
            cursor += 1
            continue
        reader = reader or csv.reader(record_lines(), delimiter=separator, skipinitialspace=True, strict=True)
        try:
            rows.append((block.first_line + start, next(reader), None))
        except csv.Error as error:
            unfinished = cursor == len(texts) and "end of data" in str(error)
            if unfinished and not last and sum(map(len, texts[start:])) < MAX_LINE_BYTES:
                break
            cause = (
                "a cell is too long" if "limit" in str(error) else "a quote is not closed where its cell ends"
            )
            rows.append((block.first_line + start, [], cause))
            cursor, reader = start + 1, None
    return pl.DataFrame(rows, _ROW_SCHEMA, orient="row"), block.from_line(block.first_line + start)
