"""The answers of `run --every`, written as they come."""

import csv
import json
import sys
from typing import Any, Literal

from turnsketch.data.answer import Answer
from turnsketch.engines.over_time import Point
from turnsketch_services.cli.output.console import printable, say, show_json
from turnsketch_services.cli.output.values import interval, readable, value_of

Style = Literal["table", "csv", "jsonl", "json"]

_FIELDS = "updates", "value", "low", "high", "exact"


class Series:
    """Rows are kept only for a plot or a JSON document, so that otherwise a pipe can be followed for ever."""

    def __init__(self, style: Style, *, timed: bool, keep: bool) -> None:
        self._style, self._timed, self._keep = style, timed, keep or style == "json"
        self.rows: list[dict[str, Any]] = []
        self._last: dict[str, Any] | None = None

    def add(self, point: Point, answer: Answer) -> None:
        when = {"time": point.time} if self._timed else {}
        row = when | answer.model_dump(include=set(_FIELDS))
        if row != self._last:  # The stream may end just at a point.
            if self._keep:
                self.rows.append(row)
            self._write(row, when, answer)
            self._last = row
        if point.last and self._style == "json":
            show_json({**answer.model_dump(), "series": self.rows})
        elif point.last:
            for warning in answer.warnings:
                say(f"warning: {warning}", style="yellow")
        sys.stdout.flush()

    def _write(self, row: dict[str, Any], when: dict[str, Any], answer: Answer) -> None:
        if self._style == "jsonl":
            print(json.dumps(when | answer.model_dump()))
        elif self._style == "csv":
            writer = csv.writer(sys.stdout, lineterminator="\n")
            if self._last is None:
                writer.writerow([*when, *_FIELDS])
            writer.writerow([*when.values(), *(_cell(row[field]) for field in _FIELDS)])
        elif self._style == "table":
            if self._last is None:
                self._line("time", "updates", "value", "interval")
            self._line(
                str("" if when.get("time") is None else when["time"]),
                readable(answer.updates),
                value_of(answer),
                interval(answer),
            )

    def _line(self, time: str, updates: str, value: str, accuracy: str) -> None:
        start = f"{time:<24} " if self._timed else ""
        print(printable(f"{start}{updates:>13}  {value:>13}  {accuracy}").rstrip())


def _cell(value: object) -> object:
    """A value as a CSV cell. Text that a spreadsheet would take for a formula gets a quote in front."""
    if isinstance(value, str):
        return f"'{value}" if value.startswith(("=", "+", "-", "@", "\t", "\r")) else value
    return "" if value is None else json.dumps(value)
