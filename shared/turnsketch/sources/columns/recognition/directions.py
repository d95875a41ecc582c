"""Decides whether u→v and v→u are inserted and deleted separately. Without deletions it makes no difference."""

from turnsketch.base.conditions import SET
from turnsketch.sources.columns.operations import Operations
from turnsketch.sources.columns.plan import Roles
from turnsketch.sources.columns.recognition.operations import deletions_in, words_in
from turnsketch.sources.formats.common import vocabulary
from turnsketch.sources.formats.common.table import CellTable

_ONE_WAY_WORDS = "follower followee followed following follows citing cited cites subscriber blocker blocked"
_ONE_WAY_OPERATIONS = {"follow", "unfollow"}
_CHANGE_LOG_OPERATIONS = {"c", "u"}


def is_directed(table: CellTable, roles: Roles, meanings: Operations, given: bool | None) -> bool:
    """`given` is what --directed says."""
    if not _deletes_edges(roles):
        return False
    if given is not None or table.directed:
        return given is not False
    if _is_one_way(table, roles):
        return not roles.signs_guessed or deletions_in(table, roles, meanings).any()
    if not _is_from_database(table, roles):
        return False
    pairs = set(zip(*(table.columns[roles.places[end]] for end in "uv"), strict=True))
    return any(u != v and (v, u) in pairs for u, v in pairs)


def may_prove_directed(table: CellTable, roles: Roles) -> bool:
    """Whether rows after the sample could still make `is_directed` true."""
    return _deletes_edges(roles) and (_is_one_way(table, roles) or _is_from_database(table, roles))


def leaves_one_direction(table: CellTable, roles: Roles, meanings: Operations) -> bool:
    """Whether the sample inserts both directions of some edge, and then deletes only one."""
    present: set[tuple[str, str]] = set()
    left_alone: set[tuple[str, str]] = set()
    ends = (table.columns[roles.places[end]] for end in "uv")
    for u, v, deletes in zip(*ends, deletions_in(table, roles, meanings), strict=True):
        left_alone -= {(u, v), (v, u)}
        if not deletes:
            present.add((u, v))
        elif (u, v) in present:
            present.remove((u, v))
            if (v, u) in present:
                left_alone.add((v, u))
    return bool(left_alone)


def _deletes_edges(roles: Roles) -> bool:
    return roles.stream.kind == "graph" and roles.stream.condition == SET and roles.has_deletions


def _is_one_way(table: CellTable, roles: Roles) -> bool:
    names = (table.header[roles.places[end]] for end in "uv") if table.header else ()
    words = {word for name in names for word in vocabulary.stems(name)}
    return bool(_operations(table, roles) & _ONE_WAY_OPERATIONS or words.intersection(_ONE_WAY_WORDS.split()))


def _is_from_database(table: CellTable, roles: Roles) -> bool:
    """In a database the two directions are two rows, and deleting one says nothing of the other."""
    return (
        bool(_operations(table, roles) & _CHANGE_LOG_OPERATIONS) or not {"op", "delta"} & roles.places.keys()
    )


def _operations(table: CellTable, roles: Roles) -> set[str]:
    return words_in(table.columns[roles.places["op"]]) if "op" in roles.places else set()
