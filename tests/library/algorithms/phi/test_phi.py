"""Compiling small automata as a user would: what comes out, and what is refused."""

import pytest

import turnsketch
from tests.library.algorithms.phi.helpers import derive, parameters
from tests.streams import sketch_of
from turnsketch import Batch, InputError
from turnsketch.compiler import compile_automaton


class WeightedSum:
    start = 0

    def __init__(self, weights, modulus):
        self.weights, self.modulus, self.dimension = weights, modulus, len(weights)

    def step(self, total, index, delta):
        return (total + self.weights[index] * delta) % self.modulus

    def output(self, total):
        return total


@pytest.mark.parametrize(
    ("automaton", "moduli", "overflows", "image"),
    [
        (WeightedSum([1, 2, 3], 6), [6, 1, 1], [[0, 0, 0], [2, 0, 0], [3, 0, 0]], [0, 0, 0]),
        (WeightedSum([4, 2, 1], 8), [2, 2, 2], [[0, 0, 0], [1, 0, 0], [0, 1, 0]], [0, 0, 1]),
    ],
)
def test_the_worked_examples(automaton, moduli, overflows, image):
    assert parameters(derive(automaton, "total")) == (moduli, overflows)
    done = compile_automaton(automaton)
    element = (
        sketch_of("phi", Batch.vector([0, 1, 2], [-7, 5, 11]), module=done.data).answer().details["element"]
    )
    assert [element.get(str(i), 0) for i in range(3)] == image
    ([row], [q]) = done.standard_form()
    assert q == automaton.modulus
    assert any([unit * entry % q for entry in row] == automaton.weights for unit in range(q))


def test_without_accepts_the_general_method_is_called_unverified():
    done = compile_automaton(WeightedSum([1], 5), "general")
    assert done.checked_streams == 0
    assert "unverified" in turnsketch.create("phi", module=done.data).answer().warnings[0]


class Saturating(WeightedSum):
    def step(self, total, index, delta):
        return max(-5, min(5, total + delta))

    def accepts(self, vector, output):
        return output == max(-5, min(5, sum(vector)))


class Unbounded(WeightedSum):
    def step(self, total, index, delta):
        return total + delta


class Tires(WeightedSum):
    def step(self, steps, index, delta):
        return min(steps + 1, 100)

    def output(self, steps):
        return steps == 100


class Listy(WeightedSum):
    def step(self, total, index, delta):
        return [delta]


class Opaque(WeightedSum):
    def output(self, total):
        return object()


@pytest.mark.parametrize(
    ("automaton", "options", "cause"),
    [
        (Saturating([1], 0), {"method": "general"}, "`accepts` rejects.* right on every stream"),
        (Unbounded([1], 0), {"max_states": 50}, "more than 50 states"),
        (
            Unbounded([1], 0),
            {"max_states": 50, "small_space": True, "method": "general"},
            "more than 50 states",
        ),
        (WeightedSum([1], 51), {"max_states": 50}, "more than 50 states"),
        (WeightedSum([1], 0), {}, r"raised ZeroDivisionError.* in step, at test_phi.py, line \d+"),
        (Tires([1], 0), {}, "and 76 more the automaton gives true, and the sketch gives false"),
        (Listy([1], 2), {}, "must be hashable"),
        (Opaque([1], 2), {}, "JSON cannot hold"),
        (WeightedSum([], 2), {}, "dimension of WeightedSum must be from 1"),
        (dict, {}, "lacks dimension and start"),
        ("nameless", {}, "Installed: checksum"),
        ("missing.py:A", {}, "cannot read missing.py"),
    ],
)
def test_what_cannot_be_compiled_is_refused_with_the_cause(automaton, options, cause):
    with pytest.raises(InputError, match=cause):
        compile_automaton(automaton, **options)


def test_the_limit_on_states_is_inclusive():
    assert compile_automaton(WeightedSum([1], 50), max_states=50).elements == 50
