"""The names that a shard keeps: all of them while they fit, and then those that an answer is likely to need."""

import sys
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from turnsketch.base.column import Column
from turnsketch.base.hashing import mix
from turnsketch.data.batch import Batch
from turnsketch.data.names import Names

Worth = Callable[[Column], NDArray[np.float64]]
"""Says how likely an answer is to mention each of some ids."""

_ROW_BYTES = 32
"""An id, the offset of its text, and two slots of the hash table."""
_LAST_OFFSET_BYTES = 8


class NameTable(Names):
    """Half of `limit` is for rows and half for text. When either is full, only the worthiest quarter stays.

    That happens at the very row whose name does not fit, so the cutting of batches has no effect on what is kept.
    """

    def __init__(self, limit: int | None = None) -> None:
        super().__init__()
        self._text = np.zeros(0, np.uint8)
        self.is_whole = True
        """No name has been dropped."""
        half = sys.maxsize if limit is None else limit // 2
        self._most_rows, self._most_text = half // _ROW_BYTES, half - _LAST_OFFSET_BYTES
        # Both names of an edge must fit beside those that pruning leaves.
        self._longest = self._most_text // 4

    @property
    def nbytes(self) -> int:
        rows = len(self._ids)
        return rows * _ROW_BYTES + _LAST_OFFSET_BYTES + len(self._text) if rows else 0

    def admit(self, batch: Batch, worth: Worth) -> Iterator[Batch]:
        """Keep the names of a batch, and give it back in pieces. Apply each before taking the next.

        The table is pruned between pieces, when `worth` can judge by all the rows so far.
        """
        done, ids = 0, batch.columns[:-1]
        if batch.names:
            wanted = np.column_stack([batch.names.rows_of(column) for column in ids]).ravel()
            while left := len(self._take(batch.names, wanted[done * len(ids) :])):
                fitted = (len(wanted) - left) // len(ids)
                yield batch[done:fitted]
                self._prune(worth)
                done = fitted
        yield batch[done:] if done else batch

    def absorb(self, other: "NameTable", worth: Worth) -> None:
        """Add the names of another table."""
        self.is_whole &= other.is_whole
        # The order of rows is not saved, so it must not decide what is pruned.
        wanted = np.argsort(other._ids[: other._count])
        while len(wanted) and len(wanted := self._take(other, wanted)):
            self._prune(worth)

    def saved(self) -> dict[str, Any]:
        """Plain data for `restore`."""
        return self.state() | ({} if self.is_whole else {"room": [len(self._ids), len(self._text)]})

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Take over what `saved` gave, on an empty table."""
        names = Names.restored({field: value for field, value in saved.items() if field != "room"})
        if names:
            self._grow_to_hold(names._count, int(names._offsets[-1]))
        if "room" in saved:
            rows, text_bytes = saved["room"]
            self._grow(min(rows, self._most_rows), min(text_bytes, self._most_text))
            self.is_whole = False
        if names and len(self._append(names, np.arange(names._count))):
            raise ValueError("its names do not fit its memory")

    def _take(self, source: Names, wanted: Column) -> Column:
        """Add these rows of `source` until the table is full. Returns the rows that are left."""
        while len(wanted := self._append(source, wanted, self._longest)):
            length = source._length_of(wanted[0])
            rows, text_bytes = self._count + 1, int(self._offsets[self._count]) + length
            if length > self._longest:
                self.is_whole, wanted = False, wanted[1:]
            elif rows <= self._most_rows and text_bytes <= self._most_text:
                self._grow_to_hold(rows, text_bytes)
            else:
                break
        return wanted

    def _grow_to_hold(self, rows: int, text_bytes: int) -> None:
        from turnsketch.kernels.arrays import capacity_for

        self._grow(min(capacity_for(rows), self._most_rows), min(capacity_for(text_bytes), self._most_text))

    def _prune(self, worth: Worth) -> None:
        from turnsketch.kernels.names import index_names, pack_names

        ids = self._ids[: self._count]
        ids.flags.writeable = False
        worths = np.fmax(worth(ids), -np.inf)  # Anything is worth more than NaN.
        kept = _worthiest(ids, worths, self._count // 4)
        while np.sum(self._offsets[kept + 1] - self._offsets[kept]) > self._most_text // 2:
            kept = _worthiest(ids, worths, len(kept) * 3 // 4)

        rows = self._rows()
        pack_names(rows, kept)
        rows.table.fill(0)
        self._count, self.is_whole = len(kept), False
        index_names(rows, self._count)


def _worthiest(ids: Column, worths: NDArray[np.float64], count: int) -> Column:
    """The places of the `count` ids that are worth most, ascending. Their hashes settle a tie."""
    best_dropped = np.partition(worths, -count - 1)[-count - 1]
    chosen = worths > best_dropped
    if spare := count - np.count_nonzero(chosen):
        tied = np.flatnonzero(worths == best_dropped)
        hashes = mix(ids[tied])
        chosen[tied] = hashes < np.partition(hashes, spare)[spare]
    return np.flatnonzero(chosen)
