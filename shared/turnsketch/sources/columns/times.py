"""Reads a column of times in a known format, as nanoseconds since 1970."""

from dataclasses import dataclass

import polars as pl

from turnsketch.base.errors import InputError
from turnsketch.base.spans import SECOND, UNITS
from turnsketch.data.times import EARLIEST, LATEST

_MICROSECOND = UNITS["us"]

_T_BEFORE_CLOCK = r"(\d)[Tt](\d)"
_NAME_OF_UTC = r" ?(UTC|GMT|z)$"
_SPACE_BEFORE_ZONE = r"(:\d\d) ([-+Z])"


@dataclass(frozen=True)
class TimeFormat:
    """How the times of one file are written: as numbers of some unit, or as dates."""

    description: str
    """The format, as the user is told of it."""
    unit: int = 0
    """For times that are numbers, the nanoseconds in one unit. For dates it is 0."""
    origin: int = 0
    """For times that are numbers, the time that 0 stands for. It is a whole number of units."""
    patterns: tuple[str, ...] = ()
    """For dates, the `strptime` patterns, which are tried in order on each cell."""

    def read(self, cells: pl.Series) -> pl.Series:
        """The cells in nanoseconds. One that is no time between the years 1800 and 2150 becomes null."""
        if cells.dtype.is_temporal():
            return _as_nanoseconds(cells.cast(pl.Datetime("us", "UTC")).to_physical(), _MICROSECOND)
        if not self.unit:
            return self._read_dates(cells.cast(pl.String))
        if cells.dtype.is_integer():
            return _as_nanoseconds(cells, self.unit, self.origin)
        return self._read_decimals(cells)

    def _read_decimals(self, cells: pl.Series) -> pl.Series:
        """Read the numbers as fixed point, in billionths of the unit, since a float would lose nanoseconds."""
        billionths = pl.lit(cells).str.replace(",", ".").cast(pl.Decimal(29, 9), strict=False).to_physical()
        seconds_per_unit, units_per_second = self.unit // SECOND, SECOND // self.unit
        nanoseconds = billionths * seconds_per_unit if seconds_per_unit else billionths // units_per_second
        cannot_overflow = billionths.abs() <= (LATEST - self.origin) * SECOND // self.unit
        return _as_nanoseconds(
            pl.select(pl.when(cannot_overflow).then(nanoseconds)).to_series(), 1, self.origin
        )

    def _read_dates(self, text: pl.Series) -> pl.Series:
        # Most files have the first pattern with a T before the clock, and then need nothing more.
        times = self._microseconds(text, self.patterns[0].replace(" %H", "T%H"))
        if times.null_count():
            text = (
                text.str.replace(_T_BEFORE_CLOCK, "$1 $2")
                .str.replace(_NAME_OF_UTC, "Z")
                .str.replace(_SPACE_BEFORE_ZONE, "$1$2")
            )
        for pattern in self.patterns:
            if len(unread := times.is_null().arg_true()):
                times = times.scatter(unread, self._microseconds(text[unread], pattern))
        return _as_nanoseconds(times, _MICROSECOND)

    def _microseconds(self, text: pl.Series, pattern: str) -> pl.Series:
        try:
            # In nanoseconds, polars would wrap a distant year around.
            dates = text.str.to_datetime(pattern, strict=False, time_unit="us", time_zone="UTC", cache=False)
        except pl.exceptions.PolarsError as error:
            raise InputError(f"--time-format {self.description} cannot be used: {error!s:.200}") from error
        return dates.to_physical()


def _as_nanoseconds(times: pl.Series, unit: int, origin: int = 0) -> pl.Series:
    """Convert whole numbers of `unit` since `origin`. Those outside the years 1800 to 2150 become null."""
    times = times.cast(pl.Int64, strict=False)
    outside = (times < (EARLIEST - origin) // unit) | (times > (LATEST - origin) // unit)
    times = (times.set(outside, None) if outside.any() else times) * unit
    return times + origin if origin else times
