"""The loop of the aggregator."""

import logging
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

from turnsketch.base.errors import TurnsketchError
from turnsketch.data.answer import Answer
from turnsketch.jobs import registry
from turnsketch_services.aggregator.latest import LatestSketches
from turnsketch_services.bus import Bus, BusError
from turnsketch_services.bus.jobs import JobState, UnknownJobError
from turnsketch_services.bus.keys import Job
from turnsketch_services.bus.members import Member
from turnsketch_services.bus.positions import updates_between
from turnsketch_services.bus.streams import StreamInfo
from turnsketch_services.runtime.combining import combined_sketch
from turnsketch_services.runtime.presence import IDLE_SECONDS, serve
from turnsketch_services.runtime.settings import Settings

log = logging.getLogger(__name__)

_THREADS = 4
"""Several jobs are answered at once, so that one with a large state does not hold up the others."""
_REST_PER_WORK = 3
"""While a job lags, its answers take at most a quarter of a core, leaving the rest to its workers."""
_BUSY_SECONDS = 0.02
_LOG_SECONDS = 10


class Aggregator:
    """The aggregator keeps no state of its own, so it can be killed at any time, or run more than once."""

    def __init__(self, bus: Bus, settings: Settings, stop: threading.Event) -> None:
        self._bus = bus
        self._settings = settings
        self._stop = stop
        self._member = Member.this_process("aggregator", tuple(registry.names()))
        self._pool = ThreadPoolExecutor(_THREADS)
        self.sketches = LatestSketches(bus)
        self._logged: dict[str, float] = {}
        """When each job's answer was last written to the log."""
        self._latest: dict[Job, Future[float]] = {}
        """Each job's latest call of `_refresh`."""

    def run(self) -> None:
        with self._pool:
            serve(self._bus, self._member, "snapshots", self._stop, self._settings, self._step)

    def _step(self) -> float:
        jobs = self._bus.jobs.all()
        self._latest = {job: self._latest[job] for job in jobs if job in self._latest}
        self.sketches.keep_only(jobs)
        waits = [IDLE_SECONDS]
        streams = {stream.name: stream for stream in self._bus.streams.all()}
        # A job whose answer is under way may store it after its state was read, and would then be answered twice.
        busy = {job for job, latest in self._latest.items() if not latest.done()}
        waits += [_BUSY_SECONDS] if busy else []
        for job, state in self._bus.jobs.states([job for job in jobs if job not in busy], brief=True):
            with suppress(UnknownJobError):
                waits.append(self._attend(job, state, streams.get(job.stream)))
        return min(waits)

    def _attend(self, job: Job, state: JobState, stream: StreamInfo | None) -> float:
        """Start on the job's next answer if one is due. Returns how long the job can be left."""
        latest = self._latest.get(job)
        if latest and latest.exception():
            self._latest.pop(job).result()  # Raises the error on this thread, whose loop handles it.

        # An aggregator that lacks the plugin leaves the job to one that has it.
        if state.error or stream is None or job.algorithm not in self._member.algorithms:
            return IDLE_SECONDS
        if not _needs_answer(state, stream):
            return IDLE_SECONDS
        if latest and _lags(state, stream) and (rest := latest.result() - time.monotonic()) > 0:
            return rest
        self._latest[job] = self._pool.submit(self._refresh, job)
        return _BUSY_SECONDS

    def _refresh(self, job: Job) -> float:
        """Answer for the job, and return the time until which it should rest if it lags."""
        began = time.monotonic()
        try:
            answer = self._store_answer(job)
            if answer and (answer.final or began >= self._logged.get(job.name, 0) + _LOG_SECONDS):
                self._logged[job.name] = began
                log.info("%s: %s", job.name, _brief(answer))
        except (BusError, UnknownJobError):
            raise
        except Exception as error:
            log.error("%s failed: %s", job.name, error, exc_info=not isinstance(error, TurnsketchError))
            self._bus.jobs.fail(job, error)
        return time.monotonic() + _REST_PER_WORK * (time.monotonic() - began)

    def _store_answer(self, job: Job) -> Answer | None:
        placed, stream = combined_sketch(self._bus, job), self._bus.streams.info(job.stream)
        if placed is None or stream is None:
            return None
        if (
            stream.ended and placed.trailing_facts != stream.trailing_facts
        ):  # It ended while the shards were read.
            return None
        self.sketches.keep(job, placed)
        answer = placed.with_job_bytes(placed.sketch.answer(final=stream.ends_at(placed.position)))
        self._bus.history.store(
            job, placed.position, answer, placed.sketch.latest_time, placed.trailing_facts
        )
        return answer


def _needs_answer(state: JobState, stream: StreamInfo) -> bool:
    if state.damaged is not None:
        return False
    if state.answer is None or state.answered_at < state.position:
        return True
    # After a job is worked out again from the start, its answer is ahead of it until it has caught up.
    is_outdated = state.awaits_final_answer(stream) or state.lacks_facts_of(stream)
    return state.answered_at == state.position and is_outdated


def _lags(state: JobState, stream: StreamInfo) -> bool:
    """Under steady ingest a job is always about one snapshot behind, so only more than two count as lag."""
    last_stride = updates_between(state.answered_at, state.position)
    return updates_between(state.position, stream.end) > 2 * last_stride


def _brief(answer: Answer) -> str:
    places = f".{answer.decimals}f"
    interval = (
        "" if answer.exact or answer.low is None else f" ({answer.low:{places}} to {answer.high:{places}})"
    )
    value = f"{answer.value:{places}}" if isinstance(answer.value, float) else f"{answer.value!s:.80}"
    return f"{value}{interval} after {answer.updates} updates" + (", final" if answer.final else "")
