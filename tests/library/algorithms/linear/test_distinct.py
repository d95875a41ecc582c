"""`distinct`: its state against its naive twin, and its answers against the truth over many seeds."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given

from tests.library.algorithms.linear.helpers import (
    VECTORS,
    cells_of,
    counts_in,
    ghost_items,
    mostly_deleted,
    quick,
    vector,
    verdict_of,
)
from tests.naive import hashing
from tests.naive import linear as naive
from tests.streams import sketch_of
from turnsketch import Batch


@quick
@given(VECTORS)
def test_distinct_has_the_state_of_its_twin_and_lists_few_items_exactly(rows):
    sketch, counts = checked_against_twin(rows)
    answer = sketch.answer()
    assert (answer.exact, counts_in(answer.details["items"])) == (
        True,
        {item: count for (item,), count in counts.items()},
    )


@pytest.mark.parametrize("largest", [1, 2**30 - 1, 2**30, 2**33])
def test_long_batches_agree_with_the_twin_on_either_side_of_the_small_counts(largest):
    """A cell masks each id. Some of these are masked to the numbers around 0 and the prime."""
    ids = [number ^ naive.DISGUISE for number in range(-300, 300)]
    deltas = np.random.default_rng(0).choice([largest, -largest, 1, -1, 0], len(ids)).tolist()
    checked_against_twin(list(zip(ids, deltas, strict=True)))


def checked_against_twin(rows):
    sketch, counts = sketch_of("distinct", vector(rows), epsilon=0.3, seed=5), naive.final_counts(rows)
    part = sketch.parts[0]
    sums = part.state()["sums"].view(np.uint64)
    twin = naive.distinct_sums(5, counts, sums.shape[1])
    assert {place: int(sums[place]) for place in zip(*np.nonzero(sums), strict=True)} == twin
    asked = [*range(20), *(item for item, _ in rows)]
    levels = [naive.live_level(5, twin, sums.shape[1], item) for item in asked]
    assert part._occupancy.live_levels(np.array(asked)).tolist() == levels
    items = [(naive.distinct_level(5, item)[0], item, item, count) for (item,), count in counts.items()]
    size = part._by_level.nbytes // 32 // 36
    assert cells_of(part.state()["by_level"]) == naive.recovery_tables(
        hashing.key(5, "distinct", "sample"), size, items
    )
    return sketch, counts


@pytest.mark.parametrize(
    ("items", "deleted", "seeds"), [(1500, True, 60), (4000, False, 200), (100_000, False, 100)]
)
def test_distinct_meets_its_bound(items, deleted, seeds):
    stream = Batch.vector(np.arange(items) << 20, np.resize([1, -1, 2**40], items))
    verdict = verdict_of(
        "distinct", mostly_deleted(stream, ghost_items) if deleted else stream, seeds, exact_up_to=100
    )
    assert verdict.truth == items
    assert 0 < verdict.error <= 1.2 * 0.02 / 1.96
    assert abs(verdict.bias) <= 3 * verdict.bias_standard_error
    assert verdict.coverage >= 0.88


def test_the_sample_of_distinct_is_uniform():
    """Pearson's test at the 0.1% level, on items whose counts differ widely."""
    stream = mostly_deleted(Batch.vector(range(60), 2 ** np.arange(60) // 2 + 1), ghost_items)
    draws = Counter()
    for seed in range(400):
        answer = sketch_of("distinct", stream, seed=seed, epsilon=0.4, exact_up_to=0, sample=5).answer()
        assert not answer.exact
        sample = counts_in(answer.details["sample"])
        assert sample == {item: 2**item // 2 + 1 for item in sample}
        draws.update(sample.keys())
    expected = draws.total() / 60
    assert draws.total() >= 0.99 * 400 * 5
    assert 27 < sum((draws[item] - expected) ** 2 / expected for item in range(60)) < 98.3
