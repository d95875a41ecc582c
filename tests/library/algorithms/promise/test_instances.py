"""Instances of TrianglePromise, their encodings, and the streams that end at them."""

import itertools

import pytest

from tests.library.algorithms.promise.helpers import BOXES, ORDERS, figure_1, generated
from tests.naive import promise as naive
from tests.streams import rows_of
from turnsketch.algorithms.promise.encoding import Shape, outer_encoding
from turnsketch.sources.generators import promise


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


# Lower case stands for the paper's overline, a bit of 1.
FIGURE_1D = {
    (0, 1): "j.AE.h..gd",
    (1, 0): "C..jD.if.a",
    (1, 2): ".bFic.j..g",
    (2, 1): ".be..Cj.dg",
    (2, 0): "..dbh.A.JI",
    (0, 2): "Gd.c...eJI",
}


def test_figure_1_has_the_papers_outer_encoding():
    labels, bits = outer_encoding(figure_1(Shape(10, 5)))
    spelt = [
        "".join(chr(64 + label + 32 * z) if label else "." for label, z in zip(*block, strict=True))
        for block in zip(labels, bits, strict=True)
    ]
    assert dict(zip(naive.BLOCKS, spelt, strict=True)) == FIGURE_1D
