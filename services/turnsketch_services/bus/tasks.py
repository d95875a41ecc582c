"""Tasks: work that ends, queued with RQ. They are JSON, and name one of our functions rather than code."""

import secrets
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from redis import WatchError
from rq import Queue
from rq.exceptions import NoSuchJobError
from rq.job import Job as RqJob
from rq.job import JobStatus
from rq.serializers import JSONSerializer

from turnsketch_services.bus.connection import Connection
from turnsketch_services.bus.errors import NotFoundError
from turnsketch_services.bus.keys import checked_name

QUEUE = "turnsketch"

_DAY = 86_400
_LONGEST_RUN = 30 * _DAY
_KEPT = 7 * _DAY

TaskStatus = Literal["queued", "running", "done", "failed"]
_STATUSES: dict[str, TaskStatus] = {"started": "running", "finished": "done", "failed": "failed"}


class InertJob(RqJob):
    """An RQ job that imports and contacts nothing, whatever Redis holds."""

    @property
    def func(self) -> Callable[..., Any] | None:
        return None

    success_callback = failure_callback = stopped_callback = None

    def send_webhooks(self, *arguments: Any, **options: Any) -> None:
        pass


@dataclass(frozen=True)
class Task:
    id: str
    description: str
    status: TaskStatus
    worker: str | None
    activity: str | None
    share: float | None
    outcome: str | None
    """The result in a line, or the cause of the failure."""
    bad_input: bool


class Tasks:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.queue = Queue(QUEUE, connection.client, serializer=JSONSerializer, job_class=InertJob)

    def add(self, function: str, description: str, **arguments: object) -> str:
        with self.connection.translating_errors():
            job = self.queue.enqueue_call(
                function,
                kwargs=arguments,
                job_id=secrets.token_hex(4),
                description=description,
                timeout=_LONGEST_RUN,
                result_ttl=_KEPT,
                failure_ttl=_KEPT,
            )
            self.connection.call("PUBLISH", "turnsketch:tasks", "")
            return job.id

    def all(self) -> list[Task]:
        """Oldest first."""
        queue = self.queue
        with self.connection.translating_errors():
            ids = queue.get_job_ids()
            for registry in (
                queue.started_job_registry,
                queue.finished_job_registry,
                queue.failed_job_registry,
            ):
                ids += registry.get_job_ids(cleanup=False)
            jobs = InertJob.fetch_many(dict.fromkeys(ids), self.connection.client, JSONSerializer)
        return [_task(job) for job in sorted(filter(None, jobs), key=lambda job: job.created_at)]

    def get(self, task: str) -> Task:
        return _task(self.fetch(task))

    def result(self, task: str) -> Any:
        with self.connection.translating_errors():
            return self.fetch(task).return_value()

    def rescue(self, job: RqJob, *, again: bool) -> None:
        """Queue again, or fail, a running task whose worker has died. It happens whole, and only once."""
        started = self.queue.started_job_registry
        with self.connection.translating_errors(), self.connection.client.pipeline() as transaction:
            transaction.watch(started.key)
            running = started.get_job_and_execution_ids(cleanup=False)
            if not (runs := [f"{id}:{run}" for id, run in running if id == job.id]):
                return
            transaction.multi()
            transaction.zrem(started.key, *runs)
            job.worker_name = None
            if again:
                self.queue.enqueue_job(job, pipeline=transaction, at_front=True)
            else:
                job.meta["outcome"] = "its worker died every time"
                job.set_status(JobStatus.FAILED, pipeline=transaction)
                job.save(pipeline=transaction)
                self.queue.failed_job_registry.add(job, ttl=_KEPT, pipeline=transaction)
            # Another worker may have been quicker. If not, the next look will do it.
            with suppress(WatchError):
                transaction.execute()

    def fetch(self, task: str) -> RqJob:
        try:
            with self.connection.translating_errors():
                return InertJob.fetch(checked_name("task", task), self.connection.client, JSONSerializer)
        except (NoSuchJobError, ValueError):  # RQ allows fewer characters in an id than we do in a name.
            raise NotFoundError(f"there is no task {task}; `turnsketch status` lists them") from None


def _task(job: RqJob) -> Task:
    status, meta = _STATUSES.get(job.get_status(refresh=False), "queued"), job.meta
    running = status == "running"
    return Task(
        job.id,
        job.description or "",
        status,
        worker=(job.worker_name or "").rpartition("/")[0] or None if running else None,
        activity=meta.get("activity") if running else None,
        share=meta.get("share") if running else None,
        outcome=meta.get("outcome", "its worker was lost") if status in ("done", "failed") else None,
        bad_input=bool(meta.get("bad_input")),
    )
