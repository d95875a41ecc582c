"""Cleaning: the live items of a `set` stream, by which its rows become a `binary` stream."""

import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnsketch.base.column import Column
from turnsketch.base.conditions import Kind
from turnsketch.base.hashing import derive_key, hash_pairs
from turnsketch.data.batch import COLUMN_NAMES, Batch
from turnsketch.kernels.arrays import extended
from turnsketch.kernels.table import new_table
from turnsketch.plugin import ItemSample
from turnsketch.views.live_item_kernels import (
    RANK_BITS,
    ItemRows,
    Rows,
    Sampling,
    Tally,
    drop_unfollowed,
    index_items,
    mark_live,
    take_rows,
)
from turnsketch.views.outcomes import Outcomes

_ALL_RANKS = 1 << RANK_BITS
_SLOT_BYTES = 16
"""What the hash table takes for each item."""
_SMALLEST_ROOM = 256
_RANKED_AT_ONCE = 4096


class Cleaned(NamedTuple):
    changes: Batch
    """The rows that changed the set, each with a delta of 1 or −1."""
    rows: int
    """How many rows were taken. They are fewer than were given if the next would not have fitted."""


class LiveItems:
    """A set within `limit` bytes: 24 for an item of a vector, and 32 for an edge.

    Given a `sample_seed` it never runs out. Each item then has a *rank*, which is a hash, and only those that rank
    below a threshold are followed. The threshold falls by an eighth whenever the room is full.
    """

    def __init__(self, kind: Kind, limit: int | None = None, *, sample_seed: int | None = None) -> None:
        self.kind = kind
        self._is_sample = sample_seed is not None
        self._width = len(COLUMN_NAMES[kind]) - 1
        self._item_bytes = 8 * self._width + _SLOT_BYTES
        self._most = sys.maxsize if limit is None else limit // self._item_bytes
        self._sampling = Sampling(derive_key(sample_seed or 0, "live-items"), _ALL_RANKS)
        self._items = ItemRows(np.zeros(0, np.int64), new_table(0), self._width)
        self._count = 0
        self._tallies = np.zeros(len(Tally), np.float64)

    def __len__(self) -> int:
        return self._count

    @property
    def nbytes(self) -> int:
        return self._room * self._item_bytes

    @property
    def rate(self) -> float:
        """The chance that a live item is held."""
        return self._sampling.threshold / _ALL_RANKS

    @property
    def outcomes(self) -> Outcomes:
        """What became of the rows since this was made or restored. They are estimates below a rate of 1."""
        tallies = self._tallies[[Tally.LOOPS, Tally.REPEATS, Tally.ABSENT, Tally.DELETED]]
        return Outcomes._make([*map(round, tallies.tolist()), 0])

    def take(self, batch: Batch) -> Cleaned:
        """Apply the rows of a batch to the set."""
        changed = np.empty(len(batch), np.int64)
        rows = Rows(batch.columns[0], batch.columns[-2], batch.delta)
        done = changes = 0
        while True:
            tallies = np.zeros(len(Tally), np.int64)
            done = take_rows(self._items, self._count, self._sampling, rows, done, changed[changes:], tallies)
            self._count += int(tallies[Tally.ADDED] - tallies[Tally.DELETED])
            changes += int(tallies[Tally.ADDED] + tallies[Tally.DELETED])
            self._tallies += tallies / self.rate
            if done == len(batch) or not self._make_room():
                break
        made = batch if changes == len(batch) else batch[changed[:changes]]
        return Cleaned(
            Batch(made.kind, (*made.columns[:-1], np.sign(made.delta)), made.names, made.times), done
        )

    def undo(self, changes: Batch) -> None:
        """Take back the changes that `take` has just given."""
        self.take(Batch(self.kind, (*(ids[::-1] for ids in changes.columns[:-1]), -changes.delta[::-1])))

    def as_batch(self) -> Batch:
        """An insertion of each item that is held."""
        return Batch(self.kind, (*self._held.T.copy(), np.ones(self._count, np.int64)))

    def sample(self) -> ItemSample:
        """The items of a vector, by rank."""
        items, ranks = self._held.ravel(), np.empty(self._count)
        for start in range(0, len(items), _RANKED_AT_ONCE):
            ranks[start : start + _RANKED_AT_ONCE] = self.ranks(items[start : start + _RANKED_AT_ONCE])
        order = np.argsort(ranks)
        del ranks  # The result can have its memory.
        return ItemSample(items[order], self.rate)

    def ranks(self, ids: Column) -> NDArray[np.float64]:
        """The ranks of these items of a vector, on the scale of `rate`."""
        return (hash_pairs(self._sampling.key, ids, ids) & (_ALL_RANKS - 1)) / _ALL_RANKS

    def holds(self, ids: Column) -> NDArray[np.bool_]:
        """Which of these items of a vector are held."""
        found = np.empty(len(ids), np.bool_)
        mark_live(self._items, self._sampling, np.array(ids), found)
        return found

    def unite(self, other: "LiveItems") -> None:
        """Make this sample one of both sets. They must have the same seed."""
        self._thin(min(self._sampling.threshold, other._sampling.threshold))
        self.take(other.as_batch())

    def state(self) -> dict[str, Any]:
        return {"items": self._held, "room": self._room, "threshold": self._sampling.threshold}

    def restore(self, state: Mapping[str, Any]) -> None:
        held, room, threshold = np.array(state["items"], np.int64), state["room"], state["threshold"]
        fits = held.shape[1:] == (self._width,) and len(held) <= room <= self._most
        if not (fits and 0 < threshold <= _ALL_RANKS):
            raise ValueError("its live items are damaged")
        self._sampling = self._sampling._replace(threshold=int(threshold))
        self._hold(held, room)

    @property
    def _room(self) -> int:
        return len(self._items.ids) // self._width

    @property
    def _held(self) -> Column:
        """A row of ids for each item."""
        return self._items.ids[: self._count * self._width].reshape(-1, self._width)

    def _make_room(self) -> bool:
        if self._room < self._most:
            self._hold(self._held, min(max(self._room * 3 // 2, _SMALLEST_ROOM), self._most))
        elif self._is_sample:
            self._thin(self._sampling.threshold * 7 // 8)
        else:
            return False
        return True

    def _thin(self, threshold: int) -> None:
        self._sampling = self._sampling._replace(threshold=threshold)
        self._count = drop_unfollowed(self._items, self._count, self._sampling)
        self._items.table.fill(0)
        index_items(self._items, self._count)

    def _hold(self, held: Column, room: int) -> None:
        # The old table goes first, so that the two are never in memory together.
        self._items = self._items._replace(table=new_table(0))
        self._items = ItemRows(extended(held.ravel(), room * self._width), new_table(room), self._width)
        self._count = len(held)
        index_items(self._items, self._count)
