"""Both constructions against their naive twins, and the sketches that they give."""

import math
import random

import pytest

from tests.library.algorithms.phi.helpers import derive, module_of, parameters
from tests.naive import phi as naive
from tests.streams import sketch_of
from turnsketch import Batch, InputError
from turnsketch.algorithms.phi import checking
from turnsketch.algorithms.phi.automata import RoughSum
from turnsketch.compiler import compile_automaton

METHODS = ["total", "general"]


class Scrambled:
    """Keeps Σwx exactly, and a junk value that depends on the path. With `sloppy`, junk shifts the output."""

    def __init__(self, seed, sloppy=False):
        rng = random.Random(seed)
        self.seed, self.sloppy = seed, sloppy
        self.dimension, self.modulus, self.junk = rng.randint(1, 4), rng.randint(4, 12), rng.randint(1, 5)
        self.weights = [rng.randrange(self.modulus) for _ in range(self.dimension)]
        self.start, self.states = (0, 0), self.modulus * self.junk

    def step(self, state, index, delta):
        total, junk = state
        scrambled = hash((self.seed, junk, index, delta % 7, total % 2)) >> 8
        return (total + self.weights[index] * delta) % self.modulus, scrambled % self.junk

    def output(self, state):
        return (state[0] + self.sloppy * (state[1] % 2)) % self.modulus

    def accepts(self, vector, output):
        truth = sum(weight * count for weight, count in zip(self.weights, vector, strict=True))
        return (output - truth) % self.modulus <= self.sloppy


@pytest.fixture
def few_trials(monkeypatch):
    """For tests that compile hundreds of automata and check each result themselves."""
    monkeypatch.setattr(checking, "_TRIALS", 5)
    monkeypatch.setattr(checking, "_MIN_TRIALS", 5)


def test_the_example_that_tells_the_methods_apart():
    assert parameters(derive(RoughSum, "total"))[0] == [1, 1, 1]
    with pytest.raises(
        InputError,
        match=r"Counterexample: on the updates \(index, delta\) \[\(\d, -?\d+\)\].*--method general",
    ):
        compile_automaton(RoughSum, "total")
    assert parameters(derive(RoughSum, "general"))[0] == [12, 1, 1]
    for total in range(-15, 15):
        answer = sketch_of(
            "phi", Batch.vector([2, 0], [total + 5, -5]), module=module_of("rough-sum")
        ).answer()
        assert (answer.value - total) % 12 in (11, 0, 1)
        assert (answer.exact, answer.warnings) == (False, [])


@pytest.mark.parametrize("method", METHODS)
def test_both_constructions_follow_the_paper_on_random_automata(method):
    backtracked = negative = 0
    for seed in range(400):
        automaton = Scrambled(seed)
        moduli, overflows, prefix, backtracks = naive.construct(automaton, method)
        recovery = (
            naive.recovery_state(automaton, moduli, overflows, prefix)
            if method == "general"
            else automaton.start
        )
        for small_space in (False, True):
            derivation = derive(automaton, method, small_space)
            assert parameters(derivation) == (moduli, overflows)
            assert (derivation.backtracks, derivation.recovery_state) == (backtracks, recovery)
        assert math.prod(moduli) <= automaton.states
        backtracked += backtracks > 0
        negative += min(map(min, overflows)) < 0
    assert backtracked >= 5
    assert negative >= 5


@pytest.mark.parametrize("method", METHODS)
def test_the_sketch_recovers_a_right_output_on_random_automata(method, few_trials):
    backtracked = 0
    for seed in range(250):
        automaton, rng = Scrambled(seed, sloppy=method == "general"), random.Random(seed)
        tables, small = (compile_automaton(automaton, method, small_space=small) for small in (False, True))
        backtracked += tables.backtracks > 0
        for reach in (3, 10**18):
            updates = [(rng.randrange(automaton.dimension), rng.randint(-reach, reach)) for _ in range(8)]
            vector = [
                sum(delta for index, delta in updates if index == i) for i in range(automaton.dimension)
            ]
            batch = Batch.vector(*zip(*updates, strict=True))
            answer = sketch_of("phi", batch, module=tables.data).answer()
            assert automaton.accepts(vector, answer.value)
            assert sketch_of("phi", batch, module=small.data, automaton=automaton).answer() == answer
    assert backtracked >= 5
