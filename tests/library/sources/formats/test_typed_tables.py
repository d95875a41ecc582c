"""Parquet and Arrow give the rows that pandas, pyarrow and polars wrote."""

import gzip
import io
import os
import threading
import uuid
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import turnsketch
from tests.library.sources.formats.tables import cells_of, table_of
from tests.streams import named_rows, rows_of
from turnsketch import InputError


def written(table, format, batch_rows=None, compression=None):
    file = io.BytesIO()
    if format == "parquet":
        pq.write_table(table, file, row_group_size=batch_rows, compression=compression or "none")
    else:
        new = pa.ipc.new_file if format == "arrow file" else pa.ipc.new_stream
        with new(file, table.schema, options=pa.ipc.IpcWriteOptions(compression=compression)) as writer:
            writer.write_table(table, batch_rows)
    return file.getvalue()


@pytest.fixture(params=["parquet", "arrow file", "arrow stream"])
def format(request):
    return request.param


def named(source):
    return [row for batch in source for row in named_rows(batch)]


def test_random_tables_come_back(read, format):
    rng = np.random.default_rng(1)
    for kind in pa.int8(), pa.uint64(), pa.float32(), pa.string(), pa.decimal256(50, 3):
        u, v = rng.integers(0, 100, (2, 60)).tolist()
        table = pa.table({"more": [[1]] * 60, "source": pa.array(u).cast(kind), "target": v})
        content = written(table, format, int(rng.integers(5, 70)), rng.choice([None, "zstd", "lz4"]))
        content = gzip.compress(content) if rng.random() < 0.5 else content
        assert rows_of(read(content)) == [(*edge, 1) for edge in zip(u, v, strict=True)]


UUID = "123e4567-e89b-12d3-a456-426614174000"
TYPES = [
    (pa.array([uuid.UUID(UUID).bytes, None], pa.uuid()), [UUID, None]),
    (pa.array(["7", "ann"], pa.json_()), ["7", "ann"]),
    (pa.ExtensionArray.from_storage(pa.bool8(), pa.array([5, 0], pa.int8())), ["true", "false"]),
    (pa.array([True, None]), ["true", None]),
    (pa.array([Decimal(10**45), Decimal("-2.50")], pa.decimal256(50, 2)), [str(10**45), "-2.5"]),
    (pa.array([Decimal("100.000"), Decimal("0.000")], pa.decimal128(9, 3)), ["100", "0"]),
    (pa.array(np.array([0.1, 3], np.float16)), ["0.1", "3"]),
    (pa.array([0.1, float("nan")], pa.float32()), ["0.1", None]),
    (pa.array([0.1 + 0.2, -0.0]), ["0.30000000000000004", "0"]),
    (pa.array([b"", b"\xffa"]), [None, "\\xffa"]),
    (pa.array([b"ab", b"cd"], pa.binary(2)), ["ab", "cd"]),
    (pa.array(["ann", None]).dictionary_encode(), ["ann", None]),
    (pa.array([2**31 - 1, 1], pa.date32()), [None, "1970-01-02"]),
    (pa.array([1, 3_600_000], pa.time32("ms")), ["00:00:00.001", "01:00:00"]),
    (pa.array(pd.period_range("2024-01", periods=2, freq="Q").array), ["2024-01-01", "2024-04-01"]),
    (pa.array(pd.period_range("2024-01-03", periods=2, freq="W").array), ["2024-01-01", "2024-01-08"]),
    (pa.array(pd.interval_range(0, 2).array), [None, None]),
    (pa.array([{"a": 1, "b": [2]}, None]), [None, None]),
]


def test_each_type_is_read_as_text_would_be(tmp_path, format):
    for array, cells in TYPES:
        content = written(pa.table({"before": array, "id": [1, 2], "after": array}), format)
        rows = cells_of(table_of(tmp_path, content), optional={0, 2})
        rows = [[cell and cell.removesuffix(" 00:00:00.000000") for cell in row] for row in rows]
        assert rows == [[cells[0], "1", cells[0]], [cells[1], "2", cells[1]]], array.type


@pytest.mark.parametrize("zone", [None, "+05:30", "-08:00", "Asia/Tokyo"])
def test_times_keep_their_nanoseconds_in_any_zone(read, format, zone):
    times = [1_700_000_000_123_456_789, 1_700_000_000_123_456_790]
    table = pa.table({"u": [1, 2], "v": [2, 3], "time": pa.array(times, pa.timestamp("ns", zone))})
    assert next(iter(read(written(table, format), times=True))).times.tolist() == times


def test_times_in_text_keep_their_nanoseconds(read):
    content = "u,v,time\n1,2,1969-12-31T23:59:59.9999999Z\n2,3,1970-01-01 05:30:00.000000001+05:30\n"
    assert next(iter(read(content, times=True))).times.tolist() == [-100, 1]


