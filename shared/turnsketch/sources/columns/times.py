"""Reads a column of times in a known format, as nanoseconds since 1970."""

from dataclasses import dataclass, replace
from typing import Self

import polars as pl

from turnsketch.base.errors import InputError
from turnsketch.base.spans import DAY, SECOND, UNITS
from turnsketch.data.times import EARLIEST, LATEST

ISO_8601 = "ISO 8601"

_MICROSECOND = UNITS["us"]
_CELLS_TO_TRY = 16

_T_BEFORE_CLOCK = r"(\d)[Tt](\d)"
_NAME_OF_UTC = r" ?(UTC|GMT|z)$"
_SPACE_BEFORE_ZONE = r"(:\d\d(?:\.\d+)?) ([-+Z])"
_PAST_MICROSECONDS = r":[0-9]{2}\.[0-9]{6}([0-9]{1,3})"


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
    usual_pattern: str | None = None
    """One of those, as the file spells it, that is tried first. Most files then need nothing more."""

    @property
    def is_iso(self) -> bool:
        return self.description == ISO_8601

    def fitted_to(self, sample: pl.Series) -> Self:
        """The same format, made quick for dates that are spelt like those of the sample."""
        cells = sample.drop_nulls().head(_CELLS_TO_TRY)
        for pattern in self.patterns:
            for spelt in pattern.replace(" %H", "T%H"), pattern:
                # polars reads a plain Z much more quickly than a zone.
                for usual in spelt.replace("%#z", "Z"), spelt:
                    if not self._microseconds(cells, usual).null_count():
                        return replace(self, usual_pattern=usual)
        return self

    def read(self, cells: pl.Series) -> pl.Series:
        """The cells in nanoseconds. One that is no time between the years 1800 and 2150 becomes null."""
        if cells.dtype == pl.Duration:
            return _as_nanoseconds(cells.dt.total_nanoseconds(), 1)
        if isinstance(cells.dtype, pl.Datetime):
            return _as_nanoseconds(cells.to_physical(), UNITS[cells.dtype.time_unit])
        if cells.dtype == pl.Date:
            return _as_nanoseconds(cells.to_physical(), DAY)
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
        times = self._microseconds(text, self.usual_pattern or self.patterns[0].replace(" %H", "T%H"))
        if times.null_count():
            text = (
                text.str.replace(_T_BEFORE_CLOCK, "$1 $2")
                .str.replace(_NAME_OF_UTC, "Z")
                .str.replace(_SPACE_BEFORE_ZONE, "$1$2")
            )
        for pattern in self.patterns:
            if len(unread := times.is_null().arg_true()):
                times = times.scatter(unread, self._microseconds(text[unread], pattern))
        times = _as_nanoseconds(times, _MICROSECOND)
        if text.str.contains(_PAST_MICROSECONDS).any():
            times += text.str.extract(_PAST_MICROSECONDS).str.pad_end(3, "0").cast(pl.Int64).fill_null(0)
        return times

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
