"""Times in a batch: how they are given, and that they stay with their rows."""

import datetime
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from turnsketch import Batch, InputError
from turnsketch.base.spans import DAY, SECOND
from turnsketch.data import wire
from turnsketch.data.times import EARLIEST, LATEST, NO_TIME

MOMENT = datetime.datetime(2024, 5, 1, 12, 0, 0, 250_000)
NANOSECONDS = 1_714_564_800_250_000_000


@pytest.mark.parametrize(
    "given",
    [
        MOMENT,
        [MOMENT],
        [MOMENT.replace(hour=14, tzinfo=datetime.timezone(datetime.timedelta(hours=2)))],
        "2024-05-01T12:00:00.25Z",
        ["2024-05-01 14:00:00.250+02:00"],
        np.array(["2024-05-01T12:00:00.25"]),
        np.array([MOMENT], "M8[ms]"),
        np.datetime64(MOMENT),
        pd.Series([MOMENT]),
        pd.Series([MOMENT]).dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"),
        pd.Timestamp(MOMENT),
        pl.Series([MOMENT]),
        pl.Series([MOMENT]).dt.replace_time_zone("UTC").dt.convert_time_zone("Asia/Tokyo"),
        *(NANOSECONDS / SECOND, [NANOSECONDS / SECOND], ["1714564800.25"], np.array([NANOSECONDS / SECOND])),
        *([NANOSECONDS // unit] for unit in (1, 1000, 10**6)),
        *(NANOSECONDS // unit for unit in (1, 1000, 10**6)),
    ],
    ids=repr,
)
def test_every_way_to_give_a_time_agrees(given):
    assert Batch.vector([1], time=given).times.tolist() == [NANOSECONDS]


@pytest.mark.parametrize(
    ("given", "finer"),
    [
        ("2024-05-01T12:00:00.250000789Z", 789),
        ("2024-05-01 17:30:00,2500007+05:30", 700),
        ("2024-05-01T12:00:00.250000789999", 789),
        (pd.Timestamp("2024-05-01T12:00:00.250000789"), 789),
    ],
)
def test_nanoseconds_keep_their_digits(given, finer):
    assert Batch.vector([1], time=given).times.tolist() == [NANOSECONDS + finer]


@pytest.mark.parametrize(
    "given",
    [
        [None],
        [float("nan")],
        float("inf"),
        "yesterday",
        [True],
        np.array([True]),
        pd.NaT,
        np.array(["NaT"], "M8[s]"),
        np.array(["9999-01-01"], "M8[D]"),
        datetime.date(1600, 1, 1),
        [10**40],
        np.array([2**64 - 1], np.uint64),
        [1, 2],
    ],
    ids=repr,
)
def test_what_is_no_time_is_refused(given):
    with pytest.raises(InputError, match="time"):
        Batch.vector([1], time=given)


def test_a_time_far_in_the_future_is_refused_unless_it_is_allowed():
    times = time.time_ns() + np.array([DAY // 2, 2 * DAY])
    with pytest.raises(InputError, match=r"time\[1\] is .* over 1d in the future"):
        Batch.edges([1, 2], [2, 3], time=times)
    assert Batch.edges([1, 2], [2, 3], time=times, max_ahead="3d").times.tolist() == times.tolist()


def test_a_date_without_dashes_is_a_date():
    assert (
        Batch.vector([1, 2], time=["20240501", "2024-05-01"]).times.tolist() == [1_714_521_600 * SECOND] * 2
    )


def test_joining_keeps_the_times_of_the_updates_that_have_one():
    assert Batch.join([Batch.vector([1], time=2), Batch.vector([3])]).times.tolist() == [2 * SECOND, NO_TIME]


def test_a_tick_stays_at_the_end():
    batch = replace(Batch.edges([1, 2, 3], [2, 3, 4], time=[3, 1, 2]), tick=9)
    parts = list(batch.as_vector().split(2))
    assert [(part.times.tolist(), part.tick) for part in parts] == [
        ([3 * SECOND, SECOND], None),
        ([2 * SECOND], 9),
    ]
    assert Batch.join([Batch.empty("vector"), *parts]).times.tolist() == batch.times.tolist()
    assert [part.tick for part in batch[3:].split()] == [9]


@given(
    st.lists(st.integers(EARLIEST, LATEST) | st.just(NO_TIME), max_size=20),
    st.sampled_from([1, 1000, 10**6, SECOND]),
    st.none() | st.integers(EARLIEST, LATEST),
)
def test_times_and_ticks_cross_the_wire(times, step, tick):
    times = [moment if moment == NO_TIME else moment // step * step for moment in times]
    decoded = wire.decode(wire.encode(replace(Batch.vector(range(len(times))), times=times, tick=tick)))
    assert (decoded.times.tolist(), decoded.tick) == (times, tick)


def test_times_in_seconds_take_two_bytes_on_the_wire():
    plain = Batch.vector(np.zeros(10_000, int))
    timed = Batch.vector(plain.index, time=1_700_000_000 + np.arange(10_000))
    assert len(wire.encode(timed)) - len(wire.encode(plain)) < 20_100
