"""Numbers and intervals as people read them."""

import json
from collections.abc import Mapping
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


def with_bounds(fields: Mapping[str, object]) -> dict[str, tuple[object, ...]]:
    """Each field's value, followed by its bounds if it has them.

    Those of `X` are `X_low` and `X_high`. Plain `low` and `high` belong to `value` or `count`.
    """
    figures: dict[str, tuple[object, ...]] = {name: (value,) for name, value in fields.items()}
    for name, value in fields.items():
        low, high = f"{name}_low", f"{name}_high"
        if name in ("value", "count") and low not in fields:
            low, high = "low", "high"
        if {name, low, high} <= figures.keys() and all(map(_is_figure, (value, fields[low], fields[high]))):
            figures[name] = value, *figures.pop(low), *figures.pop(high)
    return figures


def figure(value: object, low: object = None, high: object = None, *, decimals: int = 0) -> str:
    """A value with its interval, unless that is the value itself."""
    if low is None or high is None or low == value == high:
        return readable(value, decimals)
    return f"{readable(value, decimals)} ({readable(low, decimals)} to {readable(high, decimals)})"


def _is_figure(value: object) -> bool:
    return value is None or type(value) in (int, float)
