"""The loop of the task worker."""

import logging
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from turnsketch.base.errors import InputError, TurnsketchError
from turnsketch_services.bus import Bus, BusError
from turnsketch_services.bus.members import Member
from turnsketch_services.bus.task_runs import TaskRun
from turnsketch_services.runtime.presence import IDLE_SECONDS, StoppingError, serve
from turnsketch_services.runtime.settings import Settings
from turnsketch_services.runtime.tasks import TaskContext, TaskFunction, TaskProgress

log = logging.getLogger(__name__)

_MAX_ATTEMPTS = 3
"""A task whose worker is killed every time runs once, and then twice more."""
_REPORT_SECONDS = 0.25


class TaskWorker:
    def __init__(
        self, bus: Bus, settings: Settings, stop: threading.Event, functions: Mapping[str, TaskFunction]
    ) -> None:
        self._functions = functions
        self._bus = bus
        self._settings = settings
        self._stop = stop
        self._member = Member.this_process("tasks")

    def run(self) -> None:
        log.info("task worker %s is ready", self._member.id)
        serve(self._bus, self._member, "tasks", self._stop, self._settings, self._step)

    def _step(self) -> float:
        self._rescue_abandoned()
        return 0.0 if self._bus.tasks.run_next(self._member.id, self._perform) else IDLE_SECONDS

    def _rescue_abandoned(self) -> None:
        """Queue again the tasks whose workers have died. RQ would notice only when they timed out."""
        if not (running := self._bus.tasks.running()):
            return
        # This worker is between tasks, so one that is still marked as its own was abandoned too.
        others = {member.id for member in self._bus.members.alive()} - {self._member.id}
        for task in running:
            if task.worker and task.worker not in others:
                log.warning("task %s has lost its worker", task.id)
                self._bus.tasks.rescue(task.id, _MAX_ATTEMPTS)

    def _perform(self, task: TaskRun) -> dict[str, Any]:
        task.begin()
        log.info("task %s: %s", task.id, task.description)
        try:
            if not (function := self._functions.get(task.function or "")):
                raise InputError(f"{task.function!r:.80} is not a task of turnsketch")
            outcome = function(TaskContext(self._bus, self._settings, self._progress(task)), **task.arguments)
        except (StoppingError, BusError):  # Neither is the task's fault.
            task.put_back()
            raise
        except Exception as error:
            cause = str(error) if isinstance(error, TurnsketchError) else repr(error)
            log.error("task %s failed: %s", task.id, cause, exc_info=not isinstance(error, TurnsketchError))
            task.fail(cause, bad_input=isinstance(error, InputError))
            raise
        task.succeed(outcome.line)
        return outcome.result

    def _progress(self, task: TaskRun) -> TaskProgress:
        reported = 0.0

        def progress(activity: str, share: float | None) -> None:
            nonlocal reported
            if self._stop.is_set():
                raise StoppingError("its worker was stopped")
            if time.monotonic() - reported > _REPORT_SECONDS:
                reported = time.monotonic()
                with suppress(BusError):
                    task.report(activity, share)

        return progress
