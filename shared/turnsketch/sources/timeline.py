"""The stretch of time that the rows of a source have covered."""

from dataclasses import dataclass

import numpy as np

from turnsketch.base.spans import SECOND
from turnsketch.data.batch import Batch


@dataclass
class Timeline:
    """The times of the rows read so far, in nanoseconds. A row that changes nothing still moves it on."""

    dated: bool = False
    """Times count from 1970, rather than from some start of the log's own."""
    first: int | None = None
    latest: int | None = None

    def follow(self, batch: Batch) -> None:
        if batch.times is not None and len(batch):
            self.first = int(batch.times[0]) if self.first is None else self.first
            self.latest = int(batch.times[-1])

    def show(self, time: int) -> str | int | float:
        """ISO 8601 in UTC, or seconds."""
        if self.dated:
            return f"{np.datetime64(time, 'ns')}".rstrip("0").rstrip(".") + "Z"
        return time / SECOND if time % SECOND else time // SECOND
