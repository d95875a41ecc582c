"""The groups of an answer, as rows for people."""

from typing import Any

from turnsketch.data.answer import Answer
from turnsketch.data.frames import groups_in
from turnsketch.data.groups import POOL_NAME, shown_name
from turnsketch_services.cli.output.records import SHOWN_RECORDS
from turnsketch_services.cli.output.values import readable

ALL_ROWS = "(all)"

_LEADERS = 3
_LONGEST_NAME = 24


def as_records(answer: Answer) -> list[dict[str, Any]]:
    """Each group's figure and, where it has a list of leaders, the first few of those."""
    records = []
    for group in groups_in(answer.details) or ():
        record = {
            "group": shown_name(group),
            **{field: group[field] for field in ("value", "low", "high", "updates")},
        }
        for name, leaders in group.get("details", {}).items():
            if name.startswith("top") and isinstance(leaders, list):
                record[name.replace("_", " ")] = ", ".join(
                    _leader(each, answer.decimals) for each in leaders[:_LEADERS]
                )
        records.append(record)
    if len(records) > SHOWN_RECORDS and records[-1]["group"] == POOL_NAME:  # It is often among the largest.
        records.insert(SHOWN_RECORDS - 1, records.pop())
    return records


def _leader(record: object, decimals: int) -> str:
    if not (isinstance(record, dict) and len(record) > 1):
        return readable(record)
    name, figure, *_ = record.values()
    name = str(name) if record.get("u") is None else f"{record['u']}–{record['v']}"
    short = name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
    return f"{short} {readable(figure, decimals)}"
