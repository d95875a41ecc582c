"""What the cells of a table may have in common with those of a matrix."""

import re
from collections.abc import Sequence

from turnsketch.sources.formats.matrices.cells import is_edge

Row = Sequence[str]
"""The trimmed cells of one row. Empty ones at its end may be left out."""

_ZERO_OR_ONE = re.compile(r"(?i)[01]([.,]0+|)(e\+0+)?|\D*")


def are_values(cells: Sequence[Row]) -> bool:
    return all(is_edge(cell) is not None for row in cells for cell in row)


def are_zeros_and_ones(cells: Sequence[Row]) -> bool:
    return all(_ZERO_OR_ONE.fullmatch(cell) for row in cells for cell in set(row))


def cell_in(cells: Sequence[Row], row: int, column: int) -> str:
    return cells[row][column] if column < len(cells[row]) else ""


def has_empty_diagonal(cells: Sequence[Row]) -> bool:
    return not any(is_edge(cell_in(cells, place, place)) for place in range(len(cells)))


def is_symmetric(cells: Sequence[Row]) -> bool:
    pairs = ((row, column) for row in range(len(cells)) for column in range(row))
    return all(cell_in(cells, row, column) == cell_in(cells, column, row) for row, column in pairs)
