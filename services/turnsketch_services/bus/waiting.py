"""Waiting for a job's answer to cover all that was produced."""

import math
import time
from collections.abc import Callable
from contextlib import closing

from turnsketch.answer import Answer
from turnsketch.errors import TurnsketchError
from turnsketch_services.bus import Bus
from turnsketch_services.bus.events import Listener
from turnsketch_services.bus.keys import Job
from turnsketch_services.bus.overview import obstacles
from turnsketch_services.bus.patience import Patience
from turnsketch_services.bus.streams import StreamInfo

_LOOK_SECONDS = 0.25


def wait_for_answer(
    bus: Bus,
    job: Job,
    timeout: float | None = None,
    report: Callable[[int, int, list[str]], None] = lambda done, wanted, in_the_way: None,
    patience_seconds: float = 0,
) -> Answer:
    """The first answer that covers what the stream holds now, and is final if the stream has ended."""
    deadline = time.monotonic() + (math.inf if timeout is None else timeout)
    wanted: StreamInfo | None = None

    def look(listener: Listener) -> Answer | None:
        nonlocal wanted
        stream = bus.streams.info(job.stream)
        wanted = wanted or stream
        state = bus.jobs.state(job)
        if state.error:
            raise state.error
        answer = state.answer
        # A crash of the server can leave the stream shorter than it was.
        target = min(wanted.updates, stream.updates) if wanted and stream else 0
        if answer and stream and answer.updates >= target:
            ended_here = stream.ended and stream.updates == answer.updates
            if answer.final or not ended_here:
                return answer
        wait(state.position, target, obstacles(job, state, stream, bus.members.alive()))
        listener.wait(_LOOK_SECONDS)
        return None

    def wait(done: int, target: int, in_the_way: list[str]) -> None:
        report(done, target, in_the_way)
        if time.monotonic() >= deadline:
            cause = "; ".join(in_the_way) or f"it has covered {done:,} of {target:,} updates"
            raise TurnsketchError(f"the job {job.name} did not answer within {timeout:g} s: {cause}")

    patiently = Patience(patience_seconds, lambda reason: wait(0, 0, [reason]))
    with closing(bus.listen("answers")) as listener:
        while not (answer := patiently(lambda: look(listener))):
            pass
    return answer
