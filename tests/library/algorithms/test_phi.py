import functools
import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import turnsketch
from tests.naive import phi as naive
from tests.streams import sketch_of
from turnsketch import Batch, InputError
from turnsketch.algorithms.phi import checking, compiled
from turnsketch.algorithms.phi.automata import RoughSum
from turnsketch.algorithms.phi.automaton import Automaton
from turnsketch.algorithms.phi.construction import Construction
from turnsketch.algorithms.phi.derivation import Derivation
from turnsketch.algorithms.phi.gather import Gather
from turnsketch.algorithms.phi.module import Module, digits_of
from turnsketch.algorithms.phi.standard_form import standard_form
from turnsketch.compiler import compile_automaton, installed
from turnsketch.jobs.recipe import Recipe

int64 = st.integers(-(2**63), 2**63 - 1)
METHODS = ["total", "general"]


class WeightedSum:
    start = 0

    def __init__(self, weights, modulus):
        self.weights, self.modulus, self.dimension = weights, modulus, len(weights)

    def step(self, total, index, delta):
        return (total + self.weights[index] * delta) % self.modulus

    def output(self, total):
        return total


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


@pytest.fixture
def few_trials(monkeypatch):
    """For tests that compile hundreds of automata and check each result themselves."""
    monkeypatch.setattr(checking, "_TRIALS", 5)
    monkeypatch.setattr(checking, "_MIN_TRIALS", 5)


@st.composite
def modules(draw):
    moduli = draw(
        st.lists(st.sampled_from([2, 2, 3, 5, 6, 9, 257, 65521]), max_size=12).map(
            lambda drawn: [a for k, a in enumerate(drawn) if math.prod(drawn[: k + 1]) <= 2**24]
        )
    )
    rows = [
        [draw(st.integers(0, a - 1)) if j < i else 0 for j, a in enumerate(moduli)]
        for i in range(len(moduli))
    ]
    return Module(
        tuple(range(len(moduli))), tuple(moduli), np.array(rows, np.int64).reshape(len(moduli), len(moduli))
    )


@given(modules(), st.data())
def test_the_module_laws(module, data):
    vectors = st.lists(int64, min_size=len(module.axes), max_size=len(module.axes))
    raw = [data.draw(vectors) for _ in range(3)]
    x, y, z = (module.reduce(np.array(vector, np.int64)) for vector in raw)

    def phi(vector):
        return naive.phi(vector, module.moduli, module.overflows.tolist())

    assert x.tolist() == phi(raw[0]) == module.reduce(x).tolist()
    assert (
        module.add(x, y).tolist()
        == module.add(y, x).tolist()
        == phi([a + b for a, b in zip(*raw[:2], strict=True)])
    )
    assert module.add(module.add(x, y), z).tolist() == module.add(x, module.add(y, z)).tolist()
    assert module.add(x, module.zero()).tolist() == x.tolist()
    assert module.inverse(x).tolist() == phi([-value for value in raw[0]])
    assert not module.add(x, module.inverse(x)).any()


@given(modules(), st.lists(st.tuples(st.integers(0, 4), int64 | st.integers(-3, 3))), st.data())
def test_a_batch_is_the_sum_of_its_images(module, updates, data):
    images = np.array(data.draw(st.lists(st.integers(0, module.order - 1), min_size=5, max_size=5)))
    digits = digits_of(images, module.moduli).tolist()
    total = [sum(delta * digits[index][j] for index, delta in updates) for j in range(len(module.axes))]
    batch = Batch.vector(*np.array(updates, np.int64).reshape(-1, 2).T)
    assert module.reduce(Gather(module, images).vector_of(batch)).tolist() == naive.phi(
        total, module.moduli, module.overflows.tolist()
    )


