"""Sorting updates by their times through a temporary file."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.streams import named_rows
from turnsketch import Batch
from turnsketch.sources.columns import sorting


@pytest.fixture(autouse=True, scope="module")
def small_runs():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sorting, "RUN_ROWS", 16)
        patch.setattr(sorting, "PAGE_ROWS", 3)
        patch.setattr(sorting, "MOST_MERGED_RUNS", 3)
        yield


def sorted_batches(items, times):
    batch = replace(Batch.vector(items), times=np.array(times, np.int64))
    return list(sorting.sorted_by_time(batch.split(7)))


@given(st.lists(st.integers(-5, 30), max_size=200), st.sampled_from([int, "user{}".format]))
def test_sorting_on_disk_is_stable_and_keeps_names(times, item):
    batches = sorted_batches([item(row) for row in range(len(times))], times)
    found = [index for batch in batches for index, _ in named_rows(batch)]
    assert found == [item(row) for row in sorted(range(len(times)), key=times.__getitem__)]


def test_sorting_holds_only_two_pages_of_each_merged_run():
    times = np.random.default_rng(0).permutation(1000)
    batches = sorted_batches([f"user{time}" for time in times], times)
    assert np.concatenate([batch.times for batch in batches]).tolist() == list(range(1000))
    assert max(len(batch.names) for batch in batches) <= 2 * sorting.PAGE_ROWS * sorting.MOST_MERGED_RUNS
