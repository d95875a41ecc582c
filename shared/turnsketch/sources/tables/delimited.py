"""Reads delimited text, and the formats that are delimited text under comments: SNAP, KONECT, Matrix Market."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import polars as pl

from turnsketch.base.errors import InputError
from turnsketch.sources.files.blocks import BLOCK_BYTES, Block
from turnsketch.sources.options import ReadOptions
from turnsketch.sources.tables import splitting
from turnsketch.sources.tables.banners import read_banner
from turnsketch.sources.tables.cells import SPREADSHEET_ERROR
from turnsketch.sources.tables.dialects import described, dialect_of
from turnsketch.sources.tables.preamble import Preamble, Row, names_columns, preamble_of
from turnsketch.sources.tables.splitting import BLANKS, Dialect
from turnsketch.sources.tables.table import SAMPLE_BYTES, Table, Wanted, lines_of

MAX_COLUMNS = 2000

_ROWS_JUDGED = 4000


def read_delimited(first: Block, later: Iterator[Block], name: str, options: ReadOptions) -> Table:
    banner = read_banner(first, name)
    first, comments = banner.rest, Block(b"", 1)
    while True:
        sample = first.start(SAMPLE_BYTES)
        dialect = dialect_of(sample, options)
        split, unfinished = splitting.split_rows(sample, dialect, last=False)
        rows = _tidy(split)
        preamble = preamble_of(rows, False if banner.columns else options.header, quoted=b'"' in sample.text)
        if len(rows) > preamble.rows:
            break
        # Comments can be any length, and a pipe may have given only its header so far.
        if split.is_empty() and sample.text and not unfinished.text:
            comments, first = sample, first.from_line(sample.first_line + sample.lines)
            if first.text:
                continue
        if len(first.text) > 2 * BLOCK_BYTES or not (more := next(later, None)):
            break
        first += more
    if preamble.width > MAX_COLUMNS:
        raise InputError(f"{name} has {preamble.width:,} columns, more than the limit of {MAX_COLUMNS:,}")

    if unfinished.text and len(rows) <= preamble.rows:
        split, _ = splitting.split_rows(sample, dialect, last=True)
    lines = split.filter(_is_filled())["line"]
    start = lines[preamble.rows - 1] + 1 if preamble.rows else sample.first_line
    if (
        len(unread := split.filter(pl.col("line") >= start).drop_nulls("fault"))
        and len(rows) <= preamble.rows
    ):
        raise InputError(f"{name}, line {unread['line'][0]}: {unread['fault'][0]}")
    first_row = next(iter(split["line"].filter(split["line"] >= start)), sample.first_line + sample.lines)
    header = preamble.header
    if not header and not banner.columns and options.header is None:
        header = _commented_header(comments + sample, first_row, dialect, preamble.width)
    # Comments above the first row are read only if they may be rows themselves. A header may take several lines.
    if (header and not preamble.header) or not re.match(rb"(.*\n)?[#%]\w", sample.from_line(start).text):
        start = first_row
    # networkx writes a dict of attributes after each edge.
    attributes = any(row[2:] and row[2].startswith("{") for row in rows[:1])
    reader = _Reader(
        dialect,
        replace(preamble, width=2) if attributes else preamble,
        ragged=attributes or banner.ragged or (options.columns is not None and dialect.separator == BLANKS),
        doubts_comments=options.comments is None,
    )
    body = split.filter(pl.col("line") >= start, pl.col("fault").is_null())
    blocks = itertools.chain([first.from_line(start)] if start >= first.first_line else [], later)
    table = Table(
        described(dialect),
        header,
        body.select("line", *map(splitting.cell, range(reader.preamble.width))),
        lambda wanted: reader.chunks(blocks, wanted),
    )
    if titles := preamble.rows - bool(preamble.header):
        table.notes.append(
            f"passed over {titles} row(s) above the table, from line {lines[0]}: {' '.join(rows[0])[:60]!r}"
        )
    if len(rows) <= preamble.rows and re.search(rb"(?m)^#\w", comments.text + sample.text):
        table.notes.append("lines that start with # are comments. If they are names, pass --comments none")
    return banner.applied_to(table)


def _is_filled() -> pl.Expr:
    return pl.col("fields").list.join("").str.contains(r"[^\s\x00]")


def _tidy(split: pl.DataFrame) -> list[Row]:
    fields = pl.col("fields").list.eval(splitting.trimmed(pl.element()).fill_null(""))
    rows = split.filter(_is_filled()).head(_ROWS_JUDGED).select(fields).to_series().to_list()
    for row in rows:
        while row and not row[-1]:
            row.pop()
    return [row or [""] for row in rows]


def _commented_header(sample: Block, start: int, dialect: Dialect, width: int) -> Row | None:
    """SNAP and numpy put the header in the last comment before the rows."""
    above = lines_of(sample.text, sample.first_line).filter(pl.col("line") < start, dialect.is_comment())
    for comment in above["text"].tail(1):
        for separator in re.escape(dialect.separator), r"\s":
            cells = [cell.strip() for cell in re.split(f"{separator}+", comment.strip("#% \t"))]
            if len(cells) == width > 1 and names_columns(cells):
                return cells
    return None


@dataclass(frozen=True)
class _Reader:
    dialect: Dialect
    preamble: Preamble
    ragged: bool
    """Rows may have any number of cells after the wanted ones."""
    doubts_comments: bool

    def chunks(self, blocks: Iterator[Block], wanted: Wanted) -> Iterator[pl.DataFrame]:
        unfinished = Block(b"", 0)
        for block in blocks:
            block = unfinished + block
            regular = (
                splitting.regular_cells(block, self.dialect, self.preamble.width, wanted)
                if block.text
                else None
            )
            if regular is not None:
                rows, unfinished = regular, Block(b"", 0)
            else:
                rows, unfinished = self._irregular(block, wanted, last=False)
            yield self._without_headers(rows, wanted)
        if unfinished.text:
            yield self._irregular(unfinished, wanted, last=True)[0]

    def _irregular(self, block: Block, wanted: Wanted, *, last: bool) -> tuple[pl.DataFrame, Block]:
        names, width = "name" in wanted.values(), self.preamble.width
        split, unfinished = splitting.split_rows(block, self.dialect, last=last, names=names)
        count = pl.col("fields").list.len()
        # A cell that is left out between spaces would shift the later ones.
        short = count < (width if self.dialect.separator == BLANKS and not self.ragged else max(wanted) + 1)
        long = (
            (count > width)
            & pl.col("fields").list.slice(width).list.join("").str.contains(r"\S")
            & (not self.ragged)
        )
        misfit = pl.when(short | long).then(pl.format(f"expected {width} columns, found {{}}", count))
        errors = [
            pl.when(cell.str.contains(f"^{SPREADSHEET_ERROR}$")).then(
                pl.format("'{}' is an error from a spreadsheet", cell)
            )
            for cell in (splitting.cell(place) for place, use in wanted.items() if use == "name")
        ]
        rows = split.select("line", *map(splitting.cell, wanted), fault=pl.coalesce("fault", misfit, *errors))
        if names and self.doubts_comments and wanted.get(0) == "name":
            end = unfinished.first_line if unfinished.text else block.first_line + block.lines
            rows = pl.concat([rows, self._doubtful_comments(block, end)], how="diagonal").sort("line")
        return rows, unfinished

    def _doubtful_comments(self, block: Block, end: int) -> pl.DataFrame:
        """The comments that would be rows, if a name could start with their mark."""
        text, separator = pl.col("text"), self.dialect.separator
        cells = (
            text.str.count_matches(r"\S+")
            if separator == BLANKS
            else text.str.count_matches(separator, literal=True) + 1
        )
        doubt = "this may be a comment, or a row whose name starts with {}: pass --comments '{}' or --comments none"
        return (
            lines_of(block.text, block.first_line)
            .filter(self.dialect.is_comment(), text.str.contains(r'^"?[#%]\w'), cells == self.preamble.width)
            .filter(pl.col("line") < end)
            .select("line", fault=pl.format(doubt, *[text.str.extract("([#%])")] * 2))
        )

    def _without_headers(self, rows: pl.DataFrame, wanted: Wanted) -> pl.DataFrame:
        """Files that were joined have their header again at each seam."""
        header = self.preamble.header
        if not header or any(rows.schema[str(place)] != pl.String for place in wanted):
            return rows
        repeats = rows.select(
            pl.all_horizontal(pl.col(str(place)).eq_missing(header[place]) for place in wanted)
        )
        return rows.filter(~repeats.to_series()) if repeats.to_series().any() else rows
