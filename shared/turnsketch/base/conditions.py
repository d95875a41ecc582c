"""What may be assumed about a stream, which decides the algorithms that are correct on it."""

import re
from dataclasses import dataclass
from typing import Literal, Self

from turnsketch.base.errors import InputError

Kind = Literal["graph", "vector"]

MAX_DECIMALS = 9
"""With more, 64 bits would not hold a sum of a few billions."""


class Condition(str):
    """One of `binary`, `set`, `strict`, `box:M` and `general`.

    >>> Condition("box:3").satisfies(Condition("general"))
    True
    """

    __slots__ = ()

    def __new__(cls, text: str) -> Self:
        if not (
            isinstance(text, str) and re.fullmatch(r"binary|set|strict|general|box:[1-9][0-9]{0,18}", text)
        ):
            raise InputError(
                f"unknown condition {text!r}: choose binary, set, strict, general, or box:M with M at least 1"
            )
        return super().__new__(cls, text)

    @property
    def bound(self) -> int | None:
        """The M of `box:M`."""
        return int(self[4:]) if self.startswith("box:") else None

    @property
    def adds_up(self) -> bool:
        """Whether a window on such a stream holds the sum of its rows. Otherwise it holds a set."""
        return self not in (SET, BINARY)

    @property
    def allows_fractions(self) -> bool:
        return self in (STRICT, GENERAL)

    def require_fractions_allowed(self) -> None:
        if not self.allows_fractions:
            raise InputError(
                f"a {self} stream has only whole numbers as deltas, and these have fractions. If they are amounts "
                'that add up, declare the stream general (--condition general, or condition="general")'
            )

    def satisfies(self, needed: "Condition") -> bool:
        """Whether every stream that meets this condition meets `needed` too."""
        if self in (needed, BINARY):
            return True
        if needed == GENERAL:
            return self != SET
        return self.bound is not None and needed.bound is not None and self.bound <= needed.bound


BINARY = Condition("binary")
"""Every count is 0 or 1 at all times."""
SET = Condition("set")
"""An insertion means present and a deletion absent, whatever came before."""
STRICT = Condition("strict")
"""Counts add up and never go below zero."""
GENERAL = Condition("general")
"""Counts add up."""


@dataclass(frozen=True)
class StreamType:
    """What a stream's updates look like, and what is known about them."""

    kind: Kind
    condition: Condition
    declared: bool = True
    """False when the condition is only the default for the kind."""
    decimals: int = 0
    """How many decimals its amounts have so far. Each batch states its own, and a later one may have more."""

    @classmethod
    def of(cls, kind: Kind, condition: str | None) -> Self:
        if condition is None:
            return cls(kind, SET if kind == "graph" else GENERAL, declared=False)
        return cls(kind, Condition(condition))

    def __str__(self) -> str:
        return f"{self.condition} {self.kind}"
