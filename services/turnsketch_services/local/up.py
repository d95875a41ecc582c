"""The suite that `turnsketch up` runs: a server that keeps its data, and every service."""

import threading
from collections.abc import Callable, Sequence
from pathlib import Path

from turnsketch.jobs import registry
from turnsketch_services.bus import Bus
from turnsketch_services.local.home import persistent_server
from turnsketch_services.local.suite import Suite

_STARTING_SECONDS = 0.1
_TENDING_SECONDS = 0.5


def run_suite(
    home: Path,
    workers: int,
    aggregator_flags: Sequence[str],
    stop: threading.Event,
    on_ready: Callable[[], None],
) -> None:
    """Run `workers` workers for each algorithm, a task worker and the aggregator, until stopped."""
    commands = [["worker", "--algorithm", name] for name in registry.names() for _ in range(workers)]
    commands += [["task", "worker"], ["aggregator", *aggregator_flags]]
    with persistent_server(home) as url, Suite(url, commands) as suite:
        bus, ready = Bus(url), False
        while not stop.wait(_TENDING_SECONDS if ready else _STARTING_SECONDS):
            suite.tend(give_up=False)
            bus.server.ping()  # Nothing starts the server again, so its death ends the suite.
            if not ready and suite.pids() <= {member.pid for member in bus.members.alive()}:
                ready = True
                on_ready()
