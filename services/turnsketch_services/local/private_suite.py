"""Real service processes on a private server, for the length of one command."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from pydantic import ByteSize

from turnsketch.base.errors import InputError
from turnsketch.data.answer import Answer
from turnsketch.data.batch import Batch
from turnsketch.engines.hosts import respond_with_lost_names
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.sketch import Sketch
from turnsketch.jobs.snapshot import dumps, loads
from turnsketch.plugin import Parameters
from turnsketch.sources import Source
from turnsketch_services.bus import Bus
from turnsketch_services.bus.jobs import HOW_TO_RAISE_LIMIT
from turnsketch_services.bus.keys import Job
from turnsketch_services.local.server import embedded_server
from turnsketch_services.local.suite import Suite
from turnsketch_services.producer.options import WriteOptions
from turnsketch_services.producer.producer import Producer
from turnsketch_services.runtime.combining import current_sketch
from turnsketch_services.runtime.settings import Settings
from turnsketch_services.runtime.waiting import wait_for_answer

_BACKLOG = ByteSize(128 << 20)
"""No job can be added late here, so the log need only keep the workers fed."""

ShowProgress = Callable[[str, float | None], None]
"""Takes what is going on, and the share of it that is done if that is known."""


class PrivateSuite:
    def __init__(self, bus: Bus, suite: Suite, settings: Settings, show: ShowProgress) -> None:
        self.bus = bus
        self._suite = suite
        self._settings = settings
        self._show = show

    def producer(self, stream: str) -> Producer:
        return Producer(self.bus, stream, self._settings, on_wait=lambda reason: self._require_healthy())

    def produce(self, stream: str, source: Source) -> None:
        self.producer(stream).write(source, WriteOptions())

    def answer(self, job: Job) -> Answer:
        """Wait until the job's answer covers all that was produced."""

        def report(share: float | None, obstacles: list[str]) -> None:
            self._suite.tend()
            self._show(f"waiting for the workers of {job.algorithm}", share)

        return wait_for_answer(self.bus, job, report=report)

    def _require_healthy(self) -> None:
        """A producer must not wait for ever on a service or a job that has failed."""
        self._suite.tend()
        for job in self.bus.jobs.all():
            if error := self.bus.jobs.state(job).error:
                raise error


class PrivateJob:
    """A job with a stream of its own. It is a host for `run_job`."""

    def __init__(self, suite: PrivateSuite, recipe: Recipe, source: Source) -> None:
        self._suite = suite
        self._read_again = source.read_again
        self._job = suite.bus.jobs.add("run", "input", recipe)
        self._producer = suite.producer("input")
        self._producer.open(Source(source.type, []))

    def update(self, batch: Batch) -> None:
        self._producer.append(batch)

    def respond(self, question: Parameters | None, *, final: bool) -> Answer:
        if final:
            self._producer.finish()
        answer = self._suite.answer(self._job)
        may_lack_names = final and answer.warnings  # An answer that lacks a name warns of it.
        if question is None and not may_lack_names:
            return answer
        placed = current_sketch(self._suite.bus, self._job)
        return placed.with_job_bytes(
            respond_with_lost_names(placed.sketch, question, self._read_again, final=final)
        )

    def sketch(self) -> Sketch:
        return current_sketch(self._suite.bus, self._job).sketch


@contextmanager
def private_suite(recipes: Sequence[Recipe], replicas: int, show: ShowProgress) -> Iterator[PrivateSuite]:
    """Run an aggregator, and `replicas` workers for the algorithm of each recipe."""
    settings = Settings.from_environment()
    settings.patience_seconds = 0  # No one would start this server again.
    settings.backlog = min(settings.backlog, _BACKLOG)
    algorithms = dict.fromkeys(recipe.algorithm for recipe in recipes)
    commands = [["worker", "--quiet", "--algorithm", name] for name in algorithms for _ in range(replicas)]
    with embedded_server() as url, Suite(url, [*commands, ["aggregator", "--quiet", "--no-http"]]) as suite:
        for recipe in recipes:
            show(f"preparing {recipe.algorithm}; the first run compiles its kernels", None)
            warm_up(recipe)
        try:
            yield PrivateSuite(Bus(url), suite, settings, show)
        except InputError as error:
            # These jobs end with the command, so there is none for the user to remove.
            error.args = (str(error).removesuffix(HOW_TO_RAISE_LIMIT),)
            raise


def warm_up(recipe: Recipe) -> None:
    """Get the kernels into the cache once, rather than have every service compile them side by side."""
    sketch = Sketch(recipe)
    with suppress(InputError):
        sketch.update(
            Batch.edges([0], [1], time=0) if recipe.plugin.kind == "graph" else Batch.vector([0], time=0)
        )
        loads(dumps(sketch)).answer()
