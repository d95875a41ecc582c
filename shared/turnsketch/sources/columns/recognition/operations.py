"""Decides what the words in a column of operations mean. A letter or a digit differs from one log to another."""

from collections.abc import Sequence, Set

import polars as pl

from turnsketch.base.errors import InputError
from turnsketch.sources.columns.operations import (
    DELETE,
    DELETED_STATES,
    INSERT,
    UPDATE,
    Operations,
    flags,
    marks,
    plain_word,
    signs,
)
from turnsketch.sources.columns.plan import Roles, id_roles
from turnsketch.sources.columns.recognition import evidence
from turnsketch.sources.columns.recognition.columns_flag import spelt_columns
from turnsketch.sources.formats.common import vocabulary
from turnsketch.sources.formats.common.table import SHOWN_LENGTH, CellTable
from turnsketch.sources.formats.common.vocabulary import SIGNS

_SHORT_FORMS = {"a": INSERT, "i": INSERT, "c": INSERT, "d": DELETE, "1": INSERT, "+1": INSERT, "-1": DELETE}
"""These count only in a column that is already known to hold operations."""
_UPDATES = dict.fromkeys(["u", "update", "updated", "upsert", "m", "modify", "modified"], UPDATE)
_SQL_SERVER_COLUMN = "__$operation"
_SQL_SERVER = {"1": DELETE, "2": INSERT, "3": DELETE, "4": INSERT}
"""3 and 4 are a row before and after an update."""
_MEANINGS = {"insert": INSERT, "add": INSERT, "delete": DELETE, "remove": DELETE}
_WORDS_SHOWN = 4
_INSERTIONS_OF_DATABASES = ["insert", "i", "c", "r", "+i", "+u", "update_postimage"]


def operations_of(table: CellTable, roles: Roles, given: str | None) -> Operations:
    """The meaning of each word in the column of operations. `given` is the value of --operations."""
    told = _parsed(given) if given else {}
    if "op" not in roles.places:
        if told and "deleted" not in roles.places:
            raise InputError(
                f"--operations needs a column of them, and none was found in {table.name}: see --columns"
            )
        return {}
    place = roles.places["op"]
    cells = table.columns[place]
    if table.header and table.header[place].lower() == _SQL_SERVER_COLUMN:
        return _SQL_SERVER | told
    ids = [table.columns[roles.places[role]] for role in id_roles(roles.stream.kind)]
    seen = words_in(cells)
    operations = {**usual_operations(seen), **_digits(seen, cells, ids), **_UPDATES, **told}
    if roles.stream.condition.adds_up:  # An update would have to take back an amount that it does not state.
        operations = {word: sign for word, sign in operations.items() if sign != UPDATE}
    if "r" in seen - operations.keys():
        raise InputError(
            f"the operation r in {table.name} may be a row that a change log has read, or a removal: "
            "pass --operations r=insert or --operations r=delete"
        )
    if seen and seen.isdisjoint(operations) and seen.isdisjoint(_UPDATES):
        others = {role: other for role, other in roles.places.items() if role != "op"}
        shown = ", ".join(repr(word[:SHOWN_LENGTH]) for word in sorted(seen)[:_WORDS_SHOWN])
        raise InputError(
            f"column {place + 1} of {table.name} has no word that is known to insert or delete, only {shown}. "
            f"Pass {spelt_columns(others, table)} if every row inserts, or say what each does with --operations"
        )
    return operations


def deleted_states_of(table: CellTable, roles: Roles, given: str | None) -> frozenset[str] | None:
    """The words that mark a row as deleted, if the column of marks has states. `given` is as above."""
    if (place := roles.places.get("deleted")) is None:
        return None
    cells, told = table.columns[place], _parsed(given) if given and "op" not in roles.places else {}
    is_named = table.header and vocabulary.names_state(table.header[place])
    if not (told or evidence.holds_states(cells) or (is_named and not flags(cells).count())):
        return None
    return DELETED_STATES - told.keys() | {word for word, sign in told.items() if sign == DELETE}


def deletions_in(table: CellTable, roles: Roles, meanings: Operations) -> pl.Series:
    """Which rows of the sample delete, or take away."""
    if "op" in roles.places:
        return (signs(table.columns[roles.places["op"]], meanings) < 0).fill_null(False)
    if "deleted" in roles.places:
        return deletions_by_mark(table, roles)
    if "delta" in roles.places:
        return _are_negative(table.columns[roles.places["delta"]])
    return pl.repeat(False, len(table.sample), eager=True)


def deletions_by_mark(table: CellTable, roles: Roles) -> pl.Series:
    return marks(table.columns[roles.places["deleted"]], deleted_states_of(table, roles, None)).fill_null(
        False
    )


def has_signed_amounts(table: CellTable, roles: Roles) -> bool:
    """Whether a database's log inserts rows with negative amounts, so that a sign is part of the amount."""
    if not (roles.stream.condition.adds_up and {"op", "delta"} <= roles.places.keys()):
        return False
    words, amounts = (table.columns[roles.places[role]] for role in ("op", "delta"))
    return (words.str.to_lowercase().is_in(_INSERTIONS_OF_DATABASES) & _are_negative(amounts)).any()


def _are_negative(amounts: pl.Series) -> pl.Series:
    return amounts.str.contains(r"^\D{0,4}[-−(]\D{0,4}\d").fill_null(False)


def words_in(cells: pl.Series) -> set[str]:
    return set(map(plain_word, cells.drop_nulls().unique()))


def usual_operations(seen: Set[str]) -> dict[str, int]:
    """What words and letters mean beside those that are `seen`. `r` is left out where that does not tell."""
    operations = SIGNS | _SHORT_FORMS
    if "a" in seen:
        operations["c"] = UPDATE  # Add, change and delete.
    has_other_deletion = any(operations.get(word) == DELETE for word in seen)
    if "a" not in seen and (seen & {"c", "u"} or ("d" in seen and "i" not in seen)):
        operations["r"] = INSERT  # A change log's create, read, update and delete.
    elif not has_other_deletion and any(operations.get(word) == INSERT for word in seen):
        operations["r"] = DELETE
    return operations


def _digits(seen: Set[str], cells: pl.Series, ids: Sequence[pl.Series]) -> dict[str, int]:
    """Some logs insert with 1 and delete with 0, and others the other way round. Deletions undo earlier rows."""
    if not seen <= {"0", "1"} or seen == {"0"}:
        return {}
    usual, reverse = {"1": INSERT, "0": DELETE}, {"0": INSERT, "1": DELETE}
    if seen == {"1"}:
        return usual
    fit, reverse_fit = (evidence.played_as_set(ids, signs(cells, each)).undoing for each in (usual, reverse))
    return reverse if reverse_fit > fit else usual


def _parsed(given: str) -> dict[str, int]:
    told = {}
    for entry in given.split(","):
        word, _, meaning = (part.strip() for part in entry.rpartition("="))
        if not word or meaning.lower() not in _MEANINGS:
            raise InputError(f"--operations takes entries such as buy=insert,sell=delete: not {entry!r}")
        told[plain_word(word)] = _MEANINGS[meaning.lower()]
    return told
