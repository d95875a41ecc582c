"""`turnsketch task`"""

import base64
import time
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from turnsketch.base.errors import InputError, TurnsketchError
from turnsketch_services.cli import options, services
from turnsketch_services.cli.compile import show_compilation
from turnsketch_services.cli.files import replacing
from turnsketch_services.cli.output import say, show, show_json
from turnsketch_services.cli.progress import meter

if TYPE_CHECKING:
    from turnsketch_services.bus import Bus
    from turnsketch_services.bus.tasks import Task

app = typer.Typer(help="Run background tasks, and collect their results.", no_args_is_help=True)

_LOOK_SECONDS = 0.2


@app.command()
def worker(
    redis_url: options.RedisUrl = None, quiet: services.Quiet = False, child: services.Child = False
) -> None:
    """Run a worker for queued tasks."""
    stop = services.begin(quiet, child)
    from turnsketch_services.cli.task_functions import FUNCTIONS
    from turnsketch_services.tasks import TaskWorker

    TaskWorker(*options.find_bus(redis_url), stop, FUNCTIONS).run()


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
    _collect(options.connect(redis_url)[0], task, output, as_json)


def queued(bus: "Bus", task: str, output: Path | None, as_json: bool, *, wait: bool) -> None:
    """What a command does once it has queued a task."""
    line = f"queued the task {task}; `turnsketch task result {task}` collects it"
    if wait:
        say(line)
        _collect(bus, task, output, as_json)
    elif as_json:
        show_json({"task": task})
    else:
        show(line)


def _collect(bus: "Bus", task_id: str, output: Path | None, as_json: bool) -> None:
    task, found = finished(bus, task_id)
    if "file" not in found:
        show_json(found) if as_json else show(str(task.outcome))
        return
    if output:
        with replacing(output) as file:
            file.write(base64.b64decode(found["file"]))
    show_compilation(found["summary"], as_json)


def finished(bus: "Bus", task_id: str, *, quiet: bool = False) -> "tuple[Task, Any]":
    """Wait for a task, and give it with its result. One that fails raises its cause."""
    warned = False
    with nullcontext() if quiet else meter(f"waiting for the task {task_id}") as shown:
        while (task := bus.tasks.get(task_id)).status in ("queued", "running"):
            if shown:
                shown.show(task.activity or f"waiting for the task {task_id}", task.share)
            if not warned and not any(member.role == "tasks" for member in bus.members.alive()):
                say("no task worker is running: start `turnsketch task worker`")
                warned = True
            time.sleep(_LOOK_SECONDS)
    if task.status == "failed":
        raise (InputError if task.bad_input else TurnsketchError)(
            f"the task {task.id} failed: {task.outcome}"
        )
    return task, bus.tasks.result(task.id)
