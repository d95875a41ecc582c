"""How a file is brought into the order of its times, where its rows belong in that order."""

from enum import Enum, auto


class Order(Enum):
    SURVEY = auto()
    """Read its times through first, and sort it if they ever go back."""
    HOPE = auto()
    """Give its rows at once, and raise `OutOfOrderError` if their times go back. The caller then starts again."""
    SORT = auto()
    """Sort it, since it is known to be out of order."""
    IGNORE = auto()
    """Give its rows as they are, to a caller to whom their order means nothing."""


class OutOfOrderError(Exception):
    """The rows that were given so far are not the start of the sorted file."""
