"""The sketches behind the latest answers, kept so that a query need not load and combine the shards again."""

from collections.abc import Collection, Mapping

from turnsketch.data.answer import Answer
from turnsketch.jobs.sketch import Sketch
from turnsketch_services.bus import Bus
from turnsketch_services.bus.errors import ConflictError
from turnsketch_services.bus.keys import Job
from turnsketch_services.bus.sketches import current_sketch, queried


class LatestSketches:
    """Only a cache: what it lacks is read from Redis."""

    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._sketches: dict[Job, Sketch] = {}

    def keep(self, job: Job, sketch: Sketch) -> None:
        if sketch.recipe.plugin.queries:
            self._sketches[job] = sketch

    def keep_only(self, jobs: Collection[Job]) -> None:
        for job in [job for job in list(self._sketches) if job not in jobs]:
            self._sketches.pop(job, None)

    def query(self, name: str, query: str, arguments: Mapping[str, object]) -> Answer:
        job, state = self._bus.jobs.named_state(name)
        if state.error:
            raise ConflictError(str(state.error))
        sketch = self._sketches.get(job)
        # Another aggregator may have answered since, or Redis may have lost updates.
        if not (sketch and state.answer and state.answer.updates <= sketch.updates <= state.position):
            self.keep(job, sketch := current_sketch(self._bus, job))
        return queried(sketch, state, query, arguments)
