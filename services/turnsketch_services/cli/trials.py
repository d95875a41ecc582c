"""`turnsketch trials`"""

import base64
import math
import secrets
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from turnsketch.base.conditions import Condition, StreamType
from turnsketch.base.errors import InputError
from turnsketch.base.packing import pack
from turnsketch.data import wire
from turnsketch.data.batch import Batch
from turnsketch.engines.trials import Trial, Verdict, judge, run_trials
from turnsketch.jobs.recipe import Recipe
from turnsketch.sources.options import ReadOptions
from turnsketch.sources.source import Source
from turnsketch_services.cli import options, plots
from turnsketch_services.cli.files import require_not_input
from turnsketch_services.cli.output import readable, say, show_facts, show_json, size
from turnsketch_services.cli.progress import meter
from turnsketch_services.cli.reading import source_for, with_reading_flags
from turnsketch_services.cli.tasks import finished

_TASKS_PER_WORKER = 4


@with_reading_flags
def trials(
    algorithm: options.Algorithm,
    file: options.InputFile,
    reading: ReadOptions,
    param: options.Params = None,
    seeds: Annotated[int, typer.Option(min=1, max=1_000_000, help="How many seeds to try.")] = 100,
    seed: Annotated[int, typer.Option(help="The first of them.")] = 0,
    shards: options.Shards = None,
    truth: Annotated[float | None, typer.Option(help="The right value. Default: worked out exactly.")] = None,
    clean: options.Clean = False,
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
    recipe = options.recipe_from(algorithm, param, seed, shards, in_services=False)
    if seed + seeds > 2**64 or not math.isfinite(truth or 0):
        raise InputError("the seeds must stay below 2⁶⁴, and --truth must be a finite number")
    if plot:
        require_not_input("--plot", plot, file)
    source = source_for(recipe, file, replace(reading, names=False), clean=clean)
    condition, tried = recipe.condition_on(source.type), range(seed, seed + seeds)

    with ExitStack() as stack:
        axes = stack.enter_context(plots.chart(plot, f"{algorithm} on {Path(file).name}")) if plot else None
        with meter("reading the stream into memory") as shown:
            batches = list(shown.follow(source, "read"))
            shown.show("working out the truth")
            truth = _truth(recipe, source.type, condition, batches) if truth is None else truth
            stream = StreamType(source.type.kind, condition)
            found: list[Trial] = []
            for trial in (
                _queued(recipe, stream, batches, tried, redis_url)
                if queue
                else run_trials(recipe, condition, batches, tried, cores)
            ):
                found.append(trial)
                shown.show(f"tried {len(found):,} of {seeds:,} seeds", len(found) / seeds)
        verdict = judge(found, truth)
        if axes:
            plots.draw_trials(axes, verdict)
    show_json(verdict.model_dump()) if as_json else _show(verdict)


def _truth(recipe: Recipe, stream: StreamType, condition: Condition, batches: Sequence[Batch]) -> float:
    whole = Batch.join([Batch.empty(stream.kind), *batches])
    truth = recipe.plugin.truth(whole.as_vector() if recipe.plugin.kind == "vector" else whole, condition)
    if truth is None:
        raise InputError(f"{recipe.algorithm} cannot work out the right value itself: pass it with --truth")
    return truth


def _queued(
    recipe: Recipe, stream: StreamType, batches: Sequence[Batch], seeds: range, redis_url: str | None
) -> Iterator[Trial]:
    """The updates go through a stream of their own, since the task workers may share no disk with this command."""
    from turnsketch_services.producer import Producer

    bus, settings = options.connect(redis_url)
    tasks, name = bus.tasks, f"trials-{secrets.token_hex(4)}"
    if (needed := sum(len(wire.encode(batch)) for batch in batches)) > settings.backlog:
        raise InputError(
            f"the stream takes {size(needed)}, more than TURNSKETCH_BACKLOG lets the server hold"
        )
    workers = sum(member.role == "tasks" for member in bus.members.alive())
    step = math.ceil(len(seeds) / (_TASKS_PER_WORKER * max(workers, 1)))
    try:
        producer = Producer(bus, name, settings)
        producer.publish(producer.open(Source(stream, batches), clean=False, trusted=True))
        producer.finish()
        fields = base64.b64encode(pack(recipe.fields())).decode()
        ids = [
            tasks.add(
                "trials",
                f"trials of {recipe.algorithm}",
                recipe=fields,
                stream=name,
                seeds=list(seeds[start : start + step]),
            )
            for start in range(0, len(seeds), step)
        ]
        for task in ids:
            yield from map(Trial.model_validate, finished(bus, task, quiet=True)[1]["trials"])
    finally:
        bus.streams.remove(name)


def _show(verdict: Verdict) -> None:
    def share(value: float, sign: str = "") -> str:
        return f"{value:{sign}.2%}" if verdict.truth else f"{value:{sign}.4g}"

    facts = {"seeds": readable(verdict.seeds), "truth": f"{verdict.truth:,.12g}"}
    if verdict.bias is not None and verdict.error is not None:
        margin = "" if verdict.bias_standard_error is None else f" ± {share(verdict.bias_standard_error)}"
        facts |= {
            "bias": share(verdict.bias, "+") + margin,
            "error": f"{share(verdict.error)} (root mean square)",
        }
    if verdict.coverage is not None:
        facts["coverage"] = f"{verdict.coverage:.1%}" + (
            f", stated as {100 * verdict.confidence:g}%" if verdict.confidence else ""
        )
    if verdict.unanswered:
        facts["unanswered"] = readable(verdict.unanswered)
    facts["memory"] = size(verdict.state_bytes)
    if verdict.peak_stored_edges is not None:
        facts["peak stored edges"] = readable(verdict.peak_stored_edges)
    show_facts(facts)
    if warned := [trial for trial in verdict.trials if trial.warnings]:
        say(f"{len(warned):,} of the answers had a warning, such as: {warned[0].warnings[0]}", style="yellow")
