"""Finds where the rows of delimited text begin: past any title, and any header."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from turnsketch.sources.tables import vocabulary
from turnsketch.sources.tables.cells import DATE, SPELT_NUMBER

Row = Sequence[str]

_MAX_TITLE_ROWS = 30
_ROWS_JUDGED = 1000


@dataclass(frozen=True)
class Preamble:
    rows: int
    """How many come before the data, the header included."""
    header: Row | None
    width: int


def preamble_of(rows: Sequence[Row], has_header: bool | None, *, quoted: bool) -> Preamble:
    """`rows` are the first of the file, trimmed, and without empty cells at their ends."""
    row_names = quoted and _starts_with_row_names(rows[1:])
    if has_header is not False and (place := _known_header(rows)) is not None:
        return _with_header(rows, place, row_names)
    if has_header is False:
        return Preamble(0, None, _usual_width(rows))
    titles = 0
    while titles < min(len(rows) - 1, _MAX_TITLE_ROWS) and _stands_out(rows[titles], rows[titles + 1 :]):
        titles += 1
    width = _usual_width(rows[titles:])
    if titles and len(rows[titles - 1]) in (width, width - row_names):
        return _with_header(rows, titles - 1, row_names)
    if titles and len(rows[titles - 1]) > width and len(rows[titles - 1]) == max(map(len, rows[titles:])):
        return _with_header(rows, titles - 1, row_names)
    if rows and (has_header or _numbers_columns(rows)):
        return _with_header(rows, titles, row_names)
    return Preamble(titles, None, width)


def names_columns(row: Row) -> bool:
    """Whether these are words that headers use."""
    if any(map(_is_value, row)):
        return False
    meanings = [vocabulary.meaning(cell) for cell in row]
    if len(row) == 1:
        return meanings == ["index"]
    return bool(vocabulary.edge_columns(row)) or sum(meaning is not None for meaning in meanings) >= 2


def _with_header(rows: Sequence[Row], place: int, row_names: bool) -> Preamble:
    header, body = list(rows[place]), rows[place + 1 :]
    if body and _usual_width(body) == len(header) + 1 and row_names:
        header.insert(0, "")  # R leaves the column of row names out of the header.
    return Preamble(place + 1, header, len(header))


def _known_header(rows: Sequence[Row]) -> int | None:
    for place, row in enumerate(rows[:_MAX_TITLE_ROWS]):
        above, below = rows[:place], rows[place + 1 :]
        if names_columns(row) and not _is_like(row, below):
            fits = not below or len(row) >= _usual_width(below) - 1
            # A title has words of its own. Rows that share ids with the data are data.
            if fits and not any(len(title) == len(row) and _recurs(title[:2], below) for title in above):
                return place
        if len(row) > 1 and all(map(_is_value, row)):
            break
    return None


def _is_like(row: Row, below: Sequence[Row]) -> bool:
    """Whether a row that could be a header is more likely data, as `a b` is above `b c`, or `v1 v2` above `v3 v4`."""
    others = [other for other in below[:_ROWS_JUDGED] if other != row]
    if not others:
        return all(len(cell) == 1 for cell in row) and list(row[:2]) != ["u", "v"]

    def shapes(cells: Row) -> set[str]:
        return {
            "letter" if len(cell) == 1 and cell.isalpha() else re.sub(r"\d+", "0", cell)
            for cell in cells[:2]
            if cell
        }

    if (row[2:] and all(map(vocabulary.meaning, row[2:]))) or (row[1:] and all(map(vocabulary.meaning, row))):
        return False
    same_shapes = list(row[:2]) != ["u", "v"] and shapes(row) <= set().union(*map(shapes, others))
    return same_shapes or _recurs(row[:2], [other for other in below if other != row])


def _stands_out(row: Row, below: Sequence[Row]) -> bool:
    """Whether a leading row is no data: it has words where the rest has values, or another number of cells."""
    body = below[:_ROWS_JUDGED]
    if _is_value(row[0]) or _recurs(row[:2], [other for other in below if other != row]):
        return False
    width = _usual_width(body)
    full = [other for other in body if len(other) == width]
    typed = [
        place for place in range(width) if 2 * sum(_is_value(other[place]) for other in full) >= len(full)
    ]
    if len(row) != width:
        return len(row) < 2 or len(body) > 1 or not any(map(_is_value, row))
    return bool(typed) and not any(_is_value(row[place]) or (place and not row[place]) for place in typed)


def _numbers_columns(rows: Sequence[Row]) -> bool:
    """Whether the first row is the 0, 1, 2 with which pandas heads columns that have no names."""
    first, body = list(rows[0]), rows[1:]
    numbers = [str(place) for place in range(len(first))]
    if first == ["", *numbers[:-1]]:
        return True
    if first == numbers and body and not any(_is_value(row[0]) for row in body):
        return True
    return first == numbers[:3] and len(body) > 3 and all(row[2:] in (["1"], ["-1"]) for row in body)


def _starts_with_row_names(rows: Sequence[Row]) -> bool:
    """R's are rising numbers."""
    numbers = [int(row[0]) if row[0].isdecimal() and len(row[0]) < 20 else -1 for row in rows[:_ROWS_JUDGED]]
    return all(earlier < later for earlier, later in itertools.pairwise([-1, *numbers]))


def _recurs(cells: Row, rows: Sequence[Row]) -> bool:
    wanted = {cell for cell in cells if cell and not _is_value(cell)}
    return any(not wanted.isdisjoint(row[:2]) for row in rows)


def _usual_width(rows: Sequence[Row]) -> int:
    return next((width for width, _ in Counter(map(len, rows)).most_common(1)), 0)


def _is_value(cell: str) -> bool:
    return bool(re.match(SPELT_NUMBER, cell) or re.match(DATE, cell)) or cell.lower() in vocabulary.SIGNS
