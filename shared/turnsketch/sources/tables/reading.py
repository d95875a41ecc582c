"""Reads a table as a stream, and tells the user how."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from turnsketch.base.column import Column
from turnsketch.base.conditions import BINARY, SET, Kind
from turnsketch.base.errors import InputError
from turnsketch.base.read_ahead import read_ahead
from turnsketch.base.spans import SECOND
from turnsketch.data.batch import Batch
from turnsketch.sources import ordering
from turnsketch.sources.files.opening import InputFile
from turnsketch.sources.options import ReadOptions
from turnsketch.sources.report import Report
from turnsketch.sources.source import Reading, Source
from turnsketch.sources.tables.formats import open_table
from turnsketch.sources.tables.roles import roles_of
from turnsketch.sources.tables.table import Roles, Table, time_cells
from turnsketch.sources.tables.times import EPOCH_LIKE, TimeFormat
from turnsketch.sources.tables.updates import BadRows, Converter
from turnsketch.sources.timeline import Timeline

_BLOCKS_AHEAD = 4


def read_table(file: InputFile, options: ReadOptions, default_kind: Kind | None, *, timed: bool) -> Source:
    """With `timed`, batches have their times if the file has any, and come in the order of time."""
    return _Reading(file, options, default_kind, timed).source


class _Reading:
    def __init__(self, file: InputFile, options: ReadOptions, default_kind: Kind | None, timed: bool) -> None:
        self._file, self._options, self._timed = file, options, timed
        self._report = Report()
        self._table = table = open_table(file, options, self._report)
        self._roles = roles = roles_of(table, file.name, options, default_kind, timed=timed)
        reading = Reading(lambda: self._file.progress(), is_pipe=file.is_pipe)
        if table.sample.is_empty():
            for note in f"{file.name} has no rows", *table.notes:
                self._report.note(note)
            reading = replace(reading, timeline=Timeline() if timed else None)
            self.source = Source(roles.stream, [], self._report, reading)
            return
        self._time = self._time_format()
        self._converter = Converter(table, roles, options, self._time)
        self._bad = BadRows(f"{file.name}, {table.place}", options.skip_bad_rows)
        self._report.notes[:0] = [_summary(table, roles, file.name), *table.notes, *self._remarks()]
        if timed and self._time:
            since_1970 = np.all(self._sample_times()[:1] >= EPOCH_LIKE * SECOND)
            reading = replace(reading, timeline=Timeline(dated=not self._time.unit or bool(since_1970)))
        self.source = Source(roles.stream, self._batches(), self._report, reading)

    def _time_format(self) -> TimeFormat | None:
        """None where times do not matter. They do to a set that has deletions, since its order decides it."""
        roles = self._roles
        if "time" not in roles.places:
            return None
        ordered = roles.stream.condition in (SET, BINARY) and roles.places.keys() & {"delta", "op"}
        if not (self._timed or (ordered and roles.time_named)):
            return None
        try:
            return TimeFormat.of(
                time_cells(self._table.sample, self._roles), self._options.time_format, self._file.name
            )
        except InputError as error:
            if self._timed or self._options.time_format:
                raise
            self._report.note(f"taking the rows in the order of the file, since {error}")
            return None

    def _sample_times(self) -> Column:
        assert self._time
        return self._time.read(time_cells(self._table.sample, self._roles)).drop_nulls().to_numpy()

    def _remarks(self) -> Iterator[str]:
        table, places = self._table, self._roles.places
        unused = [
            place
            for place, cells in enumerate(table.cells)
            if place not in (*places.values(), *self._roles.time_parts) and cells.count()
        ]
        if unused and not self._options.columns:
            shown = ", ".join(
                table.header[place] or str(place + 1) if table.header else str(place + 1)
                for place in unused[:8]
            )
            meaning = "" if places.keys() & {"delta", "op"} else ", so every row is an insertion"
            yield f"left out the column{'s' * (len(unused) > 1)} {shown}{meaning}. --columns can say otherwise"
        if self._converter.text_ids:
            yield "the ids are read as names" + (
                "" if table.header else ", and the first row as data: else pass --header"
            )
        if self._converter.thousands:
            yield f"{self._converter.thousands!r} is read as a thousands separator"
        if table.bipartite:
            yield "the graph is bipartite, with each side numbered from 1, so v is read as -v"
        if self._time and self._timed:
            yield f"times are read as {self._time.description}. --time-format can say otherwise"

    def _batches(self) -> Iterator[Batch]:
        yield from (part for batch in self._in_order() for part in batch.split())
        if self._bad.count:
            self._report.note(f"skipped {self._bad.count:,} bad row(s). The first was at {self._bad.first}")

    def _in_order(self) -> Iterator[Batch]:
        in_order = True
        if self._time and not self._file.is_pipe:
            in_order = self._survey()
        elif self._time and not self._timed and not ordering.is_ascending([self._sample_times()]):
            self._report.warn(
                "the rows are out of time order, and only a file can be sorted: they count as they come"
            )
        if in_order and not self._timed:
            self._converter = Converter(self._table, self._roles, self._options, None)

        rows = read_ahead(self._converter.batches(self._table, self._bad), _BLOCKS_AHEAD)
        if not in_order:
            self._report.note(f"{self._file.name} is out of time order, so it is sorted first")
            batches = ordering.sorted_by_time(batch for batch, _ in rows)
        elif self.source.timeline:
            batches = self._checked(rows, self.source.timeline)
        else:
            batches = (batch for batch, _ in rows)
        for batch in batches:
            if self.source.timeline:
                self.source.timeline.follow(batch)
            yield batch

    def _survey(self) -> bool:
        """Read the times once to learn whether they are in order, and start the file afresh."""
        try:
            in_order = ordering.is_ascending(self._converter.times(self._table))
        except InputError:  # The real reading meets it again, after the rows before it.
            in_order = True
        self._file = self._file.again()
        self._table = open_table(self._file, self._options, Report())
        return in_order

    def _checked(self, rows: Iterator[tuple[Batch, Column]], timeline: Timeline) -> Iterator[Batch]:
        for batch, lines in rows:
            late = ordering.late_rows(batch, timeline.latest)
            if not late.any():
                yield batch
                continue
            first = int(late.argmax())
            yield batch[~late] if self._bad.skip else batch[:first]
            cause = "its time is before that of an earlier row. A pipe cannot be sorted, so give a file"
            self._bad.report(int(lines[first]), cause, int(late.sum()))


def _summary(table: Table, roles: Roles, name: str) -> str:
    named = {place: role for role, place in roles.places.items()}
    if table.header:
        columns = ", ".join(f"{role}={table.header[place]}" for place, role in sorted(named.items()))
    else:
        columns = ",".join(named.get(place, "_") for place in range(len(table.cells)))
    return f"reading {name} ({table.format}) as a {roles.stream} stream, with the columns {columns}"
