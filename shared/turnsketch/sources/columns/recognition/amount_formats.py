"""Tells how the amounts of a file are written, from the options or from a sample of them."""

import polars as pl

from turnsketch.base.conditions import MAX_DECIMALS
from turnsketch.base.errors import InputError
from turnsketch.sources.columns.amounts import AmountFormat
from turnsketch.sources.formats.common.spelling import CURRENCY, SPELT_NUMBER
from turnsketch.sources.formats.common.table import CellTable
from turnsketch.sources.options import ReadOptions

_MARKS = {"point": ".", "comma": ","}
_OTHER_MARK = {".": ",", ",": "."}


def amount_format_of(
    sample: pl.Series, table: CellTable, options: ReadOptions, thousands_mark: str | None
) -> AmountFormat:
    """`thousands_mark` is the one that the file's whole numbers show, if any."""
    if options.decimals is not None and options.decimals not in range(MAX_DECIMALS + 1):
        raise InputError(f"--decimals must be from 0 to {MAX_DECIMALS}, not {options.decimals!r}")
    currency = next(
        iter(sample.str.extract(CURRENCY, 0).filter(sample.str.contains(SPELT_NUMBER)).drop_nulls()), None
    )
    if options.decimal_mark:
        decimal_mark: str | None = _MARKS[options.decimal_mark]
    else:
        numbers = sample.str.replace(CURRENCY, "").str.strip_chars(" ()+-−")
        decimal_mark = _likely_decimal_mark(numbers, table, thousands_mark)
    return AmountFormat(
        decimal_mark=decimal_mark,
        thousands_mark=_OTHER_MARK[decimal_mark] if decimal_mark else thousands_mark,
        currency=currency,
        rounded_to=options.decimals,
    )


def _likely_decimal_mark(numbers: pl.Series, table: CellTable, thousands_mark: str | None) -> str | None:
    shown = [mark for mark in _OTHER_MARK if _starts_decimals(mark, numbers)]
    if shown:
        return shown[0] if len(shown) == 1 else None
    if table.has_typed_numbers or table.stated_columns or table.stated_type:
        return "."
    # Those who group digits with points do not separate cells with commas, or have a point in every number.
    has_only_points = numbers.count() > 1 and numbers.str.contains(r"^\d+\.\d+$").all()
    return "." if has_only_points and not thousands_mark and table.separator == "," else None


def _starts_decimals(mark: str, numbers: pl.Series) -> bool:
    """Whether some number has this mark where it cannot group digits."""
    other = _OTHER_MARK[mark]
    not_three_digits = rf"^[\d{other} '’]*[{mark}](\d{{1,2}}|\d{{4,}})$"
    not_after_a_group = rf"^(0?|\d{{4,}}|\d+([{other} '’]\d{{3}})+)[{mark}]\d{{3}}$"
    return numbers.str.contains(f"{not_three_digits}|{not_after_a_group}").any()
