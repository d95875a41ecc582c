"""Numbers and intervals as people read them."""

import json

from turnsketch.data.answer import Answer


def readable(value: object) -> str:
    match value:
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
    return (
        repr(answer.value)
        if isinstance(answer.value, float) and answer.low is None
        else readable(answer.value)
    )


def interval(answer: Answer) -> str:
    if answer.exact or answer.low is None:
        return "exact" if answer.exact else ""
    return f"{readable(answer.low)} to {readable(answer.high)}"
