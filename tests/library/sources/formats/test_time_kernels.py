"""The kernels that read times, against their twins and against the reader that they spare."""

import numpy as np
import polars as pl
import pytest

from tests.naive import scanning as naive
from turnsketch.sources.columns.recognition.time_formats import time_format_of
from turnsketch.sources.files.blocks import Block
from turnsketch.sources.formats.delimited.scanning import scanned_rows

DATES = "2024-02-29", "1900-02-28T23:59:59", "2000-03-01 00:00:00.123456789Z", "1969-12-31T10:20:30.5-02:30"
ZONES = "2100-03-01T10:20:30+0545", "1801-01-01T00:00:00+14", "2148-12-31T23:59:59-12:00"
SECONDS = "0", "1705311000.25", "4999999999.999999999", "007.0"


def near(cells):
    """The cells, and those that are one slip away."""
    found = set(cells)
    for cell in cells:
        for at in range(len(cell)):
            found |= {cell[:at] + slip + cell[at + 1 :] for slip in ("", *"01369-:.Z", "00")} | {cell[:at]}
    return sorted(found)


def scanned(cells, use):
    block = Block("".join(f"1,{cell}\n" for cell in cells).encode(), 1)
    chunk = scanned_rows(block, ",", 2, {1: use}, allows_empty_cells=True)
    return chunk and chunk.rows["1"]


@pytest.mark.parametrize(
    ("use", "twin", "cells"),
    [("iso time", naive.iso_nanoseconds, DATES + ZONES), ("seconds", naive.seconds_in_nanoseconds, SECONDS)],
)
def test_a_time_is_read_as_the_other_readers_do_or_left_to_them(use, twin, cells):
    taken = [cell for cell in near(cells) if twin(cell) is not None]
    assert set(cells) < set(taken)
    assert [cell for cell in near(cells) if scanned([cell], use) is not None] == taken
    times = scanned(taken, use)
    assert times.to_physical().to_list() == list(map(twin, taken))
    for cell in cells:  # Each spelling in turn is the file's usual one.
        time_format = time_format_of(pl.Series([cell]), None, "")
        assert time_format.read(times).to_list() == time_format.read(pl.Series(taken)).to_list()


def test_every_day_is_counted_rightly():
    days = np.arange("1801-01-01", "2149-01-01", dtype="M8[D]")
    assert np.array_equal(scanned(days.astype(str), "iso time").to_numpy(), days)
