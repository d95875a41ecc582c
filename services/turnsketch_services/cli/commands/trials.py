"""`turnsketch trials`"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from turnsketch.base.conditions import StreamType
from turnsketch.base.errors import InputError
from turnsketch.data.batch import Batch
from turnsketch.engines.inputs import open_input, with_window
from turnsketch.engines.options import RunOptions
from turnsketch.engines.starting_again import in_time_order
from turnsketch.engines.trials import Trial, judge, run_trials, true_value
from turnsketch.jobs.recipe import Recipe
from turnsketch.sources.files.gathering import gather
from turnsketch.sources.files.parts import name_of_several
from turnsketch_services.cli import options
from turnsketch_services.cli.connecting import connect
from turnsketch_services.cli.flag_groups import with_flag_groups
from turnsketch_services.cli.job_flags import TrialFlags
from turnsketch_services.cli.output import plots
from turnsketch_services.cli.output.files import deliver, require_not_input, require_writable
from turnsketch_services.cli.output.progress import Meter, meter
from turnsketch_services.cli.output.verdicts import show_verdict
from turnsketch_services.cli.reading_flags import ReadingFlags
from turnsketch_services.cli.task_results import warn_if_unattended


@with_flag_groups
def trials(
    algorithm: options.Algorithm,
    paths: options.InputFiles,
    job: TrialFlags,
    reading: ReadingFlags,
    seeds: Annotated[int, typer.Option(min=1, max=1_000_000, help="How many seeds to try.")] = 100,
    truth: Annotated[float | None, typer.Option(help="The right value. Default: worked out exactly.")] = None,
    cores: Annotated[
        int | None, typer.Option(min=1, max=1024, help="How many to use here. Default: all.")
    ] = None,
    queue: Annotated[
        bool, typer.Option("--queue", help="Share the seeds out among the task workers.")
    ] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw them, as .png, .svg or .pdf.")
    ] = None,
    redis_url: options.RedisUrl = None,
    as_json: options.Json = False,
) -> None:
    """Run an algorithm with many seeds, and report its bias, error, coverage and memory."""
    recipe = with_window(job.recipe(algorithm, in_services=False), reading.window, paths[0])
    if reading.has_groups:
        raise InputError("trials judge the value for all rows, and take no groups")
    tried = range(job.seed, job.seed + seeds)
    if tried.stop > 2**64 or not math.isfinite(truth or 0):
        raise InputError("the seeds must stay below 2⁶⁴, and --truth must be a finite number")
    plots.require_known_format(plot)
    require_writable(plot)
    listing = gather(paths, reading.files)
    require_not_input("--plot", plot, listing)
    source = open_input(
        recipe, listing, RunOptions(reading=replace(reading, names=False)), can_start_again=True
    )
    stream = StreamType(source.type.kind, recipe.condition_on(source.type))

    with meter("reading the stream into memory") as shown:
        follow = partial(shown.follow, verb="read", afterwards="working out the truth")
        batches = in_time_order(source, lambda rows: list(follow(rows)))
        truth = true_value(recipe, stream, batches) if truth is None else truth
        if queue:
            coming = _from_task_workers(recipe, stream, batches, tried, redis_url, shown)
        else:
            coming = run_trials(recipe, stream.condition, batches, tried, cores)
        done: list[Trial] = []
        for trial in coming:
            done.append(trial)
            shown.show(f"tried {len(done):,} of {seeds:,} seeds", len(done) / seeds)
    verdict = judge(done, truth)

    def draw() -> None:
        if plot:
            name = name_of_several([Path(file).name for file in paths])
            with plots.chart(plot, f"{algorithm} on {name}") as axes:
                plots.draw_trials(axes, verdict)

    deliver(lambda: show_verdict(verdict, as_json), draw)


def _from_task_workers(
    recipe: Recipe,
    stream: StreamType,
    batches: Sequence[Batch],
    seeds: range,
    redis_url: str | None,
    shown: Meter,
) -> Iterator[Trial]:
    from turnsketch_services.producer.tasks import queued_trials

    bus, settings = connect(redis_url)
    return queued_trials(
        bus, settings, recipe, stream, batches, seeds, lambda task: warn_if_unattended(bus, shown)
    )
