"""Finds out whether the rows of an input are in the order of their times."""

from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl

from turnsketch.base.column import Column
from turnsketch.base.errors import InputError
from turnsketch.base.read_ahead import read_ahead
from turnsketch.data.batch import Batch, times_of
from turnsketch.data.times import NO_TIME
from turnsketch.sources.columns.conversion import read_column, wanted_columns
from turnsketch.sources.columns.plan import ColumnPlan
from turnsketch.sources.formats.common.table import CellTable, CellUse, WantedColumns
from turnsketch.sources.source import OutOfOrderError


def survey_finds_order(tables: Iterable[tuple[CellTable, ColumnPlan]]) -> bool:
    """Read only the times of an input's tables, to learn whether they are in order. This uses the tables up."""
    order = _OrderCheck()
    try:
        return all(
            order.holds_with(_times_in(chunk.rows, plan))
            for table, plan in tables
            if not table.is_empty
            for chunk in read_ahead(table.chunks(_columns_of_times(plan), set()), 1)
        )
    except InputError:  # The real reading will meet the error again, after it has given the rows before it.
        return True


def starts_in_order(table: CellTable, plan: ColumnPlan) -> bool:
    """Whether the times in the table's sample never go back."""
    return _OrderCheck().holds_with(_times_in(table.sample, plan))


def starts_newest_first(table: CellTable, plan: ColumnPlan) -> bool:
    """Whether the times in the table's sample go back more often than forward."""
    return bool(np.sign(np.diff(_times_in(table.sample, plan))).sum() < 0)


def while_in_order(batches: Iterable[Batch]) -> Iterator[Batch]:
    """The same batches, with `OutOfOrderError` in place of the first in which a time goes back."""
    order = _OrderCheck()
    for batch in batches:
        if not order.holds_with(times_of(batch)):
            raise OutOfOrderError
        yield batch


def _columns_of_times(plan: ColumnPlan) -> WantedColumns:
    place = plan.roles.places["time"]
    use = wanted_columns(plan)[place]
    wanted: dict[int, CellUse] = {place: "survey" if use == "integer" else use}
    wanted.update(dict.fromkeys(plan.roles.time_parts, "text"))
    return wanted


def _times_in(rows: pl.DataFrame, plan: ColumnPlan) -> Column:
    """Cells that are no times are passed over."""
    return read_column(rows, "time", plan).drop_nulls().to_numpy()


class _OrderCheck:
    def __init__(self) -> None:
        self._latest = NO_TIME

    def holds_with(self, times: Column) -> bool:
        """Whether the order still holds when these times follow those before. NO_TIME is passed over."""
        if len(times) and times.min() == NO_TIME:
            times = times[times != NO_TIME]
        if not len(times):
            return True
        before, self._latest = self._latest, int(times[-1])
        return bool(times[0] >= before and not np.any(times[1:] < times[:-1]))
