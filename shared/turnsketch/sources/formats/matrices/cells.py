"""What one cell of a matrix says, as a value or as a label."""

import functools
import re
import unicodedata

from turnsketch.sources.formats.common.table import SHOWN_LENGTH

_NUMBER = re.compile(r"[-+−]?(?P<digits>[.,]?\d[\d.,]*)([eEdD][-+]?\d+)?%?")
_WORDS = dict.fromkeys(("", "na", "n/a", "nan", "null", "none", "-", "–", "—", ".", "false", "no"), False)
_WORDS |= dict.fromkeys(("true", "yes", "x"), True)
_LONGEST_CELL = 400
_WORDS_FOR_TOTAL = {"total", "totals", "sum", "grand total"}


def is_edge(cell: str) -> bool | None:
    """Whether the cell is neither zero nor empty. None if it is no value at all.

    >>> [is_edge(cell) for cell in ("1", "-0,5", "1e-400", "0.0e+00", "NA", "ann")]
    [True, True, True, False, False, None]
    """
    return _is_edge(cell) if len(cell) <= _LONGEST_CELL else None


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_total(label: str) -> bool:
    return label.lower() in _WORDS_FOR_TOTAL


def label_key(label: str) -> str:
    """What a row's label has in common with its column's, which R or a person may have spelt otherwise.

    >>> label_key("Ann Lee") == label_key("ann.lee"), label_key("7") == label_key("X7")
    (True, True)
    """
    return ("" if label[:1].isalpha() or label[:1] == "." else "x") + re.sub(r"\W", ".", label.casefold())


def no_value(cell: str) -> str:
    """The fault of a cell that is no value."""
    return f"the matrix has the cell {cell[:SHOWN_LENGTH]!r}, which is not a number"


@functools.lru_cache(maxsize=1024)
def _is_edge(cell: str) -> bool | None:
    if number := _NUMBER.fullmatch(cell):
        return any(unicodedata.digit(character, 0) for character in number["digits"])
    return _WORDS.get(cell.lower())
