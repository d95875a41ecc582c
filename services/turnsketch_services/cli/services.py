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

from turnsketch.base.errors import InputError
from turnsketch.jobs import registry
from turnsketch_services.addresses import is_loopback
from turnsketch_services.cli import options
from turnsketch_services.cli.output import say

DEFAULT_PORT = 8642
LOOPBACK = "127.0.0.1"

_WORKER_NICENESS = 5
"""On a busy machine, the server and the requests that people wait for come before the workers."""

Port = Annotated[
    int, typer.Option(min=0, max=65535, help="The aggregator's HTTP port. 0 takes any free one.")
]
Host = Annotated[str, typer.Option(help="The address to listen on. Any but loopback needs TURNSKETCH_TOKEN.")]
NoToken = Annotated[
    bool, typer.Option("--no-token", help="Listen there without a token, as behind a private port.")
]
Quiet = Annotated[bool, typer.Option("--quiet", help="Log only warnings and errors.")]
Child = Annotated[bool, typer.Option("--child", hidden=True, help="Stop when standard input closes.")]

log = logging.getLogger(__name__)


def up(
    port: Port = DEFAULT_PORT,
    host: Host = LOOPBACK,
    no_token: NoToken = False,
    workers: Annotated[int, typer.Option(min=0, max=64, help="Workers for each algorithm.")] = 1,
) -> None:
    """Run the suite without Docker, until stopped. Its data is kept in TURNSKETCH_HOME."""
    from turnsketch_services.bus import Bus
    from turnsketch_services.local.home import persistent_server
    from turnsketch_services.local.suite import Suite
    from turnsketch_services.settings import Settings

    settings = Settings.from_environment()
    _require_protected(host, settings.token, no_token)
    home = settings.home
    stop = begin(quiet=False, child=False)
    commands = [["worker", "--algorithm", name] for name in registry.names() for _ in range(workers)]
    commands += [
        ["task", "worker"],
        ["aggregator", "--port", str(port), "--host", host, *["--no-token"] * no_token],
    ]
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
    if hasattr(os, "nice"):
        os.nice(_WORKER_NICENESS)
    Worker(bus, list(dict.fromkeys(algorithm)), settings, stop).run()


def aggregator(
    port: Port = DEFAULT_PORT,
    http: Annotated[bool, typer.Option(help="Serve the dashboard and the API.")] = True,
    host: Host = LOOPBACK,
    no_token: NoToken = False,
    redis_url: options.RedisUrl = None,
    quiet: Quiet = False,
    child: Child = False,
) -> None:
    """Run the aggregator, which turns the workers' snapshots into answers."""
    from turnsketch_services.aggregator import Aggregator

    bus, settings = options.find_bus(redis_url)
    _require_protected(host, settings.token, no_token)
    service = Aggregator(bus, settings, begin(quiet, child))
    with ExitStack() as stack:
        if http:
            from turnsketch_services.aggregator.web import serving
            from turnsketch_services.aggregator.web.context import Context
            from turnsketch_services.producer.deliveries import Deliveries

            # A request needs the interpreter several times over, and would wait 5 ms for it each time.
            sys.setswitchinterval(0.0005)
            context = Context(bus, settings, service.sketches, Deliveries(bus, settings))
            log.info("the dashboard is at %s", stack.enter_context(serving(context, host, port)))
        service.run()


def _require_protected(host: str, token: object, no_token: bool) -> None:
    if not (is_loopback(host) or token or no_token):
        raise InputError(
            f"anyone who can reach {host} could read and change the suite: set TURNSKETCH_TOKEN, or pass "
            "--no-token if something else keeps them out"
        )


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
