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
from turnsketch_services.bus.task_runs import InertJob, TaskRun, run_one

QUEUE = "turnsketch"

_DAY = 86_400
_LONGEST_RUN = 30 * _DAY
_KEPT = 7 * _DAY

TaskStatus = Literal["queued", "running", "done", "failed"]
_STATUSES: dict[str, TaskStatus] = {"started": "running", "finished": "done", "failed": "failed"}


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
        self._connection = connection
        self._queue = Queue(QUEUE, connection.client, serializer=JSONSerializer, job_class=InertJob)

    def add(self, function: str, description: str, **arguments: object) -> str:
        with self._connection.translating_errors():
            job = self._queue.enqueue_call(
                function,
                kwargs=arguments,
                job_id=secrets.token_hex(4),
                description=description,
                timeout=_LONGEST_RUN,
                result_ttl=_KEPT,
                failure_ttl=_KEPT,
            )
            self._connection.call("PUBLISH", "turnsketch:tasks", "")
            return job.id

    def all(self) -> list[Task]:
        """The tasks that are waiting or running, and those that ended within a week, oldest first."""
        queue = self._queue
        with self._connection.translating_errors():
            ids = queue.get_job_ids()
            for registry in (
                queue.started_job_registry,
                queue.finished_job_registry,
                queue.failed_job_registry,
            ):
                ids += registry.get_job_ids(cleanup=False)
            jobs = InertJob.fetch_many(dict.fromkeys(ids), self._connection.client, JSONSerializer)
        return [_task(job) for job in sorted(filter(None, jobs), key=lambda job: job.created_at)]

    def get(self, task: str) -> Task:
        return _task(self._fetch(task))

    def result(self, task: str) -> Any:
        with self._connection.translating_errors():
            return self._fetch(task).return_value()

    def running(self) -> list[Task]:
        with self._connection.translating_errors():
            if not self._queue.started_job_registry.get_job_count(cleanup=False):
                return []
        return [task for task in self.all() if task.status == "running"]

    def run_next(self, worker: str, perform: Callable[[TaskRun], dict[str, Any]]) -> bool:
        """Run the first task in the queue as the service `worker`. Returns false if there is none."""
        with self._connection.translating_errors():
            if self._queue.is_empty():
                return False
            run_one(self._connection, self._queue, worker, perform)
        return True

    def rescue(self, task: str, max_attempts: int) -> None:
        """Queue again a running task whose worker has died, or fail it after `max_attempts`.

        This happens in one transaction, and only once however many workers try it.
        """
        job = self._fetch(task)
        started = self._queue.started_job_registry
        with self._connection.translating_errors(), self._connection.client.pipeline() as transaction:
            transaction.watch(started.key)
            running = started.get_job_and_execution_ids(cleanup=False)
            if not (runs := [f"{id}:{run}" for id, run in running if id == job.id]):
                return
            transaction.multi()
            transaction.zrem(started.key, *runs)
            job.worker_name = None
            if job.meta.get("attempts", 0) < max_attempts:
                self._queue.enqueue_job(job, pipeline=transaction, at_front=True)
            else:
                job.meta["outcome"] = "its worker died every time"
                job.set_status(JobStatus.FAILED, pipeline=transaction)
                job.save(pipeline=transaction)
                self._queue.failed_job_registry.add(job, ttl=_KEPT, pipeline=transaction)
            # Another worker may have been quicker. If not, the next look will do it.
            with suppress(WatchError):
                transaction.execute()

    def _fetch(self, task: str) -> RqJob:
        try:
            with self._connection.translating_errors():
                return InertJob.fetch(checked_name("task", task), self._connection.client, JSONSerializer)
        except (NoSuchJobError, ValueError):  # RQ allows fewer characters in an id than we do in a name.
            raise NotFoundError(f"there is no task {task}; `turnsketch status` lists them") from None


def _task(job: RqJob) -> Task:
    status, meta = _STATUSES.get(job.get_status(refresh=False), "queued"), job.meta
    running = status == "running"
    worker = (job.worker_name or "").rpartition("/")[0] or None  # RQ's name for a worker has a suffix.
    return Task(
        job.id,
        job.description or "",
        status,
        worker=worker if running else None,
        activity=meta.get("activity") if running else None,
        share=meta.get("share") if running else None,
        outcome=meta.get("outcome", "its worker was lost") if status in ("done", "failed") else None,
        bad_input=bool(meta.get("bad_input")),
    )
