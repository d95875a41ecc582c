"""The names that a batch offers to a table of names, and the judge of what they are worth."""

from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from turnsketch.base.column import Column
from turnsketch.data.batch import Batch

NO_BAR = -np.inf


class Judge(Protocol):
    """Says how likely an answer is to mention ids. The methods are those of `turnsketch.plugin.Algorithm`."""

    def worth_of_names(self, ids: Column) -> NDArray[np.float64]: ...

    def most_worth_of_names(self, ids: Column) -> NDArray[np.float64] | None: ...


class Offers:
    """The names that a batch brings. Each id of each update has a *place*, in the order of the stream."""

    def __init__(self, batch: Batch, judge: Judge) -> None:
        self._columns, self._delta, self._judge = batch.columns[:-1], batch.delta, judge
        self.rows = np.column_stack([batch.names.rows_of(ids) for ids in self._columns]).ravel()
        """Where the batch's names have the id at each place."""

    def places_above(self, bar: float, first_update: int, end_update: int) -> Column:
        """The places in these updates whose ids could ever be worth more than `bar`."""
        start, end = first_update * len(self._columns), end_update * len(self._columns)
        if bar == NO_BAR:
            return np.arange(start, end)
        return start + np.flatnonzero(self._ceilings[start:end] > bar)

    def deletions_among(self, places: Column) -> Column:
        """The update at each of these places, where that is a deletion."""
        updates = places // len(self._columns)
        return updates[self._delta[updates] < 0]

    def update_at(self, place: int) -> int:
        return int(place) // len(self._columns)

    @cached_property
    def _ceilings(self) -> NDArray[np.float64]:
        found = [self._judge.most_worth_of_names(ids) for ids in self._columns]
        return np.column_stack([ceilings for ceilings in found if ceilings is not None]).ravel()
