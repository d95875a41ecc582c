"""Reads amounts with decimals, exactly, and holds them as fixed point."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from turnsketch.base.conditions import MAX_DECIMALS
from turnsketch.sources.columns import cells

_FLOAT_DIGITS = 15
"""A float is sure of this many digits. A program that prints more also prints its rounding errors."""
_FLOAT_NOISE = r"\.\d*(0{4}|9{4})\d{1,6}([eE][-+]?\d+)?$"  # 0.30000000000000004
_TOO_FINE = rf"\.\d{{{MAX_DECIMALS + 1}}}|[eE]"
"""An amount with fewer decimals is held as it is written, since they may all be meant."""
_PLAIN = r"^-?\d{1,9}(\.\d{1,6})?$"
"""An amount that needs no tidying, if its point is known to start decimals."""
_PLAIN_ANYWHERE = r"^-?\d{1,9}(\.\d{1,2})?$"


class FixedPoint(NamedTuple):
    units: pl.Series
    """The amounts in units of 10 to the power of −`decimals`, as int64. A bad cell is null."""
    decimals: int


@dataclass(frozen=True, kw_only=True)
class AmountFormat:
    """How the amounts of one file are written."""

    decimal_mark: str | None = None
    """Where it is not known, a number such as 1.250 is bad, since its mark could also group digits."""
    thousands_mark: str | None = None
    currency: str | None = None
    """The one sign that may stand before or after a number. Two currencies must not be added up."""
    rounded_to: int | None = None

    def read(self, column: pl.Series, least_decimals: int = 0) -> FixedPoint:
        """The cells with as few decimals as hold them all.

        >>> units, decimals = AmountFormat().read(pl.Series(["2.50", "4,75", "1", "0.30000000000000004", "1.250"]))
        >>> units.to_list(), decimals
        ([250, 475, 100, 30, None], 2)
        """
        if column.dtype == pl.Int64 and not least_decimals:
            return FixedPoint(column, 0)
        scaled, frame = pl.col("scaled"), self.scaled(column).to_frame("scaled")
        if self.rounded_to is not None:
            unit = _unit(self.rounded_to)
            frame = frame.select((scaled.abs() + unit // 2) // unit * unit * scaled.sign())
        decimals, rest = least_decimals, frame.filter(_needs_more_than(least_decimals))
        if len(rest):
            frame = frame.select(pl.when(~_needs_more_than(MAX_DECIMALS)).then(scaled))
            rest = rest.filter(~_needs_more_than(MAX_DECIMALS))
        while len(rest):
            decimals += 1
            rest = rest.filter(_needs_more_than(decimals))
        units = frame.select((scaled // _unit(decimals)).cast(pl.Int64, strict=False))
        return FixedPoint(units.to_series(), decimals)

    def scaled(self, column: pl.Series) -> pl.Series:
        """The cells as `cells.scaled_numbers` gives them, however many decimals they have."""
        text = column.cast(pl.String)
        if self.currency:
            text = _without_currency(text, self.currency)
        pointed, plain = text, _PLAIN if self.decimal_mark == "." else _PLAIN_ANYWHERE
        if self.decimal_mark == "," and not text.str.contains(".", literal=True).any():
            pointed, plain = text.str.replace(",", ".", literal=True), _PLAIN
        scaled = cells.as_scaled(pointed)
        if len(unusual := (~pointed.str.contains(plain)).fill_null(False).arg_true()):
            read = cells.scaled_numbers(_without_noise(text[unusual]), self.thousands_mark, self.decimal_mark)
            scaled = scaled.scatter(unusual, read)
        return scaled


def _unit(decimals: int) -> int:
    """The last of so many decimals, as a scaled number."""
    return int(10 ** (cells.SCALE - decimals))


def _needs_more_than(decimals: int) -> pl.Expr:
    return pl.col("scaled") % _unit(decimals) != 0


def _without_currency(text: pl.Series, sign: str) -> pl.Series:
    """A spreadsheet's accounting format writes 0 as `$ -`."""
    sign = re.escape(sign)
    text = text.str.replace(rf"^{sign} *-$|^- *{sign}$", "0")
    return text.str.replace(rf"^([-+−(]?) ?{sign} *| ?{sign}(\)?)$", "$1$2")


def _without_noise(text: pl.Series) -> pl.Series:
    """Round the numbers that were printed from floats to the digits that those were sure of."""
    cell = pl.lit(text)
    pointed = cell.str.replace(",", ".", literal=True)
    is_long = pointed.str.contains(_TOO_FINE) & (cell.str.count_matches(r"\d") > _FLOAT_DIGITS)
    is_noisy = is_long & pointed.str.contains(_FLOAT_NOISE)
    rounded = pointed.cast(pl.Float64, strict=False).round_sig_figs(_FLOAT_DIGITS).cast(pl.String)
    # With an exponent, a number that now has three decimals cannot be taken for thousands.
    unmistakable = pl.when(rounded.str.contains("e")).then(rounded).otherwise(rounded + "e0")
    return pl.select(pl.when(is_noisy).then(unmistakable).otherwise(cell)).to_series()
