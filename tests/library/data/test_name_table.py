"""The bounded table of names, against its naive twin."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.naive import names as naive
from tests.streams import rows_of
from turnsketch import Batch
from turnsketch.base.packing import pack, unpack
from turnsketch.data.name_table import NameTable
from turnsketch.data.shown_names import ShownNames

LIMIT = 1024
MOST_ROWS, MOST_TEXT = 16, 504


def worth(ids, done):
    """It changes with every row, so a table that is pruned at another row keeps other names."""
    return ids % 7 - (ids % 3 + done) % 3


def ceiling(ids):
    return ids % 7


class Judge:
    def __init__(self, has_ceiling=False):
        self.done, self.has_ceiling = 0, has_ceiling

    def worth_of_names(self, ids):
        return worth(ids, self.done).astype(float)

    def most_worth_of_names(self, ids):
        return ceiling(ids).astype(float) if self.has_ceiling else None


def admit(table, batch, judge=None):
    judge = judge or Judge()
    for piece in table.admit(batch, judge):
        judge.done += len(piece)


@given(
    st.integers(0, 2**32), st.sampled_from([3, 40, 140]), st.integers(5, 300), st.booleans(), st.booleans()
)
def test_it_keeps_what_the_naive_table_keeps_across_snapshots(seed, longest, cut, aligned, has_ceiling):
    rng = np.random.default_rng(seed)
    texts = [f"é{number}".ljust(rng.integers(longest), "-") for number in range(100)]
    batch = Batch.edges(*rng.choice(texts, (2, 300)).tolist(), rng.choice([1, 1, 1, -1], 300))
    batch = batch if aligned else batch[np.arange(len(batch))]

    table, judge = NameTable(LIMIT), Judge(has_ceiling)
    for part in batch.split(cut):
        admit(table, part, judge)
        saved, size, table = table.saved(), table.nbytes, NameTable(LIMIT)
        table.restore(unpack(pack(saved)))
        assert table.nbytes == size <= LIMIT

    expected = naive.KeptNames(MOST_ROWS, MOST_TEXT, worth, ceiling if has_ceiling else None)
    for *ids, delta in rows_of([batch]):
        expected.take([(item, batch.names[item]) for item in ids], delta)
    assert (dict(table), table.is_whole, judge.done) == (expected.table, False, len(batch))


def test_its_bytes_are_those_of_its_arrays():
    table = NameTable()
    admit(table, Batch.vector([f"name {number}" for number in range(1000)]))
    assert (len(table), table.is_whole) == (1000, True)
    assert table.nbytes == sum(array.nbytes for array in table._rows())


def test_names_that_cannot_fit_its_limit_are_refused_as_damage():
    table = NameTable()
    admit(table, Batch.vector([f"name {number}" for number in range(100)]))
    with pytest.raises(ValueError, match="do not fit"):
        NameTable(LIMIT).restore(table.saved())


def test_a_dropped_name_is_marked_and_an_integer_is_not():
    table, batch = NameTable(LIMIT), Batch.vector(["ann", "x" * 200])
    admit(table, batch)
    ann, long = batch.index.tolist()
    shown = ShownNames([table])
    assert [shown.get(ann), shown.get(7), shown.warnings()] == ["ann", None, []]
    assert shown[long] == f"<hash {long % 2**64}>"
    assert shown.warnings()[0].startswith("1 name is shown as <hash")
