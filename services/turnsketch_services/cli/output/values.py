"""Numbers and intervals as people read them."""

import json
from decimal import Decimal

from turnsketch.data.answer import Answer


def readable(value: object, decimals: int = 0) -> str:
    """With `decimals`, amounts are shown to the last of them."""
    match value:
        case float() if decimals and (abs(value) >= 1 or round(value, decimals) == value):
            return f"{Decimal(repr(value)):,.{decimals}f}"
        case str():
            return value
        case bool() | None | list() | dict():
            return json.dumps(value, ensure_ascii=False)
        case float() if abs(value) < 100:
            return f"{value:.4g}"
        case int():
            return f"{value:,}"
    return f"{value:,.0f}"


def value_of(answer: Answer) -> str:
    """An answer's value. It is rounded only if it is an estimate."""
    value, decimals = answer.value, answer.decimals
    if isinstance(value, float) and answer.low is None and not (decimals and round(value, decimals) == value):
        return repr(value)
    return readable(value, decimals)


def interval(answer: Answer) -> str:
    if answer.exact or answer.low is None:
        return "exact" if answer.exact else ""
    return f"{readable(answer.low, answer.decimals)} to {readable(answer.high, answer.decimals)}"
