"""The tasks that write to a stream: a replay, and the stream that queued trials read."""

import base64
import math
import secrets
from collections.abc import Callable, Iterator, Sequence

from turnsketch.base.conditions import StreamType
from turnsketch.base.errors import InputError
from turnsketch.base.sizes import show_size
from turnsketch.data import wire
from turnsketch.data.batch import Batch
from turnsketch.engines.trials import Trial
from turnsketch.jobs.recipe import Recipe
from turnsketch.sources import Source
from turnsketch.sources.files.recording import open_recording
from turnsketch_services.bus import Bus
from turnsketch_services.bus.tasks import Task
from turnsketch_services.producer.options import WriteOptions
from turnsketch_services.producer.producer import Producer
from turnsketch_services.runtime.settings import Settings
from turnsketch_services.runtime.tasks import TaskContext, TaskOutcome, wait_for_task

_TASKS_PER_WORKER = 4
"""Several small tasks even out the load better than one large one."""


def replay_task(
    context: TaskContext, recording: str, stream: str, identity: str, speed: float | None, end: bool
) -> TaskOutcome:
    """Every attempt writes under the same `identity`, so it resumes the one before."""
    source = open_recording(recording)

    def report(reason: str | None = None) -> None:
        context.progress(reason or f"replayed {producer.updates:,} updates", source.progress())

    def reported() -> Iterator[Batch]:
        for batch in source:
            report()
            yield batch

    producer = Producer(context.bus, stream, context.settings, report, label=recording)
    producer.write(source.then(reported()), WriteOptions(identity=identity, speed=speed, end=end))
    result = {"stream": stream, "updates": producer.updates}
    return TaskOutcome(f"replayed {producer.updates:,} updates", result)


def queued_trials(
    bus: Bus,
    settings: Settings,
    recipe: Recipe,
    stream: StreamType,
    batches: Sequence[Batch],
    seeds: range,
    on_wait: Callable[[Task], None],
) -> Iterator[Trial]:
    """Share the seeds out among the task workers.

    The updates go through a stream of their own, since the task workers may share no disk with this process.
    """
    tasks, name = bus.tasks, f"trials-{secrets.token_hex(4)}"
    if (needed := sum(len(wire.encode(batch)) for batch in batches)) > settings.backlog:
        raise InputError(
            f"the stream takes {show_size(needed)}, more than TURNSKETCH_BACKLOG lets the server hold"
        )
    workers = sum(member.role == "tasks" for member in bus.members.alive())
    step = math.ceil(len(seeds) / (_TASKS_PER_WORKER * max(workers, 1)))
    shares = [list(seeds[start : start + step]) for start in range(0, len(seeds), step)]
    description, packed = f"trials of {recipe.algorithm}", base64.b64encode(recipe.packed()).decode()
    try:
        Producer(bus, name, settings).write(Source(stream, batches), WriteOptions(trusted=True))
        queued = [
            tasks.add("trials", description, recipe=packed, stream=name, seeds=share) for share in shares
        ]
        for task in queued:
            yield from map(Trial.model_validate, wait_for_task(bus, task, on_wait).result["trials"])
    finally:
        bus.streams.remove(name)
