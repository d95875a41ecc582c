"""Makes batches of a table's cells, by applying the plan that recognition made."""

from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl

from turnsketch.base.read_ahead import read_ahead
from turnsketch.base.spans import SECOND
from turnsketch.data.batch import Batch
from turnsketch.data.names import Names
from turnsketch.data.times import NO_TIME, latest_allowed
from turnsketch.sources.columns import cells
from turnsketch.sources.columns.bad_rows import BadRows, cause_of
from turnsketch.sources.columns.plan import ColumnPlan
from turnsketch.sources.formats.common.table import CellTable, CellUse, Chunk, WantedColumns
from turnsketch.sources.options import ReadOptions
from turnsketch.sources.report import Report

_WORDS_FOR_TOTAL = {"total", "totals", "sum", "grand total", "total:"}


def wanted_columns(plan: ColumnPlan) -> WantedColumns:
    """The columns that `convert` needs in its chunks."""
    wanted = {place: _use_of(role, plan) for role, place in plan.places_read.items()}
    if plan.time_format:
        wanted.update({place: "text" for place in plan.roles.time_parts if place not in wanted})
    return wanted


def convert(
    tables: Iterable[tuple[CellTable, ColumnPlan]], options: ReadOptions, report: Report, *, is_pipe: bool
) -> Iterator[Batch]:
    """The updates in the tables of one input. The rows before a bad one are given before it is refused."""
    bad_rows = BadRows(skip=options.skip_bad_rows)
    for table, plan in tables:
        bad_rows.where = f"{table.name}, {table.line_word}"
        if table.is_empty:
            continue
        yield from _converted(table.chunks(wanted_columns(plan), plan.optional_places), plan, bad_rows)
    if bad_rows.count:
        report.note(f"skipped {bad_rows.count:,} bad row(s). The first was at {bad_rows.first}")


def _converted(chunks: Iterable[Chunk], plan: ColumnPlan, bad_rows: BadRows) -> Iterator[Batch]:
    total = 0  # The sum of the deltas so far, by which a row of totals is known.
    for chunk, names in read_ahead(chunks, 1):  # The next chunk is split while this one is converted.
        values = pl.DataFrame({role: read_column(chunk, role, plan) for role in plan.places_read})
        is_bad = _bad_row_flags(chunk, values, names, plan, total)
        good = values
        if is_bad is not None:
            is_kept = ~is_bad if bad_rows.skip else is_bad.cum_sum() == 0
            good = good.filter(is_kept)
        if len(good):
            batch = _batch_of(good, names, plan)
            if plan.text_ids:
                total += int(batch.delta.sum())
            yield batch
        if is_bad is not None:
            first = is_bad.arg_true()[0]
            bad_rows.add(chunk["line"][first], cause_of(chunk[first], values[first], plan), int(is_bad.sum()))


def read_column(chunk: pl.DataFrame, role: str, plan: ColumnPlan) -> pl.Series:
    """The values of the column that has `role`, null where a cell is bad. Names stay as they are."""
    column = plan.roles.cells(chunk, role)
    if role == "time" and plan.time_format:
        times = plan.time_format.read(column)
        if plan.max_ahead:  # The clock is read for each chunk, since a pipe may stay open for months.
            times = _nulled(times, times > latest_allowed(plan.max_ahead))
        return times.fill_null(NO_TIME) if plan.times_are_optional else times
    if role == "op":
        return cells.signs(column, short_forms=True)
    if role == "delta":
        deltas = _integers(column, plan, largest=cells.MAX_INT64)
        return _nulled(deltas, deltas.abs() != 1) if plan.roles.signs_guessed else deltas
    if plan.text_ids:
        return column
    ids = _integers(column, plan, largest=cells.MAX_ID)
    return _nulled(ids, ids < 1) if plan.bipartite else ids


def _use_of(role: str, plan: ColumnPlan) -> CellUse:
    if plan.text_ids and role in plan.id_roles:
        return "name"
    if role in plan.plain_integers:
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
    return _nulled(whole, ~whole.is_between(cells.MIN_INT64, largest)).cast(pl.Int64, wrap_numerical=True)


def _nulled(column: pl.Series, is_bad: pl.Series) -> pl.Series:
    return pl.select(pl.when(~is_bad).then(column)).to_series() if is_bad.any() else column


def _bad_row_flags(
    chunk: pl.DataFrame, values: pl.DataFrame, names: Names | None, plan: ColumnPlan, total: int
) -> pl.Series | None:
    """Which rows of the chunk are bad, or None if none is."""
    flags = [column.is_null() for column in values if column.null_count()]
    if "fault" in chunk:
        flags.append(chunk["fault"].is_not_null())
    if "op" in values and "delta" in values:
        inserts_negative = (values["op"] > 0) & (values["delta"] < 0)
        has_no_size = values["delta"] == cells.MIN_INT64  # Its absolute value would overflow.
        flags.append(inserts_negative | has_no_size)
    if plan.text_ids and _ends_in_total(values, names, total):
        flags.append(pl.int_range(len(values), eager=True) == len(values) - 1)
    if not flags:
        return None
    is_bad = pl.select(pl.any_horizontal(flags).fill_null(True)).to_series()
    return is_bad if is_bad.any() else None


def _ends_in_total(values: pl.DataFrame, names: Names | None, total_before: int) -> bool:
    """Whether the last row of a vector is called a total, and is the sum of all the rows above it."""
    if not (len(values) and "index" in values and "delta" in values):
        return False
    if values["delta"][-1] != total_before + values["delta"][:-1].sum():
        return False
    last = values["index"][-1]
    return str(last if names is None else names[last]).lower() in _WORDS_FOR_TOTAL


def _batch_of(values: pl.DataFrame, names: Names | None, plan: ColumnPlan) -> Batch:
    """`names` is set if the format has hashed the names already."""
    if plan.text_ids and names is None:
        hashes, names = Names.hashed(pl.concat(values.select(plan.id_roles).get_columns(), rechunk=False))
        ids = list(hashes.reshape(len(plan.id_roles), -1))
    else:
        ids = [values[role].to_numpy() for role in plan.id_roles]
    if plan.bipartite:
        ids[-1] = -ids[-1]
    delta = values["delta"].to_numpy() if "delta" in values else np.ones(len(values), np.int64)
    if "op" in values:  # The operation gives the sign, and the delta the size.
        delta = values["op"].to_numpy() * np.abs(delta)
    times = values["time"].to_numpy() if plan.time_format else None
    return Batch(
        plan.roles.stream.kind, (*ids, delta), names if names and plan.keeps_names else Names(), times
    )
