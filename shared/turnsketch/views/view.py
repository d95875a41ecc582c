"""What all views share: numbering the rows, and the checkpoint from which a later input carries on."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from turnsketch.base.column import Column
from turnsketch.base.conditions import Kind
from turnsketch.base.errors import InputError
from turnsketch.base.packing import Envelope
from turnsketch.base.spans import SECOND, Span
from turnsketch.data.batch import Batch

CHECKPOINT = Envelope("checkpoint", version=1)


class TimedUpdates(NamedTuple):
    """The columns of a batch, with the moment of each update."""

    columns: tuple[Column, ...]
    moments: Column


class View(ABC):
    """Turns the rows of a stream into the updates that an algorithm should see.

    Each row has a *moment*. That is its time under a window by time, and otherwise its number in the stream.
    """

    def __init__(self, kind: Kind, window: Span) -> None:
        self.kind = kind
        self.window = window
        self.updates_given: int | None = 0
        """How many updates `feed` has given. It is None in the middle of a batch, when a checkpoint would be wrong."""
        self._by_time = window.timed
        self._now: int | None = None

    def feed(self, batch: Batch) -> Iterator[Batch]:
        """Take in these rows, and give the updates that they cause."""
        if not len(batch):
            return
        moments = self._moments_of(batch)
        given, self.updates_given = self.updates_given or 0, None
        self._now = int(moments[-1])
        for caused in self._updates_for(batch, moments):
            times = caused.moments if self._by_time else None
            if times is None and batch.times is not None:
                # An update gets the time of the row that caused it.
                times = batch.times[caused.moments - moments[0]]
            given += len(caused.moments)
            yield from Batch(self.kind, caused.columns, batch.names, times).split()
        self.updates_given = given

    def checkpoint(self) -> bytes:
        return CHECKPOINT.seal({"now": self._now, "columns": self._saved_columns()})

    def restore(self, checkpoint: bytes) -> None:
        fields = CHECKPOINT.open(checkpoint)
        self._now = fields["now"]
        self._restore_columns(fields["columns"])

    def _moments_of(self, batch: Batch) -> Column:
        if not self._by_time:
            return np.arange(len(batch)) + (self._now or 0) + 1
        assert batch.times is not None
        if self._now is not None and batch.times[0] < self._now:
            seconds = (self._now - int(batch.times[0])) / SECOND
            raise InputError(
                f"this input starts {seconds:,g} s before the last row that the window has seen, "
                "and time cannot go back. Give only later rows, or use a new stream"
            )
        return np.array(batch.times)

    @abstractmethod
    def __len__(self) -> int:
        """How many items or rows the view holds."""

    @abstractmethod
    def _updates_for(self, batch: Batch, moments: Column) -> Iterator[TimedUpdates]:
        """Take in rows at these moments, and give the updates that they cause, in order."""

    @abstractmethod
    def _saved_columns(self) -> list[Column]:
        """What the view holds, oldest first, as a checkpoint stores it."""

    @abstractmethod
    def _restore_columns(self, columns: list[Column]) -> None:
        """Hold what `_saved_columns` gave."""
