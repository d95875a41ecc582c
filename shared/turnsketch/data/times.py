"""Times, which batches hold as nanoseconds since 1970: how a caller gives them, and how they are shown."""

import datetime
import re
import time
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from turnsketch.base.column import Column
from turnsketch.base.errors import InputError
from turnsketch.base.spans import SECOND, Span
from turnsketch.data.conversion import as_array

EARLIEST = -5_364_662_400 * SECOND  # The start of the year 1800.
LATEST = 5_680_281_600 * SECOND  # The start of the year 2150.
NO_TIME = -(2**63)
"""Stands for a time that could not be read, in a stream that has no window to need it."""
EPOCH_LIKE = 10**8
"""A number of seconds from this size on counts from 1970, rather than from the start of a log."""
USUAL_MAX_AHEAD = "1d"
DATE_WITHOUT_DASHES = r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"

_UNIX_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_NUMBER = re.compile(r"[-+]?\d{1,30}(\.\d{0,30})?")
_PAST_MICROSECONDS = re.compile(r"\d\d:?\d\d[.,]\d{6}(\d{1,3})")
"""The digits of ISO 8601 that a datetime cannot hold."""
_UNITS = np.array([SECOND, 10**6, 1000, 1])
_FINER_FROM = EPOCH_LIKE * np.array([1e3, 1e6, 1e9])
"""The sizes from which a number is in each next unit, since in the one before it would be past the year 5000."""


def time_column(values: Any, rows: int, max_ahead: str = USUAL_MAX_AHEAD) -> Column:
    """The times of `rows` updates, from one time for all or from one for each.

    A time is a datetime, ISO 8601 text, or a number. Numbers are seconds, unless their size shows them to be milli-,
    micro- or nanoseconds since 1970. A time with no zone is in UTC.

    >>> time_column(["1970-01-01T00:01Z", 1.5], 2).tolist()
    [60000000000, 1500000000]
    """
    if isinstance(values, str) or not np.iterable(values):
        return np.full(rows, one_time(values, max_ahead))
    array = as_array("time", values)
    times = _nanoseconds(array)
    if len(bad := np.flatnonzero((times == NO_TIME) | (times > latest_allowed(max_ahead)))):
        raise _refusal(f"time[{bad[0]}]", array[bad[0]], int(times[bad[0]]), max_ahead)
    return times


def one_time(value: object, max_ahead: str = USUAL_MAX_AHEAD) -> int:
    """One time, as `time_column` reads it."""
    nanoseconds = _one(value)
    if nanoseconds == NO_TIME or nanoseconds > latest_allowed(max_ahead):
        raise _refusal("the time", value, nanoseconds, max_ahead)
    return nanoseconds


def latest_allowed(max_ahead: str) -> int:
    """One mistaken time far in the future would empty a window, and make every later row too late."""
    try:
        span = Span.parse(max_ahead, "max_ahead")
    except InputError:
        span = None
    if not (span and span.timed):
        raise InputError(f"max_ahead must be a duration such as 1d, not {max_ahead!r}")
    return min(time.time_ns() + span.amount, LATEST)


def show_time(nanoseconds: int, *, dated: bool | None = None) -> str | int | float:
    """ISO 8601 in UTC for a time that is `dated`, and otherwise seconds. By default its size decides."""
    if is_dated(nanoseconds) if dated is None else dated:
        return f"{np.datetime64(nanoseconds, 'ns')}".rstrip("0").rstrip(".") + "Z"
    return nanoseconds / SECOND if nanoseconds % SECOND else nanoseconds // SECOND


def is_dated(nanoseconds: int) -> bool:
    return abs(nanoseconds) >= EPOCH_LIKE * SECOND


def _refusal(label: str, value: object, nanoseconds: int, max_ahead: str) -> InputError:
    if nanoseconds == NO_TIME:
        shown = str(value) if isinstance(value, np.generic) else value
        return InputError(
            f"{label} is {shown!r:.60}, which is not a time from 1800 to 2150: give a datetime, ISO 8601 or seconds"
        )
    return InputError(
        f"{label} is {show_time(nanoseconds)}, which is over {max_ahead} in the future. If it is right, raise max_ahead"
    )


def _nanoseconds(array: NDArray[Any]) -> Column:
    """With NO_TIME for whatever is no time."""
    if array.dtype.kind == "M":
        # Whole seconds show the year without overflow, which nanoseconds would not.
        seconds = array.astype("M8[s]").view(np.int64)
        fits = (seconds >= EARLIEST // SECOND) & (seconds <= LATEST // SECOND)
        return np.where(fits, array.astype("M8[ns]").view(np.int64), NO_TIME)
    if array.dtype.kind in "iuf":
        return _from_numbers(array)
    values = array.tolist() if array.dtype.kind in "OUT" else [None] * len(array)
    return np.array([_one(value) for value in values], np.int64)


def _from_numbers(numbers: NDArray[Any]) -> Column:
    approximate = numbers.astype(np.float64)
    units = _UNITS[np.searchsorted(_FINER_FROM, np.abs(approximate), side="right")]
    fits = (approximate >= EARLIEST / units) & (approximate <= LATEST / units)
    numbers = np.where(fits, numbers, 0)
    times = numbers.astype(np.int64) * units
    if (
        numbers.dtype.kind == "f"
    ):  # Today a float holds a time to a microsecond, and further digits are noise.
        times += np.round((numbers - np.trunc(numbers)) * (units / 1000)).astype(np.int64) * 1000
    return np.where(fits, times, NO_TIME)


def _one(value: object) -> int:
    if isinstance(value, np.datetime64 | float | np.floating):
        return int(_nanoseconds(np.array([value]))[0])
    finer = 0
    if isinstance(value, str):
        digits = _PAST_MICROSECONDS.search(value)
        value, finer = _parsed(value.strip()), int(digits[1].ljust(3, "0")) if digits else 0
    if isinstance(value, datetime.date | Decimal) and value != value:  # NaN, or the NaT of pandas.
        return NO_TIME
    if isinstance(value, datetime.date):
        nanoseconds = _from_date(value) + finer
    elif isinstance(value, int | np.integer | Decimal) and not isinstance(value, bool):
        number = Decimal(value if isinstance(value, Decimal) else int(value))
        unit = int(_UNITS[np.searchsorted(_FINER_FROM, float(abs(number)), side="right")])
        nanoseconds = int(min(max(number * unit, Decimal(NO_TIME)), Decimal(LATEST + 1)))
    else:
        return NO_TIME
    return nanoseconds if EARLIEST <= nanoseconds <= LATEST else NO_TIME


def _parsed(text: str) -> Decimal | datetime.datetime | None:
    if _NUMBER.fullmatch(text) and not re.fullmatch(DATE_WITHOUT_DASHES, text):
        return Decimal(text)
    try:
        return datetime.datetime.fromisoformat(text)
    except ValueError:
        return None


def _from_date(date: datetime.date) -> int:
    moment = (
        date if isinstance(date, datetime.datetime) else datetime.datetime(date.year, date.month, date.day)
    )
    plain = datetime.datetime.combine(moment.date(), moment.timetz(), moment.tzinfo or datetime.UTC)
    microseconds = (plain - _UNIX_EPOCH) // datetime.timedelta(microseconds=1)
    return 1000 * microseconds + getattr(moment, "nanosecond", 0)
