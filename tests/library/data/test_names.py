"""Text ids, and the columns that Python callers bring."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import turnsketch
from tests.naive import hashing as naive
from tests.streams import named_rows, rows_of
from turnsketch import Batch, InputError
from turnsketch.data import wire
from turnsketch.data.names import Names

EDGES_OF_RANGE = [str(end + step) for end in (0, -(2**63), 2**63, 2**64, 10**20) for step in (-1, 0, 1)]
TEXTS = st.text(min_size=1) | st.sampled_from([*EDGES_OF_RANGE, "-", "-0", "007", "+7", "e\u0301"])


@given(st.lists(TEXTS, min_size=1))
def test_text_hashes_as_documented(texts):
    assert Batch.vector(texts).index.view(np.uint64).tolist() == [naive.text_id(text) for text in texts]


@given(
    st.lists(st.dictionaries(st.integers(-300, 300), st.text())),
    st.lists(st.integers(-300, 300), max_size=400),
)
def test_a_table_of_names_behaves_as_a_dict(parts, wanted):
    table, expected = Names(), {}
    for part in parts:
        table.adopt(Names.of(part), np.array(wanted, np.int64))
        expected = {key: part[key] for key in wanted if key in part} | expected
    assert dict(Names.restored(table.state())) == dict(table) == expected
    assert len(table) == len(expected)


@pytest.mark.parametrize(
    "column",
    [
        list,
        np.array,
        pd.Series,
        pl.Series,
        lambda values: pd.Series(values, dtype="category"),
        lambda values: pd.Series(values, index=[9, 8, 7]).convert_dtypes(),
        lambda values: pl.Series(values).cast(pl.String).cast(pl.Categorical),
    ],
)
def test_columns_of_any_library(column):
    assert rows_of([Batch.vector(column([7, 2**53 + 1, 7]))]) == [(7, 1), (2**53 + 1, 1), (7, 1)]
    batch = Batch.edges(column(["ann", "Zoë", "5"]), column([5, 6, 7]), pd.Series([1.0, -1.0, 2.0]))
    assert named_rows(batch) == [("ann", "5", 1), ("Zoë", "6", -1), ("5", "7", 2)]
    assert batch.u[2] == batch.v[0] == 5


@pytest.mark.parametrize(
    ("v", "cause"),
    [
        *(
            (gap, r"v\[1\] is missing")
            for gap in ([1, None], ["a", float("nan")], ["a", ""], np.ma.array([1, 2], mask=[0, 1]))
        ),
        *(
            (column([value, None]), r"v\[1\] is missing")
            for column in (pd.Series, pl.Series)
            for value in (1, "a")
        ),
        (pd.Series([1, None], dtype="Int64"), r"v\[1\] is missing"),
        (["a", 1.5], r"v\[1\] is 1.5, which is not a whole number"),
        (pl.Series([1.0, 2.5]), r"v\[1\] is 2.5, which is not a whole number"),
        (np.array([1, 2**24], np.float32), r"v\[1\] is .* too large to be exact"),
        (["a", "b", "c"], "u has 2, v has 3"),
        ("ab", "one-dimensional"),
    ],
)
def test_bad_columns_are_refused_by_name(v, cause):
    with pytest.raises(InputError, match=cause):
        Batch.edges([1, 2], v)


def test_a_part_of_a_batch_is_sent_and_kept_with_its_own_names_only():
    part = Batch.vector(["ann", "bo", "cy"])[1:]
    sketch = turnsketch.create("test-buckets")
    sketch.update(part)
    assert (
        sorted(wire.decode(wire.encode(part)).names.values()) == sorted(sketch.names.values()) == ["bo", "cy"]
    )


def test_damaged_names_are_refused():
    with pytest.raises(ValueError, match="names are damaged"):
        Names.restored({"ids": np.array([1, 2]), "lengths": np.array([-1, 3]), "text": b"ab"})
