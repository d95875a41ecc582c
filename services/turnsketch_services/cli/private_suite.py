"""Real service processes on a private server, for the length of one command."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from pydantic import ByteSize

from turnsketch.base.conditions import StreamType
from turnsketch.base.errors import InputError
from turnsketch.data.answer import Answer
from turnsketch.data.batch import Batch
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.sketch import Sketch
from turnsketch.jobs.snapshot import dumps, loads
from turnsketch.sources import Source
from turnsketch_services.bus import Bus
from turnsketch_services.bus.keys import Job
from turnsketch_services.bus.sketches import current_sketch
from turnsketch_services.bus.waiting import wait_for_answer
from turnsketch_services.cli.progress import Meter
from turnsketch_services.local.server import embedded_server
from turnsketch_services.local.suite import Suite
from turnsketch_services.producer import Producer
from turnsketch_services.settings import Settings

_BACKLOG = ByteSize(128 << 20)
"""No job can be added late here, so the log need only keep the workers fed."""


class PrivateSuite:
    def __init__(self, bus: Bus, suite: Suite, settings: Settings, meter: Meter) -> None:
        self.bus = bus
        self._suite = suite
        self._settings = settings
        self._meter = meter

    def producer(self, stream: str, stream_type: StreamType) -> Producer:
        producer = Producer(self.bus, stream, self._settings, on_wait=lambda reason: self._check())
        producer.open(Source(stream_type, []), clean=False)
        return producer

    def produce(self, stream: str, source: Source) -> None:
        producer = self.producer(stream, source.type)
        for batch in self._meter.follow(source, "produced"):
            producer.append(batch)
        producer.finish()

    def answer(self, job: Job) -> Answer:
        def report(done: int, wanted: int, obstacles: list[str]) -> None:
            self._suite.tend()
            self._meter.show(f"waiting for the workers of {job.algorithm}", done / wanted if wanted else None)

        return wait_for_answer(self.bus, job, report=report)

    def _check(self) -> None:
        self._suite.tend()
        for job in self.bus.jobs.all():
            if error := self.bus.jobs.state(job).error:
                raise error


class PrivateJob:
    """A job with a stream of its own, used as a sketch is."""

    def __init__(self, suite: PrivateSuite, recipe: Recipe, stream: StreamType) -> None:
        self._suite = suite
        self._job = suite.bus.jobs.add("run", "input", recipe)
        self._producer = suite.producer("input", stream)

    def update(self, batch: Batch) -> None:
        self._producer.append(batch)

    def answer(self, *, final: bool) -> Answer:
        if final:
            self._producer.finish()
        return self._suite.answer(self._job)

    def query(self, query: str, /, *, final: bool, **arguments: object) -> Answer:
        self.answer(final=final)
        return current_sketch(self._suite.bus, self._job).query(query, final=final, **arguments)

    def snapshot(self) -> bytes:
        return dumps(current_sketch(self._suite.bus, self._job))


@contextmanager
def private_suite(recipes: Sequence[Recipe], replicas: int, meter: Meter) -> Iterator[PrivateSuite]:
    """An aggregator, and `replicas` workers for each algorithm."""
    settings = Settings.from_environment()
    settings.patience_seconds = 0  # No one would start this server again.
    settings.backlog = min(settings.backlog, _BACKLOG)
    algorithms = dict.fromkeys(recipe.algorithm for recipe in recipes)
    commands = [["worker", "--quiet", "--algorithm", name] for name in algorithms for _ in range(replicas)]
    with embedded_server() as url, Suite(url, [*commands, ["aggregator", "--quiet", "--no-http"]]) as suite:
        for recipe in recipes:
            warm_up(recipe, meter)
        yield PrivateSuite(Bus(url), suite, settings, meter)


def warm_up(recipe: Recipe, meter: Meter) -> None:
    """Get the kernels into the cache once, rather than have every service compile them side by side."""
    meter.show(f"preparing {recipe.algorithm}; the first run compiles its kernels")
    sketch = Sketch(recipe)
    with suppress(InputError):
        sketch.update(Batch.edges([0], [1]) if recipe.plugin.kind == "graph" else Batch.vector([0]))
        loads(dumps(sketch)).answer()
