"""Waiting for a job's answer to cover all that was produced."""

import math
import time
from collections.abc import Callable
from contextlib import closing

from turnsketch.base.errors import TurnsketchError
from turnsketch.data.answer import Answer
from turnsketch_services.bus import Bus
from turnsketch_services.bus.keys import Job
from turnsketch_services.bus.overview import obstacles
from turnsketch_services.bus.patience import Patience
from turnsketch_services.bus.streams import StreamInfo

_LOOK_SECONDS = 0.25


class AwaitedAnswer:
    """The first answer that covers what the stream holds at the first look, and is final if the stream has ended."""

    def __init__(self, bus: Bus, job: Job) -> None:
        self._bus, self._job = bus, job
        self._wanted: StreamInfo | None = None
        self.done = self.target = 0
        self.in_the_way: list[str] = []

    def look(self) -> Answer | None:
        stream = self._bus.streams.info(self._job.stream)
        self._wanted = self._wanted or stream
        state = self._bus.jobs.state(self._job)
        if state.error:
            raise state.error
        # A crash of the server can leave the stream shorter than it was.
        self.target = min(self._wanted.updates, stream.updates) if self._wanted and stream else 0
        if (answer := state.answer) and stream and answer.updates >= self.target:
            ended_here = stream.ended and stream.updates == answer.updates
            if answer.final or not ended_here:
                return answer
        self.done = state.position
        self.in_the_way = obstacles(self._job, state, stream, self._bus.members.alive())
        return None

    def too_late(self, timeout: float | None) -> TurnsketchError:
        cause = "; ".join(self.in_the_way) or f"it has covered {self.done:,} of {self.target:,} updates"
        return TurnsketchError(f"the job {self._job.name} did not answer within {timeout:g} s: {cause}")


def wait_for_answer(
    bus: Bus,
    job: Job,
    timeout: float | None = None,
    report: Callable[[int, int, list[str]], None] = lambda done, wanted, in_the_way: None,
    patience_seconds: float = 0,
) -> Answer:
    awaited = AwaitedAnswer(bus, job)
    deadline = time.monotonic() + (math.inf if timeout is None else timeout)

    def go_on(outage: str | None = None) -> None:
        awaited.in_the_way = [outage] if outage else awaited.in_the_way
        report(awaited.done, awaited.target, awaited.in_the_way)
        if time.monotonic() >= deadline:
            raise awaited.too_late(timeout)

    patiently = Patience(patience_seconds, go_on)
    with closing(bus.listen("answers")) as listener:
        while not (answer := patiently(awaited.look)):
            go_on()
            patiently(lambda: listener.wait(_LOOK_SECONDS))
    return answer
