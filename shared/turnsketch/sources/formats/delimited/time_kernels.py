"""Kernels that read a column of times straight from the bytes of delimited text, as nanoseconds.

Each knows only the usual spellings. It gives up at any other, and leaves the block to `columns.times`.
"""

from turnsketch.base.column import Column
from turnsketch.kernels import as_index, as_signed, inline_helper, kernel
from turnsketch.sources.formats.delimited.byte_instructions import Text
from turnsketch.sources.formats.delimited.scan_kernels import Cells, cell_span

_SPACE, _PLUS, _MINUS, _POINT, _COLON, _ZERO, _T, _Z = b" +-.:0TZ"
_BAD = -(10**10)
"""Stands for a part that cannot be read. It is far below every part that can."""
_FIRST_YEAR, _LAST_YEAR = 1801, 2148
"""Any time in these years is within the limits, in any zone."""
_MOST_SECONDS = 5_000_000_000
_DATE_LENGTH, _CLOCK_LENGTH = len("2024-01-15"), len("T09:30:00")
_HOURS_ZONE, _COMPACT_ZONE, _FULL_ZONE = len("+02"), len("+0200"), len("+02:00")
_DAYS_BEFORE_MONTH = 0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365
_LEAP_DAYS_BEFORE_1970 = 477


@kernel
def read_iso_times(cells: Cells, place: int, times: Column) -> bool:
    """Read cells such as 2024-01-15, 2024-01-15 09:30:00 and 2024-01-15T09:30:00.25+02:00. Say whether all were."""
    text = cells.text
    for row in range(len(times)):
        at, end = cell_span(cells, row, place)
        days = _days(text, at) if end - at >= _DATE_LENGTH else _BAD
        if days == _BAD:
            return False
        at += _DATE_LENGTH
        seconds = nanoseconds = 0
        if at < end:
            clock = _clock(text, at) if end - at >= _CLOCK_LENGTH else _BAD
            if clock == _BAD:
                return False
            nanoseconds, at = _fraction(text, at + _CLOCK_LENGTH, end)
            zone = _zone(text, at, end)
            if zone == _BAD:
                return False
            seconds = clock - zone
        times[row] = (86_400 * days + seconds) * 10**9 + nanoseconds
    return True


@kernel
def read_seconds(cells: Cells, place: int, nanoseconds: Column) -> bool:
    """Read cells such as 1705311000 and 1705311000.25. Say whether all were."""
    text = cells.text
    for row in range(len(nanoseconds)):
        start, end = cell_span(cells, row, place)
        at, seconds = start, 0
        while at < end and seconds < _MOST_SECONDS and _digit(text, at) != _BAD:
            at, seconds = at + 1, 10 * seconds + _digit(text, at)
        fraction, rest = _fraction(text, at, end)
        if at == start or rest < end or seconds >= _MOST_SECONDS:
            return False
        nanoseconds[row] = seconds * 10**9 + fraction
    return True


@inline_helper
def _days(text: Text, at: int) -> int:
    """The days from 1970 to the date that starts here."""
    year = 100 * _two_digits(text, at) + _two_digits(text, at + 2)
    month, day = _two_digits(text, at + 5), _two_digits(text, at + 8)
    has_dashes = text[as_index(at + 4)] == _MINUS and text[as_index(at + 7)] == _MINUS
    if not (has_dashes and _FIRST_YEAR <= year <= _LAST_YEAR and 1 <= month <= 12):
        return _BAD
    is_leap = year % 4 == 0 and year != 1900 and year != 2100
    before, until = _DAYS_BEFORE_MONTH[month - 1], _DAYS_BEFORE_MONTH[month]
    if not 1 <= day <= until - before + (is_leap and month == 2):
        return _BAD
    last = year if month > 2 else year - 1  # The last year whose February is past.
    leap_days = last // 4 - last // 100 + last // 400 - _LEAP_DAYS_BEFORE_1970
    return 365 * (year - 1970) + leap_days + before + day - 1


@inline_helper
def _clock(text: Text, at: int) -> int:
    """The seconds since midnight, from the T or the space that is here."""
    hour, minute, second = _two_digits(text, at + 1), _two_digits(text, at + 4), _two_digits(text, at + 7)
    follows_date = text[as_index(at)] == _T or text[as_index(at)] == _SPACE
    has_colons = text[as_index(at + 3)] == _COLON and text[as_index(at + 6)] == _COLON
    if follows_date and has_colons and 0 <= hour < 24 and 0 <= minute < 60 and 0 <= second < 60:
        return 3600 * hour + 60 * minute + second
    return _BAD


@inline_helper
def _fraction(text: Text, at: int, end: int) -> tuple[int, int]:
    """The nanoseconds in a point and up to nine digits, if those are here, and the place after them."""
    if end - at < 2 or text[as_index(at)] != _POINT or _digit(text, at + 1) == _BAD:
        return 0, at
    at, nanoseconds, worth = at + 1, 0, 10**9
    while at < end and worth > 1 and _digit(text, at) != _BAD:
        worth //= 10
        at, nanoseconds = at + 1, nanoseconds + worth * _digit(text, at)
    return nanoseconds, at


@inline_helper
def _zone(text: Text, at: int, end: int) -> int:
    """The seconds by which a zone is ahead of UTC. It is nothing, Z, +02, +0200 or +02:00."""
    length, sign = end - at, text[as_index(at)]
    if length == 0 or (length == 1 and sign == _Z):
        return 0
    has_minutes = length == _COMPACT_ZONE or (length == _FULL_ZONE and text[as_index(at + 3)] == _COLON)
    if not (sign in (_PLUS, _MINUS) and (has_minutes or length == _HOURS_ZONE)):
        return _BAD
    hours, minutes = _two_digits(text, at + 1), _two_digits(text, end - 2) if has_minutes else 0
    if not (0 <= hours < 24 and 0 <= minutes < 60):
        return _BAD
    return (3600 * hours + 60 * minutes) * (1 if sign == _PLUS else -1)


@inline_helper
def _two_digits(text: Text, at: int) -> int:
    """It is negative unless both are digits."""
    return 10 * _digit(text, at) + _digit(text, at + 1)


@inline_helper
def _digit(text: Text, at: int) -> int:
    digit = as_signed(text[as_index(at)]) - _ZERO
    return digit if 0 <= digit <= 9 else _BAD
