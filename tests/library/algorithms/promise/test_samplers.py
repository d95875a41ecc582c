"""The two samplers: their copies against a naive twin, their chance of success, and broken promises."""

import itertools
import math

import numpy as np
import pytest

import turnsketch
from tests.library.algorithms.promise.helpers import BOXES, ORDERS, figure_1, generated
from tests.naive import promise as naive
from tests.streams import rows_of, sketch_of
from turnsketch import Batch, InputError
from turnsketch.algorithms.promise.encoding import Shape
from turnsketch.sources.generators import promise

EVERY_COPY = 100_000


def sampled(stream, n, box, **settings):
    if box is None:
        return sketch_of("01-sampler", stream, n=n, **settings)
    return sketch_of("box-sampler", stream, n=n, M=box, **settings)


@pytest.mark.parametrize("box", BOXES)
@pytest.mark.parametrize("order", ORDERS)
def test_every_possible_copy_does_what_the_paper_says(order, box):
    for seed in range(3):
        stream = generated(1, box, order, seed)
        rows = rows_of([stream.updates])
        outputs = [
            naive.run_copy(rows, 30, labelling, u, box)
            for labelling in itertools.permutations(range(3))
            for u in range(1, 31)
        ]
        answer = sampled(stream.updates, 1, box, copies=EVERY_COPY).answer()
        assert set(outputs) == {None, stream.truth}
        assert (answer.value, answer.details["copies_found"]) == (stream.truth, outputs.count(stream.truth))


@pytest.mark.parametrize("box", BOXES)
@pytest.mark.parametrize("order", ORDERS)
def test_never_wrong_and_one_copy_in_180_succeeds(order, box):
    for seed in range(25):
        n = 1 + seed % 8
        stream = generated(n, box, order, seed, tau=seed % 2)
        every = sampled(stream.updates, n, box, copies=EVERY_COPY).answer()
        assert (every.value, every.details["copies"]) == (seed % 2, 180 * n)
        assert every.details["copies_found"] >= n
        few = sampled(stream.updates, n, box, copies=60, seed=seed).answer()
        assert few.value in (seed % 2, None)
        assert not few.details["promise_broken"]


def test_the_failure_probability_is_as_stated():
    stream = generated(30, None, "players")
    answers = [sampled(stream.updates, 30, None, delta=0.2, seed=seed).answer() for seed in range(200)]
    failures = [answer for answer in answers if answer.value is None]
    assert 0 < len(failures) <= 0.2 * len(answers)
    assert "no copy found τ" in failures[0].warnings[0]
    assert turnsketch.create("01-sampler", n=30).answer().details["failure_probability"] == pytest.approx(
        0.01, rel=0.01
    )


@pytest.mark.parametrize("box", [None, 1000])
def test_a_snapshot_grows_with_log_n(box):
    sizes = {}
    for n in (100, 1000, 10_000):
        shape = Shape.of(n)
        # Every coordinate gets a value, as at the end of a box stream, which is the most a snapshot holds.
        sketch = sampled(Batch.vector([]), n, box)
        for start in range(0, shape.dimension, 1 << 20):
            sketch.update(Batch.vector(np.arange(start, min(start + (1 << 20), shape.dimension)), box or 1))
        sizes[n] = len(turnsketch.dumps(sketch)) / math.log(30 * n)
    assert max(sizes.values()) < 1.1 * min(sizes.values())


@pytest.mark.parametrize("box", BOXES)
@pytest.mark.parametrize("order", ORDERS)
def test_figure_1_has_tau_0(order, box):
    stream = promise.stream(figure_1(Shape.of(1)), box=box, order=order).updates
    answer = sampled(stream, 1, box).answer()
    assert answer.value == 0
    assert answer.details["copies_found"] >= 4


@pytest.mark.parametrize("box", [None, 2])
def test_null_until_the_stream_has_ended(box):
    answer = sampled(generated(5, box).updates, 5, box).answer(final=False)
    assert (answer.value, answer.exact, answer.details["promise_broken"]) == (None, False, False)
    assert "has not ended" in answer.warnings[0]


@pytest.mark.parametrize("index", [-1, Shape.of(1).dimension, 2**63 - 1])
def test_an_index_out_of_range_is_refused_and_changes_nothing(index):
    sketch = turnsketch.create("01-sampler", n=1, shards=2)
    before = turnsketch.dumps(sketch)
    with pytest.raises(
        InputError, match=f"index {index} is out of range: with n = 1, indices go from 0 to 1079"
    ):
        sketch.update(Batch.vector([0, index]))
    assert turnsketch.dumps(sketch) == before


def with_one_triangle_flipped():
    problem = promise.instance(4, tau=0)
    ab, bc, _ = problem.players
    ab[np.flatnonzero(np.isin(ab[:, 1], bc[:, 0]))[0], 2] ^= 1
    return promise.stream(problem).updates


@pytest.mark.parametrize(
    ("stream", "box", "cause"),
    [
        (Batch.join([generated(4, None).updates] * 2), None, "left the range from 0 to 1"),
        (Batch.vector([5], -(2**63)), 2, "left the range from -3 to 3"),
        (generated(4, 2).updates[:-1], 2, "does not encode an instance"),
        (generated(4, 3).updates, 2, "does not encode an instance"),
        (with_one_triangle_flipped(), None, "found τ = 0 and"),
        (Batch.vector([]), None, "none found a triangle"),
    ],
)
def test_a_broken_promise_is_reported_and_not_answered(stream, box, cause):
    answer = sampled(stream, 4, box).answer()
    assert (answer.value, answer.details["promise_broken"]) == (None, True)
    assert cause in answer.warnings[0]


def test_the_promise_is_assumed_only_of_undeclared_input():
    with pytest.raises(InputError, match="needs a stream that is box:3 or binary, not box:4"):
        turnsketch.create("box-sampler", n=1, M=2, condition="box:4")
