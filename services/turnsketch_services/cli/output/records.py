"""Prints records as a table, with each estimate and its interval as one figure."""

from collections.abc import Mapping, Sequence
from typing import Any

from turnsketch_services.cli.output.console import show, show_table
from turnsketch_services.cli.output.values import figure, readable, with_bounds

SHOWN_RECORDS = 25


def show_records(records: Sequence[Mapping[str, Any]], decimals: int = 0, most: int = SHOWN_RECORDS) -> None:
    """Show the first `most`. The first field names a record, unless it is an edge, which `u` and `v` name.

    A number in a name is an id, and gets no separators. Intervals are those that `with_bounds` finds.
    """
    shown = [with_bounds(record) for record in records[:most]]
    fields = list(dict.fromkeys(field for record in shown for field in record)) or [""]
    naming = fields[:1]
    if {"u", "v"} <= set(fields):
        naming = list(dict.fromkeys([*naming, "u", "v"]))
        if naming[0] == "item" and all(record.get("u") is not None for record in records[:most]):
            fields.remove(naming.pop(0))
    others = [field for field in fields if field not in naming]

    def name(record: Mapping[str, Any], field: str) -> str:
        return "?" if record.get(field) is None else str(record[field])

    rows = [
        [
            *(name(record, field) for field in naming),
            *(figure(*figures[field], decimals=decimals) if field in figures else "" for field in others),
        ]
        for record, figures in zip(records, shown, strict=False)
    ]
    numbers = [
        field for field in others if not any(isinstance(record.get(field), str) for record in records[:most])
    ]
    show_table([*naming, *others], rows, numbers=numbers)
    if len(records) > most:
        show(f"... and {readable(len(records) - most)} more, which --json gives")
