"""Kernels that find the cells in a block of delimited text, and read one column of them.

Each gives up at anything that is not plain, and leaves the block to a slower reader.
"""

from typing import NamedTuple

from turnsketch.base.column import Column
from turnsketch.kernels import as_index, as_signed, as_unsigned, inline_helper, kernel
from turnsketch.kernels.integers import without_lowest_one
from turnsketch.kernels.intrinsics import trailing_zeros
from turnsketch.sources.formats.delimited.byte_instructions import (
    COPIED_BYTES,
    SEARCHED_BYTES,
    Text,
    copy_bytes,
    matches,
)

SPARE_BYTES = max(SEARCHED_BYTES, COPIED_BYTES)
"""Many bytes are read and written at once, so each array of text must go on for this many more."""
GAVE_UP = -1

_LINE_FEED, _SPACE, _PLUS, _MINUS, _ZERO = b"\n +-0"
_MOST_DIGITS = len(str(2**63))
"""A number of this many digits still fits in 64 bits without a sign."""


class Cells(NamedTuple):
    text: Text
    """Whole lines, and then SPARE_BYTES zeros."""
    bounds: Column
    """−1, and then the place of the separator or line feed after each cell, row by row."""
    width: int
    """How many cells each row has."""


@kernel
def find_cells(cells: Cells, separator: int) -> bool:
    """Fill in the bounds, and say whether every line has `width` cells. `bounds` has just the room for that."""
    text, bounds, width = cells
    bounds[0], found = -1, 0
    for start in range(0, len(text) - SPARE_BYTES, SEARCHED_BYTES):
        marks = matches(text, start, separator) | matches(text, start, _LINE_FEED)
        while marks:
            found += 1
            if found == len(bounds):
                return False
            bounds[as_index(found)] = start + trailing_zeros(marks)
            marks = without_lowest_one(marks)
    line_feeds = 0
    for cell in range(width, found + 1, width):
        line_feeds += text[as_index(bounds[as_index(cell)])] == _LINE_FEED
    return line_feeds * width == len(bounds) - 1


@kernel
def read_integers(cells: Cells, place: int, values: Column) -> bool:
    """Fill `values` from the column at `place`, and say whether each of its cells is a sign and digits below 2⁶³."""
    text = cells.text
    for row in range(len(values)):
        start, end = cell_span(cells, row, place)
        first = text[as_index(start)]
        start += (first == _MINUS) | (first == _PLUS)
        if not 0 < end - start <= _MOST_DIGITS:
            return False
        size = as_unsigned(0)
        for at in range(start, end):
            digit = as_unsigned(text[as_index(at)] - _ZERO)
            if digit > as_unsigned(9):
                return False
            size = as_unsigned(10) * size + digit
        if as_signed(size) < 0:
            return False
        values[row] = -as_signed(size) if first == _MINUS else as_signed(size)
    return True


@kernel
def copy_names(cells: Cells, place: int, lengths: Column, joined: Text) -> int:
    """Copy the cells of the column at `place` end to end into `joined`, and fill in their `lengths`.

    Returns the bytes copied, or GAVE_UP if a cell is empty or has a blank or a control character at either end.
    """
    text, copied = cells.text, 0
    for row in range(len(lengths)):
        start, end = cell_span(cells, row, place)
        if start == end or min(text[as_index(start)], text[as_index(end - 1)]) <= _SPACE:
            return GAVE_UP
        for offset in range(
            0, end - start, COPIED_BYTES
        ):  # The next name overwrites what is copied in excess.
            copy_bytes(text, start + offset, joined, copied + offset)
        lengths[row] = end - start
        copied += end - start
    return copied


@inline_helper
def cell_span(cells: Cells, row: int, place: int) -> tuple[int, int]:
    """Where a cell starts, and the place of the bound after it."""
    cell = row * cells.width + place
    return cells.bounds[as_index(cell)] + 1, cells.bounds[as_index(cell + 1)]
