"""A job's sketches, built from what the bus holds."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from turnsketch.base.conditions import BINARY
from turnsketch.base.errors import SnapshotError, TurnsketchError
from turnsketch.data.answer import Answer
from turnsketch.data.batch import Batch
from turnsketch.jobs import becoming_set
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.sketch import Sketch, combine
from turnsketch.jobs.snapshot import loads
from turnsketch.plugin import Parameters
from turnsketch_services.bus import Bus
from turnsketch_services.bus.errors import ConflictError
from turnsketch_services.bus.jobs import JobState
from turnsketch_services.bus.keys import Job
from turnsketch_services.bus.positions import START, Position, updates_between
from turnsketch_services.bus.streams import StreamInfo, doubted
from turnsketch_services.runtime.recalling import recall

log = logging.getLogger(__name__)

_ATTEMPTS = 5


class PlacedSketch(NamedTuple):
    """The sketch of a whole job, and the position in the log up to which it has read."""

    sketch: Sketch
    position: Position


def empty_sketch(bus: Bus, job: Job, shards: Iterable[int] | None = None) -> Sketch:
    """The state at the start of the stream. Refuses a stream that the algorithm is not correct on."""
    recipe, stream = bus.jobs.recipe(job), bus.streams.info(job.stream)
    if stream is None:
        raise TurnsketchError(f"there is no stream called {job.stream}")
    if bus.jobs.binary_until(job, stream):  # Its other shards may have begun before the stream became a set.
        return Sketch(recipe, recipe.condition_on(replace(stream.type, condition=BINARY)), shards)
    return Sketch(as_run_on(stream, recipe), recipe.condition_on(stream.type), shards)


def as_run_on(stream: StreamInfo, recipe: Recipe) -> Recipe:
    """Cleaning takes memory for every live item, so a stream does not impose it on a job that has a limit."""
    return replace(recipe, clean=True) if stream.clean and recipe.memory is None else recipe


def become_set(bus: Bus, job: Job, stream: StreamInfo, shard: int, sketch: Sketch) -> None:
    """Carry the sketch of one shard over from the binary part of its stream, at whose end it stands."""
    position, clean = stream.binary_until or START, as_run_on(stream, sketch.recipe).clean
    if from_start := stream.trimmed == START:
        batches: Iterable[Batch] = (entry.batch for entry in bus.streams.read(job.stream, START, position))
    else:
        batches = recall(bus, job.stream, position)
    becoming_set.become_set(
        sketch, batches, from_start=from_start, clean=clean, shard=shard, shards=job.shards
    )


def combined_sketch(bus: Bus, job: Job) -> PlacedSketch | None:
    """Combine all shards at the job's position. Returns None if one of them cannot be had just now."""
    with bus.shards.pinned(job) as position:
        if position == START:
            return PlacedSketch(empty_sketch(bus, job), position)
        snapshots = [bus.shards.snapshot(job, shard, position) for shard in range(job.shards)]
    if None in snapshots:
        if bus.shards.report_damage(job, shard := snapshots.index(None), position):
            log.warning("%s: the snapshot of shard %d is damaged; asking for it again", job.name, shard)
        return None
    sketch = combine([loads(snapshot) for snapshot in snapshots if snapshot])
    if sketch.updates != (logged := updates_between(START, position)):
        raise SnapshotError(f"the snapshots at update {logged:,} cover {sketch.updates:,} updates")
    return PlacedSketch(sketch, position)


def current_sketch(bus: Bus, job: Job) -> PlacedSketch:
    """Like `combined_sketch`, for a caller that cannot come back later. A job that moves on is read again."""
    bus.jobs.state(job).require_not_failed()
    for _ in range(_ATTEMPTS):
        if placed := combined_sketch(bus, job):
            return placed
    raise ConflictError(f"a snapshot of the job {job.name} is damaged, and its worker has yet to replace it")


def queried(placed: PlacedSketch, state: JobState, question: Parameters) -> Answer:
    """Answer a query. It is final, or in doubt, if the job's own answer at that position is."""
    final = bool(state.answer and state.answer.final and state.answered_at == placed.position)
    try:
        answer = placed.sketch.respond(question, final=final)
    except TurnsketchError:
        raise
    except Exception as error:
        raise TurnsketchError(f"{placed.sketch.recipe.algorithm} raised {error!r}") from error
    return doubted(answer) if state.in_doubt else answer
