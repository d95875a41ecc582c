"""`turnsketch job`"""

from typing import Annotated

import typer

from turnsketch.base.errors import InputError
from turnsketch_services.cli import options
from turnsketch_services.cli.connecting import connect
from turnsketch_services.cli.flag_groups import with_flag_groups
from turnsketch_services.cli.job_flags import JobFlags
from turnsketch_services.cli.output.console import say, show, show_json
from turnsketch_services.cli.output.suite import show_jobs

app = typer.Typer(help="Add, list and remove jobs.", no_args_is_help=True)


@app.command()
@with_flag_groups
def add(
    name: options.JobName,
    algorithm: options.Algorithm,
    stream: Annotated[str, typer.Option(help="The stream to read from its start. It need not exist yet.")],
    choices: JobFlags,
    window: Annotated[
        str | None,
        typer.Option(
            metavar="WIDTH",
            help="Answer for the last 30d, 12h, or number of rows. By default the stream's, which `none` declines.",
        ),
    ] = None,
    grouped: Annotated[
        bool,
        typer.Option("--grouped", help="Answer for each group too. `produce --by` gives rows their groups."),
    ] = False,
    redis_url: options.RedisUrl = None,
    as_json: options.Json = False,
) -> None:
    """Add a job: an algorithm that follows a stream."""
    from turnsketch.engines.inputs import notes_on
    from turnsketch_services.bus.jobs import NO_WINDOW
    from turnsketch_services.runtime.sketches import as_run_on

    declines = window == NO_WINDOW
    recipe = choices.recipe(algorithm, in_services=True, window=None if declines else window, grouped=grouped)
    bus, _ = connect(redis_url)
    job = bus.jobs.add(name, stream, recipe, declines_window=declines)
    state = bus.jobs.state(job)
    if error := state.error:
        raise InputError(f"{error}. Use `turnsketch job retry {name}`, or remove it first")
    if info := bus.streams.info(stream):
        for note in notes_on(as_run_on(info, recipe, state.window), info.type):
            say(note)
    if as_json:
        show_json(
            {
                "name": name,
                "algorithm": algorithm,
                "stream": stream,
                "seed": recipe.seed,
                "shards": job.shards,
                "memory": recipe.memory,
                "window": state.window and str(state.window),
                "grouped": grouped,
            }
        )
    else:
        show(
            f"added the job {name}: {algorithm} on {stream}"
            + (f", window {state.window}" if state.window else "")
            + (", by group" if grouped else "")
        )


@app.command("list")
def list_jobs(redis_url: options.RedisUrl = None, as_json: options.Json = False) -> None:
    """List the jobs with their latest answers."""
    from turnsketch_services.runtime.overview import described_jobs

    jobs = described_jobs(connect(redis_url)[0])
    if as_json:
        show_json(jobs)
    else:
        show_jobs(jobs)


@app.command()
def retry(name: options.JobName, redis_url: options.RedisUrl = None) -> None:
    """Let a failed job go on from its last snapshots, once the cause is mended."""
    bus, _ = connect(redis_url)
    bus.jobs.start(bus.jobs.get(name))
    say(f"the job {name} goes on")


@app.command()
def remove(name: options.JobName, redis_url: options.RedisUrl = None, as_json: options.Json = False) -> None:
    """Remove a job with its snapshots and its answer. Its stream stays."""
    connect(redis_url)[0].jobs.remove(name)
    if as_json:
        show_json({"removed": name})
    else:
        show(f"removed the job {name}")
