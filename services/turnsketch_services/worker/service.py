"""The loop of a worker: it keeps a runner for each job of which it should hold shards."""

import logging
import threading
import time
from collections.abc import Sequence
from contextlib import suppress

from turnsketch_services.bus import Bus, BusError
from turnsketch_services.bus.keys import Job
from turnsketch_services.bus.members import Member
from turnsketch_services.runtime.presence import serve
from turnsketch_services.runtime.settings import Settings
from turnsketch_services.worker.assignment import assigned_shards
from turnsketch_services.worker.runner import JobRunner

log = logging.getLogger(__name__)

_TICK_SECONDS = 1.0


class Worker:
    def __init__(
        self, bus: Bus, algorithms: Sequence[str], settings: Settings, stop: threading.Event
    ) -> None:
        self._bus = bus
        self._settings = settings
        self._stop = stop
        self._member = Member.this_process("worker", tuple(algorithms))
        self._runners: dict[Job, JobRunner] = {}
        self._tick_due = 0.0

    def run(self) -> None:
        """Work until stopped, then hand the shards over."""
        log.info("worker %s hosts %s", self._member.id, ", ".join(self._member.algorithms))
        try:
            serve(
                self._bus,
                self._member,
                "work",
                self._stop,
                self._settings,
                step=self._step,
                beat=self._renew,
            )
        finally:
            with suppress(BusError):
                for runner in self._runners.values():
                    runner.hold(set())

    def _step(self) -> float:
        assigned = assigned_shards(self._member, self._bus.members.alive(), self._bus.jobs.all())
        for job in self._runners.keys() - assigned.keys():
            self._runners[job].hold(set())
            del self._runners[job]
        for job, shards in assigned.items():
            if job not in self._runners:
                self._runners[job] = JobRunner(self._bus, job, self._member.id, self._settings, self._stop)
            self._runners[job].hold(shards)
        return min([self._tick(), *(runner.advance() for runner in self._runners.values())])

    def _tick(self) -> float:
        """Move on the clocks of the live streams that its jobs read. Returns the seconds until that is due again."""
        if time.monotonic() >= self._tick_due:
            self._tick_due = time.monotonic() + _TICK_SECONDS
            for stream in {job.stream for job in self._runners}:
                self._bus.appends.tick_if_idle(stream)
        return self._tick_due - time.monotonic()

    def _renew(self) -> None:
        for runner in list(self._runners.values()):
            runner.renew()
