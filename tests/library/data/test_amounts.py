from dataclasses import replace
from decimal import Context, Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from turnsketch import Batch, InputError
from turnsketch.base.packing import split_header
from turnsketch.data import wire
from turnsketch.data.facts import InputFacts

DECIMALS = [Decimal("2.50"), Decimal("4.75")]


def held(deltas):
    batch = Batch.vector(range(len(deltas)), deltas)
    return batch.delta.tolist(), batch.decimals


@pytest.mark.parametrize(
    "deltas",
    [
        [2.5, 4.75],
        DECIMALS,
        [Decimal("2.5000000000000"), 4.75],
        np.array([2.5, 4.75], np.float16),
        np.array([2.5, 4.75], np.longdouble),
        pd.Series([2.5, 4.75], index=[7, 3]),
        pd.Series([2.5, 4.75], dtype="Float32"),
        pd.Series(DECIMALS),
        pd.Series(DECIMALS, dtype=pd.ArrowDtype(pa.decimal128(9, 3))),
        pa.array(DECIMALS),
        pl.Series([2.5, 4.75], dtype=pl.Float32),
        pl.Series(DECIMALS, dtype=pl.Decimal(38, 6)),
        pl.Series(DECIMALS, dtype=pl.Decimal(38, 20)),
    ],
)
def test_every_kind_of_column_gives_the_same_amounts(deltas):
    assert held(deltas) == ([250, 475], 2)


@pytest.mark.parametrize(
    ("deltas", "expected"),
    [
        ([0.1 + 0.2, -1], ([3, -10], 1)),
        ([3.0, -0.0, 2.0**52], ([3, 0, 2**52], 0)),
        ([Decimal("1E+3"), Decimal("0E-40"), -(2**63)], ([1000, 0, -(2**63)], 0)),
        ([1e-9, 1.5e-5], ([1, 15_000], 9)),
        ([999.9999999999999], ([1000], 0)),
        ([Decimal("92233720368547758.07")], ([2**63 - 1], 2)),
        ([2**53 + 1, 0.5], ([10 * (2**53 + 1), 5], 1)),
        (np.array([0.1, 19.99, 0.00001], np.float32), ([10_000, 1_999_000, 1], 5)),
        ([np.float32(0.1), 1], ([1, 10], 1)),
        (np.zeros(0), ([], 0)),
    ],
)
def test_a_batch_takes_the_fewest_decimals(deltas, expected):
    assert held(deltas) == expected


@pytest.mark.parametrize("delta", [0.25, Decimal("0.25"), np.float32(0.25)])
def test_one_amount_serves_for_all(delta):
    batch = Batch.edges([1, 2], [2, 3], delta)
    assert (batch.delta.tolist(), batch.decimals) == ([25, 25], 2)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_float_is_its_shortest_decimal_in_15_digits(dtype):
    rng = np.random.default_rng(1)
    prices = rng.integers(-(10**5), 10**5, 2000) / 100
    long = rng.uniform(1e5, 1e6, 2000) * rng.choice([1, 10], 2000)
    floats = np.r_[prices, prices * 3, long].astype(dtype)
    counts, decimals = held(floats)
    expected = [Context(prec=15).plus(Decimal(str(value))) for value in floats]
    assert [Decimal(count).scaleb(-decimals) for count in counts] == expected


@pytest.mark.parametrize(
    ("deltas", "cause"),
    [
        ([1, 1 / 3], r"delta\[1\] is 0.333333333333333, which has more than 9 decimals: round"),
        ([1, 1e-300], r"delta\[1\] .* more than 9 decimals"),
        ([1, Decimal("1.0000000001")], r"delta\[1\] .* more than 9 decimals"),
        ([1, Decimal("1e999999999")], r"delta\[1\] .* does not fit in 64 bits"),
        ([0.01, 10**18], r"delta\[1\] is 1000000000000000000, .* with the 2 decimal"),
        ([1, 2.0**60], r"delta\[1\] .* too large to be exact"),
        ([1, 1e15 + 0.5], r"delta\[1\] .* too large to be exact"),
        (np.array([0.5, 2**25], np.float32), r"delta\[1\] .* too large to be exact"),
        ([1, float("inf")], r"delta\[1\] is infinite"),
        ([1, float("nan")], r"delta\[1\] is NaN"),
        ([1, Decimal("sNaN")], r"delta\[1\] is NaN"),
        (pd.Series([1, np.nan]), r"delta\[1\] is NaN"),
        (pl.Series([1.0, np.nan]), r"delta\[1\] is NaN"),
        (pl.Series([Decimal("1.5"), None]), r"delta\[1\] is missing"),
        ([0.5, None], r"delta\[1\] is missing"),
        ([0.5, "2.5"], r"delta\[1\] is '2.5'"),
    ],
)
def test_what_cannot_be_held_is_refused_by_row(deltas, cause):
    with pytest.raises(InputError, match=cause):
        held(deltas)


def test_decimals_and_facts_take_version_2_of_the_wire():
    whole = Batch.vector([1], 250)
    for batch in replace(whole, decimals=2), replace(whole, facts=InputFacts(3, 5)):
        decoded = wire.decode(data := wire.encode(batch))
        assert (decoded.delta.tolist(), decoded.decimals, decoded.facts) == (
            [250],
            batch.decimals,
            batch.facts,
        )
        assert split_header(data)[0]["version"] == 2
    assert list(split_header(wire.encode(whole))[0]) == ["version", "kind", "updates", "types", "names"]
