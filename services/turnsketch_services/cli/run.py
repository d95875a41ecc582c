"""`turnsketch run`"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Protocol

import typer

from turnsketch.base.conditions import StreamType
from turnsketch.base.errors import DamagedRecordingError, InputError
from turnsketch.base.spans import Span
from turnsketch.data.answer import Answer
from turnsketch.data.batch import Batch
from turnsketch.engines.over_time import Point, with_points
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.sketch import Sketch
from turnsketch.jobs.snapshot import dumps
from turnsketch.sources.options import ReadOptions
from turnsketch.sources.report import Report
from turnsketch.sources.source import Source
from turnsketch_services.cli import options, plots
from turnsketch_services.cli.files import replacing, require_not_input
from turnsketch_services.cli.output import show_answer
from turnsketch_services.cli.progress import Meter, meter
from turnsketch_services.cli.reading import source_for, with_reading_flags
from turnsketch_services.cli.series import Series, Style

_OVER_TIME = "The answer over time"


@with_reading_flags
def run(
    algorithm: options.Algorithm,
    file: options.InputFile,
    reading: ReadOptions,
    param: options.Params = None,
    seed: options.Seed = 0,
    workers: Annotated[
        int, typer.Option(min=0, max=64, help="Go through this many worker processes on a private server.")
    ] = 0,
    shards: options.Shards = None,
    ask: options.Ask = None,
    argument: options.Arguments = None,
    clean: options.Clean = False,
    save: Annotated[Path | None, typer.Option(metavar="SNAPSHOT", help="Write the final state here.")] = None,
    every: Annotated[
        str | None,
        typer.Option(
            metavar="STEP", help="Answer after each 7d, 1h, or number of updates.", rich_help_panel=_OVER_TIME
        ),
    ] = None,
    as_csv: Annotated[
        bool, typer.Option("--csv", help="Write the answers as CSV.", rich_help_panel=_OVER_TIME)
    ] = False,
    as_lines: Annotated[
        bool, typer.Option("--jsonl", help="Write each answer as a line of JSON.", rich_help_panel=_OVER_TIME)
    ] = False,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw them, as .png, .svg or .pdf.", rich_help_panel=_OVER_TIME),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Run one algorithm on a file, and print its answer."""
    step = Span.parse(every, "--every") if every is not None else None
    if as_csv + as_lines + as_json > 1:
        raise InputError("choose one of --csv, --jsonl and --json")
    if plot and not step:
        raise InputError("--plot draws the answer over time, so it needs --every")
    for flag, output in ("--save", save), ("--plot", plot):
        if output:
            require_not_input(flag, output, file)
    recipe = options.recipe_from(algorithm, param, seed, shards, in_services=bool(workers))
    arguments = options.question_from(recipe, ask, argument)
    feed = _Feed(source_for(recipe, file, reading, clean=clean, timed=bool(step and step.timed)))
    style: Style = "csv" if as_csv else "jsonl" if as_lines else "json" if as_json else "table"
    series = Series(style, timed=bool(step and step.timed), keep=bool(plot))

    with ExitStack() as outputs:
        saved = outputs.enter_context(replacing(save)) if save else None
        title = f"{algorithm} on {Path(file).name}" + (f", window {reading.window}" if reading.window else "")
        axes = outputs.enter_context(plots.chart(plot, title)) if plot else None
        with (
            meter(
                f"preparing {algorithm}; the first run compiles its kernels", beside_results=bool(step)
            ) as shown,
            _counter(recipe, feed.source.type, workers, shown) as counter,
        ):

            def respond(*, final: bool) -> Answer:
                return counter.query(ask, final=final, **arguments) if ask else counter.answer(final=final)

            followed = replace(feed.source, batches=shown.follow(feed.source, "read"))
            answer = None
            for piece in with_points(followed, step) if step else followed:
                if isinstance(piece, Batch):
                    counter.update(piece)
                    answer = None if len(piece) else answer
                elif not piece.last:
                    series.add(piece, answer := answer or respond(final=False))
                else:
                    end = piece
            shown.show("working out the answer")
            answer = feed.with_warnings(respond(final=feed.damage is None))
            if saved:
                saved.write(counter.snapshot())
        if step or as_csv or as_lines:
            series.add(end if step else Point(last=True), answer)
        else:
            show_answer(answer, as_json)
        if axes:
            plots.draw_series(axes, series.rows, answer.confidence)
    if feed.damage:
        raise feed.damage


class _Feed:
    """A source that stops quietly where a recording is damaged, so that its whole prefix still gets an answer."""

    def __init__(self, source: Source) -> None:
        self.damage: DamagedRecordingError | None = None
        self._warnings = source.warnings
        self.source = replace(source, batches=self._up_to_damage(source), report=_notes_only(source))

    def with_warnings(self, answer: Answer) -> Answer:
        cut_short = ["the recording is not whole"] if self.damage else []
        return answer.model_copy(update={"warnings": [*answer.warnings, *self._warnings, *cut_short]})

    def _up_to_damage(self, source: Source) -> Iterator[Batch]:
        try:
            yield from source
        except DamagedRecordingError as error:
            self.damage = error


def _notes_only(source: Source) -> Report:
    report = source.report.continued()
    report.warn = lambda text: None  # type: ignore[method-assign]
    return report


class _Counter(Protocol):
    def update(self, batch: Batch) -> None: ...
    def answer(self, *, final: bool) -> Answer: ...
    def query(self, query: str, /, *, final: bool, **arguments: object) -> Answer: ...
    def snapshot(self) -> bytes: ...


class _InProcess(Sketch):
    def snapshot(self) -> bytes:
        return dumps(self)


@contextmanager
def _counter(recipe: Recipe, stream: StreamType, workers: int, shown: Meter) -> Iterator[_Counter]:
    if not workers:
        yield _InProcess(recipe, recipe.condition_on(stream))
        return
    from turnsketch_services.cli.private_suite import PrivateJob, private_suite

    with private_suite([recipe], workers, shown) as suite:
        yield PrivateJob(suite, recipe, stream)
