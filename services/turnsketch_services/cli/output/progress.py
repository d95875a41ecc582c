"""Progress on standard error: a bar on a terminal, and a line now and then anywhere else."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from rich.progress import (
    BarColumn,
    Progress,
    SpinnerColumn,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
)

from turnsketch.data.batch import Batch
from turnsketch.sources import Source
from turnsketch_services.cli.output.console import notes, results, say
from turnsketch_services.runtime.printable import printable

_LINE_SECONDS = 5


class Meter:
    def __init__(self, bar: Progress, activity: str) -> None:
        self._bar = bar
        self._task = bar.add_task(printable(activity), total=None)
        self._said: set[str] = set()
        self.line = activity

    def show(self, activity: str, share: float | None = None) -> None:
        self.line = activity if share is None else f"{activity} ({share:.0%})"
        self._bar.update(
            self._task, description=printable(activity), total=None if share is None else 1, completed=share
        )

    def say_once(self, message: str | None, style: str = "dim") -> None:
        if message and message not in self._said:
            self._said.add(message)
            say(message, style)

    def follow(self, source: Source, verb: str, *, warnings: bool = True, afterwards: str = "") -> Source:
        """The same source, which shows its notes and how far it has got while it is read.

        `afterwards` is the activity to show once it has ended.
        """

        def say_news() -> None:
            for note in source.notes:
                self.say_once(note)
            for warning in source.warnings if warnings else []:
                self.say_once(f"warning: {warning}", "yellow")

        def batches() -> Iterator[Batch]:
            updates = 0
            try:
                say_news()
                for batch in source:
                    say_news()
                    yield batch
                    updates += len(batch)
                    self.show(f"{verb} {updates:,} updates", source.progress())
            finally:
                say_news()
            if afterwards:
                self.show(afterwards)

        return source.then(batches())


@contextmanager
def meter(activity: str, *, beside_results: bool = False) -> Iterator[Meter]:
    """Show progress for the duration.

    `beside_results` says that results are printed meanwhile. On a terminal they show progress enough.
    """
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
