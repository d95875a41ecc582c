"""Makes one plan for each layout, such that all read their ids and their times alike."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from turnsketch.base.errors import InputError
from turnsketch.sources.columns.plan import ColumnPlan
from turnsketch.sources.combining.agreement import Planned, misfit, require_same_stream
from turnsketch.sources.combining.layouts import Layout, Pool
from turnsketch.sources.combining.planner import Planner


class LayoutPlanner(Planner):
    def of_first(self, layouts: Sequence[Layout]) -> list[ColumnPlan]:
        """The plans of the layouts that are known before any row is given."""
        plans = [self._of_layout(layout, layouts) for layout in layouts]
        if any(plan.text_ids for plan in plans):  # Then 7 is a name in every file.
            as_names = self._with_ids(as_text=True)
            plans = [
                plan if plan.text_ids else as_names._of_layout(layout, layouts)
                for layout, plan in zip(layouts, plans, strict=True)
            ]
        planned = list(map(Planned, layouts, plans))
        for other in planned[1:]:
            require_same_stream(planned[0], other)
        if any(plan.sorts for plan in plans):
            plans = [self._sorting(each, layouts) for each in planned]
        return plans

    def of_later(self, layout: Layout, known: Sequence[Layout], first: Planned, *, sorts: bool) -> ColumnPlan:
        """The plan of a layout that is met once rows have been given, so that it cannot change the others."""
        layouts = [*known, layout]
        planner = self._with_ids(as_text=first.plan.text_ids)
        planned = Planned(layout, planner._of_layout(layout, layouts))
        require_same_stream(first, planned)
        plan = planner._sorting(planned, layouts) if sorts else planned.plan
        if sorts and not plan.sorts:
            raise misfit(first.layout, layout, "only one of them has times by which to order the rows")
        return plan

    def _with_ids(self, *, as_text: bool) -> "LayoutPlanner":
        return replace(self, options=replace(self.options, ids="text" if as_text else "integer"))

    def _of_layout(self, layout: Layout, layouts: Sequence[Layout]) -> ColumnPlan:
        same = [other for other in layouts if other.key.columns == layout.key.columns]
        if akin := [other for other in layouts if other not in same and other.is_akin_to(layout)]:
            # The rows of files with a column more or less are evidence too, unless they only confuse.
            with suppress(InputError):
                return self._of_pool(layout, [other for other in layouts if other in same or other in akin])
        try:
            return self._of_pool(layout, same)
        except InputError as error:
            stranger = next((other for other in layouts if other not in same and other not in akin), None)
            if stranger is None or (layout.named_ends and stranger.named_ends):
                raise
            first, other = sorted((layout, stranger), key=layouts.index)
            raise misfit(first, other, "one of them cannot be read as the other is") from error

    def _of_pool(self, layout: Layout, layouts: Sequence[Layout]) -> ColumnPlan:
        pool = Pool(layout, [table for each in layouts for table in each.samples])
        try:
            return self.of_table(pool.table)
        except InputError as error:
            raise pool.located(error) from None

    def _sorting(self, planned: Planned, layouts: Sequence[Layout]) -> ColumnPlan:
        """The plan with its times, if it has any. A file of insertions needs them only beside one with deletions."""
        if planned.plan.sorts or not planned.plan.roles.time_is_certain:
            return planned.plan
        as_planned = self._with_ids(as_text=planned.plan.text_ids)
        with suppress(InputError):
            return replace(
                replace(as_planned, timed=True)._of_layout(planned.layout, layouts), max_ahead=None
            )
        return planned.plan
