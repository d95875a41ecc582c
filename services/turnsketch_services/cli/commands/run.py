"""`turnsketch run`"""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from turnsketch.base.errors import InputError
from turnsketch.base.spans import Span
from turnsketch.engines.hosts import Host
from turnsketch.engines.inputs import open_input, with_window
from turnsketch.engines.options import RunOptions
from turnsketch.engines.running import RunResult, run_job
from turnsketch.engines.starting_again import in_time_order
from turnsketch.jobs.recipe import Recipe
from turnsketch.sources import Source
from turnsketch.sources.files.gathering import gather
from turnsketch.sources.files.parts import name_of_several
from turnsketch_services.cli import options
from turnsketch_services.cli.flag_groups import Flags, with_flag_groups
from turnsketch_services.cli.job_flags import JobFlags, QueryFlags
from turnsketch_services.cli.output import plots
from turnsketch_services.cli.output.answers import show_answer
from turnsketch_services.cli.output.console import results, say
from turnsketch_services.cli.output.files import deliver, require_not_input, require_writable, write_whole
from turnsketch_services.cli.output.progress import Meter, meter
from turnsketch_services.cli.output.series import Series, Style
from turnsketch_services.cli.reading_flags import ReadingFlags

_OVER_TIME = "The answer over time"


@dataclass(frozen=True)
class SeriesChoices:
    every: str | None = None
    as_csv: bool = False
    as_lines: bool = False
    plot: Path | None = None

    def step(self) -> Span | None:
        if self.plot and self.every is None:
            raise InputError("--plot draws the answer over time, so it needs --every")
        return None if self.every is None else Span.parse(self.every, "--every")

    def style(self, as_json: bool) -> Style:
        if self.as_csv + self.as_lines + as_json > 1:
            raise InputError("choose one of --csv, --jsonl and --json")
        if self.as_csv or self.as_lines:
            return "csv" if self.as_csv else "jsonl"
        return "json" if as_json else "table"


SeriesFlags = Annotated[
    SeriesChoices,
    Flags(
        every=typer.Option(
            metavar="STEP", help="Answer after each 7d, 1h, or number of updates.", rich_help_panel=_OVER_TIME
        ),
        as_csv=typer.Option("--csv", help="Write the answers as CSV.", rich_help_panel=_OVER_TIME),
        as_lines=typer.Option(
            "--jsonl", help="Write each answer as a line of JSON.", rich_help_panel=_OVER_TIME
        ),
        plot=typer.Option(
            metavar="FILE", help="Draw them, as .png, .svg or .pdf.", rich_help_panel=_OVER_TIME
        ),
    ),
]
Workers = Annotated[
    int, typer.Option(min=0, max=64, help="Go through this many worker processes on a private server.")
]
Save = Annotated[Path | None, typer.Option(metavar="SNAPSHOT", help="Write the final state here.")]


@with_flag_groups
def run(
    algorithm: options.Algorithm,
    paths: options.InputFiles,
    job: JobFlags,
    query: QueryFlags,
    over_time: SeriesFlags,
    reading: ReadingFlags,
    workers: Workers = 0,
    save: Save = None,
    as_json: options.Json = False,
) -> None:
    """Run one algorithm on the updates in some files, and print its answer."""
    step, style, plot = over_time.step(), over_time.style(as_json), over_time.plot
    # With a window a job has one shard by default, as it has outside the services.
    recipe = job.recipe(
        algorithm, in_services=bool(workers) and reading.window is None, grouped=reading.has_groups
    )
    recipe = with_window(recipe, reading.window, paths[0], to_be_saved=bool(save))
    wanted = RunOptions(reading=reading, every=step, question=query.question(recipe), snapshot=bool(save))
    # Rows that workers have taken cannot be taken back, nor can answers that someone is watching come in.
    can_start_again = not workers and not (step and style != "json" and results.is_terminal)
    plots.require_known_format(plot)
    require_writable(save, plot)
    listing = gather(paths, reading.files)
    require_not_input("--save", save, listing)
    require_not_input("--plot", plot, listing)
    source = open_input(recipe, listing, wanted, can_start_again=can_start_again)
    series = Series(style, timed=bool(step and step.timed), keep=bool(plot))

    preparing = f"preparing {algorithm}; the first run compiles its kernels"
    with (
        meter(preparing, beside_results=bool(step)) as shown,
        _host(recipe, source, workers, shown) as host,
        series.held_back() if source.fallback else nullcontext(),
    ):

        def run_over(rows: Source) -> RunResult:
            series.start_again()
            # The answer will carry the source's warnings, so the meter need not say them.
            followed = shown.follow(rows, "read", warnings=False, afterwards="working out the answer")
            return run_job(recipe, followed, wanted, host=host, on_answer=series.add)

        result = in_time_order(source, run_over)

    def show_result() -> None:
        if step or style in ("csv", "jsonl"):
            series.add(result.end, result.answer)
        else:
            show_answer(result.answer, as_json)

    def draw() -> None:
        if plot:
            name = name_of_several([Path(file).name for file in paths])
            title = f"{algorithm} on {name}" + (f", window {reading.window}" if reading.window else "")
            with plots.chart(plot, title) as axes:
                plots.draw_series(axes, series.rows, result.answer.confidence)

    deliver(show_result, lambda: write_whole(save, lambda: result.snapshot or b""), draw)
    if result.snapshot_lacks_names:
        say(
            f"not all names fitted in {save}, so `merge` may show some as <hash …>. "
            "A larger --memory keeps more"
        )
    if result.damage:
        raise result.damage


@contextmanager
def _host(recipe: Recipe, source: Source, workers: int, shown: Meter) -> Iterator[Host | None]:
    if not workers:
        yield None
        return
    from turnsketch_services.local.private_suite import PrivateJob, private_suite

    with private_suite([recipe], workers, shown.show) as suite:
        yield PrivateJob(suite, recipe, source)
