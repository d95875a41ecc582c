"""The stretch of time that the rows of a source have covered."""

from dataclasses import dataclass

from turnsketch.data.batch import Batch
from turnsketch.data.times import NO_TIME, show_time


@dataclass
class Timeline:
    """The times of the rows read so far, in nanoseconds. A row that changes nothing still moves it on."""

    dated: bool = False
    """Times count from 1970, rather than from some start of the log's own."""
    first: int | None = None
    """The first time that came, which need not be the earliest."""
    latest: int | None = None
    """The stream's clock: the latest time of any row or tick."""

    def follow(self, batch: Batch) -> None:
        if (latest := batch.latest_time) is None:
            return
        if self.first is None:
            usable = () if batch.times is None else batch.times[batch.times != NO_TIME]
            self.first = int(next(iter(usable), latest))
        self.latest = latest if self.latest is None else max(latest, self.latest)

    def show(self, time: int) -> str | int | float:
        """ISO 8601 in UTC, or seconds."""
        return show_time(time, dated=self.dated)
