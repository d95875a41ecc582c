"""One object through which a service reaches every part of the bus."""

from functools import cached_property
from typing import TYPE_CHECKING

from turnsketch.base.errors import InputError
from turnsketch_services.bus.appends import Appends
from turnsketch_services.bus.checkpoints import Checkpoints
from turnsketch_services.bus.connection import Connection
from turnsketch_services.bus.errors import ConflictError
from turnsketch_services.bus.events import Listener, Topic
from turnsketch_services.bus.history import History
from turnsketch_services.bus.jobs import Jobs
from turnsketch_services.bus.members import Members
from turnsketch_services.bus.server import Server
from turnsketch_services.bus.shards import Shards
from turnsketch_services.bus.streams import Streams

if TYPE_CHECKING:
    from turnsketch_services.bus.tasks import Tasks


class Bus:
    """A bus is safe to share between threads. Any call may raise `BusError`, whether or not it took effect."""

    def __init__(self, url: str, tasks_url: str | None = None) -> None:
        self.connection = Connection(url)
        self._tasks_connection = Connection(tasks_url) if tasks_url else self.connection
        self.server = Server(self.connection)
        self.streams = Streams(self.connection)
        self.appends = Appends(self.connection)
        self.checkpoints = Checkpoints(self.connection)
        self.jobs = Jobs(self.connection)
        self.history = History(self.connection)
        self.shards = Shards(self.connection)
        self.members = Members(self.connection)

    @property
    def has_tasks(self) -> bool:
        return not self._tasks_connection.is_cluster

    @cached_property
    def tasks(self) -> "Tasks":
        from turnsketch_services.bus.tasks import Tasks  # Few processes need RQ.

        if not self.has_tasks:
            raise InputError("RQ cannot use a Redis Cluster: name a plain server in TURNSKETCH_TASKS_URL")
        return Tasks(self._tasks_connection)

    def remove_stream(self, stream: str, *, with_jobs: bool) -> list[str]:
        """Returns the names of the jobs that were removed with the stream."""
        self.streams.get(stream)
        jobs = [job.name for job in self.jobs.on(stream)]
        if jobs and not with_jobs:
            raise ConflictError(
                f"{stream} is read by {', '.join(jobs)}: remove those jobs first, or use `stream remove --with-jobs`"
            )
        for job in jobs:
            self.jobs.remove(job)
        self.streams.remove(stream)
        return jobs

    def listen(self, topic: Topic) -> Listener:
        return Listener(self.connection, topic)
