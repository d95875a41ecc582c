"""Reads the cells that say whether a row inserts or deletes: operations, and marks of deletion."""

from collections.abc import Mapping, Set

import polars as pl

from turnsketch.sources.columns.cells import nulled
from turnsketch.sources.formats.common.spelling import DATE, MISSING_WORDS, NUMBER

INSERT, DELETE = 1, -1
UPDATE = 2
"""The row has the new values of something that was there. It does not say what the old ones were."""

MOST_SPELLINGS = 100
"""A column with more different cells than this holds no operations."""

Operations = Mapping[str, int]
"""What each word means in one file, by its `plain_word`."""

_YES = ["true", "t", "yes", "y", "x", "wahr", "ja", "vrai", "oui", "verdadero", "vero", "sí", "si"]
_NO = ["false", "f", "no", "n", "falsch", "nein", "faux", "non", "falso"]
DELETED_STATES = frozenset(
    {"deleted", "removed", "soft_deleted", "soft-deleted", "soft deleted", "tombstone"}
)
_LIVE_STATES = ["active", "live", "not deleted"]
_NEVER = (
    r"(^|^\d\d?[-/.]\d\d?[-/.])(0000|0001|1753|1899|1900|2999|3000|4712|9999)\b"
    r"|^(1969-12-31|1970-01-01|2099-12-31|2099-01-01|0?1[/.]0?1[/.]1970|12/31/(1969|2099)|31[/.]12[/.]2099)"
)
"""The dates with which databases say "never" in a column that may not be empty."""


def plain_word(cell: object) -> str:
    """One spelling for `Add`, `add.` and `ADD`, and one for `1` and `1.0`."""
    return str(cell).lower().removesuffix(".0").rstrip(".")


def signs(cells: pl.Series, operations: Operations) -> pl.Series:
    """The meaning of each cell, or null if it has none."""
    spellings = {
        spelling: sign
        for spelling in cells.drop_nulls().unique().to_list()
        if (sign := operations.get(plain_word(spelling)))
    }
    if not spellings:
        return pl.repeat(None, len(cells), dtype=pl.Int64, eager=True)
    return cells.replace_strict(spellings, default=None, return_dtype=pl.Int64)


def flags(cells: pl.Series) -> pl.Series:
    """The cells as booleans, or null where they say neither yes nor no."""
    return signs(cells, dict.fromkeys([*_YES, "1"], 1) | dict.fromkeys([*_NO, "0"], -1)) > 0


def marks(cells: pl.Series, deleted_states: Set[str] | None = None) -> pl.Series:
    """Whether each cell marks its row as deleted: by a yes, or by the time at which that happened.

    With `deleted_states` the cells are states, such as `pending`, and no other is a mark. Without, a word gives null.

    >>> marks(pl.Series(["TRUE", "0", None, "2026-01-05", "9999-12-31", "1767571200", "perhaps"])).to_list()
    [True, False, False, True, False, True, None]
    """
    if cells.dtype.is_temporal():
        cells = cells.dt.to_string("%Y-%m-%d")
    cells = cells.cast(pl.String)
    spellings = cells.drop_nulls().unique()
    cell = pl.lit(spellings).str.to_lowercase()
    is_mark = _is_mark(cell) if deleted_states is None else cell.is_in(list(deleted_states))
    meanings = pl.select(is_mark).to_series()
    marked = cells.is_in(spellings.filter(meanings).implode()).fill_null(False)
    return nulled(marked, cells.is_in(spellings.filter(meanings.is_null()).implode()).fill_null(False))


def _is_mark(cell: pl.Expr) -> pl.Expr:
    return (
        pl.when(cell.is_in([*_NO, *MISSING_WORDS, *_LIVE_STATES]))
        .then(False)
        .when(cell.is_in([*_YES, *DELETED_STATES]))
        .then(True)
        .when(cell.str.contains(f"(?i){DATE}"))
        .then(~cell.str.contains(_NEVER))
        .when(cell.str.contains(NUMBER))
        .then(cell.str.contains("^[^e]*[1-9]"))
    )
