"""`turnsketch up`, `worker` and `aggregator`: the commands that run until they are stopped."""

import logging
import os
import sys
from contextlib import ExitStack
from typing import Annotated

import typer

from turnsketch.base.errors import InputError
from turnsketch.jobs import registry
from turnsketch_services.cli import options
from turnsketch_services.cli.connecting import find_bus
from turnsketch_services.cli.output.console import say
from turnsketch_services.runtime.addresses import is_loopback
from turnsketch_services.runtime.signals import begin_service

DEFAULT_PORT = 8642
LOOPBACK = "127.0.0.1"

_WORKER_NICENESS = 5
"""On a busy machine, the server and the requests that people wait for come before the workers."""

Port = Annotated[
    int, typer.Option(min=0, max=65535, help="The aggregator's HTTP port. 0 takes any free one.")
]
ListenAddress = Annotated[
    str, typer.Option(help="The address to listen on. Any but loopback needs TURNSKETCH_TOKEN.")
]
NoToken = Annotated[
    bool, typer.Option("--no-token", help="Listen there without a token, as behind a private port.")
]

log = logging.getLogger(__name__)


def up(
    port: Port = DEFAULT_PORT,
    host: ListenAddress = LOOPBACK,
    no_token: NoToken = False,
    workers: Annotated[int, typer.Option(min=0, max=64, help="Workers for each algorithm.")] = 1,
) -> None:
    """Run the suite without Docker, until stopped. Its data is kept in TURNSKETCH_HOME."""
    from turnsketch_services.local.up import run_suite
    from turnsketch_services.runtime.settings import Settings

    settings = Settings.from_environment()
    _require_protected(host, settings.token, no_token)
    flags = ["--port", str(port), "--host", host, *(["--no-token"] if no_token else [])]
    ready = f"turnsketch is up, with its data in {settings.home}. Stop it with Ctrl-C."
    run_suite(settings.home, workers, flags, begin_service(), lambda: say(ready, style="bold"))


def worker(
    algorithm: Annotated[list[str], typer.Option(help="The algorithm to host. Repeat to host several.")],
    redis_url: options.RedisUrl = None,
    quiet: options.Quiet = False,
    child: options.Child = False,
) -> None:
    """Run a worker. Start more to spread the shards of its jobs over them."""
    stop = begin_service(quiet=quiet, child=child)
    from turnsketch_services.worker.service import Worker

    for name in algorithm:
        registry.require(name)
    bus, settings = find_bus(redis_url)
    if hasattr(os, "nice"):
        os.nice(_WORKER_NICENESS)
    Worker(bus, list(dict.fromkeys(algorithm)), settings, stop).run()


def aggregator(
    port: Port = DEFAULT_PORT,
    http: Annotated[bool, typer.Option(help="Serve the dashboard and the API.")] = True,
    host: ListenAddress = LOOPBACK,
    no_token: NoToken = False,
    redis_url: options.RedisUrl = None,
    quiet: options.Quiet = False,
    child: options.Child = False,
) -> None:
    """Run the aggregator, which turns the workers' snapshots into answers."""
    from turnsketch_services.aggregator.service import Aggregator

    bus, settings = find_bus(redis_url)
    _require_protected(host, settings.token, no_token)
    service = Aggregator(bus, settings, begin_service(quiet=quiet, child=child))
    with ExitStack() as stack:
        if http:
            from turnsketch_services.producer.deliveries import Deliveries
            from turnsketch_services.web.context import Context
            from turnsketch_services.web.server import serving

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
