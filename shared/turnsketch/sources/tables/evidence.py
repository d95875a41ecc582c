"""What a sample of a column's values suggests that it is."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from turnsketch.sources.tables.cells import DATE, NUMBER, SPREADSHEET_ERROR, share, signs, whole_numbers
from turnsketch.sources.tables.times import EPOCH_LIKE

TELLING_ROWS = 20

_MISSING = rf"^(?i:na|n/a|nan|null|none|nil|inf|-|\?|\\N|{SPREADSHEET_ERROR})$"
_MAX_SPELLINGS = 100
_STRAY_SHARE = 0.02


def holds_operations(cells: pl.Series) -> bool:
    if cells.n_unique() > _MAX_SPELLINGS:
        return False
    known = signs(cells, letters=False).count()
    return 2 * known > cells.count()


def holds_dates(cells: pl.Series) -> bool:
    return share(cells.str.contains(DATE)) > 0.5


def holds_measures(cells: pl.Series) -> bool:
    """Dates, or numbers with fractions: not ids."""
    numbers = _numbers(cells)
    return (
        holds_dates(cells) or share(cells.str.contains(r"^-?\d+\.\d+$") & (numbers != numbers.floor())) > 0.5
    )


def holds_time_parts(cells: pl.Series) -> bool:
    return (
        share(
            cells.str.contains(
                r"^(\d\d?:\d\d(:[\d.]+)?( ?[AP]M|Z|[-+][\d:]+)?|[AP]M|UTC|[-+][01]\d:?[034][05])$"
            )
        )
        > 0.9
    )


def holds_times(cells: pl.Series) -> bool:
    return holds_dates(cells) or share(_numbers(cells).fill_null(0) >= EPOCH_LIKE) > 0.9


def could_be_times(cells: pl.Series) -> bool:
    """Any numbers could, save for deltas."""
    numbers = _numbers(cells)
    return 2 * numbers.count() > len(cells) and not (len(cells) > 1 and (numbers.abs() == 1).all())


def has_deletions(cells: pl.Series) -> bool:
    return (_numbers(cells) == -1).any()


class Replay(NamedTuple):
    undoing: float
    """The share of the rows with −1 whose item is present."""
    repeats: float
    """How many rows with +1 find their item present, for each row with −1."""


def replayed(ids: Sequence[pl.Series], deltas: pl.Series) -> Replay:
    """Plays rows as a set, in which a stream's −1s undo earlier rows, while those of a signed network do not.

    The ends of an edge count in their order, since a signed network often lists both directions.
    """
    present, undone, repeats, deletions = set(), 0, 0, 0
    for item, delta in zip(zip(*ids, strict=True), deltas, strict=True):
        if delta == 1:
            repeats += item in present
            present.add(item)
        elif delta == -1:
            deletions += 1
            # An edge that is there only the other way round is half a sign.
            undone += 2 if item in present else item[::-1] in present
            present.discard(item)
    return Replay(undone / 2 / max(deletions, 1), repeats / max(deletions, 1))


def counts_rows(cells: pl.Series) -> bool:
    steps = cells.cast(pl.Int64, strict=False).diff().slice(1)
    return cells[0] in ("0", "1") and len(cells) > 1 and bool((steps == 1).fill_null(False).all())


def is_prefix(first: pl.Series, second: pl.Series, third: pl.Series) -> bool:
    """Whether the edges may be in the second and third columns, after a label, a row number or a time."""
    if not (overlap := _overlap(second, third)) or (_numbers(third).abs() == 1).fill_null(False).all():
        return False
    if len(first) >= TELLING_ROWS and counts_rows(first):
        return overlap > 0.5
    if len(first) < 2 or _overlap(first, second):
        return False
    if not first.str.contains(NUMBER).any():
        return first.n_unique() == 1 or first.str.contains("^[a-z]$").all()
    return overlap > 0.1 and _numbers(first).is_sorted()


def is_relation(first: pl.Series, second: pl.Series, third: pl.Series) -> bool:
    """As in `ann knows bo`."""
    return (
        bool(_overlap(first, third)) and not _overlap(first, second) and not second.str.contains(NUMBER).any()
    )


def is_matrix(columns: Sequence[pl.Series]) -> bool:
    """Whether this is a square of zeros and ones, perhaps after a column of names."""
    binary = [column for column in columns if column.is_in(["0", "1", "0.0", "1.0"]).all()]
    return len(binary) >= max(3, len(columns) - 1) and len(binary) == len(columns[0])


def overlapping_pair(columns: Sequence[pl.Series]) -> tuple[int, int] | None:
    """The two columns that share values, as the ends of edges do: the first two, or else the only such pair."""
    if _overlap(*columns[:2]):
        return 0, 1
    pairs = [
        (u, v)
        for u, v in itertools.combinations(range(min(len(columns), 30)), 2)
        if _overlap(columns[u], columns[v])
    ]
    return pairs[0] if len(pairs) == 1 else None


def looks_like_vector(first: pl.Series, second: pl.Series) -> bool:
    items, deltas = whole_numbers(first), whole_numbers(second)
    if holds_operations(first) or holds_operations(second):
        return True
    if deltas.null_count():
        return False
    only_signs = len(deltas) > 1 and (deltas.abs() == 1).all()
    signed = second.str.contains("^[-+−]").any() and (items >= 0).all()
    return bool(only_signs or signed or not first.str.contains(NUMBER).any())


def are_names(columns: Sequence[pl.Series], thousands: str | None) -> bool:
    """Whether ids are text. A few words among integers are more likely mistakes or gaps, and do not count."""
    words = pl.repeat(False, len(columns[0]), eager=True)
    for cells in columns:
        unread = whole_numbers(cells, thousands).is_between(-(2**63), 2**64 - 1).not_().fill_null(True)
        # These were numbers, until a spreadsheet rounded them or gave them three decimals.
        unread &= cells.is_not_null() & ~cells.str.contains(
            r"^\d(\.\d+)?[eE]\+\d+$|^\d{1,3}[.,]000$"
        ).fill_null(True)
        if cells.count() and unread.sum() == cells.count():
            return True
        words |= unread & ~cells.str.contains(_MISSING).fill_null(True)
    return words.sum() >= max(2, _STRAY_SHARE * len(words))


def _numbers(cells: pl.Series) -> pl.Series:
    return cells.str.replace("−", "-").str.replace(",", ".").cast(pl.Float64, strict=False)


def _overlap(first: pl.Series, second: pl.Series) -> float:
    """The share of the distinct values in two columns that are in both."""
    mine, theirs = set(first.drop_nulls()), set(second.drop_nulls())
    return len(mine & theirs) / max(len(mine | theirs), 1)
