"""The arithmetic of a module, on random moduli and overflow vectors."""

import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tests.naive import phi as naive
from turnsketch import Batch
from turnsketch.algorithms.phi.gather import Gather
from turnsketch.algorithms.phi.module import Module, digits_of
from turnsketch.algorithms.phi.standard_form import standard_form

int64 = st.integers(-(2**63), 2**63 - 1)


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
