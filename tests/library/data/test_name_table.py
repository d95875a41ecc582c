"""The bounded table of names, against its naive twin."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.naive import hashing
from tests.naive import names as naive
from turnsketch import Batch
from turnsketch.data.name_table import NameTable
from turnsketch.data.shown_names import ShownNames

LIMIT = 1024
MOST_ROWS, MOST_TEXT = 16, 504


def admit_all(table, batches):
    """An id's worth changes with every row, so a table that is pruned at another row keeps other names."""
    done = 0
    for batch in batches:
        for piece in table.admit(batch, lambda ids: ((ids % 5 + done) % 5).astype(float)):  # noqa: B023
            done += len(piece)
    return done


def signed(number):
    return number - 2**64 * (number >> 63)


@given(st.integers(0, 2**32), st.sampled_from([3, 40, 140]), st.integers(1, 200), st.booleans())
def test_it_keeps_what_the_naive_table_keeps(seed, longest, cut, aligned):
    rng = np.random.default_rng(seed)
    texts = [f"é{number}".ljust(rng.integers(longest), "-") for number in range(60)]
    batch = Batch.edges(*rng.choice(texts, (2, 150)).tolist())
    batch = batch if aligned else batch[np.arange(len(batch))]
    rows = [
        [(item, batch.names[item]) for item in row]
        for row in zip(batch.u.tolist(), batch.v.tolist(), strict=True)
    ]

    table = NameTable(LIMIT)
    assert admit_all(table, batch.split(cut)) == len(batch)
    expected = naive.kept_names(
        rows, MOST_ROWS, MOST_TEXT, lambda item, done: (-((item + done) % 5), signed(hashing.mix(item)))
    )
    assert (dict(table), table.is_whole) == (expected, False)

    restored = NameTable(LIMIT)
    restored.restore(table.saved())
    assert (dict(restored), restored.is_whole) == (expected, False)
    assert restored.nbytes == table.nbytes <= LIMIT


def test_its_bytes_are_those_of_its_arrays():
    table = NameTable()
    admit_all(table, [Batch.vector([f"name {number}" for number in range(1000)])])
    assert (len(table), table.is_whole) == (1000, True)
    assert table.nbytes == sum(array.nbytes for array in table._rows())


def test_names_that_cannot_fit_its_limit_are_refused_as_damage():
    table = NameTable()
    admit_all(table, [Batch.vector([f"name {number}" for number in range(100)])])
    with pytest.raises(ValueError, match="do not fit"):
        NameTable(LIMIT).restore(table.saved())


def test_a_dropped_name_is_marked_and_an_integer_is_not():
    table, batch = NameTable(LIMIT), Batch.vector(["ann", "x" * 200])
    admit_all(table, [batch])
    ann, long = batch.index.tolist()
    shown = ShownNames([table])
    assert [shown.get(ann), shown.get(7), shown.warnings()] == ["ann", None, []]
    assert shown[long] == f"<hash {long % 2**64}>"
    assert shown.warnings()[0].startswith("1 name is shown as <hash")
