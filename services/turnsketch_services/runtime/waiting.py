"""Waiting for a job's answer to cover all that was produced."""

import math
import time
from collections.abc import Callable
from contextlib import closing

from turnsketch.base.errors import TurnsketchError
from turnsketch.data.answer import Answer
from turnsketch_services.bus import Bus
from turnsketch_services.bus.keys import Job
from turnsketch_services.bus.positions import START, updates_between
from turnsketch_services.bus.streams import StreamInfo
from turnsketch_services.runtime.overview import obstacles
from turnsketch_services.runtime.patience import Patience

_LOOK_SECONDS = 0.25


class AwaitedAnswer:
    """The first answer that covers what the stream holds at the first look, and is final if the stream has ended."""

    def __init__(self, bus: Bus, job: Job) -> None:
        self._bus = bus
        self._job = job
        self._first: StreamInfo | None = None
        self._covered = self._wanted = 0
        self.obstacles: list[str] = []
        """What kept the job from answering at the last look."""

    @property
    def share(self) -> float | None:
        """How much of the wanted prefix the workers had read at the last look."""
        return self._covered / self._wanted if self._wanted else None

    def look(self) -> Answer | None:
        """Returns the answer if it is there. A job that has failed raises its cause."""
        stream = self._bus.streams.info(self._job.stream)
        self._first = self._first or stream
        state = self._bus.jobs.state(self._job)
        if state.error:
            raise state.error
        target = START
        if stream and self._first:
            # A job passes ticks by, unless it has a window by time or its answer is to be final.
            follows_ticks = stream.ended or (state.window and state.window.timed)
            # A crash of the server can leave the stream shorter than it was.
            target = min(self._first.end if follows_ticks else self._first.end_of_batches, stream.end)
            is_outdated = state.awaits_final_answer(stream) or (
                state.lacks_facts_of(self._first) and state.lacks_facts_of(stream)
            )
            if state.answer and state.answered_at >= target and not is_outdated:
                return state.answer
        self._covered, self._wanted = updates_between(START, state.position), updates_between(START, target)
        self.obstacles = obstacles(self._job, state, stream, self._bus.members.alive())
        return None

    def too_late(self, timeout: float | None) -> TurnsketchError:
        cause = "; ".join(self.obstacles) or f"it has covered {self._covered:,} of {self._wanted:,} updates"
        return TurnsketchError(f"the job {self._job.name} did not answer within {timeout:g} s: {cause}")


def wait_for_answer(
    bus: Bus,
    job: Job,
    timeout: float | None = None,
    report: Callable[[float | None, list[str]], None] = lambda share, obstacles: None,
    patience_seconds: float = 0,
) -> Answer:
    """`report` is called while waiting, with the share that the job has covered and what is in its way."""
    awaited = AwaitedAnswer(bus, job)
    deadline = time.monotonic() + (math.inf if timeout is None else timeout)

    def keep_waiting(outage: str | None = None) -> None:
        if outage:
            awaited.obstacles = [outage]
        report(awaited.share, awaited.obstacles)
        if time.monotonic() >= deadline:
            raise awaited.too_late(timeout)

    patiently = Patience(patience_seconds, keep_waiting)
    with closing(bus.listen("answers")) as listener:
        while not (answer := patiently(awaited.look)):
            keep_waiting()
            patiently(lambda: listener.wait(_LOOK_SECONDS))
    return answer
