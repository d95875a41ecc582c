import itertools
import math

import numpy as np
import pytest

import turnsketch
from tests.naive import promise as naive
from tests.streams import rows_of, sketch_of
from turnsketch import Batch, InputError
from turnsketch.algorithms.promise.encoding import Instance, Shape, outer_encoding
from turnsketch.sources.generators import promise

ORDERS = ["shuffled", "players", "churn"]
BOXES = [None, 1, 2, 1000]
EVERY_COPY = 100_000


def sampled(stream, n, box, **settings):
    if box is None:
        return sketch_of("01-sampler", stream, n=n, **settings)
    return sketch_of("box-sampler", stream, n=n, M=box, **settings)


def generated(n, box, order="shuffled", seed=0, tau=None):
    return promise.stream(promise.instance(n, seed=seed, tau=tau), box=box, order=order, seed=seed)


@pytest.mark.parametrize("n", [1, 7])
def test_an_instance_keeps_the_promise(n):
    problem = promise.instance(n, seed=n)
    ab, bc, ca = ({u: (v, z) for u, v, z in edges.tolist()} for edges in problem.players)
    parities = []
    for u, (v, z) in ab.items():
        if v in bc:
            w, z2 = bc[v]
            assert ca[w][0] == u
            parities.append(z ^ z2 ^ ca[w][1])
    assert parities == [problem.tau] * n
    for starts, ends in (ab, ca), (bc, ab), (ca, bc):
        arrivals = {v for v, _ in ends.values()}
        assert (len(starts), len(arrivals), len(arrivals & starts.keys())) == (10 * n, 10 * n, n)


@pytest.mark.parametrize("box", BOXES)
@pytest.mark.parametrize("order", ORDERS)
def test_a_stream_stays_in_its_range_and_ends_at_the_encoding(order, box):
    problem = promise.instance(2)
    counts, extremes = [0] * problem.shape.dimension, set()
    for index, delta in rows_of([promise.stream(problem, box=box, order=order).updates]):
        counts[index] += delta
        extremes.add(counts[index])
    if box is None:
        assert extremes <= {0, 1}
    else:
        assert max(extremes) == -min(extremes) == (2 * box - 1 if order == "churn" else box)
        assert set(counts) == {-box, box}
    for a, edges in enumerate(problem.players):
        named = {
            u: naive.decode([counts[i] for i in naive.coordinates(60, (a, (a + 1) % 3), u)], 60, box)
            for u in range(1, 61)
        }
        assert {u: pair for u, pair in named.items() if pair} == {u: (v, z) for u, v, z in edges.tolist()}


def test_players_go_one_after_another():
    shape = Shape.of(3)
    blocks = generated(3, 2, "players").updates.index // (shape.vertices * shape.width)
    players = [set(naive.BLOCKS[block]) for block in blocks]
    assert [player for player, _ in itertools.groupby(players)] == [{0, 1}, {1, 2}, {2, 0}]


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


FIGURE_1C = ["AJ1 CA0 DE0 FH1 IG1 JD1", "BB1 CF0 DI1 EC1 GJ1 JG1", "CD1 DB1 EH1 GA0 IJ0 JI0"]
# Lower case stands for the paper's overline, a bit of 1.
FIGURE_1D = {
    (0, 1): "j.AE.h..gd",
    (1, 0): "C..jD.if.a",
    (1, 2): ".bFic.j..g",
    (2, 1): ".be..Cj.dg",
    (2, 0): "..dbh.A.JI",
    (0, 2): "Gd.c...eJI",
}


def figure_1(shape):
    players = [[(ord(u) - 64, ord(v) - 64, int(z)) for u, v, z in edges.split()] for edges in FIGURE_1C]
    return Instance(shape, [np.array(edges) for edges in players], 0)


def test_figure_1_has_the_papers_outer_encoding():
    labels, bits = outer_encoding(figure_1(Shape(10, 5)))
    spelt = [
        "".join(chr(64 + label + 32 * z) if label else "." for label, z in zip(*block, strict=True))
        for block in zip(labels, bits, strict=True)
    ]
    assert dict(zip(naive.BLOCKS, spelt, strict=True)) == FIGURE_1D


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
