"""Decides whether files with different layouts are plainly the same stream, and words the refusal if not."""

from typing import NamedTuple

from turnsketch.base.errors import InputError
from turnsketch.sources.columns.plan import ColumnPlan
from turnsketch.sources.combining.file_names import files_flag, likelihood_by_name, topic_of
from turnsketch.sources.combining.layouts import Layout
from turnsketch.sources.files.parts import in_brief, shown
from turnsketch.sources.formats.common import vocabulary

_DOUBTFUL_ENDS = {"x", "start", "first", "left", "a", "1", "0"}
"""Beside a column of ids, a pair such as x and y more likely describes a vertex than joins two."""


class Planned(NamedTuple):
    layout: Layout
    plan: ColumnPlan

    @property
    def roles_by_name(self) -> dict[str, str]:
        names = self.layout.names
        return {names[place]: role for role, place in self.plan.roles.places.items()} if names else {}

    @property
    def id_names(self) -> list[str]:
        names = self.layout.names
        return [names[self.plan.roles.places[role]] for role in self.plan.id_roles] if names else []


def require_same_stream(first: Planned, other: Planned) -> None:
    layouts = first.layout, other.layout
    if layouts[0].part.stem == layouts[1].part.stem and any(each.table.stated_columns for each in layouts):
        raise misfit(*layouts, "they seem to be one graph in two formats, which may number it differently")
    if cause := _difference_in_columns(first, other) or _difference_in_type(first.plan, other.plan):
        raise misfit(*layouts, cause)


def misfit(first: Layout, other: Layout, cause: str = "their columns differ") -> InputError:
    """The refusal of two files that are not one stream. It suggests the one that is more likely to hold edges."""
    wanted, unwanted = sorted((first, other), key=_likelihood_of_edges, reverse=True)
    return InputError(
        f"{_described(first)} and {_described(other)} do not seem to be one stream: {cause}. "
        f"Choose the files to read, as in {files_flag(wanted.part, unwanted.part)}"
    )


def _difference_in_type(first: ColumnPlan, other: ColumnPlan) -> str | None:
    streams = first.roles.stream, other.roles.stream
    if len({(stream.kind, stream.condition) for stream in streams}) > 1:
        return f"one is a {streams[0]} stream, and the other a {streams[1]} one"
    if (first.numbered_sides, first.sides) != (other.numbered_sides, other.sides):
        return "they do not have the same two sets of ids"
    return None


def _difference_in_columns(first: Planned, other: Planned) -> str | None:
    if first.layout.key.columns != other.layout.key.columns:
        has_same_ids = first.id_names and sorted(first.id_names) == sorted(other.id_names)
        if not (has_same_ids or (_names_ends(first) and _names_ends(other))):
            is_unnamed = not (first.layout.names or other.layout.names)
            if is_unnamed and topic_of(first.layout.part) != topic_of(other.layout.part):
                return "they have no headers, and their names suggest different things"
            return "their columns differ"
    roles = first.roles_by_name, other.roles_by_name
    for name in sorted(set(first.layout.names) & set(other.layout.names)):
        found = {each.get(name) for each in roles}
        if len(found) > 1 and found != {None, "time"}:
            return f"the column {shown(name)} would be read differently in each, unless --columns names it"
    for with_amounts, without in (first, other), (other, first):
        lacks_amounts = "delta" in with_amounts.plan.roles.places and not without.plan.roles.has_deletions
        has_others = set(without.layout.names) - set(with_amounts.layout.names)
        if first.plan.roles.stream.condition.adds_up and lacks_amounts and has_others:
            return "only one of them has amounts"
    return None


def _names_ends(planned: Planned) -> bool:
    layout = planned.layout
    if layout.table.stated_columns:
        return True
    if not layout.named_ends or sorted(layout.named_ends) != sorted(planned.id_names):
        return False
    is_doubtful = not _DOUBTFUL_ENDS.isdisjoint(vocabulary.words(layout.named_ends[0]))
    has_other_ids = any(vocabulary.meaning(name) == "index" for name in layout.names)
    return not (has_other_ids and (is_doubtful or topic_of(layout.part)))


def _likelihood_of_edges(layout: Layout) -> tuple[bool, ...]:
    has_ends = bool(layout.table.stated_columns or layout.named_ends)
    is_wide_enough = len(layout.table.columns) > 1
    return *likelihood_by_name(layout.part), has_ends, is_wide_enough


def _described(layout: Layout) -> str:
    table = layout.table
    if table.header:
        return f"{table.name} ({in_brief([shown(name) for name in table.header])})"
    unnamed = f"{len(table.columns)} column(s), no header"
    return f"{table.name} ({table.description if table.stated_columns else unnamed})"
