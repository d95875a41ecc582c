"""Waiting for a job's answer to cover all that was produced."""

import time
from collections.abc import Callable
from contextlib import closing

from turnsketch.answer import Answer
from turnsketch.errors import TurnsketchError
from turnsketch_services.bus import Bus
from turnsketch_services.bus.keys import Job
from turnsketch_services.bus.overview import obstacles

_LOOK_SECONDS = 0.25


def wait_for_answer(
    bus: Bus,
    job: Job,
    timeout: float | None = None,
    report: Callable[[int, int, list[str]], None] = lambda done, wanted, in_the_way: None,
) -> Answer:
    """The first answer that covers what the stream holds now, and is final if the stream has ended."""
    deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
    wanted = None
    with closing(bus.listen("answers")) as listener:
        while True:
            stream = bus.streams.info(job.stream)
            wanted = wanted or stream
            state = bus.jobs.state(job)
            if state.error:
                raise state.error
            answer = state.answer
            if answer and stream and wanted and answer.updates >= wanted.updates:
                ended_here = stream.ended and stream.updates == answer.updates
                if answer.final or not ended_here:
                    return answer

            in_the_way = obstacles(job, stream, bus.members.alive())
            target = wanted.updates if wanted else 0
            report(state.position, target, in_the_way)
            if (left := deadline - time.monotonic()) <= 0:
                cause = "; ".join(in_the_way) or f"it has covered {state.position:,} of {target:,} updates"
                raise TurnsketchError(f"the job {job.name} did not answer within {timeout:g} s: {cause}")
            listener.wait(min(left, _LOOK_SECONDS))
