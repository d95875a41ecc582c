"""Progress on standard error: a bar on a terminal, and a line now and then anywhere else."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich.progress import (
    BarColumn,
    Progress,
    SpinnerColumn,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
)

from turnsketch.data.batch import Batch
from turnsketch_services.cli.output import notes, results, say

if TYPE_CHECKING:
    from turnsketch.sources import Source

_LINE_SECONDS = 5


class Meter:
    def __init__(self, bar: Progress, activity: str) -> None:
        self._bar = bar
        self._task = bar.add_task(activity, total=None)
        self._said: set[str] = set()
        self.line = activity

    def show(self, activity: str, share: float | None = None) -> None:
        self.line = activity if share is None else f"{activity} ({share:.0%})"
        self._bar.update(
            self._task, description=activity, total=None if share is None else 1, completed=share
        )

    def say_once(self, message: str | None, style: str = "dim") -> None:
        if message and message not in self._said:
            self._said.add(message)
            say(message, style)

    def follow(self, source: "Source", verb: str) -> Iterator[Batch]:
        """The source's batches, showing its notes and how far it has got."""
        updates = 0
        try:
            self._say_notes(source)
            for batch in source:
                self._say_notes(source)
                yield batch
                updates += len(batch)
                self.show(f"{verb} {updates:,} updates", source.progress())
        finally:
            self._say_notes(source)

    def _say_notes(self, source: "Source") -> None:
        for note in source.notes:
            self.say_once(note)
        for warning in source.warnings:
            self.say_once(f"warning: {warning}", "yellow")


@contextmanager
def meter(activity: str, *, beside_results: bool = False) -> Iterator[Meter]:
    """`beside_results` says that results are printed meanwhile, which on one terminal show progress enough."""
    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn()
    bar = Progress(
        *columns,
        TaskProgressColumn(),
        TimeElapsedColumn(),
        console=notes,
        transient=True,
        redirect_stdout=False,
    )
    shown = Meter(bar, activity)
    if beside_results and results.is_terminal:
        yield shown
        return
    if notes.is_terminal:
        with bar:
            yield shown
        return

    finished = threading.Event()

    def keep_saying() -> None:
        last = None
        while not finished.wait(_LINE_SECONDS):
            if shown.line != last:
                say(last := shown.line)

    thread = threading.Thread(target=keep_saying, daemon=True)
    thread.start()
    try:
        yield shown
    finally:
        finished.set()
        thread.join()
