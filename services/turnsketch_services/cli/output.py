"""Results go to standard output, notes to standard error. Users' text is never read as markup or escapes."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pydantic import ByteSize
from rich.console import Console
from rich.table import Table

from turnsketch.data.answer import Answer

results = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
notes = Console(markup=False, emoji=False, highlight=False, soft_wrap=True, stderr=True)

_SHOWN_RECORDS = 25
_UNLIMITED_WIDTH = 10_000


def printable(text: str) -> str:
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", lambda found: ascii(found[0])[1:-1], text)


def say(message: str, style: str = "dim") -> None:
    notes.print(printable(message), style=style)


def show(line: str = "", style: str | None = None) -> None:
    results.print(printable(line), style=style)


def show_json(document: object) -> None:
    print(json.dumps(document, indent=2))


def show_table(headers: Sequence[str], rows: Iterable[Sequence[object]], numbers: Sequence[str] = ()) -> None:
    """`numbers` names the columns that are aligned right. Cells are never cut short."""
    table = Table(box=None, pad_edge=False, header_style="bold")
    for header in headers:
        table.add_column(header, justify="right" if header in numbers else "left")
    for row in rows:
        table.add_row(*(printable(readable(cell)) for cell in row))
    wide = Console(markup=False, emoji=False, highlight=False, width=_UNLIMITED_WIDTH)
    with wide.capture() as captured:
        wide.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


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


def size(count: int) -> str:
    return ByteSize(count).human_readable(separator=" ")


def value_of(answer: Answer) -> str:
    """Only an estimate is rounded."""
    return (
        repr(answer.value)
        if isinstance(answer.value, float) and answer.low is None
        else readable(answer.value)
    )


def interval(answer: Answer) -> str:
    if answer.exact or answer.low is None:
        return "exact" if answer.exact else ""
    return f"{readable(answer.low)} to {readable(answer.high)}"


def show_facts(facts: Mapping[str, str], indent: str = "") -> None:
    width = max(map(len, facts))
    for name, value in facts.items():
        show(f"{indent}{name:<{width}}  {value}")


def _is_table(value: object) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(row, dict) for row in value)


def _show_records(records: Any) -> None:
    """The first column names each record, so a number in it is an id and gets no separators."""
    first, *others = records[0] or [""]
    rows = [[str(record.get(first)), *map(record.get, others)] for record in records[:_SHOWN_RECORDS]]
    show_table([first, *others], rows, numbers=others)
    if len(records) > _SHOWN_RECORDS:
        show(f"... and {len(records) - _SHOWN_RECORDS:,} more, which --json gives")


def _brief(value: object) -> str:
    if isinstance(value, list) and len(value) > _SHOWN_RECORDS:
        return (
            f"{readable(value[:_SHOWN_RECORDS])} and {len(value) - _SHOWN_RECORDS:,} more, which --json gives"
        )
    return readable(value)


def show_answer(answer: Answer, as_json: bool) -> None:
    if as_json:
        show_json(answer.model_dump())
        return
    accuracy = interval(answer)
    if accuracy and not answer.exact and answer.confidence:
        accuracy = f"{100 * answer.confidence:g}% interval: {accuracy}"
    show(value_of(answer) + (f"  ({accuracy})" if accuracy else ""), style="bold")
    tables = {name: value for name, value in answer.details.items() if _is_table(value)}
    facts = {
        "updates": readable(answer.updates) + ("" if answer.final else " so far"),
        "memory": size(answer.state_bytes),
        **{
            name.replace("_", " "): _brief(value)
            for name, value in answer.details.items()
            if name not in tables
        },
    }
    show_facts(facts, indent="  ")
    for name, rows in tables.items():
        show(f"\n{name.replace('_', ' ')}", style="bold")
        _show_records(rows)
    for warning in answer.warnings:
        say(f"warning: {warning}", style="yellow")
