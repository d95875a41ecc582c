"""The state of `components`: a list of edges, and the cells of `incidence.py`. The graph is the sum of the two.

Updates are appended to the list. Whenever it is full it is *settled*: the rows of each edge are summed, and if the
cells would grow by less than those rows take, the rows move into the cells. Either way the list gets some free rows,
in proportion to all that is stored, so the work of settling is a constant for each update.
"""

from copy import copy
from typing import Self

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.fitting import UNLIMITED
from turnsketch.algorithms.linear.incidence import Incidence
from turnsketch.algorithms.linear.recovery import Items
from turnsketch.base import fixed_point
from turnsketch.base.column import Column
from turnsketch.base.errors import MemoryLimitError
from turnsketch.data.batch import Batch
from turnsketch.kernels import as_index, kernel, prefetch
from turnsketch.kernels.arrays import columns_of
from turnsketch.kernels.hashing import hash_pair
from turnsketch.kernels.integers import sum_overflows
from turnsketch.plugin import State

_ROW_BYTES = 24
_FEWEST_FREE_ROWS = 1024
_USUAL_FREE_SHARE = 1 / 4
"""The free rows take this share of the bytes that are stored."""
_LEAST_FREE_SHARE = 1 / 32
"""A limit must leave them this share of itself. With less, nearly all the time would go into settling."""
_LOWEST_COUNT = -(2**63)
"""No row has this count, because it has no negative."""
_LOOKAHEAD = 16
"""How many rows ahead their data is prefetched."""


class GraphStore:
    """A graph that takes updates, as a list of edges plus cells, in at most `memory` bytes.

    `nbytes` is all that it holds between calls. An update or a sum that fits in neither form raises
    `MemoryLimitError`. Settling builds the new list or cells beside the old, so for a moment it takes as much again.
    """

    def __init__(self, incidence: Incidence, memory: int | None) -> None:
        self.incidence = incidence
        self._memory = UNLIMITED if memory is None else memory
        self._rows = np.zeros((3, _FEWEST_FREE_ROWS), np.int64)
        """The lower ids, the higher ids and the counts of the list. An edge may be in several rows."""
        self._used = 0

    @property
    def listed(self) -> Items:
        return Items(*self._rows[:, : self._used])

    @property
    def nbytes(self) -> int:
        return self.incidence.nbytes + self._rows.nbytes

    def holds(self, vertices: Column) -> NDArray[np.bool_]:
        """Whether each vertex is stored. One that has lost its edges may be, until the list is next settled."""
        stored = np.concatenate([self.listed.first, self.listed.second, self.incidence.arrays.ids])
        stored.sort()
        held: NDArray[np.bool_] = np.searchsorted(stored, vertices) < np.searchsorted(
            stored, vertices, "right"
        )
        return held

    def update(self, batch: Batch) -> None:
        for part in batch.split():
            waiting = _as_rows(part)
            while waiting.size:
                if self._used == self._rows.shape[1]:
                    # The old list is let go here, before settling needs the room.
                    self._rows, self._used = _summed_by_edge(self._rows)
                    self._settle(self.incidence, self._rows[:, : self._used])
                taken, waiting = np.hsplit(waiting, [self._rows.shape[1] - self._used])
                self._rows[:, self._used : self._used + taken.shape[1]] = taken
                self._used += taken.shape[1]

    def add(self, other: Self, *, negated: bool) -> None:
        """Add or subtract a graph with the same key and rounds. If the sum does not fit, nothing changes."""
        incidence = self.incidence.plus(other.incidence, self._memory, negated=negated)
        if incidence is None:
            raise MemoryLimitError("the cells of the two graphs do not fit together")
        rows = np.concatenate([self._rows[:, : self._used], other._rows[:, : other._used]], axis=1)
        if negated:
            rows[-1, self._used :] *= -1
        rows, used = _summed_by_edge(rows)
        self._settle(incidence, rows[:, :used])

    def multiplied(self, factor: int) -> Self:
        """The same graph in the same form, with `factor` times each count. This one is unchanged."""
        product = copy(self)
        product.incidence, product._rows = self.incidence.multiplied(factor), self._rows.copy()
        product.listed.counts[:] = fixed_point.multiplied(self.listed.counts, factor)
        return product

    def state(self) -> State:
        u, v, counts = self.listed
        return {"cells": self.incidence.state(), "u": u, "v": v, "count": counts, "rows": self._rows.shape[1]}

    def restore(self, state: State) -> None:
        self.incidence = self.incidence.restored(state["cells"])
        u, v, counts = columns_of(state, "u", "v", "count")
        if np.any((u >= v) | (counts == _LOWEST_COUNT)):
            raise ValueError("its list has an edge that cannot be stored")
        capacity = int(state["rows"])
        if not max(len(u), 1) <= capacity <= len(u) + _usual_free_rows(self.incidence, len(u)):
            raise ValueError("its list does not match its number of rows")
        self._take_list(np.stack([u, v, counts]), capacity)

    def _settle(self, incidence: Incidence, rows: Column) -> None:
        """Store these cells plus these rows, which are summed by edge, in the smaller form that fits."""
        edges, room = Items(*rows), self._memory - max(int(_LEAST_FREE_SHARE * self._memory), _ROW_BYTES)
        list_fits = incidence.nbytes + rows.nbytes <= room
        if not list_fits or incidence.likely_grows_less_than(rows.nbytes, edges):
            if (grown := incidence.plus_edges(edges, room)) is not None:
                # Tidying copies the cells, so the old ones are let go first.
                self.incidence = incidence = grown
                self._used = 0
                incidence, rows = grown.tidied(), rows[:, :0]
            elif not list_fits:
                raise MemoryLimitError("the graph fits neither as its edges nor as a sketch of them")
        self.incidence, used = incidence, rows.shape[1]
        most_rows = (self._memory - incidence.nbytes) // _ROW_BYTES
        self._take_list(rows, min(used + _usual_free_rows(incidence, used), most_rows))

    def _take_list(self, rows: Column, capacity: int) -> None:
        self._rows, self._used = np.zeros((3, capacity), np.int64), rows.shape[1]
        self._rows[:, : self._used] = rows


