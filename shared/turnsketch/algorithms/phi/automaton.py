"""A user's state machine: finding it, checking its shape, and running it."""

import hashlib
import json
import sys
import traceback
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from turnsketch.base.errors import InputError, TurnsketchError

GROUP = "turnsketch.automata"
MAX_DIMENSION = 10_000_000

Update = tuple[int, int]


@dataclass(frozen=True)
class Origin:
    """Where an automaton can be found again."""

    reference: str
    """An installed name, or FILE.py:CLASS."""
    digest: str | None = None
    """The SHA-256 of that file."""


class Automaton:
    def __init__(self, definition: Any, origin: Origin | None = None) -> None:
        """`definition` is a class that takes no arguments, or an instance of one."""
        self.name: str = (definition if isinstance(definition, type) else type(definition)).__name__
        self.origin = origin
        with self.blamed():
            machine = definition() if isinstance(definition, type) else definition
            if lacks := [
                name for name in ("dimension", "start", "step", "output") if not hasattr(machine, name)
            ]:
                raise InputError(f"{self.name} is not an automaton: it lacks {' and '.join(lacks)}")
            if not (
                isinstance(machine.dimension, int | np.integer) and 1 <= machine.dimension <= MAX_DIMENSION
            ):
                raise InputError(
                    f"the dimension of {self.name} must be from 1 to {MAX_DIMENSION:,}, not {machine.dimension!r}"
                )
            self.dimension = int(machine.dimension)
            self.start: Hashable = machine.start() if callable(machine.start) else machine.start
            self.step: Callable[[Any, int, int], Hashable] = machine.step
            self.output: Callable[[Any], object] = machine.output
            self.accepts: Callable[[list[int], object], bool] | None = getattr(machine, "accepts", None)
            hash(self.start)

    def run(self, state: Hashable, updates: Iterable[Update]) -> Hashable:
        for index, delta in updates:
            state = self.step(state, index, delta)
        return state

    def output_json(self, state: Hashable) -> str:
        output = self.output(state)
        try:
            return json.dumps(output, allow_nan=False, sort_keys=True, default=_plain)
        except (TypeError, ValueError) as error:
            raise InputError(f"{self.name} gave the output {output!r:.80}, which JSON cannot hold") from error

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Report what the automaton's own code raises as a mistake in the input."""
        try:
            yield
        except (TurnsketchError, MemoryError):
            raise
        except Exception as error:
            if isinstance(error, TypeError) and "unhashable" in str(error):
                raise InputError(
                    f"the states of {self.name} must be hashable, like tuples: {error}"
                ) from error
            raise InputError(f"{self.name} raised {_located(error)}") from error


def installed() -> list[str]:
    return sorted(entry.name for entry in entry_points(group=GROUP))


def load_installed(name: str) -> Automaton:
    for entry in entry_points(group=GROUP, name=name):
        return Automaton(entry.load(), Origin(name))
    raise InputError(f"no installed automaton is called {name!r}. Installed: {', '.join(installed())}")


def load(reference: str, digest: str | None = None) -> Automaton:
    """An installed automaton, or FILE.py:CLASS. That runs the file, unless it fails to match `digest`."""
    file, colon, name = reference.rpartition(":")
    if not colon:
        if reference.endswith(".py"):
            raise InputError(f"name the class too: {reference}:CLASS")
        return load_installed(reference)
    path = Path(file).absolute()
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from error
    found = hashlib.sha256(source).hexdigest()
    if digest not in (None, found):
        raise InputError(f"{file} has changed since it was compiled: compile it again")
    definitions = _run_file(path, source, f"turnsketch_automaton_{found[:12]}")
    if not isinstance(definitions.get(name), type):
        raise InputError(f"{file} defines no class called {name!r}")
    return Automaton(definitions[name], Origin(f"{path}:{name}", found))


def _run_file(path: Path, source: bytes, module_name: str) -> dict[str, Any]:
    module = sys.modules[module_name] = ModuleType(module_name)
    module.__file__ = str(path)
    sys.path.append(str(path.parent))  # As a script can, it may import the files beside it.
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except SyntaxError as error:
        raise InputError(f"{path.name}, line {error.lineno}: {error.msg}") from error
    except (Exception, SystemExit) as error:
        raise InputError(f"loading {path.name} raised {_located(error)}") from error
    finally:
        sys.path.remove(str(path.parent))
    return vars(module)


def _plain(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, set | frozenset):
        return sorted(value)
    raise TypeError


def _located(error: BaseException) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    if Path(frame.filename).parent == Path(__file__).parent:
        return repr(error)
    return f"{error!r} in {frame.name}, at {Path(frame.filename).name}, line {frame.lineno}"
