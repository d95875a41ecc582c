"""Finds the table on a sheet, and the sheet that holds the edges."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from turnsketch.base.errors import InputError
from turnsketch.sources.formats.common import vocabulary
from turnsketch.sources.formats.common.spelling import PADDING
from turnsketch.sources.formats.delimited.preamble import Preamble, preamble_of
from turnsketch.sources.formats.workbooks.parsing import Row, Sheet, listed
from turnsketch.sources.options import ReadOptions

_ROWS_JUDGED = 4000
_NAMES_FOR_EDGES = {"edges", "edge", "edgelist", "links", "ties", "arcs"}
_NAMES_FOR_VERTICES = {"nodes", "node", "nodelist", "vertices", "vertex"}
_VAGUE_ENDS = {"x", "a", "i", "start", "first", "left"}
"""Columns such as x and y, or start and end, do not show that a sheet holds edges."""


@dataclass(frozen=True)
class Layout:
    """Where the table lies on its sheet."""

    margin: int
    """How many columns are to the left of it."""
    preamble: Preamble
    rows_above: Sequence[Row]
    """The titles and the header."""

    @property
    def last_row_above(self) -> int:
        return self.rows_above[-1][0] if self.rows_above else 0


def layout_of(first_rows: Sequence[Row], options: ReadOptions) -> Layout:
    trimmed = ((number, _trimmed(cells)) for number, cells in first_rows[:_ROWS_JUDGED])
    rows = [(number, cells) for number, cells in trimmed if cells]
    indents = [next(place for place, cell in enumerate(cells) if cell) for _, cells in rows]
    # A title may start further left than the table. Most rows show where the table starts, unless its first
    # column is mostly empty. Then its header does.
    margin = next((indent for indent, _ in Counter(indents[::-1]).most_common(1)), 0)
    while True:
        shifted = [cells[min(margin, indent) :] for (_, cells), indent in zip(rows, indents, strict=True)]
        preamble = preamble_of(shifted, options.header_in(shifted), has_quotes=False)
        title_count = preamble.row_count - bool(preamble.header)
        if (least := min(indents[title_count:], default=margin)) >= margin:
            return Layout(margin, preamble, rows[: preamble.row_count])
        margin = least


def chosen_sheet(
    sheets: Sequence[Sheet], name: str, options: ReadOptions
) -> tuple[Sheet | None, tuple[str, ...]]:
    """The only sheet that has rows, or else the one that plainly holds edges. With it come any notes."""
    filled = [sheet for sheet in sheets if not sheet.is_empty]
    if len(filled) < 2:
        return next(iter(filled), None), ()
    fitting = visible = [sheet for sheet in filled if not sheet.is_hidden] or filled
    if len(visible) > 1:
        fitting = (
            [] if options.kind == "vector" else [sheet for sheet in visible if _holds_edges(sheet, options)]
        )
    if len(fitting) != 1:
        names = listed([sheet.name for sheet in visible])
        raise InputError(
            f"{name} has several sheets: {names}. Choose one with --sheet, by its name or number"
        )
    others = listed([sheet.name for sheet in filled if sheet is not fitting[0]])
    return fitting[0], (f"left out the sheet(s) {others}. --sheet chooses another",)


def _holds_edges(sheet: Sheet, options: ReadOptions) -> bool:
    words = vocabulary.words(sheet.name)
    if _NAMES_FOR_EDGES & {*words, "".join(words)}:
        return True
    header = layout_of(next(sheet.rows()), options).preamble.header or ()
    ends = vocabulary.edge_columns(header)
    if not ends or _NAMES_FOR_VERTICES.intersection(words):
        return False
    return not set(vocabulary.words(header[ends[0]])) <= _VAGUE_ENDS


def _trimmed(cells: Sequence[str]) -> list[str]:
    cells = [cell.strip(PADDING).replace("\u00a0", " ") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells
