"""Finds files whose names say that they are read before older ones."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from turnsketch.sources.files.parts import Part

_Time = tuple[int, ...]

_MONTHS = (
    "jan(uary)? feb(ruary)? mar(ch)? apr(il)? may june? july? aug(ust)? "
    "sep(t|tember)? oct(ober)? nov(ember)? dec(ember)?"
)
_WEEKDAYS = "mon(day)? tue(s|sday)? wed(nesday)? thu(rs?|rsday)? fri(day)? sat(urday)? sun(day)?"
_YEAR = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)")
_SMALL_NUMBER = re.compile(r"(?<!\d)\d\d?(?!\d)")
_DATE_WITH_YEAR_LAST = re.compile(r"(?<!\d)(\d\d?)([-._]?)(\d\d?)\2((?:19|20)\d\d)(?!\d)")
_ROTATED = re.compile(r"(?P<log>.+?)[._-](?P<age>\d[\d_-]*)(?P<ending>\.log)?(\.(gz|bz2|xz|zst))?")
_ROTATIONS = re.compile(r"[1-9]\d{0,2}")


def newer_before_older(parts: Sequence[Part], *, is_named: bool) -> tuple[Part, Part] | None:
    """Two files that seem to be read in the wrong order, in the order in which they are read.

    Where day and month could be either way round, an order that the user gave (`is_named`) is trusted.
    """
    clocks = [_with_day_first, _with_month_first]
    dated = [times for clock in clocks if (times := _times_of(parts, clock))]
    readings = dated or [times for times in [_times_of(parts, _in_words)] if times]
    steps_back = [next(_steps_back(parts, times), None) for times in readings]
    if any(steps_back) and (all(steps_back) or not is_named):
        return next(filter(None, steps_back))
    return next(_rotated_logs(parts), None)


def _times_of(parts: Sequence[Part], clock: Callable[[str], _Time | None]) -> list[_Time]:
    """None of the times count unless every name has one. The folders that all files share say nothing."""
    folders = [part.route.split("/")[:-1] for part in parts]
    shared = 0
    for names in zip(*folders, strict=False):
        if len(set(names)) > 1:
            break
        shared += len(names[0]) + 1
    times = [clock(part.route[shared:]) for part in parts]
    return [time for time in times if time] if all(times) else []


def _steps_back(parts: Sequence[Part], times: Sequence[_Time]) -> Iterator[tuple[Part, Part]]:
    for (first, first_time), (second, second_time) in pairwise(zip(parts, times, strict=True)):
        if first_time > second_time:
            yield first, second


def _with_day_first(name: str) -> _Time | None:
    found = _DATE_WITH_YEAR_LAST.search(name)
    return _date(found[4], found[3], found[1]) if found else None


def _with_month_first(name: str) -> _Time | None:
    found = _DATE_WITH_YEAR_LAST.search(name)
    return _date(found[4], found[1], found[3]) if found else None


def _date(year: str, month: str, day: str) -> _Time | None:
    return (int(year), int(month), int(day)) if 1 <= int(month) <= 12 and 1 <= int(day) <= 31 else None


def _in_words(name: str) -> _Time | None:
    """The year, month or weekday that a name has.

    >>> _in_words("3 March 2026.csv"), _in_words("Q4-2025.csv"), _in_words("market.csv")
    ((2026, 3, 3), (2025,), None)
    """
    year = (int(found[0]),) if (found := _YEAR.search(name)) else ()
    if month := _number_among(_MONTHS, name):
        return *year, month, *map(int, _SMALL_NUMBER.findall(name))
    if weekday := _number_among(_WEEKDAYS, name):
        return None if re.search(r"\d", name) else (weekday,)
    return year or None


def _number_among(spellings: str, name: str) -> int | None:
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", name)
    for number, spelling in enumerate(spellings.split(), 1):
        if any(re.fullmatch(spelling, word.lower()) for word in words):
            return number
    return None


def _rotated_logs(parts: Sequence[Part]) -> Iterator[tuple[Part, Part]]:
    """`e.log` is newer than `e.log.1` and `e.log-20260105`, and `e.log.1` than `e.log.2`."""
    earlier: dict[str, Part] = {}
    counted: dict[str, tuple[int, Part]] = {}
    for part in parts:
        earlier[part.route] = part
        if not (found := _ROTATED.fullmatch(part.route)):
            continue
        log, age = found["log"] + (found["ending"] or ""), found["age"]
        if log in earlier:
            yield earlier[log], part
        elif part.route.startswith(log) and log.endswith("log") and _ROTATIONS.fullmatch(age):
            last_count, last = counted.get(log, (int(age), part))
            if last_count < int(age):
                yield last, part
            counted[log] = int(age), part
