"""A length of stream, as `--window` and `--every` take it: a duration or a count."""

import re
from dataclasses import dataclass
from datetime import timedelta
from fractions import Fraction
from typing import Self

from turnsketch.base.errors import InputError

SECOND = 10**9
DAY = 86_400 * SECOND
UNITS = {
    "w": 7 * DAY,
    "d": DAY,
    "h": 3600 * SECOND,
    "m": 60 * SECOND,
    "s": SECOND,
    "ms": 10**6,
    "us": 1000,
    "ns": 1,
}

_SPELT_OUT = {
    "week": "w",
    "day": "d",
    "hour": "h",
    "hr": "h",
    "minute": "m",
    "min": "m",
    "second": "s",
    "sec": "s",
}
_LONGEST = 36_525 * DAY
"""Times lie between the years 1800 and 2150, so adding this much to one cannot overflow."""


@dataclass(frozen=True)
class Span:
    """A duration or a number of rows.

    >>> print(Span.parse("1.5 days", "--window"), Span.parse("1e5", "--window"))
    36h 100000
    """

    amount: int
    timed: bool
    """If set, `amount` is in nanoseconds. Otherwise it is a count."""

    @classmethod
    def parse(cls, text: str | int | timedelta, flag: str) -> Self:
        """Read a span as a user writes it. `flag` names it in the error."""
        if isinstance(text, timedelta):
            text = f"{text // timedelta(microseconds=1)}us"
        if found := re.fullmatch(
            r"(\d[\d_]{0,30}(?:\.\d{1,30})?(?:e\d\d?)?) ?([A-Za-z]*)", str(text).strip()
        ):
            # M could be months or millions, so it is left to be refused.
            word = found[2] if found[2] == "M" else found[2].lower()
            unit = _SPELT_OUT.get(word.removesuffix("s"), word)
            amount = Fraction(found[1].replace("_", "")) * UNITS.get(unit, 0 if unit else 1)
            if amount.denominator == 1 and 0 < amount <= _LONGEST:
                return cls(int(amount), timed=bool(unit))
        raise InputError(
            f"{flag} must be a count such as 100000, or a duration such as 30d (in one of "
            f"{', '.join(UNITS)}, and up to 100 years), not {text!r}"
        )

    @property
    def plain(self) -> str | int:
        """The span as `parse` takes it: text for a duration, and a number for a count."""
        return str(self) if self.timed else self.amount

    def __str__(self) -> str:
        if not self.timed:
            return str(self.amount)
        unit = next(unit for unit, length in UNITS.items() if unit != "w" and self.amount % length == 0)
        return f"{self.amount // UNITS[unit]}{unit}"
