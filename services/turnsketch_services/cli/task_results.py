"""What the commands that queue tasks share: saying so, waiting, and showing the result."""

import base64
from pathlib import Path
from typing import TYPE_CHECKING

from turnsketch_services.cli.output.compilations import show_compilation
from turnsketch_services.cli.output.console import say, show, show_json
from turnsketch_services.cli.output.files import deliver, require_writable, write_whole
from turnsketch_services.cli.output.progress import Meter, meter

if TYPE_CHECKING:
    from turnsketch_services.bus import Bus
    from turnsketch_services.bus.tasks import Task


def show_queued(task: str, as_json: bool) -> None:
    if as_json:
        show_json({"task": task})
    else:
        show(_queued_line(task))


def say_queued(task: str) -> None:
    """Name the task on standard error. A command that waits for the task keeps standard output for its result."""
    say(_queued_line(task))


def collect(bus: "Bus", task_id: str, output: Path | None, as_json: bool) -> None:
    """Wait for a task and show its result. If it compiled a module, that is written to `output`."""
    from turnsketch_services.runtime.tasks import wait_for_task

    require_writable(output)
    waiting = f"waiting for the task {task_id}"
    with meter(waiting) as shown:

        def on_wait(task: "Task") -> None:
            shown.show(task.activity or waiting, task.share)
            warn_if_unattended(bus, shown)

        outcome = wait_for_task(bus, task_id, on_wait)
    if "file" in outcome.result:
        deliver(
            lambda: show_compilation(outcome.result["summary"], as_json),
            lambda: write_whole(output, lambda: base64.b64decode(outcome.result["file"])),
        )
    elif as_json:
        show_json(outcome.result)
    else:
        show(outcome.line)


def warn_if_unattended(bus: "Bus", shown: Meter) -> None:
    if not any(member.role == "tasks" for member in bus.members.alive()):
        shown.say_once("no task worker is running: start `turnsketch task worker`")


def _queued_line(task: str) -> str:
    return f"queued the task {task}; `turnsketch task result {task}` collects it"
