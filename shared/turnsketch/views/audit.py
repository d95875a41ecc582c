"""Finds out what cleaning would do to a `set` stream, in bounded memory and without changing the stream."""

from collections import deque

import numpy as np

from turnsketch.base.column import Column
from turnsketch.base.conditions import Kind
from turnsketch.base.hashing import mix
from turnsketch.data.batch import Batch
from turnsketch.views.outcomes import Outcomes
from turnsketch.views.sets import SetView

MAX_ITEMS = 1 << 17


class Audit:
    """An audit is exact up to MAX_ITEMS live items. Past that it follows a hash sample of them, and scales up."""

    def __init__(self, kind: Kind) -> None:
        self._view = SetView(kind)
        self._halvings = 0
        """The sample holds one item in 2 ** this."""
        self._totals = np.zeros(len(Outcomes._fields), np.int64)

    @property
    def is_exact(self) -> bool:
        return self._halvings == 0

    @property
    def outcomes(self) -> Outcomes:
        return Outcomes(*self._totals.tolist())

    def follow(self, batch: Batch) -> None:
        items = self._view.items
        if not self.is_exact:
            batch = batch[self._sampled(batch.columns[0], batch.columns[-2])]
        deque(self._view.feed(batch), maxlen=0)
        self._totals += np.array(items.outcomes) << self._halvings
        items.reset_outcomes()
        if len(items) > MAX_ITEMS:
            self._halvings += 2
            rows = items.rows()
            items.load(rows[self._sampled(rows[:, 0], rows[:, 1])])

    def _sampled(self, first: Column, second: Column) -> Column:
        """The places of the pairs that are in the sample. A pair hashes alike whichever way round it is given."""
        return np.flatnonzero(mix(first * second + first + second) >> (64 - self._halvings) == 0)
