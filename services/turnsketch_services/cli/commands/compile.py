"""`turnsketch compile`"""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Literal

import typer

from turnsketch.base.errors import InputError
from turnsketch_services.cli import options
from turnsketch_services.cli.connecting import connect
from turnsketch_services.cli.output.compilations import show_compilation
from turnsketch_services.cli.output.files import deliver, require_writable, write_whole
from turnsketch_services.cli.output.progress import meter
from turnsketch_services.cli.task_results import collect, say_queued, show_queued


def compile_automaton(
    automaton: Annotated[
        str, typer.Argument(metavar="AUTOMATON", help="FILE.py:CLASS, or the name of an installed one.")
    ],
    output: Annotated[Path | None, typer.Option("--output", "-o", help="The module file to write.")] = None,
    method: Annotated[
        Literal["total", "general"],
        typer.Option(help="total if the output depends on the final vector alone, else general."),
    ] = "total",
    small_space: Annotated[
        bool,
        typer.Option("--small-space", help="Keep no tables. It is far slower, and not for the services."),
    ] = False,
    max_states: Annotated[
        int | None, typer.Option(help="Give up past this many. Default 1,048,576, or 4,096 in small space.")
    ] = None,
    queue: Annotated[
        bool, typer.Option("--queue", help="Compile an installed automaton as a task. With -o, wait for it.")
    ] = False,
    redis_url: options.RedisUrl = None,
    as_json: options.Json = False,
) -> None:
    """Turn a deterministic state machine into a linear sketch."""
    from turnsketch import compiler

    require_writable(output)
    if queue:
        from turnsketch_services.tasks.functions import require_installed

        require_installed(automaton)
        if small_space:
            raise InputError(
                "--small-space cannot be queued, since such a module does not serve the services"
            )
        bus, _ = connect(redis_url)
        description = f"compile {automaton} by the {method} method"
        task = bus.tasks.add(
            "compile", description, automaton=automaton, method=method, max_states=max_states
        )
        if output:
            say_queued(task)
            collect(bus, task, output, as_json)
        else:
            show_queued(task, as_json)
        return

    if output is None:
        raise InputError("name the module file to write with -o")
    source = Path(automaton.rpartition(":")[0])
    if output.is_file() and source.is_file() and output.samefile(source):
        raise InputError(f"-o would overwrite the automaton, {source}")
    # What the automaton prints must not get into the result.
    with meter("loading the automaton") as shown, redirect_stdout(sys.stderr):
        done = compiler.compile_automaton(
            automaton, method, small_space=small_space, max_states=max_states, progress=shown.show
        )
        summary = done.summary(None if as_json else compiler.SHOWN_COLUMNS)
    deliver(lambda: show_compilation(summary, as_json), lambda: write_whole(output, lambda: done.data))
