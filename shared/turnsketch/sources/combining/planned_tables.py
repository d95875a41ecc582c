"""The files of an input as tables, each with the plan by which it is read."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from turnsketch.sources.columns.plan import ColumnPlan
from turnsketch.sources.combining.file_notes import FileNotes
from turnsketch.sources.combining.planner import Planner
from turnsketch.sources.files.listing import Listing
from turnsketch.sources.files.opening import InputFile
from turnsketch.sources.formats.common.table import CellTable
from turnsketch.sources.formats.known import open_table


class Opened(NamedTuple):
    file: InputFile
    table: CellTable


class PlannedTables:
    """The first file is opened, and its columns recognised, as this is made. `SeveralTables` adds what more need."""

    plan: ColumnPlan
    """The plan that stands for the whole input."""
    head: CellTable
    """The first rows, from which that plan was made."""

    def __init__(self, listing: Listing, planner: Planner, notes: FileNotes) -> None:
        self._listing, self._planner, self._notes = listing, planner, notes
        self._unread: dict[int, Opened] = {}
        """The parts that were opened for their samples and can still be read, by their numbers."""
        self.warnings: list[str] = []
        self._plan_first_files()

    @property
    def plans(self) -> list[ColumnPlan]:
        """The plans that are known so far, that for the whole input first."""
        return [self.plan]

    def read(self) -> Iterator[tuple[CellTable, ColumnPlan]]:
        """Every table in turn, from the first. Each is closed when the next is asked for."""
        for number in range(len(self._listing.parts)):
            unread = self._unread.pop(number, None)
            file, table = unread or self._ready(number)
            self._listing.follow(number, file)
            try:
                yield table, self._plan_of(number, table)
            finally:
                if not file.is_pipe:  # Closing one would wait for the thread that is waiting on it.
                    file.close()

    def _plan_first_files(self) -> None:
        self._unread[0] = self._ready(0)
        self.head = self._unread[0].table
        self.plan = self._planner.of_table(self.head)

    def _ready(self, number: int) -> Opened:
        file = self._listing.open(number)
        return Opened(file, open_table(file, self._planner.options, partial(self._notes.note, file.name)))

    def _plan_of(self, number: int, table: CellTable) -> ColumnPlan:
        return self.plan
