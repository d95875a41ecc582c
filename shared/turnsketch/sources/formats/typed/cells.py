"""Gives typed columns as the cells that a text file would have."""

import numpy as np
import polars as pl

from turnsketch.base.spans import DAY, UNITS
from turnsketch.sources.formats.common.table import CellUse

_EXACT_BITS = {pl.Float16: 11, pl.Float32: 24, pl.Float64: 53}
_MOST_DAYS = 90_000_000
"""polars cannot show a date much further from 1970 than this."""
_ZEROS_AT_END = r"\.?0*$"


def is_readable(dtype: pl.DataType) -> bool:
    """Whether a text file could have such cells. It could not have lists, for one."""
    return not (dtype.is_nested() or dtype == pl.Duration)


def as_wanted(column: pl.Series, use: CellUse) -> pl.Series:
    """Integers and dates keep their type where it suits their use. All else is read as text would be."""
    if use in ("integer", "survey") and column.dtype.is_integer() and column.dtype != pl.UInt128:
        return column
    if use in ("text", "iso time", "seconds") and column.dtype in (pl.Datetime, pl.Date):
        return _within_calendar(column)
    if use == "spelt name" and column.dtype == pl.Datetime:  # As Python spells it, whatever its unit.
        return as_text(column).str.replace(r"\.0+([-+]|$)", "$1")
    return as_text(column)


def as_text(column: pl.Series) -> pl.Series:
    """The cells as text. Those that are empty, NaN or not readable become null."""
    dtype = column.dtype
    if not is_readable(dtype):
        return pl.repeat(None, len(column), dtype=pl.String, eager=True).alias(column.name)
    if dtype.is_float():
        return _floats_as_text(column)
    if isinstance(dtype, pl.Decimal) and dtype.scale:
        return column.cast(pl.String).str.replace(_ZEROS_AT_END, "")
    if dtype in (pl.Datetime, pl.Date):
        return _within_calendar(column).cast(pl.String)
    if dtype == pl.Time:
        return column.dt.to_string("%H:%M:%S%.f")
    return (_decoded(column) if dtype == pl.Binary else column.cast(pl.String)).replace("", None)


def loss_of_digits(column: pl.Series, use: CellUse) -> str | None:
    """Says so if the column has floats too large to tell one whole number from the next."""
    # Those of 64 bits are near enough for times, and are refused row by row where integers are needed.
    if not column.dtype.is_float() or (column.dtype == pl.Float64 and use != "name"):
        return None
    bits = _exact_bits(column)
    if not (column.cast(pl.Float64).fill_nan(None).abs() >= 2.0**bits).any():
        return None
    return f"{column.dtype} numbers from {2**bits:,} on, which have lost digits: store integers"


def _exact_bits(column: pl.Series) -> int:
    return next(bits for dtype, bits in _EXACT_BITS.items() if column.dtype == dtype)


def _floats_as_text(column: pl.Series) -> pl.Series:
    """The fewest digits that give the same float, in its own width."""
    if column.dtype == pl.Float16:  # polars would show the digits of a wider float.
        halves, places = np.unique(column.to_numpy().astype(np.float16), return_inverse=True)
        column = pl.Series(column.name, halves.astype(str).astype(np.float64)[places])
    number = pl.lit(column).fill_nan(None)
    # A larger whole number keeps its point or its exponent, which shows that it may have been rounded.
    is_exact_integer = (number == number.floor()) & (number.abs() < 2.0 ** _exact_bits(column))
    integer = number.cast(pl.Int64, strict=False)
    text = pl.when(is_exact_integer).then(integer.cast(pl.String)).otherwise(number.cast(pl.String))
    return pl.select(text.alias(column.name)).to_series()


def _decoded(column: pl.Series) -> pl.Series:
    try:
        return column.cast(pl.String)
    except pl.exceptions.PolarsError:
        cells = [None if cell is None else cell.decode(errors="backslashreplace") for cell in column]
        return pl.Series(column.name, cells, pl.String)


def _within_calendar(column: pl.Series) -> pl.Series:
    unit = UNITS[column.dtype.time_unit] if isinstance(column.dtype, pl.Datetime) else DAY
    most = min(_MOST_DAYS * DAY // unit, 2**63 - 1)
    is_outside = ~column.to_physical().is_between(-most, most)
    return pl.select(pl.when(~is_outside).then(column)).to_series() if is_outside.any() else column
