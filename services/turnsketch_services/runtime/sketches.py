"""A job's sketches, built from what the bus holds."""

from collections.abc import Iterable
from dataclasses import replace

from turnsketch.base.conditions import BINARY
from turnsketch.base.errors import TurnsketchError
from turnsketch.data.batch import Batch
from turnsketch.jobs import becoming_set
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.sketch import Sketch
from turnsketch_services.bus import Bus
from turnsketch_services.bus.keys import Job
from turnsketch_services.bus.positions import START
from turnsketch_services.bus.streams import StreamInfo
from turnsketch_services.runtime.recalling import recall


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
