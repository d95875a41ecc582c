"""A job's sketches, built from what the bus holds."""

from collections.abc import Iterable
from dataclasses import replace

from turnsketch.base.conditions import BINARY
from turnsketch.base.errors import TurnsketchError
from turnsketch.base.spans import Span
from turnsketch.data.batch import Batch
from turnsketch.jobs import becoming_set
from turnsketch.jobs.carrying_window import carried_into_window
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.sketch import Sketch
from turnsketch_services.bus import Bus
from turnsketch_services.bus.keys import Job
from turnsketch_services.bus.positions import START, Position
from turnsketch_services.bus.streams import StreamInfo
from turnsketch_services.runtime.recalling import recall, recalled_window


def empty_sketch(bus: Bus, job: Job, shards: Iterable[int] | None = None) -> Sketch:
    """The state at the start of the stream. Refuses a stream that the algorithm is not correct on."""
    recipe, stream = bus.jobs.recipe(job), bus.streams.info(job.stream)
    if stream is None:
        raise TurnsketchError(f"there is no stream called {job.stream}")
    if stream.windowed_until:  # The start of its log has been through the window already.
        recipe, condition = replace(recipe, window=None), stream.type.condition
        passed_on = replace(stream.type, condition=condition if condition.adds_up else BINARY)
        return Sketch(recipe, recipe.condition_on(passed_on), shards)
    window = bus.jobs.state(job).window
    if bus.jobs.binary_until(job, stream):  # Its other shards may have begun before the stream became a set.
        recipe = replace(recipe, window=window)
        return Sketch(recipe, recipe.condition_on(replace(stream.type, condition=BINARY)), shards)
    recipe = as_run_on(stream, recipe, window)
    return Sketch(recipe, recipe.condition_on(stream.type), shards)


def as_run_on(stream: StreamInfo, recipe: Recipe, window: Span | None) -> Recipe:
    """The recipe with the `window` that its job has, and with any cleaning that the stream imposes."""
    # Cleaning takes memory for every live item, so a job that has a limit is spared. So is a window on a stream that
    # was binary, which is marked only so that jobs keep the accuracy that they had on it.
    is_spared = recipe.memory is not None or bool(window and stream.binary_until)
    return replace(recipe, window=window, clean=recipe.clean or (stream.clean and not is_spared))


def take_over_window(bus: Bus, job: Job, stream: StreamInfo, sketches: dict[int, Sketch]) -> None:
    """Replace each shard's sketch, which stands at the end of the stream's windowed part, by one with a window."""
    recipe, rows = replace(bus.jobs.recipe(job), window=stream.window), recalled_window(bus, stream)
    for shard, old in sketches.items():
        (held,) = old.held.values()
        old.held = {shard: held}  # Shards that take turns all call themselves the first.
        updates = stream.windowed_until or 0
        sketches[shard] = carried_into_window(old, recipe, stream.type.condition, rows, updates)


def become_set(bus: Bus, job: Job, stream: StreamInfo, shard: int, sketch: Sketch) -> None:
    """Carry the sketch of one shard over from the binary part of its stream, at whose end it stands."""
    position = Position(stream.binary_until or 0)
    clean = as_run_on(stream, sketch.recipe, sketch.recipe.window).clean
    if from_start := not stream.trimmed:
        batches: Iterable[Batch] = (entry.batch for entry in bus.streams.read(job.stream, START, position))
    else:
        batches = recall(bus, job.stream, position)
    becoming_set.become_set(
        sketch, batches, from_start=from_start, clean=clean, shard=shard, shards=job.shards
    )
