"""The sketch of `components`: for each vertex, cells from which one of its edges can be drawn in each round.

An edge counts as +1 at its lower end and −1 at its higher. So in the sum of the cells of a set of vertices, the edges
inside the set cancel, and those that leave it remain.

A cell gives an edge back only if it holds just one. So in each round an edge has a random *level*, j with a chance of
2⁻ʲ⁻¹, and each level has its own cell. Two times in three or more, the deepest level of a sum holds a single edge.

A vertex has one cell with the total of all its edges, which stands in for level 0 in every round. For each deeper level
that it has reached, it has a *block*, which is one cell for each round.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.linear import cells
from turnsketch.algorithms.linear.adjacency import (
    Places,
    adjacency_of,
    different_ids,
    sorted_ids,
    vertices_of,
)
from turnsketch.algorithms.linear.cells import CELL_BYTES, CELL_WORDS, Cells, empty_cells
from turnsketch.algorithms.linear.incidence_kernels import LEVELS, VertexCells, add_edges, mark_depths
from turnsketch.algorithms.linear.recovery import Items
from turnsketch.base.column import Column
from turnsketch.kernels.arrays import total_bytes
from turnsketch.plugin import State

_VERTEX_BYTES = 8 + CELL_BYTES + 4 * LEVELS
"""A vertex has an id, its total, and the number of a block for each level."""
_ROOM_PER_ARRANGED_EDGE = 192
"""Edges are arranged by vertex a slice at a time. At 24 bytes each, a slice then takes an eighth of the room."""


@dataclass(frozen=True)
class Incidence:
    """The cells of a graph. They never change. Once tidied, they have no vertex or block that is empty.

    Their size then depends only on the graph. A sum is a new instance, or None if it could outgrow the `room` in bytes.
    """

    key: int
    rounds: int
    arrays: VertexCells

    @classmethod
    def empty(cls, key: int, rounds: int) -> Self:
        ids, blocks = np.zeros(0, np.int64), np.zeros((0, LEVELS), np.int32)
        return cls(key, rounds, VertexCells(ids, empty_cells(0), blocks, empty_cells(rounds)))

    @property
    def nbytes(self) -> int:
        return total_bytes(self.arrays)

    def likely_grows_less_than(self, limit: int, edges: Items) -> bool:
        """Whether these edges would add fewer than `limit` bytes. It is a quick estimate, which hashes none."""
        ends, is_first = sorted_ids(edges.first, edges.second)
        # On a sparse graph this decides it, and spares arrays that would be several times the size of the edges.
        if self._bytes_for(int(np.count_nonzero(is_first)) - len(self.arrays.ids), blocks=0) >= limit:
            return False
        ids, degrees = ends[is_first], np.diff(np.flatnonzero(is_first), append=len(ends))
        # An edge goes past level 0 in half the rounds, and n such draws reach log₂ n + 1/3 depths on average.
        blocks = np.log2(degrees * self.rounds / 2) + 1 / 3
        mine, theirs = self._shared_with(ids)
        blocks[theirs] -= np.count_nonzero(self.arrays.blocks[mine], axis=1)
        return self._bytes_for(len(ids) - len(theirs), round(blocks.clip(min=0).sum())) < limit

    def plus_edges(self, edges: Items, room: int) -> Self | None:
        """The sum with edges that are given as (lower id, higher id, count).

        It is not yet tidied. That makes another copy, so the caller should first let go of this one.
        """
        ids = different_ids(edges.first, edges.second, self.arrays.ids)
        if self._bytes_for(len(ids), blocks=0) > room:
            return None
        ends = vertices_of(ids, edges.first, edges.second).reshape(2, -1)
        has_block = self._has_block(ids) | self._reached_depths(ids, ends)
        if not self._fits(has_block, room):
            return None
        total, at_once = self._laid_out(ids, has_block), room // _ROOM_PER_ARRANGED_EDGE
        for start in range(0, len(edges.counts), at_once):
            some = slice(start, start + at_once)
            graph = adjacency_of(ids, ends[0, some], ends[1, some], edges.counts[some])
            add_edges(graph, self.key, self.rounds, total.arrays)
        return total

    def plus(self, other: Self, room: int, *, negated: bool) -> Self | None:
        """The sum with the cells of the same key and rounds, or the difference."""
        ids = np.union1d(self.arrays.ids, other.arrays.ids)
        has_block = self._has_block(ids) | other._has_block(ids)
        if not self._fits(has_block, room):
            return None
        total, added = self._laid_out(ids, has_block), other._laid_out(ids, has_block).arrays
        for own, theirs in (total.arrays.totals, added.totals), (total.arrays.pool, added.pool):
            own[:] = cells.summed(own, cells.negated(theirs) if negated else theirs)
        return total.tidied()

    def multiplied(self, factor: int) -> Self:
        totals, pool = (cells.multiplied(own, factor) for own in (self.arrays.totals, self.arrays.pool))
        return replace(self, arrays=self.arrays._replace(totals=totals, pool=pool))

    def tidied(self) -> Self:
        """The same cells, without the vertices and blocks that are empty."""
        is_live = cells.are_filled(self.arrays.totals)
        is_filled = np.asarray(self._pool_by_block().any(axis=(1, 2)))
        if is_live.all() and is_filled[1:].all():
            return self
        return self._laid_out(self.arrays.ids[is_live], is_filled[self.arrays.blocks[is_live]])

    def state(self) -> State:
        """The vertices, and their cells that are not empty.

        A cell's stored row is (vertex · LEVELS + level − 1) · rounds + round, where `vertex` is a place in `ids`.
        """
        arrays, rounds = self.arrays, self.rounds
        filled = cells.filled_rows(arrays.pool)
        # The blocks are numbered from 1, in the order of their vertices and depths.
        vertex_levels = np.flatnonzero(arrays.blocks)[filled // rounds - 1]
        return {
            "ids": arrays.ids,
            "totals": arrays.totals,
            "rows": vertex_levels * rounds + filled % rounds,
            "words": cells.words_of(arrays.pool, filled),
        }

    def restored(self, state: State) -> Self:
        """The cells of a `state()`, with the key and rounds of this empty instance."""
        ids, totals = np.array(state["ids"], np.int64), np.array(state["totals"], np.int64)
        if ids.ndim != 1 or totals.shape != (len(ids), CELL_WORDS) or np.any(ids[1:] <= ids[:-1]):
            raise ValueError("its vertices do not match their cells")
        stored_rows, values = cells.from_sparse(state, len(ids) * LEVELS * self.rounds)
        vertex_levels, round_numbers = np.divmod(stored_rows, self.rounds)
        has_block = np.zeros((len(ids), LEVELS), np.bool_)
        has_block.ravel()[vertex_levels] = True
        restored = self._laid_out(ids, has_block)
        restored.arrays.totals[:] = totals
        restored._pool_by_block()[restored.arrays.blocks.ravel()[vertex_levels], round_numbers] = values
        return restored

    def _bytes_for(self, vertices: int, blocks: int) -> int:
        return vertices * _VERTEX_BYTES + blocks * self.rounds * CELL_BYTES

    def _fits(self, has_block: NDArray[np.bool_], room: int) -> bool:
        return self._bytes_for(len(has_block), 1 + int(np.count_nonzero(has_block))) <= room

    def _pool_by_block(self) -> Cells:
        return self.arrays.pool.reshape(-1, self.rounds, CELL_WORDS)

    def _shared_with(self, ids: Column) -> tuple[Column, Column]:
        """Where the vertices that are also among these ascending `ids` are: in our arrays, and in `ids`."""
        _, mine, theirs = np.intersect1d(self.arrays.ids, ids, assume_unique=True, return_indices=True)
        return mine, theirs

    def _has_block(self, ids: Column) -> NDArray[np.bool_]:
        """Whether each of these vertices has a block at each depth."""
        has_block = np.zeros((len(ids), LEVELS), np.bool_)
        mine, theirs = self._shared_with(ids)
        has_block[theirs] = self.arrays.blocks[mine] != 0
        return has_block

    def _reached_depths(self, ids: Column, ends: Places) -> NDArray[np.bool_]:
        """Whether one of the edges with these ends reaches each depth of each vertex."""
        depths = np.zeros(len(ids), "<i8")
        mark_depths(ids, ends, self.key, self.rounds, depths)
        reached = np.unpackbits(depths.view(np.uint8).reshape(-1, 8), axis=1, count=LEVELS, bitorder="little")
        return reached.view(np.bool_)

    def _laid_out(self, ids: Column, has_block: NDArray[np.bool_]) -> Self:
        """A copy with just these vertices and blocks. Those that are new are empty."""
        totals, blocks = empty_cells(len(ids)), np.zeros(has_block.shape, np.int32)
        mine, theirs = self._shared_with(ids)
        totals[theirs], blocks[theirs] = self.arrays.totals[mine], self.arrays.blocks[mine]
        old_numbers = np.concatenate([[0], blocks[has_block]])
        pool = empty_cells(len(old_numbers), self.rounds)
        # In this mode it needs no buffer.
        self._pool_by_block().take(old_numbers, axis=0, out=pool, mode="clip")
        blocks[:] = 0
        blocks[has_block] = np.arange(1, len(old_numbers))
        return replace(self, arrays=VertexCells(ids, totals, blocks, pool.reshape(-1, CELL_WORDS)))
