"""Tables that give back all their items while those are few, however many have come and gone.

Each is an invertible Bloom lookup table (Goodrich and Mitzenmacher, 2011). A table has four equal parts, and an item
is added to one cell in each. Recovery *peels* the table: a cell that holds one item gives that item away, and taking
it out of its other cells may leave one item in those too.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.linear import cells
from turnsketch.algorithms.linear.cells import (
    CELL_BYTES,
    CELL_WORDS,
    Cell,
    Cells,
    cell_at,
    cell_of,
    cell_of_small,
    is_empty,
    lone_item,
)
from turnsketch.algorithms.linear.modular import RUN_LENGTH, is_small
from turnsketch.algorithms.linear.vector_instructions import add_to_cell
from turnsketch.base.column import Column
from turnsketch.kernels import inline_helper, kernel
from turnsketch.kernels.hashing import BUCKET_BITS, bucket_for, hash_pair, mix
from turnsketch.kernels.integers import low_bits
from turnsketch.plugin import State

_PARTS = 4
_CELLS_PER_ITEM = 1.32
"""Below 1.295, peeling fails on large tables."""


class Items(NamedTuple):
    """Pairs of ids, with their counts."""

    first: Column
    second: Column
    counts: Column


class _Stage(NamedTuple):
    """What is worked out for a run of items before any table is touched. The arrays are flat, so loops vectorise."""

    part_rows: int
    """The rows in one part of a table."""
    hashes: Column
    words: Column
    """The words of each item's cell, one cell after another."""
    rows: Column
    """The row of every item in the first part, then of every item in the second, and so on."""


