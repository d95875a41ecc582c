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
from turnsketch_services.bus.presence import StoppingError, serve
from turnsketch_services.producer import Producer
from turnsketch_services.settings import Settings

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
        self._unshown = demo.scenes(seed)
        self._live = demo.live_scenes(seed)
        self._producers: list[Producer] = []
        self._due = 0.0
        self._reason: str | None = None

    def run(self) -> None:
        with suppress(StoppingError):
            serve(self._bus, Member.this_process("producer"), "tasks", self._stop, self._settings, self._step)

    def _step(self) -> float:
        # One that fails may or may not have appended its batch, so the next step takes a new one.
        producers, self._producers = self._producers or self._begin(), []
        if time.monotonic() >= self._due:
            for producer, scene in zip(producers, self._live, strict=True):
                producer.append(next(iter(scene.source)))
            self._due = time.monotonic() + _BATCH_SECONDS
        self._producers = producers
        with suppress(UnknownJobError):
            self._show_once_final()
        return self._due - time.monotonic()

    def _begin(self) -> list[Producer]:
        for scene in self._unshown:
            for name, recipe in scene.jobs.items():
                self._bus.jobs.add(name, scene.stream, recipe)
            producer = Producer(self._bus, scene.stream, self._settings, self._on_wait, label="demo")
            producer.publish(
                producer.open(scene.generated.source(), clean=False, identity=producer.identity(True))
            )
            producer.finish()
        producers = []
        for live in self._live:
            for name, recipe in live.jobs.items():
                self._bus.jobs.add(name, live.stream, recipe)
            producers.append(Producer(self._bus, live.stream, self._settings, self._on_wait))
            producers[-1].open(live.source, clean=False)
        log.info(
            "the demo's streams are written, and %s go on", " and ".join(live.stream for live in self._live)
        )
        return producers

    def _show_once_final(self) -> None:
        jobs = self._bus.jobs
        answers = {name: jobs.state(jobs.get(name)).answer for scene in self._unshown for name in scene.jobs}
        final = {name: answer for name, answer in answers.items() if answer and answer.final}
        if answers and len(final) == len(answers):
            self._show(self._unshown, final)
            self._unshown = []

    def _on_wait(self, reason: str | None) -> None:
        if self._stop.is_set():
            raise StoppingError
        if reason and reason != self._reason:
            log.warning("%s", reason)
        self._reason = reason
