"""The plugin `phi`, whose state is φ(x): the element of a compiled module that the stream's vector x stands for.

Under the total method its answer is the automaton's own. Under the general method it is a right output, though not
always the same one. Either holds only if the automaton meets its method's assumption, which compiling tests.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Self

import numpy as np
from pydantic import Field, JsonValue, PrivateAttr, ValidationInfo, model_validator

from turnsketch.algorithms.phi import compiled, small_space
from turnsketch.algorithms.phi.compiled import Tables
from turnsketch.algorithms.phi.compiler import compile_automaton
from turnsketch.algorithms.phi.derivation import Derivation
from turnsketch.algorithms.phi.gather import Gather
from turnsketch.algorithms.phi.module import Module
from turnsketch.base.errors import InputError
from turnsketch.data.answer import Answer
from turnsketch.data.batch import Batch
from turnsketch.plugin import (
    Example,
    FileContents,
    LinearAlgorithm,
    MemoryNeeds,
    Parameters,
    Prefix,
    Setup,
    State,
)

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
    """It stands in for the tables of a small-space module, where its automaton could be loaded."""

    @model_validator(mode="after")
    def _open(self, info: ValidationInfo) -> Self:
        loaded = compiled.loads(self.module)
        if loaded.tables and self.automaton is not None:
            raise ValueError("automaton is only for a module compiled with --small-space")
        # Code is loaded only on the user's own side, never for what came from a snapshot or the bus.
        if not loaded.tables and info.context and info.context.get("read_files"):
            self._derivation = small_space.derive_again(loaded, self.automaton)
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
    def memory_needs(cls, params: PhiParams, setup: Setup) -> MemoryNeeds:
        """The state is one element. The module is a parameter, which all its sketches share."""
        needed = cls(params, setup).state_bytes()
        return MemoryNeeds(needed, needed)

    @classmethod
    def examples(cls) -> Sequence[Example]:
        rng = np.random.default_rng(0)
        index = rng.integers(0, 3, 500)
        deltas_of_all_sizes = rng.integers(-(2**62), 2**62, 500) >> rng.integers(0, 63, 500)
        stream = Batch.vector(index, deltas_of_all_sizes)
        return (Example({"module": compile_automaton("rough-sum", "general").data}, stream),)

    def update(self, batch: Batch) -> None:
        batch.require_indices_below(self._header.dimension, f"for {self._header.automaton}")
        if self._tables:
            change = _gather(self._module, self._tables).vector_of(batch)
        elif self._derivation:
            change = small_space.image_of(self._derivation, batch)
        else:
            raise InputError(_NEEDS_AUTOMATON)
        self._element = self._module.reduce(self._element + change)

    def answer(self, prefix: Prefix) -> Answer:
        value: JsonValue = None
        warnings = []
        if self._tables:
            value = self._tables.output(int(self._module.number(self._element)))
        elif self._derivation:
            value = small_space.output_of(self._derivation, self._element)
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
                "bits": self._module.bits,
                "element": dict(zip(map(str, self._module.axes), self._element.tolist(), strict=True)),
            },
        )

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


@lru_cache(maxsize=8)
def _gather(module: Module, tables: Tables) -> Gather:
    """Packing the images takes time, so all the sketches of one module share them."""
    return Gather(module, tables.images)
