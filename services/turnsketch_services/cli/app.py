"""The list of commands, and what becomes of their errors."""

import os
import pkgutil
import sys
import traceback
from collections.abc import Sequence
from importlib.metadata import version
from typing import Annotated, NoReturn

import typer

from turnsketch.base.errors import InputError, TurnsketchError
from turnsketch_services.cli.interrupts import Interrupted, unwinding_on_signals
from turnsketch_services.cli.output.console import escape_what_cannot_be_shown, say
from turnsketch_services.runtime.printable import printable_lines

_COMMANDS = {
    "On their own": {
        "demo": "demo:demo",
        "run": "run:run",
        "trials": "trials:trials",
        "merge": "merge:merge",
        "algorithms": "algorithms:algorithms",
        "compile": "compile:compile_automaton",
        "generate": "generate:app",
    },
    "Running the suite": {
        "up": "services:up",
        "worker": "services:worker",
        "aggregator": "services:aggregator",
    },
    "Using the suite": {
        "produce": "produce:produce",
        "replay": "produce:replay",
        "record": "record:record",
        "query": "query:query",
        "status": "status:status",
        "job": "jobs:app",
        "stream": "streams:app",
        "task": "tasks:app",
    },
}
"""For each panel of the help: the name of each command, and its function or its group in `commands/`."""


def _application(arguments: Sequence[str]) -> typer.Typer:
    """If the arguments start with a command, only that one is loaded, so that it starts sooner."""
    listed = [(panel, name, path) for panel, commands in _COMMANDS.items() for name, path in commands.items()]
    chosen = [(panel, name, path) for panel, name, path in listed if name in arguments[:1]]
    app = typer.Typer(
        callback=_root,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for panel, name, path in chosen or listed:
        command = pkgutil.resolve_name(f"turnsketch_services.cli.commands.{path}")
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name, rich_help_panel=panel)
        else:
            app.command(name, rich_help_panel=panel)(command)
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        print(version("turnsketch"))
        raise typer.Exit


def _root(
    _: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Live answers, with error bars, about data that is inserted and deleted."""


def run_app() -> None:
    escape_what_cannot_be_shown()
    try:
        app = _application(sys.argv[1:])
        with unwinding_on_signals():
            app(prog_name="turnsketch")
    except TurnsketchError as error:
        _fail(str(error), 2 if isinstance(error, InputError) else 1)
    except Interrupted:
        _fail("interrupted", 1)
    except MemoryError:
        _fail("out of memory", 1)
    except BrokenPipeError:  # The reader has gone, so what is left to flush at exit must go nowhere.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:
        _fail(str(error), 1)
    except Exception:
        sys.excepthook = _show_traceback  # Any earlier, and typer would replace it.
        raise


def _show_traceback(kind: object, error: BaseException, trace: object) -> None:
    """A plugin's exception may quote a name."""
    sys.stderr.write(printable_lines("".join(traceback.format_exception(error))))


def _fail(message: str, status: int) -> NoReturn:
    say(f"error: {message}", style="red")
    sys.exit(status)
