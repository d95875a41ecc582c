"""Parses JSON so that no number loses a digit, and each has one spelling."""

import json
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation

_EXACT_BELOW = 2**53
_MOST_PLAIN_DECIMALS = 40


@dataclass(frozen=True)
class Fault:
    """Stands in place of a record that makes no row."""

    cause: str


def plain_number(text: str) -> str:
    """The one spelling of a number that has a point or an exponent.

    A whole one too large for a float to hold exactly gets an exponent, which shows that it may have been rounded.

    >>> [plain_number(text) for text in ("1.10", "1e2", "100.0", "-0.0", "25E-3", "10000000000000000.0")]
    ['1.1', '100', '100', '0', '0.025', '1e+16']
    """
    try:
        number = Decimal(text)
    except InvalidOperation:  # Its exponent has over 18 digits.
        return text
    if not number:
        return "0"
    is_large = number.copy_abs() >= _EXACT_BELOW and number == number.to_integral_value()
    spelt = f"{number:e}" if is_large or number.adjusted() < -_MOST_PLAIN_DECIMALS else f"{number:f}"
    digits, mark, exponent = spelt.partition("e")
    return (digits.rstrip("0").rstrip(".") if "." in digits else digits) + mark + exponent


def _object_of(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """A key that is repeated has its first value, as in polars."""
    record = dict(pairs)
    if len(record) < len(pairs):
        record.update(reversed(pairs))
    return record


DECODER = json.JSONDecoder(
    object_pairs_hook=_object_of,
    parse_float=plain_number,
    parse_int=lambda text: "0" if text == "-0" else text,
)
"""Gives numbers as text."""


def as_cell(value: object) -> str | None:
    if isinstance(value, str):
        return value
    return str(value).lower() if isinstance(value, bool) else None


def require_whole_characters(value: object) -> None:
    """Raise a ValueError at half a surrogate pair, which an escape can spell but UTF-8 cannot."""
    json.dumps(value, ensure_ascii=False).encode()
