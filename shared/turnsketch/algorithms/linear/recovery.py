"""Tables that give back all their items while those are few, however many have come and gone.

Each is an invertible Bloom lookup table (Goodrich and Mitzenmacher, 2011). An item is added to a cell in each of its
four parts. A cell with one item gives it away, and removing that item from its other cells frees more.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from turnsketch.algorithms.linear import cells
from turnsketch.algorithms.linear.cells import Cells, cell_at, cell_of, is_empty, lone_item
from turnsketch.algorithms.linear.machine import add_to_cell
from turnsketch.base.column import Column
from turnsketch.kernels import inline, kernel
from turnsketch.kernels.hashing import hash_pair, mix, top_bits

SKIPPED = -1

_PARTS = 4
_CELLS_PER_ITEM = 1.32
"""Below 1.295, peeling fails on large tables. Small ones get more."""


class Items(NamedTuple):
    first: Column
    second: Column
    counts: Column


class RecoveryTables:
    """Several of one size, in which `capacity` items can be recovered more than 99 times in 100."""

    def __init__(self, key: int, tables: int, capacity: int) -> None:
        self._key = key
        part = math.ceil((_CELLS_PER_ITEM * capacity + 3 * math.sqrt(capacity) + 20) / _PARTS)
        self._cells = np.zeros((tables, _PARTS * part, 4), np.int64)

    def __len__(self) -> int:
        return len(self._cells)

    @property
    def nbytes(self) -> int:
        return self._cells.nbytes

    def update(self, tables: Column, items: Items) -> None:
        """Add each item to its table, unless that is SKIPPED."""
        _update(self._cells, self._key, tables, items)

    def recover(self, table: int) -> Items | None:
        """All its items, or None if they are too many."""
        rest = self._cells[table].copy()
        found = np.zeros((3, len(rest)), np.int64)
        count = _peel(rest, self._key, found, np.zeros((_PARTS + 1) * len(rest), np.int64))
        return None if rest.any() else Items(*found[:, :count])

    def is_sparse(self, table: int) -> bool:
        """Whether half its cells are empty. If it cannot be recovered even so, a count has outgrown 64 bits."""
        return 2 * len(cells.filled_rows(self._cells[table])) < len(self._cells[table])

    def add(self, other: Self, *, negated: bool = False) -> None:
        self._cells = cells.summed(self._cells, cells.negated(other._cells) if negated else other._cells)

    def state(self) -> dict[str, Any]:
        return cells.sparse_state(self._cells.reshape(-1, 4))

    def restore(self, state: dict[str, Any]) -> None:
        flat = self._cells.reshape(-1, 4)
        rows, values = cells.from_sparse(state, len(flat))
        flat[rows] = values


@inline
def _row(table: Cells, spot: int, part: int) -> int:
    size = len(table) // _PARTS
    return part * size + (top_bits(mix(spot + part), 31) * size >> 31)


@kernel
def _update(tables: Cells, key: int, chosen: Column, items: Items) -> None:
    for i in range(len(chosen)):
        if chosen[i] != SKIPPED:
            table, cell = tables[chosen[i]], cell_of(key, items.first[i], items.second[i], items.counts[i])
            spot = hash_pair(key, items.first[i], items.second[i])
            for part in range(_PARTS):
                add_to_cell(table, _row(table, spot, part), cell)


@kernel
def _peel(table: Cells, key: int, found: Column, pending: Column) -> int:
    for row in range(len(table)):
        pending[row] = row
    waiting, count = len(table), 0
    while waiting and count < len(table):
        waiting -= 1
        row = pending[waiting]
        if is_empty(cell_at(table, row)):
            continue
        first, second, amount = lone_item(key, cell_at(table, row))
        spot = hash_pair(key, first, second)
        if amount and _row(table, spot, row // (len(table) // _PARTS)) == row:
            found[0, count], found[1, count], found[2, count] = first, second, amount
            count += 1
            undoing = cell_of(key, first, second, -amount)
            for part in range(_PARTS):
                pending[waiting] = _row(table, spot, part)
                add_to_cell(table, pending[waiting], undoing)
                waiting += 1
    return count
