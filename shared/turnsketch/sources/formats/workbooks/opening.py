"""Opens one sheet of a workbook as rows of cells."""

import heapq
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

import polars as pl

from turnsketch.base.errors import InputError, TooLargeError
from turnsketch.sources.formats.common.head import FileHead
from turnsketch.sources.formats.common.spelling import PADDING, trimmed
from turnsketch.sources.formats.common.table import CellTable, Chunk, OptionalPlaces, WantedColumns
from turnsketch.sources.formats.delimited.opening import MAX_COLUMNS
from turnsketch.sources.formats.workbooks import package
from turnsketch.sources.formats.workbooks.layout import Layout, chosen_sheet, layout_of
from turnsketch.sources.formats.workbooks.package import UNCALCULATED, Flaws
from turnsketch.sources.formats.workbooks.parsing import Row, sheets_of

MAX_STORED_BYTES = 128 << 20

_CHUNK_ROWS = 1 << 14
_SHOWN_TITLE_LENGTH = 60
_NO_VALUE = "a formula with no value: open the workbook and save it again"
_CUT_SHORT = re.compile(r"-?\d(\.\d{1,14})?E\+\d\d+|-?\d\.\d+E\+(1[6-9]|[2-9]\d|\d{3})")
"""A long number, as the parser spells one that may have lost its last digits."""


def open_workbook(head: FileHead) -> CellTable:
    name, options, path = head.name, head.options, head.on_disk(MAX_STORED_BYTES)
    if is_zip := head.first_bytes.startswith(b"PK"):
        package.require_workbook(path, name)
    sheets = sheets_of(path, name, options.sheet)
    sheet, notes = chosen_sheet(sheets, name, options)
    sheet = sheet or next(iter(sheets), None)  # One that seems empty may have formulas with no value.
    flaws = package.flaws_in(path, name, sheet.name) if sheet and is_zip else {}
    head.discard_copy()

    rows = _with_flaws(itertools.chain.from_iterable(sheet.rows() if sheet else ()), flaws)
    first_rows = list(itertools.islice(rows, _CHUNK_ROWS))
    layout = layout_of(first_rows, options)
    if (width := layout.preamble.width) > MAX_COLUMNS:
        raise TooLargeError(f"{name} has {width:,} columns, more than the limit of {MAX_COLUMNS:,}")
    sample = list(_body(first_rows, layout))
    if flaws and not (layout.preamble.header or options.columns):  # Only its cells can tell what a column is.
        for number, cells in first_rows:
            if UNCALCULATED in cells:
                raise InputError(f"{name}, row {number}: a cell has {_NO_VALUE}")

    def chunks(wanted: WantedColumns, optional: OptionalPlaces) -> Iterator[Chunk]:
        needed = {place: use for place, use in wanted.items() if place not in optional}
        body = itertools.chain(sample, _body(rows, layout))
        while some := list(itertools.islice(body, _CHUNK_ROWS)):
            faults = [
                _fault(row, layout, needed, flaws, is_ragged=options.columns is not None) for row in some
            ]
            yield Chunk(_frame(some, layout, wanted).with_columns(fault=pl.Series(faults, dtype=pl.String)))
        if sheet:
            sheet.close()

    return CellTable(
        name=name,
        description=f"sheet {sheet.name!r} of a workbook" if sheet else "a workbook",
        header=layout.preamble.header,
        sample=_frame(sample, layout, range(width)),
        chunks=chunks,
        notes=(*notes, *_notes_on_titles(layout)),
        line_word="row",
        has_typed_numbers=True,
    )


def _with_flaws(rows: Iterable[Row], flaws: Flaws) -> Iterator[Row]:
    """The rows with their errors written in, and those that have nothing but errors."""
    if not flaws:
        yield from rows
        return
    flawed: Iterator[Row] = ((number, []) for number in sorted(flaws))
    for number, same in itertools.groupby(heapq.merge(rows, flawed, key=_number), _number):
        _, cells = next(same)
        for place, error in flaws.get(number, {}).items():
            cells += [""] * (place + 1 - len(cells))
            cells[place] = error
        yield number, cells


def _number(row: Row) -> int:
    return row[0]


def _body(rows: Iterable[Row], layout: Layout) -> Iterator[Row]:
    """The rows below the header, without blank ones and without repeats of the header."""
    header = layout.rows_above[-1][1] if layout.preamble.header else None
    for number, cells in rows:
        if number > layout.last_row_above and cells != header and "".join(cells).strip(PADDING):
            yield number, cells


def _frame(rows: Sequence[Row], layout: Layout, places: Iterable[int]) -> pl.DataFrame:
    columns = [pl.Series("line", [number for number, _ in rows], pl.Int64)]
    for place in places:
        at = layout.margin + place
        columns.append(
            pl.Series(str(place), [row[at] if at < len(row) else "" for _, row in rows], pl.String)
        )
    return pl.DataFrame(columns).with_columns(trimmed(pl.col(pl.String)))


def _fault(row: Row, layout: Layout, needed: WantedColumns, flaws: Flaws, *, is_ragged: bool) -> str | None:
    """Why the row cannot be read, if it cannot. Cells that a gap parts from the table are remarks."""
    number, cells = row
    end = layout.margin + layout.preamble.width
    if not is_ragged and len(cells) > end and cells[end].strip(PADDING):
        return f"expected {layout.preamble.width} columns, found {len(cells) - layout.margin}"
    for place, use in needed.items():
        at = layout.margin + place
        if flaws and (error := flaws.get(number, {}).get(at)):
            if error == UNCALCULATED:
                return f"column {place + 1} has {_NO_VALUE}"
            return f"{error!r} is an error from a spreadsheet"
        if use == "name" and at < len(cells) and _CUT_SHORT.fullmatch(cells[at]):
            return f"the id {cells[at]} may have lost digits, since a spreadsheet keeps 15: store ids as text"
    return None


def _notes_on_titles(layout: Layout) -> Iterator[str]:
    if titles := layout.preamble.row_count - bool(layout.preamble.header):
        number, cells = layout.rows_above[0]
        first_title = " ".join(filter(None, cells))[:_SHOWN_TITLE_LENGTH]
        yield f"passed over {titles} row(s) above the table, from row {number}: {first_title!r}"
