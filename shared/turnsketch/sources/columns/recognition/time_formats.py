"""Tells how the times of a file are written, from --time-format or from a sample of them."""

import polars as pl

from turnsketch.base.errors import InputError
from turnsketch.base.spans import DAY, SECOND, UNITS
from turnsketch.data.times import DATE_WITHOUT_DASHES, EPOCH_LIKE
from turnsketch.sources.columns.times import ISO_8601, TimeFormat
from turnsketch.sources.formats.common.spelling import NUMBER, share, share_matching
from turnsketch.sources.formats.common.table import SHOWN_LENGTH

_UNIT_NAMES = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
"""The units that the size of a number can show. Each is a thousandth of the one before."""
_SPREADSHEET_DAYS = 32_874, 55_153
"""The years 1990 to 2050, in days as a spreadsheet counts them."""
_SPREADSHEET_DAY_OF_1970 = 25_569
"""Counted from 1970, so many days would end in 2040. So a larger number of days is a spreadsheet's."""

_ISO_DATE = "%Y-%m-%d"
_NUMERIC_DATES = "%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y"
_DATES_WITH_MONTH_NAMES = "%d %b %Y", "%d-%b-%Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y"
_CLOCKS = " %H:%M:%S%.f", " %H:%M:%S%.f%#z", "", " %H:%M", " %H:%M%#z", " %I:%M:%S %p", " %I:%M %p"
"""What may follow a date. The rows of one file may differ in this."""

_COMPACT_DATE = rf"^{DATE_WITHOUT_DASHES}(T?\d{{6}}Z?)?$"  # 20240115T093000Z
_COMPACT_PATTERNS = "%Y%m%d", "%Y%m%d%H%M%S", "%Y%m%d %H%M%S", "%Y%m%d %H%M%S%#z"


def time_format_of(sample: pl.Series, given: str | None, name: str) -> TimeFormat:
    """The format that is `given`, or else the only one that fits the sample. `name` is that of the file."""
    if given == "d" and share(_sizes(sample.drop_nulls()) >= _SPREADSHEET_DAY_OF_1970) > 0.5:
        return TimeFormat("days as a spreadsheet counts them", DAY, origin=-_SPREADSHEET_DAY_OF_1970 * DAY)
    if given:
        return _given_format(given)
    sample = sample.drop_nulls()
    if len(sample) and sample.str.contains(_COMPACT_DATE).all():
        return TimeFormat("dates without dashes", patterns=_COMPACT_PATTERNS)
    if sample.is_empty() or share_matching(sample, NUMBER) >= 0.5:
        return _format_of_numbers(sample, name)
    return _format_of_dates(sample, name).fitted_to(sample)


def counts_from_1970(sample: pl.Series, time_format: TimeFormat) -> bool:
    """Whether the times are dates, or numbers whose first is too large to count from the start of a log."""
    first_time = time_format.read(sample).drop_nulls().head(1)
    return not time_format.unit or (first_time >= EPOCH_LIKE * SECOND).all()


def _given_format(given: str) -> TimeFormat:
    if given in UNITS:
        return TimeFormat(_UNIT_NAMES.get(given, f"units of 1{given}"), UNITS[given])
    if "%" not in given:
        raise InputError(f"--time-format must be one of {', '.join(UNITS)}, or a pattern such as %d/%m/%Y")
    return TimeFormat(given, patterns=(given, given.replace("T%H", " %H")))


def _format_of_numbers(sample: pl.Series, name: str) -> TimeFormat:
    sizes = _sizes(sample)
    if len(sizes) and sizes.is_between(*_SPREADSHEET_DAYS).all():
        raise InputError(
            f"the times in {name}, such as {sample[0]}, may be seconds, or days as a spreadsheet counts them: "
            "pass --time-format s or --time-format d"
        )
    # A thousand times EPOCH_LIKE would be past the year 5000, so such a number must be in the next finer unit.
    unit = "s"
    for step, finer_unit in enumerate(("ms", "us", "ns"), start=1):
        if share(sizes >= float(EPOCH_LIKE * 1000**step)) > 0.5:
            unit = finer_unit
    return TimeFormat(_UNIT_NAMES[unit], UNITS[unit])


def _sizes(sample: pl.Series) -> pl.Series:
    return sample.str.replace(",", ".").cast(pl.Float64, strict=False).abs()


def _format_of_dates(sample: pl.Series, name: str) -> TimeFormat:
    iso = _with_any_clock(_ISO_DATE, ISO_8601)
    if iso.read(sample).count():
        return iso
    dates = *_NUMERIC_DATES, *_DATES_WITH_MONTH_NAMES
    cells_read = {date: _with_any_clock(date, date).read(sample).count() for date in dates}
    most = max(cells_read.values())
    best, *as_good = (date for date in dates if cells_read[date] == most)
    # Two patterns with month names may both fit, as they do for May, but then they agree.
    if most and (not as_good or best in _DATES_WITH_MONTH_NAMES):
        return _with_any_clock(best, best)
    doubt = "may have the day or the month first" if most else "are neither numbers nor ISO 8601"
    raise InputError(
        f"the times in {name}, such as {sample[0][:SHOWN_LENGTH]!r}, {doubt}: "
        "pass their pattern, as in --time-format %d/%m/%Y"
    )


def _with_any_clock(date: str, description: str) -> TimeFormat:
    return TimeFormat(description, patterns=tuple(date + clock for clock in _CLOCKS))
