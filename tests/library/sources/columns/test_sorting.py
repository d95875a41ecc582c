"""Sorting updates by their times through a temporary file."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.streams import rows_of
from turnsketch import Batch
from turnsketch.sources.columns import sorting


@given(st.lists(st.integers(-5, 30), max_size=200))
def test_sorting_on_disk_is_stable(times):
    batch = replace(Batch.vector(range(len(times))), times=np.array(times, np.int64))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sorting, "RUN_ROWS", 16)
        patch.setattr(sorting, "PAGE_ROWS", 3)
        found = [index for index, _ in rows_of(sorting.sorted_by_time(batch.split(7)))]
    assert found == sorted(range(len(times)), key=times.__getitem__)
