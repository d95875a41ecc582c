"""A *cell* sums any number of items, and gives the item back when just one is left in it.

An item is a pair of ids with a count c. Its cell is c times (1, first, second, a hash of both). The last three words
are sums modulo a prime, so they can be divided by c. The count itself wraps at 64 bits, so one that has outgrown them
no longer matches the hash, and is never mistaken for another.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.linear.machine import FOLD, times
from turnsketch.base.column import Column
from turnsketch.kernels import as_index, inline, subroutine
from turnsketch.kernels.hashing import hash_pair

Cell = tuple[int, int, int, int]
Cells = NDArray[np.int64]
"""A contiguous array whose last axis has the four words."""

_DISGUISE = 0x6A09E667F3BCC908
"""The 59 ids from the prime on cannot be told from others. This makes them ones that no one uses."""
_FOLDS = np.array([0, FOLD, FOLD, FOLD], np.uint64)


@inline
def residue(count: int) -> int:
    return count - FOLD * (count < 0)


@inline
def cell_of(key: int, first: int, second: int, count: int) -> Cell:
    factor = residue(count)
    check = times(hash_pair(key, first, second), factor)
    return count, times(first ^ _DISGUISE, factor), times(second ^ _DISGUISE, factor), check


@inline
def cell_at(cells: Cells, row: int) -> Cell:
    return cells[as_index(row), 0], cells[as_index(row), 1], cells[as_index(row), 2], cells[as_index(row), 3]


@inline
def is_empty(cell: Cell) -> bool:
    return cell[0] | cell[1] | cell[2] | cell[3] == 0


@subroutine
def lone_item(key: int, cell: Cell) -> tuple[int, int, int]:
    """The first id, second id and count of the one item in a cell. The count is 0 if there is not just one."""
    count, factor = cell[0], residue(cell[0])
    inverse = factor if -1 <= count <= 1 else _inverse(factor)
    first, second = times(cell[1], inverse) ^ _DISGUISE, times(cell[2], inverse) ^ _DISGUISE
    return first, second, count * (times(hash_pair(key, first, second), factor) == cell[3])


@inline
def _inverse(number: int) -> int:
    """By Fermat: the power of the prime less two."""
    result = 1
    for bit in range(64):
        if (-FOLD - 2) >> bit & 1:
            result = times(result, number)
        number = times(number, number)
    return result


def summed(first: Column, second: Column, folds: Any = _FOLDS) -> Column:
    """Of two arrays of cells. With `folds` as FOLD, of two arrays of single residues."""
    before, added = first.view(np.uint64), second.view(np.uint64)
    folded = before + added + folds
    return np.where(folded < before, folded, before + added).view(np.int64)


def negated(cells: Column, folds: Any = _FOLDS) -> Column:
    return np.where(cells == 0, 0, -cells - np.asarray(folds, np.int64))


def are_filled(cells: Cells) -> NDArray[np.bool_]:
    filled: NDArray[np.bool_] = (cells != 0).view(np.uint32).ravel() != 0  # Four flags at a time.
    return filled


def filled_rows(cells: Cells) -> Column:
    return np.flatnonzero(are_filled(cells))


def sparse_state(cells: Cells) -> dict[str, Any]:
    """Each word is a column of its own, since counts are small and can be stored narrowly."""
    rows = filled_rows(cells)
    return {"rows": rows, "words": [cells[rows, word] for word in range(4)]}


def from_sparse(state: dict[str, Any], limit: int) -> tuple[Column, Cells]:
    """The rows, which must be below `limit`, and their cells."""
    rows, cells = np.array(state["rows"], np.int64), np.column_stack(state["words"]).astype(np.int64)
    if cells.shape != (rows.size, 4) or rows.ndim != 1 or np.any((rows < 0) | (rows >= limit)):
        raise ValueError("its cells do not fit its parameters")
    return rows, cells
