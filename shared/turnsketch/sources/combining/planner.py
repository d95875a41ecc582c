"""All that the recognition of columns goes by, besides the table."""

from dataclasses import dataclass

from turnsketch.base.conditions import Kind
from turnsketch.sources.columns.plan import ColumnPlan
from turnsketch.sources.columns.recognition import recognise
from turnsketch.sources.formats.common.table import CellTable
from turnsketch.sources.options import ReadOptions


@dataclass(frozen=True)
class Planner:
    """The fields are the arguments of `recognise`."""

    options: ReadOptions
    default_kind: Kind | None
    timed: bool
    keeps_times: bool

    def of_table(self, table: CellTable) -> ColumnPlan:
        return recognise(
            table, self.options, self.default_kind, timed=self.timed, keeps_times=self.keeps_times
        )
