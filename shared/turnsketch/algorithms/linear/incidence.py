"""The state of `components`: for each vertex, cells from which one of its edges can be drawn in each of several rounds.

An edge counts as +1 at its lower end and −1 at its higher. So in the sum of the cells of a set of vertices, the edges
inside the set cancel, and those that leave it remain.

A cell gives an edge back only if it holds just one. So in each round an edge has a random *level*, j with a chance of
2⁻ʲ⁻¹, and each level has its own cell. Two times in three or more, the deepest level of a sum holds a single edge.

A vertex has one cell with the total of all its edges, which stands in for level 0 in every round. For each deeper level
that it has reached, it has a *block*, which is one cell for each round.
"""

import numpy as np

from turnsketch.algorithms.linear import cells
from turnsketch.algorithms.linear.cells import CELL_BYTES, CELL_WORDS, Cells, empty_cells
from turnsketch.algorithms.linear.incidence_kernels import (
    BLOCKS,
    LEVELS,
    VERTICES,
    Ends,
    VertexCells,
    add_cells,
    apply_ends,
    find_rows,
    sort_ends,
)
from turnsketch.base.column import Column
from turnsketch.data.batch import Batch
from turnsketch.kernels.arrays import capacity_for, extended
from turnsketch.kernels.table import new_table
from turnsketch.plugin import State

_UNTIDY_BLOCKS = 4096
"""Empty blocks are looked for once the blocks have doubled since the last look, and grown by this many more."""
_VERTEX_BYTES = 8 + 4 * 8 + CELL_BYTES + 4 * LEVELS
"""A vertex has an id, four slots of the table, its total, and the number of a block for each level."""


class Incidence:
    """Owns the arrays of cells, and grows them whenever a kernel runs out of room."""

    def __init__(self, key: int, rounds: int) -> None:
        self.key, self.rounds = key, rounds
        self._clear()

    def update(self, batch: Batch) -> None:
        effective = (batch.u != batch.v) & (batch.delta != 0)
        for part in (batch if effective.all() else batch[effective]).split():
            if self.arrays.used[BLOCKS] > 2 * self._blocks_when_tidy + _UNTIDY_BLOCKS:
                self._tidy()
            self._apply(part)

    def live_rows(self) -> Column:
        """The rows of the vertices that have an edge, in the order of their ids."""
        live = cells.filled_rows(self.arrays.totals)
        return live[np.argsort(self.arrays.ids[live])]

    def state(self) -> State:
        """The live vertices, and their cells that are not empty. It does not depend on the order of the updates.

        A cell's stored row is (vertex · LEVELS + level − 1) · rounds + round, where `vertex` is a place in `ids`.
        """
        arrays, rounds, live = self.arrays, self.rounds, self.live_rows()
        blocks = arrays.blocks[live].ravel()
        vertex_levels = np.flatnonzero(blocks)
        pool_rows = (blocks[vertex_levels, None].astype(np.int64) * rounds + np.arange(rounds)).ravel()
        filled = np.flatnonzero(cells.are_filled(self._used_pool())[pool_rows])
        return {
            "ids": arrays.ids[live],
            "totals": arrays.totals[live],
            "rows": vertex_levels[filled // rounds] * rounds + filled % rounds,
            "words": cells.words_of(arrays.pool, pool_rows[filled]),
        }

    def add_state(self, state: State, *, negated: bool = False) -> None:
        """Add, or subtract, the `state()` of another instance with the same key and rounds."""
        ids, totals = np.array(state["ids"], np.int64), np.array(state["totals"], np.int64)
        if ids.ndim != 1 or totals.shape != (len(ids), CELL_WORDS):
            raise ValueError("its vertices do not match their cells")
        stored_rows, values = cells.from_sparse(state, len(ids) * LEVELS * self.rounds)
        if negated:
            totals, values = cells.negated(totals), cells.negated(values)
        rows = self._rows_of(ids)
        self.arrays.totals[rows] = cells.summed(self.arrays.totals[rows], totals)
        done = 0
        while (done := add_cells(self.arrays, self.rounds, rows, stored_rows, values, done)) < len(values):
            self._grow_pool()

    def nbytes(self) -> int:
        """The memory of the vertices and blocks that are not empty. The arrays have up to twice as much room."""
        vertices = len(cells.filled_rows(self.arrays.totals))
        return vertices * _VERTEX_BYTES + self._filled_blocks() * self.rounds * CELL_BYTES

    def _apply(self, batch: Batch) -> None:
        rows = self._rows_of(np.concatenate([batch.u, batch.v]))
        # The ends are taken vertex by vertex, so that a vertex's cells are fetched once for all its updates.
        order = np.zeros(len(rows), np.int64)
        sort_ends(rows, np.zeros(self.arrays.used[VERTICES] + 1, np.int64), order)
        ends, done = Ends(batch.u, batch.v, batch.delta, rows, order), 0
        while (done := apply_ends(self.arrays, self.key, self.rounds, ends, done)) < len(order):
            self._grow_pool()

    def _used_pool(self) -> Cells:
        return self.arrays.pool[: self.arrays.used[BLOCKS] * self.rounds]

    def _filled_blocks(self) -> int:
        words_by_block = self._used_pool().reshape(self.arrays.used[BLOCKS], -1)
        return int(np.count_nonzero(words_by_block.any(axis=1)))

    def _clear(self) -> None:
        self.arrays = VertexCells(
            ids=np.zeros(0, np.int64),
            table=new_table(0),
            totals=empty_cells(0),
            blocks=np.zeros((0, LEVELS), np.int32),
            pool=empty_cells(2 * LEVELS * self.rounds),
            used=np.array([0, 1]),  # There are no vertices, and only the empty block 0.
        )
        self._blocks_when_tidy = 0

    def _tidy(self) -> None:
        """Give back the memory of vertices that have lost their edges, if over a third of the blocks are empty."""
        if 3 * self._filled_blocks() < 2 * self.arrays.used[BLOCKS]:
            state = self.state()
            self._clear()
            self.add_state(state)
        self._blocks_when_tidy = int(self.arrays.used[BLOCKS])

    def _rows_of(self, ids: Column) -> Column:
        """The row of each vertex. A new vertex is given one."""
        rows, done = np.zeros(len(ids), np.int64), 0
        while (done := find_rows(self.arrays, ids, rows, done)) < len(ids):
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