@pytest.mark.parametrize("write", ["write_parquet", "write_ipc", "write_ipc_stream"])
def test_integers_of_128_bits(read, write):
    columns = {"u": pl.Series([1, 2**64 - 1], dtype=pl.UInt128), "v": pl.Series([-2, 3], dtype=pl.Int128)}
    frame = pl.DataFrame(columns).with_columns(type=pl.lit("friend", pl.Categorical))
    getattr(frame, write)(file := io.BytesIO())
    assert rows_of(read(file.getvalue())) == [(1, -2, 1), (-1, 3, 1)]
    getattr(frame.with_columns(v=pl.Series([2**100, 3], dtype=pl.Int128)), write)(file := io.BytesIO())
    assert named(read(file.getvalue(), ids="text"))[0][1] == str(2**100)


EDGES = pd.DataFrame({"source": [5, 1, 2, 3], "target": [5, 2, 3, 1]})
TRIANGLE = [(1, 2, 1), (2, 3, 1), (3, 1, 1)]
FILTERED = EDGES.iloc[[1, 2, 3]].set_axis([1, 4, 9])
ITEMS = pd.Series(["tea", "fig", "tea"])


@pytest.mark.parametrize(
    ("frame", "kind", "rows"),
    [
        (FILTERED, "graph", TRIANGLE),
        (FILTERED.set_axis([0, 1], axis=1), "graph", TRIANGLE),
        (FILTERED.set_axis([0, 1], axis=1).set_axis(["a", "b", "c"]), "graph", TRIANGLE),
        (pd.concat({"x": FILTERED}), "graph", TRIANGLE),
        (FILTERED.rename_axis("edge"), "graph", TRIANGLE),
        (FILTERED.set_index("source"), "graph", TRIANGLE),
        (FILTERED.assign(weight=0.5).set_index(["source", "target"]), "graph", TRIANGLE),
        (
            FILTERED.assign(weight=2).set_index(["source", "target"]).rename_axis([None, None]),
            "graph",
            TRIANGLE,
        ),
        (FILTERED[["source"]].set_axis(["user"], axis=1), "vector", [(1, 1), (2, 1), (3, 1)]),
        (FILTERED[["source"]].set_axis([0], axis=1), "vector", [(1, 1), (2, 1), (3, 1)]),
        (ITEMS.value_counts().to_frame(), "vector", [("tea", 2), ("fig", 1)]),
        (ITEMS.rename("fruit").value_counts().to_frame("sold"), "vector", [("tea", 2), ("fig", 1)]),
        (pd.Series([7, 3, 7, 9]).value_counts().to_frame(), "vector", [(7, 2), (3, 1), (9, 1)]),
        (pd.DataFrame({"count": [2, 1]}, pd.RangeIndex(7, 0, -4)), "vector", [(7, 2), (3, 1)]),
        (pd.DataFrame({"sold": [2, 5]}, pd.RangeIndex(2, name="item")), "vector", [(0, 2), (1, 5)]),
        (pd.Series({"tea": 2, "fig": 5}).to_frame(), "vector", [("tea", 2), ("fig", 5)]),
    ],
)
def test_the_index_of_pandas_is_read_only_if_it_is_data(read, frame, kind, rows):
    assert named(read(frame.to_parquet(), kind=kind)) == rows
    assert named(read(written(pa.Table.from_pandas(frame), "arrow file"), kind=kind)) == rows


@pytest.mark.parametrize(
    ("ids", "options", "cause"),
    [
        (pa.array([[1]]), {}, "column 'u' has a type that is no id"),
        (pa.array(np.array([2048], np.float16)), {}, "have lost digits"),
        (pa.array([2.0**53]), {"ids": "text"}, "have lost digits"),
        (pa.array([2.0**53]), {}, "digits"),
    ],
)
def test_ids_that_cannot_be_right_are_refused(read, ids, options, cause):
    with pytest.raises(InputError, match=cause):
        list(read(written(pa.table({"u": ids, "v": [1]}), "arrow stream"), **options))


def test_a_file_that_is_cut_off_is_refused(read, format):
    content = written(pa.table({"u": range(100), "v": range(100)}), format)
    for size in 12, len(content) // 2, len(content) - 20:
        with pytest.raises(InputError, match="damaged or cut off"):
            list(read(content[:size]))


def test_streams_that_were_joined_are_all_read(read):
    stream = written(pa.table({"u": [1], "v": [2]}), "arrow stream")
    assert rows_of(read(stream * 2)) == [(1, 2, 1)] * 2
    with pytest.raises(InputError, match="other columns"):
        list(read(stream + written(pa.table({"v": [1], "u": [2]}), "arrow stream")))


def test_a_pipe_is_read_and_leaves_no_copy(tmp_path, format, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    os.mkfifo(pipe := tmp_path / "pipe")
    content = written(pa.table({"u": range(70_000), "v": range(1, 70_001)}), format, 9000)
    threading.Thread(target=pipe.write_bytes, args=[content], daemon=True).start()
    assert rows_of(turnsketch.read(pipe)) == [(u, u + 1, 1) for u in range(70_000)]
    assert list(tmp_path.iterdir()) == [pipe]
