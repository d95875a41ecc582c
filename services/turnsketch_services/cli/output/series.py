"""The answers of `run --every`, written as they come."""

import csv
import json
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import SpooledTemporaryFile
from typing import IO, Any, Literal

from turnsketch.base.errors import InputError
from turnsketch.base.sizes import MIB
from turnsketch.data.answer import Answer
from turnsketch.data.frames import groups_in, without_details
from turnsketch.data.groups import shown_name
from turnsketch.engines.over_time import Point
from turnsketch_services.cli.output.console import results, say, show_json
from turnsketch_services.cli.output.groups import ALL_ROWS
from turnsketch_services.cli.output.records import SHOWN_RECORDS
from turnsketch_services.cli.output.values import interval, readable, value_of
from turnsketch_services.runtime.printable import printable
from turnsketch_services.runtime.spreadsheets import csv_cell

Style = Literal["table", "csv", "jsonl", "json"]

_FIELDS = "updates", "value", "low", "high", "exact"


class Series:
    """Rows are kept only for a plot or a JSON document, so that otherwise a pipe can be followed for ever."""

    def __init__(self, style: Style, *, timed: bool, keep: bool) -> None:
        self._style, self._timed, self._keep = style, timed, keep or style == "json"
        self.rows: list[dict[str, Any]] = []
        self._last: dict[str, Any] | None = None
        self._held: IO[str] | None = None

    @contextmanager
    def held_back(self) -> Iterator[None]:
        """Write the answers only on leaving, so that until then `start_again` can take them back."""
        with SpooledTemporaryFile(MIB, "w+", encoding="utf-8", newline="", prefix="turnsketch-") as held:
            self._held = held
            try:
                yield
            except InputError:  # The answers before a bad row stand. Those before an interruption may not.
                self._release(held)
                raise
            self._release(held)

    def start_again(self) -> None:
        self.rows, self._last = [], None
        if self._held:
            self._held.seek(0)
            self._held.truncate()

    def add(self, point: Point, answer: Answer) -> None:
        when = {"time": point.time} if self._timed else {}
        row = when | answer.model_dump(include=set(_FIELDS))
        if (groups := groups_in(answer.details)) is not None:
            row["groups"] = [without_details(group) for group in groups]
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

    def _release(self, held: IO[str]) -> None:
        self._held = None
        held.seek(0)
        shutil.copyfileobj(held, sys.stdout)
        sys.stdout.flush()

    def _write(self, row: dict[str, Any], when: dict[str, Any], answer: Answer) -> None:
        if self._style == "jsonl":
            print(json.dumps(when | answer.model_dump()), file=self._held)
            return
        parts: list[tuple[dict[str, str], dict[str, Any]]] = [({}, row)]
        if "groups" in row:
            parts = [
                ({"group": ALL_ROWS}, row),
                *(({"group": shown_name(group)}, group) for group in row["groups"]),
            ]
        if "groups" in row and not self._timed:  # A group's own updates cannot say where the stream stood.
            when = {"position": answer.updates}
        if self._style == "csv":
            writer = csv.writer(self._held or sys.stdout, lineterminator="\n")
            if self._last is None:
                writer.writerow([*when, *parts[0][0], *_FIELDS])
            for named, part in parts:
                writer.writerow(
                    [*when.values(), *map(_cell, [*named.values(), *(part[field] for field in _FIELDS)])]
                )
        elif self._style == "table":
            if self._last is None:
                self._line("time", list(parts[0][0]), "updates", "value", "interval")
            for named, part in parts[: SHOWN_RECORDS + 1]:
                own = answer.model_copy(update={field: part[field] for field in _FIELDS})
                time = "" if when.get("time") is None else str(when["time"])
                self._line(time, list(named.values()), readable(own.updates), value_of(own), interval(own))

    def _line(self, time: str, group: list[str], updates: str, value: str, accuracy: str) -> None:
        start = (f"{time:<24} " if self._timed else "") + "".join(f"{name:<16} " for name in group)
        print(printable(f"{start}{updates:>13}  {value:>13}  {accuracy}").rstrip(), file=self._held)


def _cell(value: object) -> str:
    cell = csv_cell(value)
    return printable(cell) if results.is_terminal else cell
