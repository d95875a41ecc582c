"""Compiles an automaton: builds its module, checks the module against it, and tabulates the outputs."""

from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from turnsketch.algorithms.phi import loading
from turnsketch.algorithms.phi.automaton import Automaton
from turnsketch.algorithms.phi.checking import check
from turnsketch.algorithms.phi.compiled import CompiledModule, Header, Tables
from turnsketch.algorithms.phi.construction import Construction, Method, Progress
from turnsketch.algorithms.phi.derivation import Derivation
from turnsketch.algorithms.phi.module import MAX_ORDER
from turnsketch.algorithms.phi.standard_form import standard_form
from turnsketch.base.errors import InputError

MAX_STATES = 1 << 20
MAX_STATES_IN_SMALL_SPACE = 1 << 12
"""Without a table, the search takes time quadratic in the states."""


@dataclass(frozen=True)
class Compilation:
    """A compiled automaton, with the facts that `turnsketch compile` prints about it."""

    data: bytes
    """The `module` parameter of `phi`, and the contents of the file that `turnsketch compile` writes."""
    automaton: str
    """The name of the automaton's class."""
    method: Method
    dimension: int
    moduli: dict[int, int]
    """The moduli above 1, by index."""
    elements: int
    """How many states the sketch has."""
    bits: int
    """The size of the sketch."""
    backtracks: int
    """How often the construction went back to an earlier index."""
    checked_streams: int
    """On how many random streams the sketch was found right. With none, it is unverified."""
    _derivation: Derivation

    def standard_form(self, columns: int | None = None) -> tuple[list[list[int]], list[int]]:
        """A matrix A and moduli q such that Ax mod q is the same sketch. `columns` keeps only that many of A's."""
        moduli, to_residues = standard_form(self._derivation.module)
        with self._derivation.automaton.blamed():
            images = self._derivation.images(np.arange(min(columns or self.dimension, self.dimension)))
        residues = (images @ to_residues) % np.array(moduli, np.int64)
        return residues.T.tolist(), moduli

    def summary(self, columns: int | None = None) -> dict[str, Any]:
        """The facts and the standard form as plain data, ready for JSON."""
        matrix, moduli = self.standard_form(columns)
        facts = {name: value for name, value in vars(self).items() if name not in ("data", "_derivation")}
        facts["moduli"] = {str(index): modulus for index, modulus in self.moduli.items()}
        return {**facts, "A": matrix, "q": moduli}


def compile_automaton(
    automaton: object,
    method: Method = "total",
    *,
    small_space: bool = False,
    max_states: int | None = None,
    progress: Progress = lambda activity, share: None,
) -> Compilation:
    """Make the module of a `phi` sketch from `automaton`: a class, an installed name, or `FILE.py:CLASS`.

    Raises `InputError` if it has too many states, or with a counterexample if the sketch is found wrong.
    """
    if method not in get_args(Method):
        raise InputError(f"the method must be total or general, not {method!r}")
    if max_states is None:
        max_states = MAX_STATES_IN_SMALL_SPACE if small_space else MAX_STATES
    if not 1 <= max_states <= MAX_ORDER:
        raise InputError(f"the limit on states must be from 1 to {MAX_ORDER:,}, not {max_states:,}")
    machine = loading.load(automaton) if isinstance(automaton, str) else Automaton(automaton)

    with machine.blamed():
        derivation = Derivation(Construction(machine, method, max_states, small_space, progress))
        checked = check(derivation)
        tables = None if small_space else _tabulate(derivation, progress)
    header = Header(automaton=machine.name, method=method, dimension=machine.dimension, verified=checked > 0)
    if small_space:
        header.max_states, header.origin = max_states, machine.origin
    return Compilation(
        CompiledModule(header, derivation.module, tables).dumps(),
        machine.name,
        method,
        machine.dimension,
        moduli=dict(derivation.box),
        elements=derivation.module.order,
        bits=derivation.module.bits,
        backtracks=derivation.backtracks,
        checked_streams=checked,
        _derivation=derivation,
    )


def _tabulate(derivation: Derivation, progress: Progress) -> Tables:
    progress("working out the output of every element", None)
    images = [derivation.module.number(derivation.images(chunk)) for chunk in derivation.coordinate_chunks()]
    places: dict[str, int] = {}  # Each distinct output gets the next place when it is first seen.
    output_json = derivation.automaton.output_json
    output_of = [places.setdefault(output_json(state), len(places)) for state in derivation.all_states()]
    return Tables(np.concatenate(images), list(places), np.array(output_of, np.int64))
