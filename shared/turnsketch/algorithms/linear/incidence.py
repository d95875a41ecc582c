"""For each vertex, cells from which one of its edges can be drawn, afresh in each of several rounds.

An edge counts as +1 at its lower end and −1 at its higher. So in the sum over a set of vertices the edges inside
cancel, and those that leave it remain. In each round an edge has a *level*, j with a chance of 2⁻ʲ⁻¹. Two times in
three or more, the deepest level of a sum holds a single edge.

A vertex has one cell for all its edges, which stands in for level 0. For each deeper level that it has reached, it has
a *block* with a cell for each round.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.linear import cells
from turnsketch.algorithms.linear.cells import Cells, cell_at, cell_of
from turnsketch.algorithms.linear.machine import add_to_cell, trailing_zeros
from turnsketch.base.column import Column
from turnsketch.data.batch import Batch
from turnsketch.kernels import as_index, inline, kernel, prefetch
from turnsketch.kernels.arrays import capacity_for, extended
from turnsketch.kernels.hashing import hash_pair, mix
from turnsketch.kernels.table import ABSENT, find_id, id_tag, new_table, place_at, point, prefetch_slot

LEVELS = 40
MAX_ROUNDS = 62

_UNTIDY_BLOCKS = 4096
_LOOKAHEAD = 8


class Arrays(NamedTuple):
    ids: Column
    table: Column
    totals: Cells
    blocks: NDArray[np.int32]
    """For each vertex and level from 1 on: the number of its block. Block 0 is always empty."""
    pool: Cells
    used: Column
    """The vertices, and the blocks."""


class Incidence:
    def __init__(self, key: int, rounds: int) -> None:
        self.key, self.rounds = key, rounds
        self._clear()

    def update(self, batch: Batch) -> None:
        effective = (batch.u != batch.v) & (batch.delta != 0)
        for part in (batch if effective.all() else batch[effective]).split():
            if self.arrays.used[1] > 2 * self._blocks_when_tidy + _UNTIDY_BLOCKS:
                self._tidy()
            rows = self._rows_of(np.concatenate([part.u, part.v]))
            # Vertex by vertex, so that a vertex's cells are fetched once for all its updates.
            order = np.zeros(len(rows), np.int64)
            _sort_ends(rows, np.zeros(self.arrays.used[0] + 1, np.int64), order)
            done = 0
            while (
                done := _update(
                    self.arrays, self.key, self.rounds, part.u, part.v, part.delta, rows, order, done
                )
            ) < len(order):
                self._grow_pool()

    def state(self) -> dict[str, Any]:
        """Only the cells that are not empty, by vertex in the order of the ids."""
        ids, _, totals, blocks, pool, used = self.arrays
        live = cells.filled_rows(totals)
        live = live[np.argsort(ids[live])]
        owners = np.flatnonzero(blocks[live])
        places = (
            blocks[live].ravel()[owners, None].astype(np.int64) * self.rounds + np.arange(self.rounds)
        ).ravel()
        filled = np.flatnonzero(cells.are_filled(pool[: used[1] * self.rounds])[places])
        rows = owners[filled // self.rounds] * self.rounds + filled % self.rounds
        words = [pool[places[filled], word] for word in range(4)]
        return {"ids": ids[live], "totals": totals[live], "rows": rows, "words": words}

    def absorb(self, state: dict[str, Any], *, negated: bool = False) -> None:
        """Add the `state()` of another."""
        ids, totals = np.array(state["ids"], np.int64), np.array(state["totals"], np.int64)
        if ids.ndim != 1 or totals.shape != (len(ids), 4):
            raise ValueError("its vertices do not match their cells")
        places, values = cells.from_sparse(state, len(ids) * LEVELS * self.rounds)
        rows = self._rows_of(ids)
        self.arrays.totals[rows] = cells.summed(
            self.arrays.totals[rows], cells.negated(totals) if negated else totals
        )
        values, done = cells.negated(values) if negated else values, 0
        while (done := _absorb(self.arrays, self.rounds, rows, places, values, done)) < len(places):
            self._grow_pool()

    def nbytes(self) -> int:
        """Of the vertices and blocks that are not empty. The arrays have up to twice as much room."""
        vertices = len(cells.filled_rows(self.arrays.totals))
        return vertices * (72 + 4 * LEVELS) + self._filled_blocks() * self.rounds * 32

    def _filled_blocks(self) -> int:
        return int(
            np.count_nonzero(
                self.arrays.pool[: self.arrays.used[1] * self.rounds]
                .reshape(self.arrays.used[1], -1)
                .any(axis=1)
            )
        )

    def _clear(self) -> None:
        no_cells, pool = np.zeros((0, 4), np.int64), np.zeros((2 * LEVELS * self.rounds, 4), np.int64)
        no_blocks = np.zeros((0, LEVELS), np.int32)
        self.arrays = Arrays(np.zeros(0, np.int64), new_table(0), no_cells, no_blocks, pool, np.array([0, 1]))
        self._blocks_when_tidy = 0

    def _tidy(self) -> None:
        """Give back the memory of vertices that have lost their edges, if that is much of it."""
        if 3 * self._filled_blocks() < 2 * self.arrays.used[1]:
            state = self.state()
            self._clear()
            self.absorb(state)
        self._blocks_when_tidy = int(self.arrays.used[1])

    def _rows_of(self, ids: Column) -> Column:
        rows, done = np.zeros(len(ids), np.int64), 0
        while (done := _find_rows(self.arrays, ids, rows, done)) < len(ids):
            old, size = self.arrays, capacity_for(len(self.arrays.ids) + 1)
            self.arrays = old._replace(
                ids=extended(old.ids, size),
                table=new_table(2 * size, old.table),
                totals=extended(old.totals, size),
                blocks=extended(old.blocks, size),
            )
        return rows

    def _grow_pool(self) -> None:
        self.arrays = self.arrays._replace(pool=extended(self.arrays.pool, 2 * len(self.arrays.pool)))


@kernel
def _find_rows(arrays: Arrays, ids: Column, rows: Column, start: int) -> int:
    """Stops at a new vertex for which there is no room."""
    for i in range(start, len(ids)):
        prefetch_slot(arrays.table, id_tag(ids[min(i + _LOOKAHEAD, len(ids) - 1)]))
        slot = find_id(arrays.table, arrays.ids, ids[i])
        if place_at(arrays.table, slot) == ABSENT:
            if arrays.used[0] == len(arrays.ids):
                return i
            arrays.ids[arrays.used[0]] = ids[i]
            point(arrays.table, slot, id_tag(ids[i]), arrays.used[0])
            arrays.used[0] += 1
        rows[i] = place_at(arrays.table, slot)
    return len(ids)


@kernel
def _sort_ends(rows: Column, starts: Column, order: Column) -> None:
    for row in rows:
        starts[as_index(row + 1)] += 1
    for row in range(1, len(starts)):
        starts[row] += starts[row - 1]
    for end in range(len(rows)):
        order[as_index(starts[as_index(rows[end])])] = end
        starts[as_index(rows[end])] += 1


@inline
def _block(arrays: Arrays, row: int, level: int) -> int:
    """It is made if the vertex has none at this level, for which there must be room."""
    if not arrays.blocks[as_index(row), as_index(level)]:
        arrays.blocks[as_index(row), as_index(level)] = arrays.used[1]
        arrays.used[1] += 1
    block: int = arrays.blocks[as_index(row), as_index(level)]
    return block


@inline
def _fetch_blocks(arrays: Arrays, rounds: int, rows: Column, order: Column, place: int) -> None:
    """Start loading the blocks that a vertex's ends from `place` on will mostly fill: a level for each doubling."""
    row, level = rows[as_index(order[place])], 0
    while level < 2 or (
        place + (1 << level - 2) < len(order) and rows[as_index(order[place + (1 << level - 2)])] == row
    ):
        for cell in range(0, rounds, 2):
            prefetch(arrays.pool, arrays.blocks[as_index(row), level] * rounds + cell)
        level += 1


