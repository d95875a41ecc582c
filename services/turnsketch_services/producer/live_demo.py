"""The producer as a service: it plays the demo once, and then keeps two gentle streams going."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from turnsketch.data.answer import Answer
from turnsketch.jobs import demo
from turnsketch_services.bus import Bus
from turnsketch_services.bus.jobs import UnknownJobError
from turnsketch_services.bus.members import Member
from turnsketch_services.producer.options import WriteOptions
from turnsketch_services.producer.producer import Producer
from turnsketch_services.runtime.presence import StoppingError, serve
from turnsketch_services.runtime.settings import Settings

log = logging.getLogger(__name__)

_BATCH_SECONDS = 1.0


class LiveDemo:
    """Each step can be repeated, so neither a restart nor an absence of the server plays anything twice."""

    def __init__(
        self,
        bus: Bus,
        settings: Settings,
        stop: threading.Event,
        seed: int,
        show: Callable[[Sequence[demo.Scene], dict[str, Answer]], None],
    ) -> None:
        self._bus = bus
        self._settings = settings
        self._stop = stop
        self._show = show
        self._unreported = demo.scenes(seed)
        self._endless = demo.endless_scenes(seed)
        self._producers: list[Producer] = []
        self._due = 0.0
        self._reason: str | None = None

    def run(self) -> None:
        with suppress(StoppingError):
            serve(self._bus, Member.this_process("producer"), "tasks", self._stop, self._settings, self._step)

    def _step(self) -> float:
        # A producer that fails may or may not have appended its batch, so the next step starts new producers.
        producers, self._producers = self._producers or self._begin(), []
        if time.monotonic() >= self._due:
            for producer, scene in zip(producers, self._endless, strict=True):
                producer.append(next(iter(scene.source)))
            self._due = time.monotonic() + _BATCH_SECONDS
        self._producers = producers
        with suppress(UnknownJobError):
            self._show_once_final()
        return self._due - time.monotonic()

    def _begin(self) -> list[Producer]:
        for scene in self._unreported:
            for name, recipe in scene.jobs.items():
                self._bus.jobs.add(name, scene.stream, recipe)
            producer = Producer(self._bus, scene.stream, self._settings, self._on_wait, label="demo")
            producer.write(scene.generated.source(), WriteOptions(identity=producer.identity(resume=True)))
        producers = []
        for endless in self._endless:
            for name, recipe in endless.jobs.items():
                self._bus.jobs.add(name, endless.stream, recipe)
            producers.append(Producer(self._bus, endless.stream, self._settings, self._on_wait))
            producers[-1].open(endless.source)
        log.info(
            "the demo's streams are written, and %s go on",
            " and ".join(endless.stream for endless in self._endless),
        )
        return producers

    def _show_once_final(self) -> None:
        jobs = self._bus.jobs
        answers = {
            name: jobs.state(jobs.get(name)).answer for scene in self._unreported for name in scene.jobs
        }
        final = {name: answer for name, answer in answers.items() if answer and answer.final}
        if answers and len(final) == len(answers):
            self._show(self._unreported, final)
            self._unreported = []

    def _on_wait(self, reason: str | None) -> None:
        if self._stop.is_set():
            raise StoppingError
        if reason and reason != self._reason:
            log.warning("%s", reason)
        self._reason = reason
