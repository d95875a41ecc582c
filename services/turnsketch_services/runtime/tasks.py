"""Both ends of a task: what its function is given and gives back, and waiting for it to finish."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from turnsketch.base.errors import InputError, TurnsketchError
from turnsketch_services.bus import Bus
from turnsketch_services.runtime.settings import Settings

if TYPE_CHECKING:
    from turnsketch_services.bus.tasks import Task

_LOOK_SECONDS = 0.2

TaskProgress = Callable[[str, float | None], None]
"""Takes what the task is doing, and the share of it that is done if that is known."""


@dataclass(frozen=True)
class TaskContext:
    bus: Bus
    settings: Settings
    progress: TaskProgress
    """A task should call this often, since it also raises when the worker is asked to stop."""


@dataclass(frozen=True)
class TaskOutcome:
    line: str
    """The result in a line, as `turnsketch status` shows it."""
    result: dict[str, Any]
    """The whole result, as JSON."""


TaskFunction = Callable[..., TaskOutcome]
"""Takes a `TaskContext` and the task's JSON arguments. It must be safe to run again after an interruption."""


def wait_for_task(bus: Bus, task_id: str, on_wait: Callable[["Task"], None]) -> TaskOutcome:
    """A task that fails raises its cause."""
    while (task := bus.tasks.get(task_id)).status in ("queued", "running"):
        on_wait(task)
        time.sleep(_LOOK_SECONDS)
    if task.status == "failed":
        kind = InputError if task.bad_input else TurnsketchError
        raise kind(f"the task {task.id} failed: {task.outcome}")
    return TaskOutcome(str(task.outcome), bus.tasks.result(task.id))
