"""What a sketch needs when its module was compiled with `--small-space`, and so holds no tables.

Such a sketch keeps its automaton at hand, and runs the construction again for whatever a table would have told it.
"""

import json

import numpy as np
from pydantic import JsonValue

from turnsketch.algorithms.phi import loading
from turnsketch.algorithms.phi.automaton import Automaton
from turnsketch.algorithms.phi.compiled import CompiledModule, Header
from turnsketch.algorithms.phi.construction import Construction
from turnsketch.algorithms.phi.derivation import Derivation
from turnsketch.algorithms.phi.module import MAX_ORDER
from turnsketch.base.column import Column
from turnsketch.base.errors import InputError
from turnsketch.data.batch import Batch


def derive_again(loaded: CompiledModule, given_automaton: object) -> Derivation:
    """Run the module's construction again, and make sure that it gives the same module."""
    header = loaded.header
    automaton = _find_automaton(header, given_automaton)
    with automaton.blamed():
        max_states = header.max_states or MAX_ORDER
        derivation = Derivation(Construction(automaton, header.method, max_states, small_space=True))
    found, stored = derivation.module, loaded.module
    is_same = (
        automaton.dimension == header.dimension
        and (found.axes, found.moduli) == (stored.axes, stored.moduli)
        and np.array_equal(found.overflows, stored.overflows)
    )
    if not is_same:
        raise InputError(f"this module was not compiled from {automaton.name} as it is now")
    return derivation


def image_of(derivation: Derivation, batch: Batch) -> Column:
    """The element that a batch adds to the sketch."""
    coordinates, place = np.unique(batch.index, return_inverse=True)
    sums = np.zeros(len(coordinates), np.int64)
    np.add.at(sums, place, batch.delta % derivation.module.order)
    with derivation.automaton.blamed():
        return derivation.module.combination(derivation.images(coordinates), sums)


def output_of(derivation: Derivation, element: Column) -> JsonValue:
    """The answer for an element. It goes through JSON, so that it is just what a table would hold."""
    with derivation.automaton.blamed():
        output: JsonValue = json.loads(derivation.automaton.output_json(derivation.state_of(element)))
    return output


def _find_automaton(header: Header, given: object) -> Automaton:
    """The automaton that the user gave, or else the one at the module's origin."""
    origin = header.origin
    if isinstance(given, str):
        return loading.load(given, origin.digest if origin else None)
    if given is not None:
        return Automaton(given)
    # A file that only the module names is run only if there is a digest to check it against.
    if origin and (origin.digest or origin.reference in loading.installed()):
        return loading.load(origin.reference, origin.digest)
    raise InputError(f"this small-space module needs its automaton: pass {header.automaton} as `automaton`")
