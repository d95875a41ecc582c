"""`turnsketch up`, `worker` and `aggregator`: the commands that run until they are stopped."""

import logging
import os
import signal
import sys
import threading
import time
from contextlib import ExitStack
from typing import Annotated

import typer

from turnsketch import registry
from turnsketch_services.cli import options
from turnsketch_services.cli.output import say

DEFAULT_PORT = 8642

Port = Annotated[
    int, typer.Option(min=0, max=65535, help="The aggregator's HTTP port. 0 takes any free one.")
]
Quiet = Annotated[bool, typer.Option("--quiet", help="Log only warnings and errors.")]
Child = Annotated[bool, typer.Option("--child", hidden=True, help="Stop when standard input closes.")]

log = logging.getLogger(__name__)


def up(
    port: Port = DEFAULT_PORT,
    workers: Annotated[int, typer.Option(min=0, max=64, help="Workers for each algorithm.")] = 1,
) -> None:
    """Run the suite without Docker, until stopped. Its data is kept in TURNSKETCH_HOME."""
    from turnsketch_services.bus import Bus
    from turnsketch_services.local.home import persistent_server
    from turnsketch_services.local.suite import Suite
    from turnsketch_services.settings import Settings

    home = Settings.from_environment().home
    stop = begin(quiet=False, child=False)
    commands = [["worker", "--algorithm", name] for name in registry.names() for _ in range(workers)]
    commands += [["task", "worker"], ["aggregator", "--port", str(port)]]
    with persistent_server(home) as url, Suite(url, commands) as suite:
        bus, ready = Bus(url), False
        while not stop.wait(0.5 if ready else 0.1):
            suite.tend(give_up=False)
            bus.connection.call("PING")
            if not ready and (ready := suite.pids() <= {member.pid for member in bus.members.alive()}):
                say(f"turnsketch is up, with its data in {home}. Stop it with Ctrl-C.", style="bold")


def worker(
    algorithm: Annotated[list[str], typer.Option(help="The algorithm to host. Repeat to host several.")],
    redis_url: options.RedisUrl = None,
    quiet: Quiet = False,
    child: Child = False,
) -> None:
    """Run a worker. Start more to spread the shards of its jobs over them."""
    stop = begin(quiet, child)
    from turnsketch_services.worker import Worker

    for name in algorithm:
        registry.require(name)
    bus, settings = options.find_bus(redis_url)
    Worker(bus, list(dict.fromkeys(algorithm)), settings, stop).run()


def aggregator(
    port: Port = DEFAULT_PORT,
    http: Annotated[bool, typer.Option(help="Serve answers over HTTP.")] = True,
    listen_everywhere: Annotated[
        bool,
        typer.Option(
            "--listen-everywhere",
            help="Not only on loopback. There is no password, so this is for a container with a private port.",
        ),
    ] = False,
    redis_url: options.RedisUrl = None,
    quiet: Quiet = False,
    child: Child = False,
) -> None:
    """Run the aggregator, which turns the workers' snapshots into answers."""
    stop = begin(quiet, child)
    from turnsketch_services.aggregator import Aggregator

    bus, settings = options.find_bus(redis_url)
    with ExitStack() as stack:
        if http:
            from turnsketch_services.aggregator.web import LOOPBACK, serving

            address = stack.enter_context(serving(bus, "0.0.0.0" if listen_everywhere else LOOPBACK, port))
            log.info("aggregator answers at %s/api/v1/jobs", address)
        Aggregator(bus, settings, stop).run()


def begin(quiet: bool, child: bool) -> threading.Event:
    """Set up logging, and return the event that asks the service to stop. A second signal kills it."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", datefmt="%H:%M:%S")
    logging.getLogger("turnsketch_services").setLevel(logging.WARNING if quiet else logging.INFO)
    stop = threading.Event()

    def on_signal(number: int, frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        # Setting the event takes a lock that the interrupted code may be holding.
        threading.Thread(target=stop.set).start()

    def stop_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        stop.set()
        time.sleep(5)
        os._exit(1)  # It is stuck in a plugin, and no one is left to kill it.

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, on_signal)
    if child:
        threading.Thread(target=stop_with_parent, daemon=True).start()
    return stop
