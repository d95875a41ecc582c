"""`turnsketch task`"""

from pathlib import Path
from typing import Annotated

import typer

from turnsketch_services.cli import options
from turnsketch_services.cli.connecting import connect, find_bus
from turnsketch_services.cli.task_results import collect
from turnsketch_services.runtime.signals import begin_service

app = typer.Typer(help="Run background tasks, and collect their results.", no_args_is_help=True)


@app.command()
def worker(
    redis_url: options.RedisUrl = None, quiet: options.Quiet = False, child: options.Child = False
) -> None:
    """Run a worker for queued tasks."""
    stop = begin_service(quiet=quiet, child=child)
    from turnsketch_services.producer.tasks import replay_task
    from turnsketch_services.runtime.tasks import TaskFunction
    from turnsketch_services.tasks.functions import compile_task, trials_task
    from turnsketch_services.tasks.service import TaskWorker

    # Queued tasks hold these names, so they never change.
    functions: dict[str, TaskFunction] = {
        "compile": compile_task,
        "replay": replay_task,
        "trials": trials_task,
    }
    TaskWorker(*find_bus(redis_url), stop, functions).run()


@app.command()
def result(
    task: Annotated[str, typer.Argument(metavar="TASK", help="Its id, as in `turnsketch status`.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the file it made here.")
    ] = None,
    redis_url: options.RedisUrl = None,
    as_json: options.Json = False,
) -> None:
    """Wait for a task to end, and print its result."""
    collect(connect(redis_url)[0], task, output, as_json)
