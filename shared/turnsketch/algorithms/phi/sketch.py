"""The `phi` plugin: keeps φ(x) in a compiled module."""

import json
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Self

import numpy as np
from pydantic import Field, JsonValue, PrivateAttr, ValidationInfo, model_validator

from turnsketch.algorithms.phi import automaton as automata
from turnsketch.algorithms.phi import compiled
from turnsketch.algorithms.phi.compiled import CompiledModule, Tables
from turnsketch.algorithms.phi.compiler import compile_automaton
from turnsketch.algorithms.phi.construction import Construction
from turnsketch.algorithms.phi.derivation import Derivation
from turnsketch.algorithms.phi.gather import Gather
from turnsketch.algorithms.phi.module import MAX_ORDER, Module
from turnsketch.base.column import Column
from turnsketch.base.errors import InputError
from turnsketch.data.answer import Answer
from turnsketch.data.batch import Batch
from turnsketch.plugin import Example, FileContents, LinearAlgorithm, Parameters, Prefix, Setup, State

_NEEDS_AUTOMATON = (
    "a module compiled with --small-space keeps no tables and needs its automaton at hand, so it works only in "
    "the process that names it: in the library, or in `run` without --workers"
)


class PhiParams(Parameters):
    module: FileContents = Field(repr=False, description="The file that `turnsketch compile` wrote.")
    automaton: Any = Field(
        None,
        exclude=True,
        description="For a small-space module: FILE.py:CLASS, if it is not where it was compiled.",
    )
    _derivation: Derivation | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _open(self, info: ValidationInfo) -> Self:
        loaded = compiled.loads(self.module)
        if loaded.tables and self.automaton is not None:
            raise ValueError("automaton is only for a module compiled with --small-space")
        # Code is loaded only on the user's own side, never for what came from a snapshot or the bus.
        if not loaded.tables and info.context and info.context.get("read_files"):
            self._derivation = _derive_again(loaded, self.automaton)
        return self


class Phi(LinearAlgorithm[PhiParams]):
    """The linear sketch that `turnsketch compile` makes of a deterministic state machine.

    Its state is one element of a module that has no more elements than the automaton has states.
    (Kallaugher and Price, "Deterministic Turnstile-Sketching Equivalence".)

    >>> import turnsketch
    >>> from turnsketch.compiler import compile_automaton
    >>> sketch = turnsketch.create("phi", module=compile_automaton("weekday").data)
    >>> sketch.update(turnsketch.Batch.vector([0, 1, 0], [3, -10**18, 1]))
    >>> sketch.answer().value
    'Friday'
    """

    Params = PhiParams
    kind = "vector"
    counts_edges = False

    def __init__(self, params: PhiParams, setup: Setup) -> None:
        super().__init__(params, setup)
        loaded = compiled.loads(params.module)
        self._header, self._module, self._tables = loaded.header, loaded.module, loaded.tables
        self._derivation = params._derivation
        self._element = self._module.zero()

    @classmethod
    def examples(cls) -> Sequence[Example]:
        rng = np.random.default_rng(0)
        stream = Batch.vector(
            rng.integers(0, 3, 500), rng.integers(-(2**62), 2**62, 500) >> rng.integers(0, 63, 500)
        )
        return (Example({"module": compile_automaton("rough-sum", "general").data}, stream),)

    def update(self, batch: Batch) -> None:
        batch.require_indices_below(self._header.dimension, f"for {self._header.automaton}")
        if self._tables:
            change = _gather(self._module, self._tables).vector_of(batch)
        elif self._derivation:
            change = _image_on_demand(self._derivation, batch)
        else:
            raise InputError(_NEEDS_AUTOMATON)
        self._element = self._module.reduce(self._element + change)

    def add(self, other: Self) -> None:
        self._element = self._module.add(self._element, other._element)

    def state(self) -> State:
        return {"element": self._element}

    def restore(self, state: State) -> None:
        element = np.array(state["element"], np.int64)
        if element.ndim != 1 or not self._module.contains(element):
            raise ValueError("its element is not in its module")
        self._element = element

    def state_bytes(self) -> int:
        return self._element.nbytes

    def answer(self, prefix: Prefix) -> Answer:
        value: JsonValue = None
        warnings = []
        if self._tables:
            value = self._tables.output(int(self._module.number(self._element)))
        elif self._derivation:
            automaton = self._derivation.automaton
            with automaton.blamed():
                value = json.loads(automaton.output_json(self._derivation.state_of(self._element)))
        else:
            warnings.append(_NEEDS_AUTOMATON)
        if not self._header.verified:
            warnings.append(
                f"unverified: this is right only if {self._header.automaton} is right on every stream"
            )
        return Answer(
            value=value,
            # The general method gives some right output, which need not be the automaton's own.
            exact=self._header.method == "total" and not warnings,
            warnings=warnings,
            details={
                "automaton": self._header.automaton,
                "method": self._header.method,
                "bits": (self._module.order - 1).bit_length(),
                "element": dict(zip(map(str, self._module.axes), self._element.tolist(), strict=True)),
            },
        )


@lru_cache(maxsize=8)
def _gather(module: Module, tables: Tables) -> Gather:
    return Gather(module, tables.images)


def _image_on_demand(derivation: Derivation, batch: Batch) -> Column:
    coordinates, place = np.unique(batch.index, return_inverse=True)
    sums = np.zeros(len(coordinates), np.int64)
    np.add.at(sums, place, batch.delta % derivation.module.order)
    with derivation.automaton.blamed():
        return derivation.module.combination(derivation.images(coordinates), sums)


def _derive_again(loaded: CompiledModule, given: object) -> Derivation:
    header, origin = loaded.header, loaded.header.origin
    if isinstance(given, str):
        automaton = automata.load(given, origin.digest if origin else None)
    elif given is not None:
        automaton = automata.Automaton(given)
    elif origin and (origin.digest or origin.reference in automata.installed()):
        automaton = automata.load(origin.reference, origin.digest)
    else:
        raise InputError(
            f"this small-space module needs its automaton: pass {header.automaton} as `automaton`"
        )
    with automaton.blamed():
        derivation = Derivation(Construction(automaton, header.method, header.max_states or MAX_ORDER, True))
    found, stored = derivation.module, loaded.module
    if automaton.dimension != header.dimension or not (
        (found.axes, found.moduli) == (stored.axes, stored.moduli)
        and np.array_equal(found.overflows, stored.overflows)
    ):
        raise InputError(f"this module was not compiled from {automaton.name} as it is now")
    return derivation
