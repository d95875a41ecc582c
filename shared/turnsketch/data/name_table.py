"""The names that a shard keeps: all of them while they fit, and then those that an answer is likely to need."""

import sys
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnsketch.base.column import Column
from turnsketch.base.hashing import mix
from turnsketch.base.sizes import MIB
from turnsketch.data.batch import Batch
from turnsketch.data.edge_name import SEARCHED_IDS
from turnsketch.data.name_offers import NO_BAR, Judge, Offers
from turnsketch.data.names import Names

_ROW_BYTES = 32
"""An id, the offset of its text, and two slots of the hash table."""
_LAST_OFFSET_BYTES = 8
_USUAL_FOR_EDGES = 16 * MIB
"""Where there is no limit. Edges far outnumber their vertices, and a sketch of them must not grow with the graph."""
_LOOKAHEAD = 16
"""How many tables' worth of updates are looked through at once, so that each pruning costs little in a long batch."""


class _Review(NamedTuple):
    """After this moment the bar is lifted, unless the table has this many names."""

    moment: int
    names_needed: int


class NameTable(Names):
    """Half of `limit` is for rows and half for text. When either is full, only the worthiest quarter stays.

    The best name that was dropped then sets a *bar*, and a name that can never be worth more is not let in. The bar is
    lifted as soon as deletions could have removed half of the names that stayed. Names leave a `window` unseen, so
    there it is also lifted after any quarter of a width in which few new names have passed it.

    All this happens at exact rows of the stream, so the cutting of batches has no effect on what is kept.
    """

    def __init__(self, limit: int | None = None, window: int | None = None) -> None:
        super().__init__()
        self._window = window
        self._review = _Review(0, 0)
        self._text = np.zeros(0, np.uint8)
        self.is_whole = True
        """No name has been dropped."""
        self._limit_to(limit)
        self._bar = NO_BAR
        self._deletions_to_lift = 0

    @property
    def nbytes(self) -> int:
        rows = len(self._ids)
        return rows * _ROW_BYTES + _LAST_OFFSET_BYTES + len(self._text) if rows else 0

    def admit(self, batch: Batch, judge: Judge) -> Iterator[Batch]:
        """Keep the names of a batch, and give it back in pieces. Apply each before taking the next.

        The table is pruned between pieces, when the judge has seen all the rows so far.
        """
        self._note_edges(batch.names.edge_span)
        if self._bar == NO_BAR and not batch.names:
            yield batch
            return
        offers, done = Offers(batch, judge), 0
        while True:
            end = self._until_review(batch, done, min(done + _LOOKAHEAD * self._most_rows, len(batch)))
            end, deletions = self._next_stretch(offers, done, end)
            places = offers.places_above(self._bar, done, end)
            left = len(self._take(batch.names, offers.rows[places]))
            fitted = offers.update_at(places[-left]) if left else end
            yield batch[done:fitted]
            if left:
                self._prune(judge)
                if self._window and batch.times is not None:
                    self._plan_review(int(batch.times[fitted]) + self._window // 4)
            else:
                self._count_deletions(deletions)
            if (done := fitted) == len(batch):
                return

    def absorb(self, other: "NameTable", judge: Judge) -> None:
        """Add the names of another table."""
        self.is_whole &= other.is_whole
        self._note_edges(other.edge_span)
        # The order of rows is not saved, so it must not decide what is pruned.
        wanted = np.argsort(other._ids[: other._count])
        while len(wanted := self._take(other, wanted)):
            self._prune(judge)
        self._lift_bar()

    def saved(self) -> dict[str, Any]:
        """Plain data for `restore`."""
        saved = self.state()
        if self.edge_span is not None:
            saved["edges"] = [self.edge_span, self._limit is not None]
        if self.is_whole:
            return saved
        pruned = [len(self._ids), len(self._text), self._bar, self._deletions_to_lift]
        return saved | {"pruned": [*pruned, *self._review] if self._window else pruned}

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Take over what `saved` gave, on an empty table."""
        names = Names.restored({field: saved[field] for field in saved.keys() - {"pruned", "edges"}})
        if "edges" in saved:
            span, is_limited = saved["edges"]
            self.edge_span = int(span)
            if not 0 <= self.edge_span <= SEARCHED_IDS:
                raise ValueError("its names are damaged")
            if is_limited and self._limit is None:
                self._limit_to(_USUAL_FOR_EDGES)
        if names:
            self._grow_to_hold(names._count, int(names._offsets[-1]))
        if "pruned" in saved:
            rows, text_bytes, bar, deletions, *review = saved["pruned"]
            self._review = _Review(*map(int, review or (0, 0)))
            self._grow(min(rows, self._most_rows), min(text_bytes, self._most_text))
            self.is_whole, self._bar, self._deletions_to_lift = False, float(bar), int(deletions)
        if names and len(self._append(names, np.arange(names._count))):
            raise ValueError("its names do not fit its memory")

    def _limit_to(self, limit: int | None) -> None:
        self._limit = limit
        half = sys.maxsize if limit is None else limit // 2
        self._most_rows, self._most_text = half // _ROW_BYTES, half - _LAST_OFFSET_BYTES
        # Both names of an edge must fit beside those that pruning leaves.
        self._longest = self._most_text // 4

    def _note_edges(self, span: int | None) -> None:
        if span is not None and self._limit is None and not self:
            self._limit_to(_USUAL_FOR_EDGES)
        super()._note_edges(span)

    def _take(self, source: Names, wanted: Column) -> Column:
        """Add these rows of `source` until the table is full. Returns the rows that are left."""
        while source and len(wanted := self._append(source, wanted, self._longest)):
            length = source._length_of(wanted[0])
            rows, text_bytes = self._count + 1, int(self._offsets[self._count]) + length
            if length > self._longest:
                self.is_whole, wanted = False, wanted[1:]
            elif rows <= self._most_rows and text_bytes <= self._most_text:
                self._grow_to_hold(rows, text_bytes)
            else:
                return wanted
        return wanted[:0]

    def _grow_to_hold(self, rows: int, text_bytes: int) -> None:
        from turnsketch.kernels.arrays import capacity_for

        self._grow(min(capacity_for(rows), self._most_rows), min(capacity_for(text_bytes), self._most_text))

    def _until_review(self, batch: Batch, start: int, end: int) -> int:
        """Review the bar if that is due at the first of some updates, and shorten them to end where it next is."""
        if self._bar == NO_BAR or not self._window or batch.times is None or start == end:
            return end
        if batch.times[start] > self._review.moment:
            if self._count < self._review.names_needed:
                self._lift_bar()
                return end
            self._plan_review(int(batch.times[start]) + self._window // 4)
        is_due = batch.times[start:end] > self._review.moment
        return start + int(is_due.argmax()) if is_due.any() else end

    def _plan_review(self, moment: int) -> None:
        # At this pace a whole width replaces half of the names that pruning leaves.
        self._review = _Review(moment, self._count + self._most_rows // 32 + 1)

    def _next_stretch(self, offers: Offers, start: int, end: int) -> tuple[int, int]:
        """Shorten some updates to end where the bar is lifted. Returns their end, and the deletions that pass it."""
        if self._bar == NO_BAR:
            return end, 0
        deletions = offers.deletions_among(offers.places_above(self._bar, start, end))[
            : self._deletions_to_lift
        ]
        return int(deletions[-1]) + 1 if len(deletions) == self._deletions_to_lift else end, len(deletions)

    def _count_deletions(self, count: int) -> None:
        self._deletions_to_lift -= count
        if self._deletions_to_lift <= 0:
            self._lift_bar()

    def _lift_bar(self) -> None:
        self._bar, self._deletions_to_lift = NO_BAR, 0

    def _prune(self, judge: Judge) -> None:
        from turnsketch.kernels.names import index_names, pack_names

        ids = self._ids[: self._count]
        ids.flags.writeable = False
        worths = np.fmax(judge.worth_of_names(ids), -np.inf)  # Anything is worth more than NaN.
        kept = _worthiest(ids, worths, self._count // 4)
        while np.sum(self._offsets[kept + 1] - self._offsets[kept]) > self._most_text // 2:
            kept = _worthiest(ids, worths, len(kept) * 3 // 4)
        if judge.most_worth_of_names(ids[:0]) is not None:
            self._bar, self._deletions_to_lift = float(np.delete(worths, kept).max()), len(kept) // 2 + 1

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
