"""The list of commands, and what becomes of their errors."""

import os
import signal
import sys
from importlib.metadata import version
from typing import Annotated, NoReturn

import typer

from turnsketch.base.errors import InputError, TurnsketchError
from turnsketch_services.cli.commands import (
    algorithms,
    compile,
    demo,
    generate,
    jobs,
    merge,
    produce,
    query,
    record,
    run,
    services,
    status,
    streams,
    tasks,
    trials,
)
from turnsketch_services.cli.output.console import say

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (demo.demo, run.run, trials.trials, merge.merge, algorithms.algorithms):
    app.command(rich_help_panel="On their own")(command)
app.command("compile", rich_help_panel="On their own")(compile.compile_automaton)
app.add_typer(generate.app, name="generate", rich_help_panel="On their own")
for service in (services.up, services.worker, services.aggregator):
    app.command(rich_help_panel="Running the suite")(service)
for client in (produce.produce, produce.replay, record.record, query.query, status.status):
    app.command(rich_help_panel="Using the suite")(client)
app.add_typer(jobs.app, name="job", rich_help_panel="Using the suite")
app.add_typer(streams.app, name="stream", rich_help_panel="Using the suite")
app.add_typer(tasks.app, name="task", rich_help_panel="Using the suite")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(version("turnsketch"))
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Live answers, with error bars, about data that is inserted and deleted."""


class _Interrupted(BaseException):
    """Unwinds the command, so that what it started is stopped."""


def _interrupt(number: int, frame: object) -> NoReturn:
    raise _Interrupted


def run_app() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    try:
        app(prog_name="turnsketch")
    except TurnsketchError as error:
        _fail(str(error), 2 if isinstance(error, InputError) else 1)
    except _Interrupted:
        _fail("interrupted", 1)
    except MemoryError:
        _fail("out of memory", 1)
    except BrokenPipeError:  # The reader has gone, so what is left to flush at exit must go nowhere.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:
        _fail(str(error), 1)


def _fail(message: str, status: int) -> NoReturn:
    say(f"error: {message}", style="red")
    sys.exit(status)
