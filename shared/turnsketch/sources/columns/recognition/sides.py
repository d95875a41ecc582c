"""Decides whether the two ends of an edge are from two sets of ids, so that customer 1 is not product 1."""

import re

from turnsketch.base.errors import InputError
from turnsketch.sources.columns.plan import Roles, Sides
from turnsketch.sources.columns.recognition import evidence
from turnsketch.sources.formats.common import vocabulary
from turnsketch.sources.formats.common.table import CellTable
from turnsketch.sources.formats.common.things import are_two_sorts, thing_named

_UNNAMED_SIDES = "left", "right"
_ID_SPACE = re.compile(r"(?i):(?:START|END)_ID(?:\((?P<set>[^()]*)\))?")  # Neo4j's :START_ID(Shopper)
_TYPE_AND_FIELD = re.compile(r"(?P<set>[A-Z]\w*)\.[^\W\d]\w*(\.\d+)?")  # LDBC's Shop.id
_WORDS_FOR_TYPE = {"type", "kind"}


def sides_of(table: CellTable, roles: Roles, given: bool | None) -> Sides | None:
    """The names of the two sets, or None if there is one. `given` is what --bipartite says."""
    if roles.stream.kind != "graph" or given is False or table.numbered_sides:
        return None
    if table.stated_sides:
        return table.stated_sides
    first, second = (table.header[roles.places[end]] if table.header else "" for end in "uv")
    declared = _declared_sets(first, second) or _sets_in_cells(table, roles)
    if declared and declared[0] != declared[1]:
        return declared
    named = "_".join(thing_named(first)), "_".join(thing_named(second))
    if given:
        return named if all(named) and named[0] != named[1] else _UNNAMED_SIDES
    if declared or (verdict := are_two_sorts(first, second)) is False:
        return None
    # Two tables number their rows alike, but seldom have names in common.
    ids = [table.columns[roles.places[end]] for end in "uv"]
    if verdict and not evidence.are_names(ids, evidence.thousands_mark(ids, table.thousands_marks)):
        return named
    if evidence.overlap(*ids):
        raise InputError(
            f"{first} and {second} in {table.name} have ids in common, and may be different things: pass "
            "--bipartite if they are, or --no-bipartite if the same id is the same vertex"
        )
    return None


def may_be_two_sets(table: CellTable, roles: Roles) -> bool:
    """Whether the header suggests two sets of ids, for a table that is read as having one."""
    if roles.stream.kind != "graph" or not table.header:
        return False
    first, second = (table.header[roles.places[end]] for end in "uv")
    return not _declared_sets(first, second) and are_two_sorts(first, second) is not False


def type_columns(table: CellTable, roles: Roles) -> tuple[int, int] | None:
    """The places of the columns that give the type of each end, as `source_type` and `target_type` do."""
    names = [thing_named(name) for name in table.header or []]
    found = [
        place
        for end in "uv"
        for place, name in enumerate(names)
        if name[:-1] == names[roles.places[end]] and name[-1:] and name[-1] in _WORDS_FOR_TYPE
    ]
    return (found[0], found[1]) if len(found) == 2 else None


def _declared_sets(first: str, second: str) -> Sides | None:
    """The sets that a header states in the notation of a graph database. They may be the same."""
    if (start := _ID_SPACE.search(first)) and (end := _ID_SPACE.search(second)):
        return start["set"] or "id", end["set"] or "id"
    if not ((start := _TYPE_AND_FIELD.fullmatch(first)) and (end := _TYPE_AND_FIELD.fullmatch(second))):
        return None
    # R writes `Source.id` and `Target.id` for a header with spaces.
    are_ends = vocabulary.edge_columns([first, second]) and not are_two_sorts(first, second)
    return (start["set"], start["set"]) if are_ends else (start["set"], end["set"])


def _sets_in_cells(table: CellTable, roles: Roles) -> Sides | None:
    """The types of the two ends, if columns give them, each has only one, and the ends have ids in common."""
    if not (places := type_columns(table, roles)):
        return None
    first, second = (table.columns[place].drop_nulls().unique() for place in places)
    if len(first) != 1 or len(second) != 1:
        return None
    ids = [table.columns[roles.places[end]] for end in "uv"]
    return (
        (first[0], second[0])
        if evidence.overlap(*ids) or all(map(evidence.holds_plain_integers, ids))
        else None
    )
