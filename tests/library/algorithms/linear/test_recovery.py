"""Recovery tables, and the cells that they are made of."""

import numpy as np
import pytest

from tests.streams import sketch_of
from turnsketch import Batch
from turnsketch.algorithms.linear.recovery import Items, RecoveryTables


@pytest.mark.parametrize("capacity", [8, 100, 2000])
def test_a_recovery_table_holds_its_capacity(capacity):
    def recovers(seed, count):
        tables, batch = RecoveryTables(seed, 1, capacity), Batch.vector(np.arange(count))
        tables.update(np.zeros(count, np.int64), Items(batch.index, *batch.columns))
        return tables.recover(0) is not None

    seeds = range(20_000 // max(capacity, 40))
    assert np.mean([recovers(seed, capacity) for seed in seeds]) >= 0.99
    assert not recovers(0, 2 * capacity + 40)


@pytest.mark.parametrize("seed", range(20))
def test_counts_with_many_factors_of_two_mislead_no_cell(seed):
    assert (
        sketch_of("components", Batch.edges([1, 1, 3], [2, 4, 5], [2**61, 2**61, 1]), seed=seed)
        .answer()
        .value
        == 2
    )
    assert (
        sketch_of("distinct", Batch.vector(range(900), 2**60), seed=seed, epsilon=0.4).answer().value == 900
    )