def _usual_free_rows(incidence: Incidence, used: int) -> int:
    return max(int(_USUAL_FREE_SHARE * (used + incidence.nbytes // _ROW_BYTES)), _FEWEST_FREE_ROWS)


def _as_rows(batch: Batch) -> Column:
    """The updates as rows of the list, without the loops and those of zero."""
    rows = np.stack([np.minimum(batch.u, batch.v), np.maximum(batch.u, batch.v), batch.delta])
    is_effective, is_halved = (batch.u != batch.v) & (batch.delta != 0), batch.delta == _LOWEST_COUNT
    if is_effective.all() and not is_halved.any():
        return rows
    rows[-1, is_halved] //= 2
    return np.repeat(rows, is_effective * (1 + is_halved), axis=1)


def _summed_by_edge(rows: Column) -> tuple[Column, int]:
    """The same graph in a new list of the same size, and how many of its rows are used."""
    edges, order = Items(*rows), np.empty(rows.shape[1], np.int64)
    row_bits = len(order).bit_length()
    # Sorting by hash brings the rows of an edge together.
    # Numbers sort several times faster than `argsort` works, so each row's number rides below its hash.
    _hash_above_row_numbers(edges, row_bits, order)
    order.sort()
    order &= (1 << row_bits) - 1
    summed = np.empty(rows.shape, np.int64)
    return summed, _sum_neighbouring_rows(edges, order, Items(*summed))


@kernel
def _hash_above_row_numbers(rows: Items, row_bits: int, keys: Column) -> None:
    for row in range(len(keys)):
        keys[row] = hash_pair(0, rows.first[row], rows.second[row]) << row_bits | row


@kernel
def _sum_neighbouring_rows(rows: Items, order: Column, summed: Items) -> int:
    """Copy the rows in this order, adding each to the one before if it is of the same edge. Returns how many are left.

    A count that would outgrow 64 bits goes on in another row, so the cells get what they would have got without a list.
    """
    used = 0
    for place in range(len(order)):
        for column in rows:
            prefetch(column, order[min(place + _LOOKAHEAD, len(order) - 1)])
        row, last = as_index(order[place]), used - 1
        low, high, count = rows.first[row], rows.second[row], rows.counts[row]
        if used and summed.first[last] == low and summed.second[last] == high:
            before = summed.counts[last]
            if not sum_overflows(before, count) and before + count != _LOWEST_COUNT:
                used, count = last, before + count
        summed.first[used], summed.second[used], summed.counts[used] = low, high, count
        used += count != 0
    return used
