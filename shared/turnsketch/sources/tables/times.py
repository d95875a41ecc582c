"""Reads a column of times, as nanoseconds since 1970."""

from dataclasses import dataclass
from typing import Self

import polars as pl

from turnsketch.base.errors import InputError
from turnsketch.base.spans import SECOND, UNITS
from turnsketch.sources.tables import cells

EPOCH_LIKE = 10**8
"""As seconds this is in 1973. Smaller numbers more likely count from a log's own start."""

_EARLIEST, _LATEST = -5_364_662_400 * SECOND, 5_680_281_600 * SECOND  # The years 1800 and 2150.
_SERIAL_DAYS = 32_874, 55_153  # The years 1990 to 2050.
_UNIT_NAMES = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_ISO = "%Y-%m-%d"
_DATES = _ISO, "%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y"
_NAMED_MONTHS = "%d %b %Y", "%d-%b-%Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y"
_CLOCKS = " %H:%M:%S%.f", " %H:%M:%S%.f%#z", "", " %H:%M", " %H:%M%#z", " %I:%M:%S %p", " %I:%M %p"
_COMPACT_DATE = r"^(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
_COMPACT = "%Y%m%d", "%Y%m%d%H%M%S", "%Y%m%d %H%M%S", "%Y%m%d %H%M%S%#z"


@dataclass(frozen=True)
class TimeFormat:
    description: str
    unit: int = 0
    """In nanoseconds, for times that are numbers."""
    patterns: tuple[str, ...] = ()

    @classmethod
    def of(cls, sample: pl.Series, given: str | None, name: str) -> Self:
        """The format that is `given`, or else the only one that fits the sample."""
        if given in UNITS:
            return cls(_UNIT_NAMES.get(given, f"units of 1{given}"), UNITS[given])
        if given:
            if "%" not in given:
                raise InputError(
                    f"--time-format must be one of {', '.join(UNITS)}, or a pattern such as %d/%m/%Y"
                )
            return cls(given, patterns=(given, given.replace("T%H", " %H")))
        sample = sample.drop_nulls()
        if len(sample) and sample.str.contains(_COMPACT_DATE + r"(T?\d{6}Z?)?$").all():
            return cls("dates without dashes", patterns=_COMPACT)
        if cells.share(sample.str.contains(cells.NUMBER)) >= 0.5 or sample.is_empty():
            sizes = sample.str.replace(",", ".").cast(pl.Float64, strict=False).abs()
            if len(sizes) and sizes.is_between(*_SERIAL_DAYS).all():
                raise InputError(
                    f"the times in {name}, such as {sample[0]}, may be seconds, or days as a spreadsheet counts them: "
                    "pass --time-format s or --time-format d"
                )
            # A thousand times more than this many seconds is past the year 5000.
            steps = sum(cells.share(sizes >= float(EPOCH_LIKE * 1000**step)) > 0.5 for step in (1, 2, 3))
            unit = list(_UNIT_NAMES)[steps]
            return cls(_UNIT_NAMES[unit], UNITS[unit])
        return cls._of_dates(sample, name)

    @classmethod
    def _of_dates(cls, sample: pl.Series, name: str) -> Self:
        fits = {}
        for date in (*_DATES, *_NAMED_MONTHS):
            candidate = cls(
                "ISO 8601" if date == _ISO else date, patterns=tuple(date + clock for clock in _CLOCKS)
            )
            fits[candidate] = candidate.read(sample)
            if date == _ISO and fits[candidate].count():
                return candidate
        most = max(times.count() for times in fits.values())
        best = [candidate for candidate, times in fits.items() if times.count() == most]
        if most and (len(best) == 1 or "%b" in best[0].description.lower()):
            return best[0]
        doubt = "may have the day or the month first" if most else "are neither numbers nor ISO 8601"
        raise InputError(
            f"the times in {name}, such as {sample[0][:40]!r}, {doubt}: "
            "pass their pattern, as in --time-format %d/%m/%Y"
        )

    def read(self, column: pl.Series) -> pl.Series:
        """Null where a cell is no time, or is not between the years 1800 and 2150."""
        if column.dtype.is_temporal():
            return _in_range(column.cast(pl.Datetime("us", "UTC")).to_physical(), 1000)
        if self.unit and column.dtype.is_integer():
            return _in_range(column, self.unit)
        if self.unit:
            billionths = (
                pl.lit(column).str.replace(",", ".").cast(pl.Decimal(29, 9), strict=False).to_physical()
            )
            exact = (
                billionths * (self.unit // SECOND)
                if self.unit >= SECOND
                else billionths // (SECOND // self.unit)
            )
            return _in_range(
                pl.select(pl.when(billionths.abs() <= _LATEST * SECOND // self.unit).then(exact)).to_series(),
                1,
            )
        text = column.cast(pl.String)
        times = self._as_dates(text, self.patterns[0].replace(" %H", "T%H"))
        if times.null_count():
            text = (
                text.str.replace(r"(\d)[Tt](\d)", "$1 $2")
                .str.replace(r" ?(UTC|GMT|z)$", "Z")
                .str.replace(r"(:\d\d) ([-+Z])", "$1$2")
            )
        for pattern in self.patterns:
            if len(missing := times.is_null().arg_true()):
                times = times.scatter(missing, self._as_dates(text[missing], pattern))
        return _in_range(times, 1000)

    def _as_dates(self, text: pl.Series, pattern: str) -> pl.Series:
        try:
            # In nanoseconds, polars would wrap a distant year around.
            return text.str.to_datetime(
                pattern, strict=False, time_unit="us", time_zone="UTC", cache=False
            ).to_physical()
        except pl.exceptions.PolarsError as error:
            raise InputError(f"--time-format {self.description} cannot be used: {error!s:.200}") from error


def _in_range(times: pl.Series, unit: int) -> pl.Series:
    times = times.cast(pl.Int64, strict=False)
    outside = (times < _EARLIEST // unit) | (times > _LATEST // unit)
    return (times.set(outside, None) if outside.any() else times) * unit
