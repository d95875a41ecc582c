"""Reads numbers and operations, as people and spreadsheets write them. What is not one becomes null."""

from collections.abc import Iterable

import polars as pl

from turnsketch.sources.tables.vocabulary import LETTER_SIGNS, SIGNS

SPREADSHEET_ERROR = r"#(?:N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!)"
NUMBER = r"^[-+−]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?$"
SPELT_NUMBER = r"^\(?[-+−]?(\d+([.,'’ ]\d+)*\.?|[.,]\d+)([eE][-+]?\d+)?[-)]?$"
"""With any thousands separators, or an accountant's minus."""
DATE = r"^(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ](\d\d?|[A-Za-z]{3,9})[-/. ]\d{2,4}|[A-Za-z]{3,9} \d\d?, \d{4})(\b|T)"

_DECIMALS = 18
_LARGEST_EXACT_FLOAT = 2**53
_ABBREVIATED_FROM = 10**11
"""From here on a spreadsheet shows a number with an exponent, and saves only the digits that it shows."""


def whole_numbers(cells: pl.Series, thousands: str | None = None) -> pl.Series:
    """As 128-bit integers. `thousands` is the mark that is known to group digits in this file.

    >>> whole_numbers(pl.Series(["+7", "7.0", "1e+05", "−1 200", "1.5", "1.000", "1.23457E+15"])).to_list()
    [7, 7, 100000, -1200, None, None, None]
    """
    if cells.dtype.is_integer():
        return cells.cast(pl.Int128)
    plain = cells.cast(pl.Int128, strict=False)
    if plain.null_count() == cells.null_count():
        return plain
    cell, scaled, value = pl.col("cell"), pl.col("scaled"), pl.col("value")
    frame = (
        cells.str.normalize("NFKC")
        .str.replace(r"^[−–]", "-")
        .str.replace(r"^\((\d.*)\)$|^(\d.*)-$", "-$1$2")
        .to_frame("cell")
    )
    for mark in " '’,.":
        groups = "+" if mark in " '’" or mark == thousands else "{2,}"
        grouped = cell.str.contains(rf"^[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}}){groups}([^\d{mark}]\d+)?$")
        frame = frame.select(
            pl.when(grouped).then(cell.str.replace_all(mark, "", literal=True)).otherwise(cell)
        )
    frame = frame.with_columns(
        scaled=cell.str.replace(",", ".").cast(pl.Decimal(38, _DECIMALS), strict=False).to_physical()
    )
    digits = cell.str.replace(r"[eE].*", "").str.count_matches(r"\d")
    doubtful = (
        cell.str.contains(r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$")  # 1.000 may be one, or a thousand.
        | (cell.str.contains("[.,eE]") & (value.abs() >= _LARGEST_EXACT_FLOAT))
        | ((value.abs() >= _ABBREVIATED_FROM) & (digits < value.abs().cast(pl.String).str.len_bytes()))
        | ((value == 0) & cell.str.contains("^[^eE]*[1-9]"))
    )
    whole = pl.when((scaled % 10**_DECIMALS == 0) & ~doubtful).then(value).otherwise(plain)
    return frame.with_columns(value=scaled // 10**_DECIMALS).select(whole).to_series()


def signs(cells: pl.Series, *, letters: bool) -> pl.Series:
    """+1 or −1 for each operation. With `letters`, the column is known to hold operations."""
    known = SIGNS | (LETTER_SIGNS | {"1": 1, "+1": 1, "-1": -1} if letters else {})
    spellings = {
        spelling: sign
        for spelling in cells.drop_nulls().unique().to_list()
        if (sign := known.get(str(spelling).lower().rstrip(".")))
    }
    if not spellings:
        return pl.repeat(None, len(cells), dtype=pl.Int64, eager=True)
    return cells.replace_strict(spellings, default=None, return_dtype=pl.Int64)


def share(flags: pl.Series) -> float:
    """How much of a column a test holds for, among the cells that are filled."""
    return int(flags.sum()) / max(flags.count(), 1)


def thousands_mark(columns: Iterable[pl.Series], marks: str) -> str | None:
    """The one of `marks` that groups digits: a column has it in all its numbers from 1000 on, and in no others."""
    for cells in columns:
        for mark in marks:
            small = cells.str.contains(r"^[-+−]?\d{1,3}$")
            grouped = cells.str.contains(rf"^[-+−]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+$")
            if (small.any() or marks == ",") and grouped.any() and (small | grouped).all():
                return mark
    return None
