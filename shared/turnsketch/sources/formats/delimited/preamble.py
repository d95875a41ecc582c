"""Finds where the data of delimited text begins: below any titles, and below any header.

A *value* here is a cell that can be neither a title nor a column's name: a number, a date or an operation.
"""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from turnsketch.sources.formats.common import things, vocabulary
from turnsketch.sources.formats.common.spelling import DATE, SPELT_NUMBER

TextRow = Sequence[str]
"""The trimmed cells of one row, without the empty ones at its end."""

_MAX_TITLE_ROWS = 30
_ROWS_JUDGED = 1000
_MAX_ROW_NAME_DIGITS = 19
_TELLING_ROWS_OF_SIGNS = 4


@dataclass(frozen=True)
class Preamble:
    """The rows above the data."""

    row_count: int
    """How many rows there are above the data, the header included."""
    header: TextRow | None
    width: int
    """How many columns the data has."""


def preamble_of(rows: Sequence[TextRow], has_header: bool | None, *, has_quotes: bool) -> Preamble:
    """Judge the first `rows` of a file. `has_header` is what the user said, if anything."""
    if has_header is False:
        return Preamble(0, None, _usual_width(rows))
    rows = _with_lone_operations_as_words(rows)
    # R writes a column of quoted row names, and leaves it out of the header.
    has_row_names = has_quotes and _starts_with_rising_numbers(rows[1:])
    if (known := _header_of_known_words(rows)) is not None:
        return _with_header(rows, known, has_row_names)

    titles = 0
    while titles < min(len(rows) - 1, _MAX_TITLE_ROWS) and _stands_out(rows[titles], rows[titles + 1 :]):
        titles += 1
    if titles and _has_width_of_header(rows[titles - 1], rows[titles:], has_row_names):
        return _with_header(rows, titles - 1, has_row_names)
    if rows and (has_header or _has_numbered_header(rows)):
        return _with_header(rows, titles, has_row_names)
    return Preamble(titles, None, _usual_width(rows[titles:]))


def names_columns(row: TextRow) -> bool:
    """Whether the row is made of the words that headers use."""
    if any(map(_is_value, row)):
        return False
    meanings = [vocabulary.meaning(cell) for cell in row]
    if len(row) == 1:
        return meanings == ["index"] or things.ends_in_id(row[0])
    known = sum(
        meaning is not None or things.names_things(cell) for cell, meaning in zip(row, meanings, strict=True)
    )
    return bool(vocabulary.edge_columns(row)) or known >= 2


def _with_lone_operations_as_words(rows: Sequence[TextRow]) -> list[TextRow]:
    """`deleted` or `created` is a column's name if no operation stands below it. A space after it makes it no value."""
    top = [list(row) for row in rows[:_MAX_TITLE_ROWS]]
    for index, row in enumerate(top[: len(rows) - 1]):
        for place, cell in enumerate(row):
            if cell.isalpha() and cell.lower() in vocabulary.SIGNS:
                column = (
                    other[place] for other in _other_than(rows[index], rows[:_ROWS_JUDGED]) if other[place:]
                )
                if not any(other.lower() in vocabulary.SIGNS for other in column):
                    row[place] += " "
    return [*top, *rows[_MAX_TITLE_ROWS:]]


def _with_header(rows: Sequence[TextRow], index: int, has_row_names: bool) -> Preamble:
    """The preamble that ends in the header `rows[index]`."""
    header, body = [cell.rstrip() for cell in rows[index]], rows[index + 1 :]
    if has_row_names and body and _usual_width(body) == len(header) + 1:
        header.insert(0, "")
    return Preamble(index + 1, header, len(header))


def _header_of_known_words(rows: Sequence[TextRow]) -> int | None:
    """The index of the first row that names its columns in the usual words, if no data comes before it."""
    for index, row in enumerate(rows[:_MAX_TITLE_ROWS]):
        above, below = rows[:index], rows[index + 1 :]
        if names_columns(row) and not _is_like_data(row, below):
            is_wide_enough = not below or len(row) >= _usual_width(below) - 1
            # A title has words of its own. A row that shares names with the data is data.
            follows_data = any(len(title) == len(row) and _shares_a_name(title, below) for title in above)
            if is_wide_enough and not follows_data:
                return index
        if len(row) > 1 and all(map(_is_value, row)):
            break
    return None


