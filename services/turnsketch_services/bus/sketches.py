"""A job's sketches, built from what the bus holds."""

import logging
from collections.abc import Iterable, Mapping

from turnsketch.base.errors import SnapshotError, TurnsketchError
from turnsketch.data.answer import Answer
from turnsketch.jobs.sketch import Sketch, combine
from turnsketch.jobs.snapshot import loads
from turnsketch_services.bus import Bus
from turnsketch_services.bus.errors import ConflictError
from turnsketch_services.bus.jobs import JobState
from turnsketch_services.bus.keys import Job
from turnsketch_services.bus.streams import doubted

log = logging.getLogger(__name__)

_ATTEMPTS = 5


def empty_sketch(bus: Bus, job: Job, shards: Iterable[int] | None = None) -> Sketch:
    """The state at the start of the stream. Refuses a stream that the algorithm is not correct on."""
    recipe, stream = bus.jobs.recipe(job), bus.streams.info(job.stream)
    if stream is None:
        raise TurnsketchError(f"there is no stream called {job.stream}")
    return Sketch(recipe, recipe.condition_on(stream.type), shards)


def combined_sketch(bus: Bus, job: Job) -> Sketch | None:
    """All shards at the job's position, as one sketch. None if one of them cannot be had just now."""
    with bus.shards.pinned(job) as position:
        if position == 0:
            return empty_sketch(bus, job)
        snapshots = [bus.shards.snapshot(job, shard, position) for shard in range(job.shards)]
    if None in snapshots:
        if bus.shards.report_damage(job, shard := snapshots.index(None), position):
            log.warning("%s: the snapshot of shard %d is damaged; asking for it again", job.name, shard)
        return None
    sketch = combine([loads(snapshot) for snapshot in snapshots if snapshot])
    if sketch.updates != position:
        raise SnapshotError(f"the snapshots at update {position:,} cover {sketch.updates:,} updates")
    return sketch


def current_sketch(bus: Bus, job: Job) -> Sketch:
    """The same for a caller that cannot come back later. A job that moves on meanwhile is simply read again."""
    if error := bus.jobs.state(job).error:
        raise ConflictError(str(error))
    for _ in range(_ATTEMPTS):
        if sketch := combined_sketch(bus, job):
            return sketch
    raise ConflictError(f"a snapshot of the job {job.name} is damaged, and its worker has yet to replace it")


def queried(sketch: Sketch, state: JobState, query: str, arguments: Mapping[str, object]) -> Answer:
    sketch.recipe.question(query, arguments)  # First, so that no argument can stand in for `final`.
    final = bool(state.answer and state.answer.final and state.answer.updates == sketch.updates)
    try:
        answer = sketch.query(query, final=final, **arguments)
    except TurnsketchError:
        raise
    except Exception as error:
        raise TurnsketchError(f"{sketch.recipe.algorithm} raised {error!r}") from error
    return doubted(answer) if state.in_doubt else answer