@given(modules().filter(lambda module: module.order < 5000))
def test_the_standard_form_is_the_same_group(module):
    moduli, change = standard_form(module)
    residues = digits_of(np.arange(module.order), module.moduli) @ change % np.array(moduli, np.int64)
    relations = np.diag(np.array(module.moduli, np.int64)) - module.overflows
    assert len(set(map(tuple, residues.tolist()))) == math.prod(moduli) == module.order
    assert not (relations @ change % np.array(moduli, np.int64)).any()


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


def test_a_stream_split_at_random_merges_to_the_same_bytes():
    rng = np.random.default_rng(1)
    stream = Batch.vector(rng.integers(0, 1000, 5000), rng.integers(-(2**63), 2**63 - 1, 5000))
    shard = rng.integers(0, 3, len(stream))
    merged, *others = (
        sketch_of("phi", stream[shard == k], module=module_of("single-item")) for k in range(3)
    )
    for other in others:
        merged.merge(other)
    assert turnsketch.dumps(merged) == turnsketch.dumps(
        sketch_of("phi", stream, module=module_of("single-item"))
    )
    with pytest.raises(InputError, match="differ in module"):
        merged.merge(turnsketch.create("phi", module=module_of("weekday")))


def test_the_installed_automata_do_what_they_say():
    def value(name, index, delta):
        return sketch_of("phi", Batch.vector(index, delta), module=module_of(name)).answer().value

    assert set(installed()) >= {"checksum", "rough-sum", "single-item", "weekday"}
    assert value("checksum", [7, 99_999, 7], 1) == value("checksum", [99_999, 7], [1, 2])
    assert value("checksum", [7, 99_999, 7], 1) != value("checksum", [99_999, 7], [2, 1])
    assert [value("single-item", [5, item, 5], [9, 1, -9]) for item in (0, 999)] == [0, 999]
    assert value("single-item", [5, 6], 1) is None
    assert value("weekday", [0, 1], [-1, 3]) == "Sunday"
    assert compile_automaton("weekday").backtracks == 1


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


def test_a_bad_module_or_index_is_refused():
    with pytest.raises(InputError, match="not a turnsketch module"):
        turnsketch.create("phi", module=b"1 2\n")
    with pytest.raises(InputError, match="damaged"):
        turnsketch.create("phi", module=module_of("weekday")[:-1])
    fields = compiled.FORMAT.open(module_of("weekday"))
    del fields["checksum"]
    with pytest.raises(InputError, match="tables do not fit"):
        turnsketch.create("phi", module=compiled.FORMAT.seal(fields | {"dimension": 3}))
    with pytest.raises(InputError, match="index 2 is out of range: for Weekday"):
        sketch_of("phi", Batch.vector([2]), module=module_of("weekday"))


def test_only_the_users_own_side_reads_files_or_runs_code(tmp_path):
    source, ran = tmp_path / "parity.py", tmp_path / "ran"
    source.write_text(
        f"open({str(ran)!r}, 'w').close()\n"
        "class Parity:\n"
        "    dimension, start = 2, 0\n"
        "    def step(self, state, index, delta): return (state + delta) % 2\n"
        "    def output(self, state): return state\n"
    )
    module = tmp_path / "parity.phi"
    module.write_bytes(compile_automaton(f"{source}:Parity", small_space=True).data)
    sketch = sketch_of("phi", Batch.vector([1], 3), module=module)
    assert sketch.answer().value == 1

    ran.unlink()
    restored = turnsketch.loads(turnsketch.dumps(sketch))
    assert restored.answer().value is None
    with pytest.raises(InputError, match="needs its automaton at hand"):
        restored.update(Batch.vector([0]))
    with pytest.raises(InputError, match="valid bytes"):
        Recipe.of("phi", {"module": str(module)})
    sketch.merge(restored)
    assert sketch.answer().value == 0

    source.write_text(source.read_text() + "# edited\n")
    with pytest.raises(InputError, match="has changed since it was compiled"):
        turnsketch.create("phi", module=module)
    assert not ran.exists()
