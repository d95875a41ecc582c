"""The stretch of time that the rows of a source have covered."""

from dataclasses import dataclass

import numpy as np

from turnsketch.data.batch import Batch
from turnsketch.data.times import NO_TIME, show_time


@dataclass
class Timeline:
    """The times of the rows read so far, in nanoseconds. A row that changes nothing still moves it on."""

    dated: bool = False
    """Times count from 1970, rather than from some start of the log's own."""
    first: int | None = None
    """The first time that came, which need not be the earliest."""
    earliest: int | None = None
    latest: int | None = None
    """The stream's clock: the latest time of any row or tick."""

    def follow(self, batch: Batch) -> None:
        if (latest := batch.latest_time) is None:
            return
        times = np.array([latest]) if batch.times is None else batch.times
        if (earliest := int(times.min(initial=latest))) == NO_TIME:
            times = times[times != NO_TIME]
            earliest = int(times.min(initial=latest))
        if self.first is None:
            self.first = int(times[0]) if len(times) else latest
        self.earliest = earliest if self.earliest is None else min(earliest, self.earliest)
        self.latest = latest if self.latest is None else max(latest, self.latest)

    def show(self, time: int) -> str | int | float:
        """ISO 8601 in UTC, or seconds."""
        return show_time(time, dated=self.dated)
