"""A source: the batches of a stream on their way in, and what is known about them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from enum import Enum, auto

from turnsketch.base.conditions import StreamType
from turnsketch.base.spans import Span
from turnsketch.data.batch import Batch
from turnsketch.data.sides import IdSets
from turnsketch.sources.report import Report
from turnsketch.sources.timeline import Timeline


@dataclass(frozen=True)
class ReadStatus:
    """How the reading of an input is going. Only the reader moves it on; later stages just look."""

    progress: Callable[[], float | None] = lambda: None
    """Gives the share of the input that has been read, where its size is known."""
    clock: Callable[[], float] | None = None
    """For a recording, gives the seconds from its start to the batch that was read last."""
    timeline: Timeline | None = None
    """Set where the batches have times."""
    is_pipe: bool = False
    held_bytes: Callable[[], int] = lambda: 0
    """Gives the memory in which the reader of a directed graph holds its live edges."""
    has_marks: bool = False
    """Whether a column marks rows as deleted. In a table, such a row has no insertion before it."""
    flag_without_deltas: str | None = None
    """For advice: the --columns that leaves out the column of deltas, if there is one."""
    has_prices: bool = False
    """Whether the deltas are sums of money, which say little about whether an item is there."""
    id_sets: IdSets | None = None
    """How the ends of edges are read. It is None where they come as finished batches."""


class Order(Enum):
    """How a file is brought into the order of its times, where its rows belong in that order."""

    SURVEY = auto()
    """Read its times through first, and sort it if they ever go back."""
    HOPE = auto()
    """Give its rows at once, and raise `OutOfOrderError` if their times go back. The caller then starts again."""
    SORT = auto()
    """Sort it, since it is known to be out of order."""
    IGNORE = auto()
    """Give its rows as they are, to a caller to whom their order means nothing."""


class OutOfOrderError(Exception):
    """The rows that were given so far are not the start of the sorted file."""


@dataclass(frozen=True)
class Fallback:
    """What can be done about a file that is read in the hope that it is in order. Each ends the first reading."""

    survey_finds_order: Callable[[], bool]
    sorted_source: Callable[[], "Source"]


@dataclass(frozen=True)
class Source:
    """Batches that can be iterated once. A stage that changes them makes a new source, with `then`."""

    type: StreamType
    batches: Iterable[Batch]
    report: Report = field(default_factory=Report)
    status: ReadStatus = ReadStatus()
    read_again: Callable[[], Iterable[Batch]] | None = None
    """Gives the input's rows anew, where that is possible and wanted, so that names need not all be kept."""
    fallback: Fallback | None = None
    """Set if the batches may end in `OutOfOrderError`."""
    window: Span | None = None
    """For a recording, the window that its stream gave to jobs. The batches have not passed through it."""

    def __iter__(self) -> Iterator[Batch]:
        return iter(self.batches)

    def then(self, batches: Iterable[Batch] | None = None, *, type: StreamType | None = None) -> "Source":
        """The next stage of this source, with other batches or another type, and a report of its own."""
        return replace(
            self,
            type=type or self.type,
            batches=self.batches if batches is None else batches,
            report=self.report.continued(),
        )

    def noting(self, note: str) -> "Source":
        """The same source, with one more note."""
        later = self.then()
        later.report.note(note)
        return later

    @property
    def notes(self) -> list[str]:
        """How the input is read and what was set aside. The list may grow until the batches end."""
        return self.report.notes

    @property
    def warnings(self) -> list[str]:
        """Signs that the input is not what it was taken for. The list may grow until the batches end."""
        return self.report.warnings

    @property
    def timeline(self) -> Timeline | None:
        return self.status.timeline

    @property
    def clock(self) -> Callable[[], float] | None:
        return self.status.clock

    @property
    def is_pipe(self) -> bool:
        return self.status.is_pipe

    def progress(self) -> float | None:
        return self.status.progress()
