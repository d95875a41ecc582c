"""The kernels of groups, beside naive twins."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from turnsketch.base.hashing import mix
from turnsketch.views.groups.arrivals import Arrivals
from turnsketch.views.groups.directory import POOL, Directory
from turnsketch.views.groups.rows import ALL_RANKS, RowForm, packed

_ids = st.sampled_from([0, 1, 2, -129, 2**15, 2**31, -(2**63)])
_rows = st.lists(st.tuples(_ids, _ids, st.integers(-2, 2), st.integers(1, 9)), max_size=40)


def naive_counts(rows, form, now):
    counts = Counter()
    for u, v, delta, moment in sorted(rows, key=lambda row: row[3] if form.window else 0):
        item = (u,) if form.kind == "vector" else (min(u, v), max(u, v))
        if delta and item != (u, u) and not (form.window and moment <= now - form.window):
            counts[item] = int(delta > 0) if form.as_set else counts[item] + delta
    return {item: count for item, count in counts.items() if count}


@pytest.mark.parametrize("window", [None, 4])
@pytest.mark.parametrize("as_set", [False, True])
@pytest.mark.parametrize("kind", ["vector", "graph"])
@given(rows=_rows, cut=st.integers(0, 40))
def test_rows_may_be_combined_at_any_point(kind, as_set, window, rows, cut):
    form = RowForm(kind, as_set, window, 0)
    block = (
        np.array(rows, np.int64).reshape(-1, 4)[:, [*range(form.ends), 2, *([3] if window else [])]].copy()
    )
    early = packed(form.combined(block[:cut].copy(), 7))
    found = form.counts(form.block_of(early, packed(block[cut:])), 9).tolist()
    assert sorted((tuple(ids), count) for *ids, count in found) == sorted(naive_counts(rows, form, 9).items())


def test_a_sum_that_would_overflow_stays_two_rows():
    block = np.array([[7, 2**62], [7, 2**62], [7, 1]])
    assert RowForm("vector", False, None, 0).combined(block, 0).tolist() == [[7, 2**62], [7, 2**62 + 1]]


def test_a_sample_holds_the_items_whose_hashes_are_low():
    form, items = RowForm("vector", False, None, 5), np.arange(1000)
    ranks = [hashed % 2**64 >> 11 for hashed in mix(items ^ 5).tolist()]
    kept = form.block_of(form.sampled(packed(np.column_stack([items, -items])), ALL_RANKS // 3))
    assert form.ranks(items).tolist() == ranks
    assert kept.tolist() == [[item, -item] for item, rank in enumerate(ranks) if rank <= ALL_RANKS // 3]


@given(st.lists(st.tuples(st.integers(0, 3), _ids, st.integers(1, 2)), max_size=40))
def test_each_group_gets_its_own_rows_in_order(rows):
    form = RowForm("vector", False, None, 0)
    arrivals, (numbers, *columns) = Arrivals(form, 64), np.array(rows, np.int64).reshape(-1, 3).T
    arrivals.append(columns, numbers.astype(np.int32))
    expected = [[[item, delta] for own, item, delta in rows if own == number] for number in range(4)]
    assert [form.block_of(part).tolist() for part in arrivals.by_group(4)] == expected
    assert [form.block_of(arrivals.of_group(number)).tolist() for number in range(4)] == expected


def test_groups_are_numbered_as_they_come_until_one_is_turned_away():
    groups = np.random.default_rng(0).integers(0, 900, 5000)
    groups.flags.writeable = False
    numbers = {group: number for number, group in enumerate(dict.fromkeys([3, *groups.tolist()]), 1)}
    found = Directory([3]).numbers_of(groups, lambda group: numbers[group] <= 600)
    assert found.tolist() == [numbers[group] if numbers[group] <= 600 else POOL for group in groups.tolist()]
