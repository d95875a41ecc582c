"""Decides whether u→v and v→u are inserted and deleted separately. Without deletions it makes no difference."""

import polars as pl

from turnsketch.base.conditions import SET
from turnsketch.sources.columns import operations
from turnsketch.sources.columns.operations import Operations
from turnsketch.sources.columns.plan import Roles
from turnsketch.sources.columns.recognition.operations import words_in
from turnsketch.sources.formats.common import vocabulary
from turnsketch.sources.formats.common.table import CellTable

_ONE_WAY_WORDS = {"follower", "followee", "followed", "following", "citing", "cited", "subscriber", "blocker"}
_ONE_WAY_OPERATIONS = {"follow", "unfollow"}
_CHANGE_LOG_OPERATIONS = {"c", "u"}


def is_directed(table: CellTable, roles: Roles, meanings: Operations, given: bool | None) -> bool:
    """`given` is what --directed says."""
    if roles.stream.kind != "graph" or roles.stream.condition != SET or not roles.has_deletions:
        return False
    if given is not None or table.directed:
        return given is not False
    words = words_in(table.columns[roles.places["op"]]) if "op" in roles.places else set()
    names = (table.header[roles.places[end]] for end in "uv") if table.header else ()
    if words & _ONE_WAY_OPERATIONS or any(_ONE_WAY_WORDS & set(vocabulary.stems(name)) for name in names):
        return not roles.signs_guessed or _deletes(table, roles, meanings).any()
    # In a database the two directions are two rows, and deleting one says nothing of the other.
    is_from_database = bool(words & _CHANGE_LOG_OPERATIONS) or not {"op", "delta"} & roles.places.keys()
    pairs = set(zip(*(table.columns[roles.places[end]] for end in "uv"), strict=True))
    return is_from_database and any(u != v and (v, u) in pairs for u, v in pairs)


def leaves_one_direction(table: CellTable, roles: Roles, meanings: Operations) -> bool:
    """Whether the sample inserts both directions of some edge, and then deletes only one."""
    present: set[tuple[str, str]] = set()
    left_alone: set[tuple[str, str]] = set()
    ends = (table.columns[roles.places[end]] for end in "uv")
    for u, v, deletes in zip(*ends, _deletes(table, roles, meanings), strict=True):
        left_alone -= {(u, v), (v, u)}
        if not deletes:
            present.add((u, v))
        elif (u, v) in present:
            present.remove((u, v))
            if (v, u) in present:
                left_alone.add((v, u))
    return bool(left_alone)


def _deletes(table: CellTable, roles: Roles, meanings: Operations) -> pl.Series:
    """Which rows of the sample delete, by their operation or their delta."""
    if "op" in roles.places:
        return (operations.signs(table.columns[roles.places["op"]], meanings) < 0).fill_null(False)
    if "delta" in roles.places:
        return table.columns[roles.places["delta"]].str.contains("^[-−(]").fill_null(False)
    return pl.repeat(False, len(table.sample), eager=True)
