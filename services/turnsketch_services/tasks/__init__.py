"""The task worker: runs queued tasks one at a time, through RQ."""

import logging
import secrets
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from rq import SimpleWorker
from rq.job import Job as RqJob
from rq.serializers import JSONSerializer

from turnsketch.base.errors import InputError, TurnsketchError
from turnsketch_services.bus import Bus, BusError
from turnsketch_services.bus.members import Member
from turnsketch_services.bus.presence import IDLE_SECONDS, StoppingError, serve
from turnsketch_services.bus.tasks import InertJob, Task
from turnsketch_services.settings import Settings
from turnsketch_services.tasks.context import Context, Outcome

log = logging.getLogger(__name__)

_MAX_ATTEMPTS = 3
_REPORT_SECONDS = 0.25


class _OneTask(SimpleWorker):
    """It does not fork: polars and numba do not survive that, and a child would outlive kill -9."""

    def _install_signal_handlers(self) -> None:
        """The service has its own."""

    def subscribe(self) -> None:
        """RQ's command channel is not used, and its thread can stall an exit for a minute."""


class TaskWorker:
    def __init__(
        self,
        bus: Bus,
        settings: Settings,
        stop: threading.Event,
        functions: Mapping[str, Callable[..., Outcome]],
    ) -> None:
        """Each of the `functions` takes a `Context` and JSON arguments, and must be safe to run again."""
        self._functions = functions
        self._bus = bus
        self._settings = settings
        self._stop = stop
        self._member = Member.this_process("tasks")

    def run(self) -> None:
        log.info("task worker %s is ready", self._member.id)
        logging.getLogger("rq").setLevel(logging.CRITICAL)  # It would log a traceback for every bad input.
        serve(self._bus, self._member, "tasks", self._stop, self._settings, self._step)

    def _step(self) -> float:
        tasks = self._bus.tasks
        with tasks.connection.translating_errors():
            if tasks.queue.started_job_registry.get_job_count(cleanup=False):
                running = [task for task in tasks.all() if task.status == "running"]
                others = {member.id for member in self._bus.members.alive()} - {self._member.id}
                for task in running:
                    if task.worker and task.worker not in others:
                        self._rescue(task)
            if tasks.queue.is_empty():
                return IDLE_SECONDS
            self._run_next()
        return 0.0

    def _run_next(self) -> None:
        tasks, perform = self._bus.tasks, self._perform

        class OwnJob(InertJob):
            def _execute(self) -> Any:
                return perform(self)

        worker = _OneTask(
            [tasks.queue],
            name=f"{self._member.id}/{secrets.token_hex(4)}",
            connection=tasks.connection.client,
            serializer=JSONSerializer,
            job_class=OwnJob,
        )
        worker.work(burst=True, max_jobs=1, logging_level="CRITICAL")

    def _perform(self, job: RqJob) -> dict[str, Any]:
        reported = 0.0

        def progress(activity: str, share: float | None) -> None:
            nonlocal reported
            if self._stop.is_set():
                raise StoppingError("its worker was stopped")
            if time.monotonic() - reported > _REPORT_SECONDS:
                reported = time.monotonic()
                with suppress(BusError):
                    self._note(job, activity=activity, share=share)

        log.info("task %s: %s", job.id, job.description)
        self._note(job, attempts=job.meta.get("attempts", 0) + 1)
        try:
            if not (function := self._functions.get(job.func_name or "")):
                raise InputError(f"{job.func_name!r:.80} is not a task of turnsketch")
            outcome = function(Context(self._bus, self._settings, progress), **job.kwargs)
        except (StoppingError, BusError):
            job.retries_left = 1  # It is not the task's fault, so RQ puts it back in the queue.
            self._note(job, attempts=job.meta["attempts"] - 1)
            raise
        except Exception as error:
            cause = str(error) if isinstance(error, TurnsketchError) else repr(error)
            log.error("task %s failed: %s", job.id, cause, exc_info=not isinstance(error, TurnsketchError))
            self._note(job, outcome=cause, bad_input=isinstance(error, InputError))
            raise
        self._note(job, outcome=outcome.line)
        return outcome.result

    def _note(self, job: RqJob, **fields: object) -> None:
        job.meta.update(fields)
        with self._bus.tasks.connection.translating_errors():
            job.save_meta()  # type: ignore[no-untyped-call]

    def _rescue(self, task: Task) -> None:
        """Queue again a task whose worker has died. RQ would notice only when the task timed out."""
        log.warning("task %s has lost its worker", task.id)
        job = self._bus.tasks.fetch(task.id)
        self._bus.tasks.rescue(job, again=job.meta.get("attempts", 0) < _MAX_ATTEMPTS)
