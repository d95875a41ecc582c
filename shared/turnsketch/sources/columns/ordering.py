"""Finds out whether the rows of a table are in the order of their times."""

from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl

from turnsketch.base.column import Column
from turnsketch.base.errors import InputError
from turnsketch.base.read_ahead import read_ahead
from turnsketch.data.batch import Batch
from turnsketch.data.times import NO_TIME
from turnsketch.sources.columns.conversion import read_column, wanted_columns
from turnsketch.sources.columns.plan import ColumnPlan
from turnsketch.sources.formats.common.table import CellTable, CellUse
from turnsketch.sources.order import OutOfOrderError


def survey_finds_order(table: CellTable, plan: ColumnPlan) -> bool:
    """Read only the times of a table, to learn whether they are in order. This uses the table up."""
    place = plan.roles.places["time"]
    use = wanted_columns(plan)[place]
    wanted: dict[int, CellUse] = {place: "survey" if use == "integer" else use}
    wanted.update(dict.fromkeys(plan.roles.time_parts, "text"))
    try:
        return is_in_order((chunk.rows for chunk in read_ahead(table.chunks(wanted, set()), 1)), plan)
    except InputError:  # The real reading will meet the error again, after it has given the rows before it.
        return True


def is_in_order(chunks: Iterable[pl.DataFrame], plan: ColumnPlan) -> bool:
    """Whether the times in `chunks` never go back. Cells that are no times are passed over."""
    order = _OrderCheck()
    return all(order.holds_with(read_column(chunk, "time", plan).drop_nulls().to_numpy()) for chunk in chunks)


def while_in_order(batches: Iterable[Batch]) -> Iterator[Batch]:
    """The same batches, with `OutOfOrderError` in place of the first in which a time goes back."""
    order = _OrderCheck()
    for batch in batches:
        assert batch.times is not None
        if not order.holds_with(batch.times):
            raise OutOfOrderError
        yield batch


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
