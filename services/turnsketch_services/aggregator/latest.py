"""The sketches behind the latest answers, kept so that a query need not load and combine the shards again."""

from collections.abc import Collection, Mapping

from turnsketch.data.answer import Answer
from turnsketch_services.bus import Bus
from turnsketch_services.bus.keys import Job
from turnsketch_services.runtime.combining import PlacedSketch, current_sketch, queried


class LatestSketches:
    """This is only a cache: what it lacks is read from Redis."""

    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._sketches: dict[Job, PlacedSketch] = {}

    def keep(self, job: Job, placed: PlacedSketch) -> None:
        if placed.sketch.recipe.plugin.queries:
            self._sketches[job] = placed

    def keep_only(self, jobs: Collection[Job]) -> None:
        for job in [job for job in list(self._sketches) if job not in jobs]:
            self._sketches.pop(job, None)

    def query(self, name: str, query: str, arguments: Mapping[str, object]) -> Answer:
        job, state = self._bus.jobs.named_state(name)
        state.require_not_failed()
        placed = self._sketches.get(job)
        if placed and placed.trailing_facts != state.trailing_facts:
            placed = None
        # Another aggregator may have answered since, or Redis may have lost updates.
        if not (placed and state.answer and state.answered_at <= placed.position <= state.position):
            self.keep(job, placed := current_sketch(self._bus, job))
        return queried(placed, state, placed.sketch.recipe.question(query, arguments))
