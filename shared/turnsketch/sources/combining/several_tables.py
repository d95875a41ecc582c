"""Plans several files: pools the samples of the first ones, and fits each later one to what was decided."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from turnsketch.base.errors import InputError
from turnsketch.sources.columns.plan import ColumnPlan
from turnsketch.sources.combining import deletions
from turnsketch.sources.combining.agreement import Planned, misfit
from turnsketch.sources.combining.file_names import files_flag, likelihood_by_name, shape_of
from turnsketch.sources.combining.file_notes import FileNotes
from turnsketch.sources.combining.headers import Headers
from turnsketch.sources.combining.layout_planner import LayoutPlanner
from turnsketch.sources.combining.layouts import Layout, LayoutKey, Pool
from turnsketch.sources.combining.partitions import with_partitions
from turnsketch.sources.combining.planned_tables import Opened, PlannedTables
from turnsketch.sources.combining.planner import Planner
from turnsketch.sources.combining.reshaping import first_row
from turnsketch.sources.files import recording
from turnsketch.sources.files.listing import Listing
from turnsketch.sources.formats.common.table import SAMPLE_BYTES, CellTable
from turnsketch.sources.formats.known import open_table

MAX_POOLED_FILES = 1000
MAX_LAYOUTS = 100
_MAX_FILES_PROBED = 32
"""Past the pool, the first file of up to this many series is looked at, so that a misfit is refused at once."""


class SeveralTables(PlannedTables):
    def __init__(self, listing: Listing, planner: Planner, notes: FileNotes) -> None:
        self._layout_planner = LayoutPlanner(**vars(planner))
        self._headers = Headers(is_forced=bool(planner.options.header))
        self._layouts: dict[LayoutKey, Layout] = {}
        self._plans: dict[LayoutKey, ColumnPlan] = {}
        super().__init__(listing, planner, notes)

    @property
    def plans(self) -> list[ColumnPlan]:
        return [self.plan, *(plan for plan in self._plans.values() if plan is not self.plan)]

    def _ready(self, number: int) -> Opened:
        return self._settled(number, self._opened(number))

    def _opened(self, number: int, *, has_header: bool | None = None) -> Opened:
        part, options = self._listing.parts[number], self._planner.options
        file = self._listing.open(number)
        try:
            if file.starts_with(recording.MAGIC):
                raise InputError(f"{file.name} is a recording, which cannot be read together with tables")
            options = options if has_header is None else replace(options, header=has_header)
            return Opened(file, open_table(file, options, partial(self._notes.note, file.name)))
        except InputError as error:
            file.close()
            if len(self._listing.parts) == 1:
                raise
            others = [other for other in self._listing.parts if other is not part]
            flag = files_flag(max(others, key=likelihood_by_name), part)
            raise type(error)(f"{error}. To read only other files, choose them as in {flag}") from error

    def _settled(self, number: int, opened: Opened) -> Opened:
        """The table as one of several: with its true header, and the columns that its folders hold."""
        part = self._listing.parts[number]
        if not part.is_pipe and self._headers.withdraw_if_a_row(part, opened.table):
            opened.file.close()
            opened = self._opened(number, has_header=False)
        table, lender = self._headers.settled(part, opened.table)
        if lender:
            self._notes.note(part.name, f"{part.name} has no header, so it is read with that of {lender}")
        if not table.is_empty:
            table = with_partitions(table, part, self._planner.options, partial(self._notes.note, ""))
        return Opened(opened.file, table)

    def _plan_first_files(self) -> None:
        pooled = self._pooled_files()
        for number, table in pooled.items():
            self._add_sample(number, table)
        for number in self._numbers_to_probe(len(pooled)):
            file, table = self._ready(number)
            file.close()
            if LayoutKey.of(self._listing.parts[number], table) not in self._layouts:
                self._add_sample(number, table)
        if not (layouts := list(self._layouts.values())):
            self.head = replace(pooled[0], name=self._listing.name)
            self.plan = self._planner.of_table(self.head)
            return
        plans = self._layout_planner.of_first(layouts)
        self._plans = dict(zip(self._layouts, plans, strict=True))
        self._first = max(map(Planned, layouts, plans), key=lambda each: each.plan.roles.has_deletions)
        self.plan, self.head = self._first.plan, Pool(self._first.layout, self._first.layout.samples).table
        if not self.plan.directed and any(plan.directed for plan in plans):
            self.plan = replace(self.plan, directed=True)
        self._require_alike_times(layouts, plans)
        self.warnings += _doubts_about_headers(self._first.layout)
        self.warnings += deletions.doubts_about_order(self._listing, self.plan)
        self._look_at_deletions(pooled)

    def _look_at_deletions(self, pooled: dict[int, CellTable]) -> None:
        parts = self._listing.parts
        for number in deletions.named_for_deletions(parts)[:_MAX_FILES_PROBED]:
            if (table := pooled.get(number)) is None:
                if parts[number].is_pipe:
                    continue
                file, table = self._ready(number)
                file.close()
            plan = self._plans.get(LayoutKey.of(parts[number], table))
            if plan and (doubts := list(deletions.doubts_about_insertions(table, plan))):
                self.warnings += doubts
                return

    def _pooled_files(self) -> dict[int, CellTable]:
        """Open the first files until their samples together are as large as that of one large file."""
        opened: list[Opened] = []
        size = filled = 0
        for number, part in enumerate(self._listing.parts):
            if size >= SAMPLE_BYTES // 2 or filled >= MAX_POOLED_FILES or (part.is_pipe and size):
                break
            if opened and not (opened[-1].file.is_pipe or opened[-1].file.bytes.closed):
                opened[-1].file.close()
                self._unread.pop(number - 1)
            opened.append(self._opened(number))
            self._unread[number] = opened[-1]
            self._headers.learn(table := opened[-1].table)
            size += sum(int(column.str.len_bytes().sum()) + len(column) for column in table.columns)
            filled += not table.is_empty
        tables = {}
        for number, each in enumerate(opened):
            file, tables[number] = settled = self._settled(number, each)
            if number in self._unread:
                self._unread[number] = settled
            else:
                file.close()
        return tables

    def _numbers_to_probe(self, start: int) -> list[int]:
        parts = self._listing.parts
        firsts: dict[str, int] = {}
        for number, part in enumerate(parts):
            if part.size and not part.is_pipe:
                firsts.setdefault(shape_of(part), number)
        later = [number for number in range(start, len(parts)) if not parts[number].is_pipe]
        if len(later) <= _MAX_FILES_PROBED:
            return later
        return [number for number in firsts.values() if number >= start][:_MAX_FILES_PROBED]

    def _add_sample(self, number: int, table: CellTable) -> None:
        if table.is_empty:
            return
        part = self._listing.parts[number]
        key = LayoutKey.of(part, table)
        if key not in self._layouts and len(self._layouts) >= MAX_LAYOUTS:
            cause = f"the files have more than the limit of {MAX_LAYOUTS} different layouts"
            raise misfit(next(iter(self._layouts.values())), Layout(key, part, table), cause)
        self._layouts.setdefault(key, Layout(key, part, table)).samples.append(table)

    def _require_alike_times(self, layouts: list[Layout], plans: list[ColumnPlan]) -> None:
        timed = [layout for layout, plan in zip(layouts, plans, strict=True) if plan.sorts]
        untimed = [layout for layout, plan in zip(layouts, plans, strict=True) if not plan.sorts]
        if timed and untimed:
            if self._planner.timed:
                raise misfit(timed[0], untimed[0], "only one of them has the times that are needed")
            self.plan = replace(self.plan, sorts=False)
            self.warnings.append(
                f"{untimed[0].part.name} has no times, so the rows of all files count as they come, unsorted"
            )

    def _plan_of(self, number: int, table: CellTable) -> ColumnPlan:
        if table.is_empty:
            return self.plan
        key = LayoutKey.of(self._listing.parts[number], table)
        if key not in self._plans:
            known = list(self._layouts.values())
            self._add_sample(number, table)
            plan = self._layout_planner.of_later(
                self._layouts[key], known, self._first, sorts=self.plan.sorts
            )
            self._plans[key] = plan
            self._notes.note(table.name, plan.notes[0])
        if table.name != self._layouts[key].table.name:  # Those of a layout's first file are in its plan.
            for note in table.notes:
                self._notes.note(table.name, f"{table.name}: {note}")
        return self._plans[key]


def _doubts_about_headers(layout: Layout) -> Iterator[str]:
    rows = {tuple(first_row(table)) for table in layout.samples}
    is_unnamed = not (layout.table.header or layout.table.stated_columns)
    is_repeated = len(layout.samples) > 1 and len(rows) == 1
    if is_unnamed and is_repeated and not any(cell[:1].isdigit() for cell in rows.pop()):
        yield "the files start with the same row, which is read as data. If it is a header, pass --header"
