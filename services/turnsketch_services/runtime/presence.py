"""What the long-running services share: a heartbeat, and a loop that outlasts the server's absence."""

import logging
import threading
from collections.abc import Callable
from contextlib import closing, suppress

from turnsketch.base.errors import TurnsketchError
from turnsketch_services.bus import Bus, BusError
from turnsketch_services.bus.events import Topic
from turnsketch_services.bus.members import Member
from turnsketch_services.runtime.settings import Settings

log = logging.getLogger(__name__)

IDLE_SECONDS = 1.0
"""How often a service looks for work when nothing wakes it."""

_BEATS_PER_LEASE = 5
_RETRY_SECONDS = 0.5
_DOZE_SECONDS = 0.02
"""A service with nothing to do ignores wake-up calls this long, since a fast producer sends many."""


class StoppingError(TurnsketchError):
    """Unwinds long work, because the service has been asked to stop."""


def serve(
    bus: Bus,
    member: Member,
    topic: Topic,
    stop: threading.Event,
    settings: Settings,
    step: Callable[[], float],
    beat: Callable[[], None] = lambda: None,
) -> None:
    """Call `step` until stopped. `step` returns the seconds until it is due again, or sooner if `topic` has news.

    `beat` is called on the heartbeat's thread, so it goes on during a long step.
    """
    finished, lease_seconds = threading.Event(), settings.lease_seconds

    def keep_beating() -> None:
        while not finished.wait(lease_seconds / _BEATS_PER_LEASE):
            with suppress(BusError):  # The main loop reports it.
                bus.members.announce(member, lease_seconds)
                beat()
                if settings.health_file:  # A container's health check looks at its age.
                    settings.health_file.touch()

    heartbeat = threading.Thread(target=keep_beating, daemon=True)
    heartbeat.start()
    try:
        _loop(bus, topic, stop, step, join=lambda: bus.members.announce(member, lease_seconds))
    finally:
        finished.set()
        heartbeat.join()
        with suppress(BusError):
            bus.members.announce(member, 0)


def _loop(
    bus: Bus, topic: Topic, stop: threading.Event, step: Callable[[], float], join: Callable[[], None]
) -> None:
    joined, trouble = False, None
    with closing(bus.listen(topic)) as listener:
        while not stop.is_set():
            try:
                if not joined:
                    bus.server.check()
                    join()
                    joined = True
                if (seconds := min(step(), IDLE_SECONDS)) > 0:
                    stop.wait(min(seconds, _DOZE_SECONDS))
                listener.wait(max(seconds - _DOZE_SECONDS, 0))
            except BusError as error:
                if str(error) != trouble:
                    log.warning("%s; trying again", error)
                joined, trouble = False, str(error)
                stop.wait(_RETRY_SECONDS)
            else:
                if trouble:
                    log.info("Redis answers again")
                trouble = None