@kernel
def _update(
    arrays: Arrays,
    key: int,
    rounds: int,
    u: Column,
    v: Column,
    delta: Column,
    rows: Column,
    order: Column,
    start: int,
) -> int:
    """An end is the number of its update, plus their count if it is at v. Stops when the pool may run out."""
    for place in range(start, len(order)):
        if (arrays.used[1] + LEVELS) * rounds > len(arrays.pool):
            return place
        end = order[place]
        i, row = end - len(delta) * (end >= len(delta)), rows[as_index(end)]
        if place == start or row != rows[as_index(order[place - 1])]:
            _fetch_blocks(arrays, rounds, rows, order, place)
        ahead = order[min(place + _LOOKAHEAD, len(order) - 1)]
        prefetch(rows, ahead)
        ahead -= len(delta) * (ahead >= len(delta))
        prefetch(u, ahead)
        prefetch(v, ahead)
        prefetch(delta, ahead)
        low, high = min(u[as_index(i)], v[as_index(i)]), max(u[as_index(i)], v[as_index(i)])
        cell = cell_of(
            key, low, high, delta[as_index(i)] if arrays.ids[as_index(row)] == low else -delta[as_index(i)]
        )
        add_to_cell(arrays.totals, row, cell)
        # One hash has a bit for each round in which the edge goes past level 0. The next ones are a row of coin
        # tosses, in which the gaps between heads say how much further.
        spot = hash_pair(key, low, high)
        deeper, tosses, last = mix(spot) & (1 << rounds) - 1, mix(spot + 1), -1
        while deeper:
            while not tosses:
                spot += 1
                tosses, last = mix(spot + 1), last - 64
            level, last = min(trailing_zeros(tosses) - last - 1, LEVELS - 1), trailing_zeros(tosses)
            add_to_cell(arrays.pool, _block(arrays, row, level) * rounds + trailing_zeros(deeper), cell)
            deeper, tosses = deeper & deeper - 1, tosses & tosses - 1
    return len(order)


@kernel
def _absorb(arrays: Arrays, rounds: int, rows: Column, places: Column, values: Cells, start: int) -> int:
    for i in range(start, len(places)):
        if (arrays.used[1] + 1) * rounds > len(arrays.pool):
            return i
        owner = places[i] // rounds
        block = _block(arrays, rows[owner // LEVELS], owner % LEVELS)
        add_to_cell(arrays.pool, block * rounds + places[i] - owner * rounds, cell_at(values, i))
    return len(places)