class RecoveryTables:
    """Several tables of one size. From each, `capacity` items can be recovered more than 99 times in 100."""

    def __init__(self, key: int, tables: int, capacity: int) -> None:
        self._key = key
        self._cells = cells.empty_cells(tables, _rows_for(capacity))

    @staticmethod
    def bytes_for(tables: int, capacity: int) -> int:
        return tables * _rows_for(capacity) * CELL_BYTES

    def __len__(self) -> int:
        return len(self._cells)

    @property
    def nbytes(self) -> int:
        return self._cells.nbytes

    def update(self, tables: Column, items: Items) -> None:
        """Add each item to the table that `tables` gives for it."""
        arrays = (np.empty(RUN_LENGTH * each, np.int64) for each in (1, CELL_WORDS, _PARTS))
        stage = _Stage(self._cells.shape[1] // _PARTS, *arrays)
        _update(self._cells.reshape(-1, CELL_WORDS), self._key, tables, items, stage)

    def recover(self, table: int) -> Items | None:
        """All the items of one table, or None if they are too many."""
        rest = self._cells[table].copy()
        found = np.zeros((len(Items._fields), len(rest)), np.int64)
        count = _peel(rest, self._key, found, np.empty((_PARTS - 2) * len(rest) + 1, np.int32))
        return None if rest.any() else Items(*found[:, :count])

    def recover_from_last(self, enough: float = math.inf) -> tuple[Items, int]:
        """Recover tables from the last one backwards, until one fails or `enough` items are found.

        Returns the items and the first of the tables that they come from, which is `len(self)` if none was recovered.
        """
        found, first_table = np.zeros((len(Items._fields), 0), np.int64), len(self)
        while first_table > 0 and found.shape[1] < enough:
            if (items := self.recover(first_table - 1)) is None:
                break
            found, first_table = np.concatenate([found, items], axis=1), first_table - 1
        return Items(*found), first_table

    def is_sparse(self, table: int) -> bool:
        """Whether most of a table's cells are empty. If it cannot be recovered even so, a count outgrew 64 bits."""
        return 2 * len(cells.filled_rows(self._cells[table])) < len(self._cells[table])

    def add(self, other: Self, *, negated: bool = False) -> None:
        self._cells = cells.summed(self._cells, cells.negated(other._cells) if negated else other._cells)

    def require_room_to_multiply(self, factor: int) -> None:
        cells.require_room_to_multiply(self._cells, factor)

    def state(self) -> State:
        return cells.sparse_state(self._cells.reshape(-1, CELL_WORDS))

    def restore(self, state: State) -> None:
        flat = self._cells.reshape(-1, CELL_WORDS)
        rows, values = cells.from_sparse(state, len(flat))
        flat[rows] = values


def _rows_for(capacity: int) -> int:
    # Small tables are more at the mercy of chance, so they get relatively more cells.
    wanted = _CELLS_PER_ITEM * capacity + 3 * math.sqrt(capacity) + 20
    return _PARTS * math.ceil(wanted / _PARTS)


@kernel
def _update(tables: Cells, key: int, chosen: Column, items: Items, stage: _Stage) -> None:
    """`tables` has the cells of one table after another. The items go through the stages a run at a time."""
    for start in range(0, len(chosen), RUN_LENGTH):
        run = slice(start, start + RUN_LENGTH)
        _hash_and_make_cells(key, Items(items.first[run], items.second[run], items.counts[run]), stage)
        _choose_rows(chosen[run], stage)
        for i in range(len(chosen[run])):
            cell = _staged_cell(stage.words, i)
            for part in range(_PARTS):
                add_to_cell(tables, stage.rows[part * RUN_LENGTH + i], cell)


@inline_helper
def _hash_and_make_cells(key: int, items: Items, stage: _Stage) -> None:
    first, second, counts = items
    are_small = True
    for i in range(len(counts)):
        stage.hashes[i] = hash_pair(key, first[i], second[i])
        are_small &= is_small(counts[i])
    if are_small:
        for i in range(len(counts)):
            _stage_cell(stage.words, i, cell_of_small(stage.hashes[i], first[i], second[i], counts[i]))
    else:
        for i in range(len(counts)):
            _stage_cell(stage.words, i, cell_of(key, first[i], second[i], counts[i]))


@inline_helper
def _choose_rows(chosen: Column, stage: _Stage) -> None:
    part_rows = low_bits(stage.part_rows, BUCKET_BITS)  # Known to be so short, it multiplies faster.
    for i in range(len(chosen)):
        table_start = _PARTS * part_rows * chosen[i]
        for part in range(_PARTS):
            stage.rows[part * RUN_LENGTH + i] = table_start + _row_in_part(part_rows, stage.hashes[i], part)


@inline_helper
def _stage_cell(words: Column, i: int, cell: Cell) -> None:
    start = CELL_WORDS * i
    words[start], words[start + 1], words[start + 2], words[start + 3] = cell


@inline_helper
def _staged_cell(words: Column, i: int) -> Cell:
    start = CELL_WORDS * i
    return words[start], words[start + 1], words[start + 2], words[start + 3]


@kernel
def _peel(table: Cells, key: int, found: Column, pending: NDArray[np.int32]) -> int:
    """Move all the items that can be read from `table` to the columns of `found`, and return their number.

    `pending` is room for a stack of the rows to look at again. An item takes its row off, and puts its others on.
    """
    unseen, waiting, count, part_rows = len(table), 0, 0, len(table) // _PARTS
    while (waiting or unseen) and count < len(table):
        if waiting:
            waiting -= 1
            row = pending[waiting]
        else:
            unseen -= 1
            row = unseen
        if is_empty(cell_at(table, row)):
            continue
        first, second, amount = lone_item(key, cell_at(table, row))
        item_hash = hash_pair(key, first, second)
        # An item that does not hash to the cell that it was read from is an accident.
        if amount and _row_in_part(part_rows, item_hash, row // part_rows) == row:
            found[0, count], found[1, count], found[2, count] = first, second, amount
            count += 1
            removal = cell_of(key, first, second, -amount)
            for part in range(_PARTS):
                touched = _row_in_part(part_rows, item_hash, part)
                add_to_cell(table, touched, removal)
                if touched != row:
                    pending[waiting] = touched
                    waiting += 1
    return count


@inline_helper
def _row_in_part(part_rows: int, item_hash: int, part: int) -> int:
    """The row of an item's cell in one part of the table."""
    return part * part_rows + bucket_for(mix(item_hash + part), part_rows)
