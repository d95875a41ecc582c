"""A job's shards, combined at one position of its log, and the answers that they give together."""

import logging
from typing import NamedTuple

from turnsketch.base.errors import SnapshotError, TurnsketchError
from turnsketch.data.answer import Answer
from turnsketch.data.facts import NO_FACTS, InputFacts
from turnsketch.jobs.making import combine
from turnsketch.jobs.sketch import Sketch
from turnsketch.jobs.snapshot import loads
from turnsketch.plugin import Parameters
from turnsketch_services.bus import Bus
from turnsketch_services.bus.errors import ConflictError
from turnsketch_services.bus.jobs import JobState
from turnsketch_services.bus.keys import Job
from turnsketch_services.bus.positions import START, Position, updates_between
from turnsketch_services.bus.streams import doubted
from turnsketch_services.runtime.sketches import empty_sketch

log = logging.getLogger(__name__)

_ATTEMPTS = 5


class PlacedSketch(NamedTuple):
    """The sketch of a whole job, and the position in the log up to which it has read."""

    sketch: Sketch
    position: Position
    merged_bytes: int | None
    """What the shards hold between them, if they were merged into one state. That state is smaller."""
    trailing_facts: InputFacts = NO_FACTS
    """Those of its stream, which the sketch has been given."""

    def with_job_bytes(self, answer: Answer) -> Answer:
        """An answer of the sketch, with the memory that the job takes in its workers."""
        if self.merged_bytes is None:
            return answer
        return answer.model_copy(update={"state_bytes": self.merged_bytes})


def combined_sketch(bus: Bus, job: Job) -> PlacedSketch | None:
    """Combine all shards at the job's position. Returns None if one of them cannot be had just now."""
    stream = bus.streams.info(job.stream)
    trailing_facts = stream.trailing_facts if stream else NO_FACTS
    with bus.shards.pinned(job) as position:
        if position == START:
            return _combined(
                [empty_sketch(bus, job, [shard]) for shard in range(job.shards)], position, trailing_facts
            )
        snapshots = [bus.shards.snapshot(job, shard, position) for shard in range(job.shards)]
    if None in snapshots:
        if bus.shards.report_damage(job, shard := snapshots.index(None), position):
            log.warning("%s: the snapshot of shard %d is damaged; asking for it again", job.name, shard)
        return None
    return _combined([loads(snapshot) for snapshot in snapshots if snapshot], position, trailing_facts)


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
        answer = placed.with_job_bytes(placed.sketch.respond(question, final=final))
    except TurnsketchError:
        raise
    except Exception as error:
        raise TurnsketchError(f"{placed.sketch.recipe.algorithm} raised {error!r}") from error
    return doubted(answer) if state.in_doubt else answer


def _combined(shards: list[Sketch], position: Position, trailing_facts: InputFacts) -> PlacedSketch:
    merged_bytes = None
    if len(shards) > 1 and shards[0].takes_turns:
        merged_bytes = sum(shard.state_bytes for shard in shards)
    sketch = combine(shards)
    if sketch.updates != (logged := updates_between(START, position)):
        raise SnapshotError(f"the snapshots at update {logged:,} cover {sketch.updates:,} updates")
    sketch.facts = sketch.facts.joined(trailing_facts)
    return PlacedSketch(sketch, position, merged_bytes, trailing_facts)
