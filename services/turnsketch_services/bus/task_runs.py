"""Takes one task from RQ's queue and runs it in this process."""

import logging
import secrets
from collections.abc import Callable
from typing import Any

from rq import Queue, SimpleWorker
from rq.job import Job as RqJob
from rq.serializers import JSONSerializer

from turnsketch_services.bus.connection import Connection


class InertJob(RqJob):
    """An RQ job that imports and contacts nothing, whatever Redis holds."""

    @property
    def func(self) -> Callable[..., Any] | None:
        return None

    success_callback = failure_callback = stopped_callback = None

    def send_webhooks(self, *arguments: Any, **options: Any) -> None:
        pass


class TaskRun:
    """One attempt at a task, as the worker that makes it sees it."""

    def __init__(self, connection: Connection, job: RqJob) -> None:
        self._connection = connection
        self._job = job
        self.id = job.id
        self.description = job.description

    # RQ decodes these two on first use, and raises if Redis holds something else than JSON.
    @property
    def function(self) -> str | None:
        return self._job.func_name

    @property
    def arguments(self) -> dict[str, Any]:
        return dict(self._job.kwargs)

    def begin(self) -> None:
        """Count this attempt, so that a task which kills its workers is given up on."""
        self._note(attempts=self._job.meta.get("attempts", 0) + 1)

    def report(self, activity: str, share: float | None) -> None:
        self._note(activity=activity, share=share)

    def succeed(self, outcome: str) -> None:
        self._note(outcome=outcome)

    def fail(self, cause: str, *, bad_input: bool) -> None:
        self._note(outcome=cause, bad_input=bad_input)

    def put_back(self) -> None:
        """Have the task queued again once this attempt raises, and do not count the attempt."""
        self._job.retries_left = 1
        self._note(attempts=self._job.meta["attempts"] - 1)

    def _note(self, **fields: object) -> None:
        self._job.meta.update(fields)
        with self._connection.translating_errors():
            self._job.save_meta()  # type: ignore[no-untyped-call]


class _ForklessWorker(SimpleWorker):
    """An RQ worker that does not fork: polars and numba do not survive that, and a child would outlive kill -9."""

    def _install_signal_handlers(self) -> None:
        """The service handles signals itself."""

    def subscribe(self) -> None:
        """RQ's command channel is not used, and its thread can stall an exit for a minute."""


def run_one(
    connection: Connection, queue: Queue, worker: str, perform: Callable[[TaskRun], dict[str, Any]]
) -> None:
    """Run the first task in the queue. What `perform` returns is stored as its result."""

    class PerformedJob(InertJob):
        def _execute(self) -> Any:
            return perform(TaskRun(connection, self))

    logging.getLogger("rq").setLevel(logging.CRITICAL)  # RQ would log a traceback for every bad input.
    _ForklessWorker(
        [queue],
        name=f"{worker}/{secrets.token_hex(4)}",  # RQ refuses a name that has been used.
        connection=connection.client,
        serializer=JSONSerializer,
        job_class=PerformedJob,
    ).work(burst=True, max_jobs=1, logging_level="CRITICAL")
