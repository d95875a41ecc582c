"""All that the recognition of columns goes by, besides the table."""

from contextlib import suppress
from dataclasses import dataclass, replace

from turnsketch.base.conditions import Kind
from turnsketch.base.errors import InputError
from turnsketch.sources.columns.plan import ColumnPlan
from turnsketch.sources.columns.recognition import recognise
from turnsketch.sources.formats.common.table import CellTable
from turnsketch.sources.options import ReadOptions

_KEPT_AS_ONE_SET = (
    "the header suggests two sets of ids, but the stream has one, so the same id is the same vertex at either end. "
    "Pass --no-bipartite if that is meant. To keep them apart, produce all the inputs to a new stream"
)


@dataclass(frozen=True)
class Planner:
    """The first fields are the arguments of `recognise`."""

    options: ReadOptions
    default_kind: Kind | None
    timed: bool
    keeps_times: bool
    follows_one_set: bool = False
    """Whether the rows will follow others whose ids are one set. That outweighs what a header suggests."""

    def of_table(self, table: CellTable) -> ColumnPlan:
        is_stated = self.options.bipartite is not None or table.stated_sides or table.numbered_sides
        if is_stated or not self.follows_one_set:
            return self._recognised(table, self.options)
        with suppress(InputError):  # It may ask about the sets. Any other refusal is repeated below.
            if not (plan := self._recognised(table, self.options)).sides:
                return plan
        plan = self._recognised(table, replace(self.options, bipartite=False))
        return replace(plan, warnings=(*plan.warnings, _KEPT_AS_ONE_SET))

    def _recognised(self, table: CellTable, options: ReadOptions) -> ColumnPlan:
        return recognise(table, options, self.default_kind, timed=self.timed, keeps_times=self.keeps_times)
