"""Ways to derive and compile modules that the tests of φ share."""

import functools

import numpy as np

from turnsketch.algorithms.phi.automaton import Automaton
from turnsketch.algorithms.phi.construction import Construction
from turnsketch.algorithms.phi.derivation import Derivation
from turnsketch.compiler import compile_automaton


def derive(automaton, method, small_space=False):
    return Derivation(Construction(Automaton(automaton), method, 10_000, small_space))


def whole(derivation, digits):
    vector = [0] * derivation.automaton.dimension
    for axis, digit in zip(derivation.module.axes, digits.tolist(), strict=True):
        vector[axis] = digit
    return vector


def parameters(derivation):
    coordinates = np.arange(derivation.automaton.dimension)
    moduli = [dict(derivation.box).get(i, 1) for i in coordinates]
    return moduli, [whole(derivation, row) for row in derivation.raw_overflows(coordinates)]


@functools.cache
def module_of(name):
    return compile_automaton(name, "general" if name == "rough-sum" else "total").data
