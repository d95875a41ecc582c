"""Finds out whether the rows of a table are in the order of their times, and refuses those that come late."""

from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl
from numpy.typing import NDArray

from turnsketch.base.column import Column
from turnsketch.base.errors import InputError
from turnsketch.base.read_ahead import read_ahead
from turnsketch.data.batch import Batch
from turnsketch.sources.columns.bad_rows import BadRows
from turnsketch.sources.columns.cells import MIN_INT64
from turnsketch.sources.columns.conversion import NumberedBatch, read_column
from turnsketch.sources.columns.plan import ColumnPlan
from turnsketch.sources.formats.common.table import CellTable, CellUse
from turnsketch.sources.timeline import Timeline

_LATE = "its time is before that of an earlier row. A pipe cannot be sorted, so give a file"


def survey_finds_order(table: CellTable, plan: ColumnPlan) -> bool:
    """Read only the times of a table, to learn whether they are in order. This uses the table up."""
    wanted: dict[int, CellUse] = {
        plan.roles.places["time"]: "survey" if "time" in plan.plain_integers else "text"
    }
    wanted.update(dict.fromkeys(plan.roles.time_parts, "text"))
    try:
        return is_in_order((chunk.rows for chunk in read_ahead(table.chunks(wanted, set()), 1)), plan)
    except InputError:  # The real reading will meet the error again, after it has given the rows before it.
        return True


def is_in_order(chunks: Iterable[pl.DataFrame], plan: ColumnPlan) -> bool:
    """Whether the times in `chunks` never go back. Cells that are no times are passed over."""
    latest = MIN_INT64
    for chunk in chunks:
        times: Column = read_column(chunk, "time", plan).drop_nulls().to_numpy()
        if not len(times):
            continue
        if times[0] < latest or np.any(times[1:] < times[:-1]):
            return False
        latest = times[-1]
    return True


def without_late_rows(
    batches: Iterable[NumberedBatch], timeline: Timeline, bad_rows: BadRows
) -> Iterator[Batch]:
    """Treat each row whose time goes back as a bad row. The caller moves `timeline` on after each batch."""
    for batch, lines in batches:
        is_late = _late_row_flags(batch, timeline.latest)
        if not is_late.any():
            yield batch
            continue
        first = int(is_late.argmax())
        yield batch[~is_late] if bad_rows.skip else batch[:first]
        bad_rows.add(int(lines[first]), _LATE, int(is_late.sum()))


def _late_row_flags(batch: Batch, latest: int | None) -> NDArray[np.bool_]:
    """Which updates have a time before `latest`, or before that of an earlier update in the batch."""
    assert batch.times is not None
    reached = np.maximum.accumulate(batch.times)
    return batch.times < (reached if latest is None else np.maximum(reached, latest))
