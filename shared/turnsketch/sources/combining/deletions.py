"""Warns where the names of files suggest that deletions are missed, or come before what they delete."""

import re
from collections.abc import Iterator, Sequence

from turnsketch.sources.columns.plan import ColumnPlan
from turnsketch.sources.combining.chronology import newer_before_older
from turnsketch.sources.files.listing import Listing
from turnsketch.sources.files.parts import Part, natural_key
from turnsketch.sources.formats.common import vocabulary
from turnsketch.sources.formats.common.table import CellTable

_DELETIONS = re.compile(r"dels?|delet(e[ds]?|ions?)|remov(e[ds]?|als?)|dropped|un(follow|friend|link)(s|ed)?")


def named_for_deletions(parts: Sequence[Part]) -> list[int]:
    """The numbers of the files that are called `deleted` or the like, where others are not."""
    words = [set(vocabulary.words(" ".join(_last_names(part)))) for part in parts]
    shared = set.intersection(*words)
    return [number for number, own in enumerate(words) if any(map(_DELETIONS.fullmatch, own - shared))]


def doubts_about_insertions(table: CellTable, plan: ColumnPlan) -> Iterator[str]:
    """`table` is that of a file that is named for deletions."""
    roles = plan.roles
    if table.is_empty or "op" in roles.places or roles.has_marks:
        return
    if "delta" in roles.places and table.columns[roles.places["delta"]].str.contains(r"[-−(]").any():
        return
    yield (
        f"the rows of {table.name} are read as insertions, since no column says otherwise. If they are deletions, "
        "put such files in a folder named op=delete, and the others in one named op=insert beside it"
    )


def doubts_about_order(listing: Listing, plan: ColumnPlan) -> Iterator[str]:
    """Only a set depends on the order of its rows, and times settle that where there are any."""
    if plan.sorts or plan.roles.stream.condition.adds_up or not plan.roles.has_deletions:
        return
    parts, is_named = listing.parts, not listing.has_sorted
    if is_named and not _may_be_from_a_shell([part.route for part in parts]):
        return
    if pair := newer_before_older(parts, is_named=is_named) or _deletions_first(parts):
        yield (
            f"{pair[0].name} is read before {pair[1].name}, but its name suggests that it belongs after it, and a "
            "deletion that comes before its insertion is lost. Name the files one by one, in their order"
        )


def _last_names(part: Part) -> list[str]:
    """The names of a file and its folder. A partition such as `op=delete` is a column, and is read as one."""
    return [name for name in part.route.split("/")[-2:] if "=" not in name]


def _may_be_from_a_shell(routes: list[str]) -> bool:
    return routes in (sorted(routes), sorted(routes, key=str.casefold), sorted(routes, key=natural_key))


def _deletions_first(parts: Sequence[Part]) -> tuple[Part, Part] | None:
    deletions = named_for_deletions(parts)
    other = next((part for number, part in enumerate(parts) if number not in deletions), None)
    return (parts[0], other) if other and deletions[:1] == [0] else None
