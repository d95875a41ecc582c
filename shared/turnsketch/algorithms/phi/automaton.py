"""A user's state machine, checked and wrapped so that its mistakes are reported as bad input."""

import json
import traceback
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from turnsketch.base.errors import InputError, TurnsketchError

MAX_DIMENSION = 10_000_000

Update = tuple[int, int]
"""An index and a delta."""

_REQUIRED_MEMBERS = "dimension", "start", "step", "output"


@dataclass(frozen=True)
class Origin:
    """Where an automaton can be found again."""

    reference: str
    """An installed name, or FILE.py:CLASS."""
    digest: str | None = None
    """The SHA-256 of that file."""


class Automaton:
    """A deterministic state machine over updates to a vector with `dimension` coordinates.

    It begins in the state `start`, `step(state, index, delta)` gives its next state, and `output(state)` its answer.
    The optional `accepts(vector, output)` says whether an output is a right one for a vector.
    """

    def __init__(self, definition: Any, origin: Origin | None = None) -> None:
        """`definition` is a class that takes no arguments, or an instance of one."""
        self.name: str = (definition if isinstance(definition, type) else type(definition)).__name__
        self.origin = origin
        with self.blamed():
            machine = definition() if isinstance(definition, type) else definition
            self._require_members(machine)
            self.dimension = int(machine.dimension)
            self.start: Hashable = machine.start() if callable(machine.start) else machine.start
            self.step: Callable[[Any, int, int], Hashable] = machine.step
            self.output: Callable[[Any], object] = machine.output
            self.accepts: Callable[[list[int], object], bool] | None = getattr(machine, "accepts", None)
            hash(self.start)  # An unhashable state is best refused at once.

    def run(self, state: Hashable, updates: Iterable[Update]) -> Hashable:
        """The state that these updates lead to from `state`."""
        for index, delta in updates:
            state = self.step(state, index, delta)
        return state

    def output_json(self, state: Hashable) -> str:
        """A state's output as JSON text, with sorted keys so that equal outputs are stored once."""
        output = self.output(state)
        try:
            return json.dumps(output, allow_nan=False, sort_keys=True, default=_as_plain_data)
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
            raise InputError(f"{self.name} raised {with_location(error)}") from error

    def _require_members(self, machine: Any) -> None:
        if missing := [name for name in _REQUIRED_MEMBERS if not hasattr(machine, name)]:
            raise InputError(f"{self.name} is not an automaton: it lacks {' and '.join(missing)}")
        dimension = machine.dimension
        if not (isinstance(dimension, int | np.integer) and 1 <= dimension <= MAX_DIMENSION):
            raise InputError(
                f"the dimension of {self.name} must be from 1 to {MAX_DIMENSION:,}, not {dimension!r}"
            )


def with_location(error: BaseException) -> str:
    """An error as text, with the line that raised it unless that is one of our own."""
    frame = traceback.extract_tb(error.__traceback__)[-1]
    if Path(frame.filename).parent == Path(__file__).parent:
        return repr(error)
    return f"{error!r} in {frame.name}, at {Path(frame.filename).name}, line {frame.lineno}"


def _as_plain_data(value: object) -> object:
    """Numpy's values and sets in a form that JSON can hold."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, set | frozenset):
        return sorted(value)
    raise TypeError
