"""What a task can be. Each function takes a `Context` and JSON arguments, and must be safe to run again."""

import base64
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from turnsketch import compiler
from turnsketch.errors import InputError
from turnsketch_services.bus import Bus
from turnsketch_services.settings import Settings


@dataclass(frozen=True)
class Context:
    bus: Bus
    settings: Settings
    progress: Callable[[str, float | None], None]
    """Call it often: it also raises when the worker is asked to stop."""


@dataclass(frozen=True)
class Outcome:
    line: str
    result: dict[str, Any]


def require_installed(automaton: str) -> None:
    if automaton not in compiler.installed():
        raise InputError(
            f"only an installed automaton can be compiled as a task, and {automaton!r} is not one. "
            f"Installed: {', '.join(compiler.installed())}"
        )


def compile_task(
    context: Context, automaton: str, method: compiler.Method, max_states: int | None
) -> Outcome:
    require_installed(automaton)
    done = compiler.compile_automaton(automaton, method, max_states=max_states, progress=context.progress)
    result = {"summary": done.summary(compiler.SHOWN_COLUMNS), "file": base64.b64encode(done.data).decode()}
    return Outcome(f"a sketch of {done.bits} bits" + ("" if done.checked_streams else ", unverified"), result)


FUNCTIONS: dict[str, Callable[..., Outcome]] = {"compile": compile_task}
