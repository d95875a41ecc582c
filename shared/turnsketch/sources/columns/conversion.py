"""Makes batches of a table's cells, by applying the plan that recognition made."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from turnsketch.base.column import Column
from turnsketch.base.read_ahead import read_ahead
from turnsketch.base.spans import SECOND
from turnsketch.data.batch import Batch
from turnsketch.data.facts import InputFacts
from turnsketch.data.groups import hashed_groups
from turnsketch.data.names import Names
from turnsketch.data.times import NO_TIME, latest_allowed
from turnsketch.sources.columns import cells, operations
from turnsketch.sources.columns.bad_rows import BadRows, cause_of
from turnsketch.sources.columns.plan import MARK_ROLES, ColumnPlan
from turnsketch.sources.columns.totals import Totals
from turnsketch.sources.formats.common.table import CellTable, CellUse, Chunk, WantedColumns
from turnsketch.sources.options import ReadOptions
from turnsketch.sources.report import Report


def wanted_columns(plan: ColumnPlan) -> WantedColumns:
    """The columns that `convert` needs in its chunks."""
    wanted = {place: _use_of(role, plan) for role, place in plan.places_read.items()}
    if plan.time_format:
        wanted.update({place: "text" for place in plan.roles.time_parts if place not in wanted})
    wanted.update({watch.place: "text" for watch in plan.watches if watch.place not in wanted})
    return wanted


def convert(
    tables: Iterable[tuple[CellTable, ColumnPlan]], options: ReadOptions, report: Report, *, is_pipe: bool
) -> Iterator[Batch]:
    """The updates in the tables of one input. The rows before a bad one are given before it is refused.

    A batch may have no rows, and only carry facts.
    """
    conversion = _Conversion(BadRows(skip=options.skip_bad_rows, is_pipe=is_pipe), report)
    for table, plan in tables:
        for warning in plan.warnings:
            if warning not in report.warnings:
                report.warn(warning)
        yield from conversion.batches_of(table, plan)
    conversion.finish()


class _Conversion:
    """What is counted across the tables of one input."""

    def __init__(self, bad_rows: BadRows, report: Report) -> None:
        self._bad_rows, self._report = bad_rows, report
        self._decimals = self._declared_vertices = self._updates_in_place = 0

    def batches_of(self, table: CellTable, plan: ColumnPlan) -> Iterator[Batch]:
        where = f"{table.name}, {table.line_word}"
        self._decimals = max(self._decimals, plan.roles.stream.decimals)
        if not table.is_empty:
            totals, watches = (
                Totals(plan, where, self._report) if table.may_end_in_totals else None,
                plan.watches,
            )
            chunks = table.chunks(wanted_columns(plan), plan.optional_places)
            # The next chunk is split while this one is converted, so its vertices are counted on that thread.
            for chunk, vertices in read_ahead(((chunk, table.declared_vertices()) for chunk in chunks), 1):
                watches = tuple(
                    each for each in watches if not each.has_spoken(chunk.rows, where, self._report)
                )
                yield from self._batches_of_chunk(chunk, vertices, plan, totals, where)
        if facts := self._new_facts(0, table.declared_vertices()):
            yield replace(Batch.empty(plan.roles.stream.kind), facts=facts)

    def finish(self) -> None:
        self._bad_rows.finish(self._report)
        if self._updates_in_place:
            self._report.warn(
                f"{self._updates_in_place:,} row(s) are updates, and were read as insertions. If one changed its "
                "ids, the old ones still count, since the row does not say what they were"
            )

    def _batches_of_chunk(
        self, chunk: Chunk, vertices: int, plan: ColumnPlan, totals: Totals | None, where: str
    ) -> Iterator[Batch]:
        rows, names = chunk
        values = pl.DataFrame({role: self._read(rows, role, plan) for role in plan.places_read})
        is_bad = _bad_row_flags(rows, values, plan)
        if totals and (total := totals.row_in(rows, names, values, is_bad, self._decimals)) is not None:
            rows, values = (pl.concat([frame[:total], frame[total + 1 :]]) for frame in (rows, values))
            is_bad = _bad_row_flags(rows, values, plan)

        bad_count, refusal = 0 if is_bad is None else int(is_bad.sum()), None
        self._bad_rows.count(len(values), bad_count)
        if is_bad is not None:
            first = is_bad.arg_true()[0]
            cause = cause_of(rows[first], values[first], plan, self._decimals)
            refusal = self._bad_rows.refusal_at(f"{where} {rows['line'][first]}", cause)
            values = values.filter(~is_bad) if not refusal else values[:first]
        facts = self._new_facts(0 if refusal else bad_count, vertices)
        if len(values):
            if "op" in values:
                self._updates_in_place += int((values["op"] == operations.UPDATE).sum())
            yield replace(_batch_of(values, names, plan), decimals=self._decimals, facts=facts)
        elif facts:
            yield replace(Batch.empty(plan.roles.stream.kind), facts=facts)
        if refusal:
            raise refusal

    def _read(self, rows: pl.DataFrame, role: str, plan: ColumnPlan) -> pl.Series:
        if role != "delta" or not plan.amounts:
            return read_column(rows, role, plan)
        units, self._decimals = plan.amounts.read(plan.roles.cells(rows, role), self._decimals)
        return units

    def _new_facts(self, skipped_rows: int, vertices: int) -> InputFacts:
        is_new, self._declared_vertices = (
            vertices > self._declared_vertices,
            max(vertices, self._declared_vertices),
        )
        return InputFacts(skipped_rows, vertices if is_new else 0)


def read_column(chunk: pl.DataFrame, role: str, plan: ColumnPlan) -> pl.Series:
    """The values of the column that has `role`, null where a cell is bad. Names stay as they are."""
    column = plan.roles.cells(chunk, role)
    if role == "time" and plan.time_format:
        times = plan.time_format.read(column)
        if plan.max_ahead:  # The clock is read for each chunk, since a pipe may stay open for months.
            times = cells.nulled(times, times > latest_allowed(plan.max_ahead))
        return times.fill_null(NO_TIME) if plan.times_are_optional else times
    if role == "group":
        return column.fill_null("")
    if role == "op":
        return operations.signs(column, plan.operations)
    if role == "deleted":
        return operations.marks(column, plan.deleted_states)
    if role == "active":
        return ~operations.flags(column)
    if role == "delta":
        deltas = _integers(column, plan, largest=cells.MAX_INT64)
        return cells.nulled(deltas, deltas.abs() != 1) if plan.roles.signs_guessed else deltas
    if plan.text_ids:
        return column
    ids = _integers(column, plan, largest=cells.MAX_ID)
    return cells.nulled(ids, ids < 1) if plan.numbered_sides else ids


def _use_of(role: str, plan: ColumnPlan) -> CellUse:
    if role == "group":
        return "spelt name"
    if plan.text_ids and role in plan.id_roles:
        return "spelt name" if plan.sides else "name"
    if role in plan.plain_integers and role not in MARK_ROLES:
        return "integer"
    if role == "time" and plan.time_format and not plan.roles.time_parts:
        if plan.time_format.is_iso:
            return "iso time"
        if plan.time_format.unit == SECOND:
            return "seconds"
    return "text"


def _integers(column: pl.Series, plan: ColumnPlan, *, largest: int) -> pl.Series:
    """The cells as int64. A number from 2⁶³ to `largest` becomes the negative number with the same bits."""
    if column.dtype == pl.Int64:
        return column
    whole = cells.whole_numbers(column, plan.thousands_mark)
    in_range = cells.nulled(whole, ~whole.is_between(cells.MIN_INT64, largest))
    return in_range.cast(pl.Int64, wrap_numerical=True)


def _bad_row_flags(chunk: pl.DataFrame, values: pl.DataFrame, plan: ColumnPlan) -> pl.Series | None:
    """Which rows of the chunk are bad, or None if none is."""
    flags = [column.is_null() for column in values if column.null_count()]
    if "fault" in chunk:
        flags.append(chunk["fault"].is_not_null())
    if "op" in values and "delta" in values and not plan.signed_amounts:
        flags.append((values["op"] > 0) & (values["delta"] < 0))
    if "delta" in values and not {"op", *MARK_ROLES}.isdisjoint(values.columns):
        flags.append(values["delta"] == cells.MIN_INT64)  # It has no opposite in 64 bits.
    if not flags:
        return None
    is_bad = pl.select(pl.any_horizontal(flags).fill_null(True)).to_series()
    return is_bad if is_bad.any() else None


def _batch_of(values: pl.DataFrame, names: Names | None, plan: ColumnPlan) -> Batch:
    """`names` is set if the format has hashed the names already."""
    columns = [values[role] for role in plan.id_roles]
    if plan.sides:
        columns = [f"{side}:" + ids.cast(pl.String) for side, ids in zip(plan.sides, columns, strict=True)]
    if (plan.text_ids or plan.sides) and names is None:
        hashes, names = Names.hashed(pl.concat(columns, rechunk=False))
        ids = list(hashes.reshape(len(columns), -1))
    else:
        ids = [column.to_numpy() for column in columns]
    if plan.numbered_sides:
        ids[-1] = -ids[-1]
    times = values["time"].to_numpy() if plan.time_format else None
    kept_names = (names or Names()) if plan.keeps_names else Names.withheld()
    batch = Batch(plan.roles.stream.kind, (*ids, _deltas_of(values, plan)), kept_names, times)
    if "group" not in values:
        return batch
    groups, group_names = hashed_groups(values["group"])
    return replace(batch, groups=groups, group_names=group_names)


def _deltas_of(values: pl.DataFrame, plan: ColumnPlan) -> Column:
    delta: Column = values["delta"].to_numpy() if "delta" in values else np.ones(len(values), np.int64)
    if "op" in values:
        delta = np.sign(values["op"].to_numpy()) * (delta if plan.signed_amounts else np.abs(delta))
    for role in MARK_ROLES:
        if role in values:
            if not plan.roles.stream.condition.adds_up:
                marked = -np.abs(delta)
            elif "op" in values:
                marked = np.where(values["op"].to_numpy() < 0, delta, 0)
            else:
                marked = -delta if plan.roles.marks_undo else np.zeros_like(delta)
            delta = np.where(values[role].to_numpy(), marked, delta)
    return delta
