"""`count-sketch`: its state against its naive twin, and its answers against the truth over many seeds."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given

from tests.library.algorithms.linear.helpers import (
    VECTORS,
    counts_in,
    ghost_items,
    mostly_deleted,
    quick,
    vector,
)
from tests.naive import linear as naive
from tests.streams import sketch_of
from turnsketch import Batch
from turnsketch.algorithms.linear.signed_buckets import estimates


@quick
@given(VECTORS)
def test_count_sketch_has_the_state_of_its_twin(rows):
    state = sketch_of("count-sketch", vector(rows), epsilon=0.3, seed=5).parts[0].state()
    twin = naive.count_sketch(5, naive.final_counts(rows), *state["counts"].shape, state["bits"].shape[1])
    assert (state["counts"].tolist(), state["bits"].tolist()) == twin


@pytest.mark.parametrize("delta", [0.05, 1e-6])
def test_count_sketch_estimates_as_its_twin_does(delta):
    stream = Batch.vector(range(1000), np.arange(1000) - 300)
    part = sketch_of("count-sketch", stream, epsilon=0.3, delta=delta, seed=5).parts[0]
    table = part.state()["counts"].tolist()
    twin = [naive.count_estimate(5, table, item) for item in range(1100)]
    assert estimates(part._counters, np.arange(1100)).tolist() == twin


@pytest.mark.parametrize("skewed", [True, False])
@pytest.mark.parametrize("deleted", [False, True])
def test_count_sketch_meets_its_bounds(skewed, deleted):
    """In the flat stream, 20 items have just the tenfold ε of the norm from which they are to be listed."""
    rng, epsilon = np.random.default_rng(0), 0.02
    counts = 10**5 // np.arange(1, 1001) if skewed else np.r_[np.full(20, 700), np.full(980, 50)]
    counts, items = counts * rng.choice([1, -1], 1000), rng.integers(-(2**63), 2**63 - 1, 1000)
    stream, norm = Batch.vector(items, counts), float(np.linalg.norm(counts))
    stream = mostly_deleted(stream, ghost_items) if deleted else stream
    heavy = set(items[np.abs(counts) >= 10 * epsilon * norm].tolist())
    holds = Counter()
    for seed in range(seeds := 40):
        sketch = sketch_of("count-sketch", stream, seed=seed, epsilon=epsilon, top=20)
        answer, top = sketch.answer(), counts_in(sketch.answer().details["top"])
        assert top.keys() <= set(items.tolist())
        holds.update(norm=answer.low <= norm <= answer.high, top=len(heavy & top.keys()) / len(heavy))
        for item, count in zip(items[::40].tolist(), counts[::40].tolist(), strict=True):
            found = sketch.query("count", item=item)
            holds.update(
                bound=(abs(found.value - count) <= epsilon * norm) / 25,
                interval=(found.low <= count <= found.high) / 25,
            )
    assert min(holds.values()) >= 0.95 * seeds
    assert holds["top"] >= 0.99 * seeds


def test_a_small_delta_does_not_shorten_the_top():
    answer = sketch_of(
        "count-sketch", Batch.vector([1, 2, 3], [10**6, 300, 20]), epsilon=0.1, delta=0.001
    ).answer()
    assert counts_in(answer.details["top"]) == {1: 10**6, 2: 300, 3: 20}
