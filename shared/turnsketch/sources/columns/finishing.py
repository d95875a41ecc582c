"""The last step of reading, which needs the updates in their final order."""

from collections.abc import Iterator

from turnsketch.data.batch import Batch
from turnsketch.sources.columns.plan import ColumnPlan
from turnsketch.sources.report import Report


def finished(updates: Iterator[Batch], plan: ColumnPlan, report: Report, *, is_pipe: bool) -> Iterator[Batch]:
    return updates
