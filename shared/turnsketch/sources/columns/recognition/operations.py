"""Decides what the words in a column of operations mean. A letter or a digit differs from one log to another."""

from collections.abc import Sequence, Set

import polars as pl

from turnsketch.base.errors import InputError
from turnsketch.sources.columns.operations import DELETE, INSERT, UPDATE, Operations, plain_word, signs
from turnsketch.sources.columns.plan import Roles, id_roles
from turnsketch.sources.columns.recognition import evidence
from turnsketch.sources.columns.recognition.columns_flag import spelt_columns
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


def operations_of(table: CellTable, roles: Roles, given: str | None) -> Operations:
    """The meaning of each word in the column of operations. `given` is the value of --operations."""
    told = _parsed(given) if given else {}
    if "op" not in roles.places:
        if told:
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
