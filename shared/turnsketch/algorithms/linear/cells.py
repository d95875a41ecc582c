"""A *cell* sums any number of items, and gives the item back when just one is left in it.

An item is a pair of ids with a count c. It adds to the four words of a cell:

    c,    c · first id,    c · second id,    c · a hash of both ids

The last three are sums modulo a prime, so a lone item's ids can be divided out, and the hash confirms them. The count
itself wraps at 64 bits. One that has outgrown them no longer matches the hash, so it is never mistaken for another.
"""

import math

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.linear import modular
from turnsketch.algorithms.linear.modular import inverse, residue, times, times_small
from turnsketch.algorithms.linear.vector_instructions import CELL_GAPS
from turnsketch.base import fixed_point
from turnsketch.base.column import Column
from turnsketch.kernels import as_index, inline_helper, subroutine
from turnsketch.kernels.hashing import hash_pair
from turnsketch.plugin import State

CELL_WORDS = 4
CELL_BYTES = 8 * CELL_WORDS

Cell = tuple[int, int, int, int]
Cells = NDArray[np.int64]
"""A contiguous array whose last axis has the four words."""

_DISGUISE = 0x6A09E667F3BCC908
"""An arbitrary mask for ids. Modulo the prime, the ids −59 to −1 equal 0 to 58. Masked, only obscure ids clash."""
_GAPS = np.array(CELL_GAPS, np.uint64)


def empty_cells(*shape: int) -> Cells:
    """Zeros, placed so that no cell lies across two cache lines."""
    words = CELL_WORDS * math.prod(shape)
    room = np.zeros(words + CELL_WORDS, np.int64)
    start = -room.ctypes.data % CELL_BYTES // 8
    return room[start : start + words].reshape(*shape, CELL_WORDS)


def summed(first: Cells, second: Cells) -> Cells:
    return modular.summed(first, second, _GAPS)


def negated(cells: Cells) -> Cells:
    return modular.negated(cells, _GAPS)


def require_room_to_multiply(cells: Cells, factor: int) -> None:
    fixed_point.require_room_to_multiply(cells[..., 0], factor)


def multiplied(cells: Cells, factor: int) -> Cells:
    """The cells of the same items with `factor` times their counts, by doubling and adding."""
    require_room_to_multiply(cells, factor)
    product = empty_cells(*cells.shape[:-1])
    for bit in f"{factor:b}":
        product[:] = summed(product, product)
        if bit == "1":
            product[:] = summed(product, cells)
    return product


def are_filled(cells: Cells) -> NDArray[np.bool_]:
    """Whether each cell has a word that is not zero."""
    # A cell's four flags are read as one 32-bit number, which is much faster than `any`.
    filled: NDArray[np.bool_] = (cells != 0).view(np.uint32).ravel() != 0
    return filled


def filled_rows(cells: Cells) -> Column:
    return np.flatnonzero(are_filled(cells))


def words_of(cells: Cells, rows: Column) -> list[Column]:
    """Some cells as they are stored. Each word is a column of its own, since counts are small and pack narrowly."""
    return [cells[rows, word] for word in range(CELL_WORDS)]


def sparse_state(cells: Cells) -> State:
    """The cells that are not empty, with their rows."""
    rows = filled_rows(cells)
    return {"rows": rows, "words": words_of(cells, rows)}


def from_sparse(state: State, limit: int) -> tuple[Column, Cells]:
    """The rows of a `sparse_state`, which must be below `limit`, and their cells."""
    rows, cells = np.array(state["rows"], np.int64), np.column_stack(state["words"]).astype(np.int64)
    if cells.shape != (rows.size, CELL_WORDS) or rows.ndim != 1 or np.any((rows < 0) | (rows >= limit)):
        raise ValueError("its cells do not fit its parameters")
    return rows, cells


@inline_helper
def cell_of(key: int, first: int, second: int, count: int) -> Cell:
    """The cell that holds one item alone."""
    factor = residue(count)
    check = times(hash_pair(key, first, second), factor)
    return count, times(first ^ _DISGUISE, factor), times(second ^ _DISGUISE, factor), check


@inline_helper
def cell_of_small(item_hash: int, first: int, second: int, count: int) -> Cell:
    """`cell_of` for a count that is small, as `modular.is_small` says, given the `hash_pair` of the ids."""
    first_sum, second_sum = times_small(first ^ _DISGUISE, count), times_small(second ^ _DISGUISE, count)
    return count, first_sum, second_sum, times_small(item_hash, count)


@inline_helper
def cell_at(cells: Cells, row: int) -> Cell:
    place = as_index(row)
    return cells[place, 0], cells[place, 1], cells[place, 2], cells[place, 3]


@inline_helper
def is_empty(cell: Cell) -> bool:
    return (cell[0] | cell[1] | cell[2] | cell[3]) == 0


@subroutine
def lone_item(key: int, cell: Cell) -> tuple[int, int, int]:
    """The first id, second id and count of the one item in a cell. The count is 0 if there is not just one."""
    count, first_sum, second_sum, check = cell
    factor = residue(count)
    # The usual counts, 1 and −1, are their own inverses.
    reciprocal = factor if -1 <= count <= 1 else inverse(factor)
    first, second = times(first_sum, reciprocal) ^ _DISGUISE, times(second_sum, reciprocal) ^ _DISGUISE
    is_confirmed = times(hash_pair(key, first, second), factor) == check
    return first, second, count * is_confirmed