def _is_like_data(row: TextRow, below: Sequence[TextRow]) -> bool:
    """Whether a row that could be a header is more likely data, as `a b` is above `b c`, or `v1 v2` above `v3 v4`."""
    is_u_v = list(row[:2]) == ["u", "v"]
    others = _other_than(row, below[:_ROWS_JUDGED])
    if not others:
        return all(len(cell) == 1 for cell in row) and not is_u_v
    # An edge's ends may have any names, but not so the cells after them.
    telling_cells = row[2:] or row
    if len(row) > 1 and all(map(vocabulary.meaning, telling_cells)):
        return False
    has_shapes_of_data = not is_u_v and _id_shapes(row) <= set().union(*map(_id_shapes, others))
    return has_shapes_of_data or _shares_a_name(row, _other_than(row, below))


def _id_shapes(row: TextRow) -> set[str]:
    """The first two cells, with all single letters made alike, and all numbers within them too."""
    return {
        "letter" if len(cell) == 1 and cell.isalpha() else re.sub(r"\d+", "0", cell)
        for cell in row[:2]
        if cell
    }


def _stands_out(row: TextRow, below: Sequence[TextRow]) -> bool:
    """Whether a leading row is no data: it has another number of cells, or words where the data has values."""
    if _is_value(row[0]) or _shares_a_name(row, _other_than(row, below)):
        return False
    body = below[:_ROWS_JUDGED]
    width = _usual_width(body)
    if len(row) != width:
        return len(row) < 2 or len(body) > 1 or not any(map(_is_value, row))
    full_rows = [other for other in body if len(other) == width]
    places_of_values = [
        place
        for place in range(width)
        if 2 * sum(_is_value(other[place]) for other in full_rows) >= len(full_rows)
    ]
    # Only a header's first cell may be empty, as it is above the index that pandas writes.
    return bool(places_of_values) and all(
        not _is_value(row[place]) and (row[place] or place == 0) for place in places_of_values
    )


def _has_width_of_header(row: TextRow, body: Sequence[TextRow], has_row_names: bool) -> bool:
    width = _usual_width(body)
    if len(row) == width or (has_row_names and len(row) == width - 1):
        return True
    # The last columns may be empty in most rows.
    return len(row) > width and len(row) == max(map(len, body))


def _has_numbered_header(rows: Sequence[TextRow]) -> bool:
    """Whether the first row is the 0, 1, 2 with which pandas heads columns that have no names."""
    first, body = list(rows[0]), rows[1:]
    numbers = [str(place) for place in range(len(first))]
    if first == ["", *numbers[:-1]]:
        return True
    if first == numbers and body and not any(_is_value(row[0]) for row in body):
        return True
    # `0 1 2` could be an edge, but not above rows whose third cell is always a sign.
    return (
        first == numbers[:3]
        and len(body) >= _TELLING_ROWS_OF_SIGNS
        and all(row[2:] in (["1"], ["-1"]) for row in body)
    )


def _starts_with_rising_numbers(rows: Sequence[TextRow]) -> bool:
    first_cells = [row[0] for row in rows[:_ROWS_JUDGED]]
    if not all(cell.isdecimal() and len(cell) <= _MAX_ROW_NAME_DIGITS for cell in first_cells):
        return False
    return all(earlier < later for earlier, later in itertools.pairwise(map(int, first_cells)))


def _shares_a_name(row: TextRow, others: Sequence[TextRow]) -> bool:
    """Whether a word in the first two cells of `row` is also in the first two cells of another row."""
    names = {cell for cell in row[:2] if cell and not _is_value(cell)}
    return any(not names.isdisjoint(other[:2]) for other in others)


def _other_than(row: TextRow, rows: Sequence[TextRow]) -> list[TextRow]:
    """`rows` without the copies of `row`, since a header may be repeated."""
    return [other for other in rows if other != row]


def _usual_width(rows: Sequence[TextRow]) -> int:
    return next((width for width, _ in Counter(map(len, rows)).most_common(1)), 0)


def _is_value(cell: str) -> bool:
    return bool(re.match(SPELT_NUMBER, cell) or re.match(DATE, cell)) or cell.lower() in vocabulary.SIGNS
