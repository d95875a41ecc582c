"""Reads Parquet and Arrow files through pyarrow, a batch at a time. Importing this imports pyarrow."""

import io
import itertools
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import polars as pl
import pyarrow as pa

from turnsketch.sources.files.member_bytes import ChunkReader
from turnsketch.sources.formats.typed.arrow_types import frame_of
from turnsketch.sources.formats.typed.stored import CHUNK_ROWS, SAMPLE_ROWS, StoredTable, scanned

_WIDE_INTEGERS = "more than 64 bits"
"""From the error with which pyarrow refuses a whole file that has 128-bit integers. polars writes and reads them."""
_BUFFER_BYTES = 1 << 20


def parquet_file(path: Path) -> StoredTable:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(
        pa.OSFile(str(path)),
        pre_buffer=False,
        buffer_size=_BUFFER_BYTES,
        arrow_extensions_enabled=True,
        page_checksum_verification=True,
    )
    schema = file.schema_arrow
    # A nested column is stored as one column for each of its leaves.
    first_leaves = [0, *itertools.accumulate(_leaf_count(field.type) for field in schema)]

    def frames(places: Sequence[int], rows: int = CHUNK_ROWS) -> Iterator[pl.DataFrame]:
        places = sorted(set(places))
        leaves = [leaf for place in places for leaf in range(first_leaves[place], first_leaves[place + 1])]
        for group in range(file.num_row_groups):
            for batch in file.reader.iter_batches(rows, [group], leaves, use_threads=False):
                yield frame_of(batch, places)

    flat = [place for place, field in enumerate(schema) if not _storage(field.type).num_fields]
    sample = _first_rows(frames(flat, SAMPLE_ROWS), frame_of(_no_rows(schema).select(flat), flat))
    nested = (str(place) for place in range(len(schema)) if place not in flat)
    sample = sample.with_columns(pl.lit(None, pl.List(pl.Null)).alias(place) for place in nested)
    return StoredTable(schema.names, sample, frames, _pandas_metadata(schema))


def ipc_file(path: Path) -> StoredTable:
    try:
        file = pa.ipc.open_file(pa.OSFile(str(path)))
    except pa.ArrowNotImplementedError as error:
        if _WIDE_INTEGERS not in str(error):
            raise
        return scanned(pl.scan_ipc(path, glob=False, hive_partitioning=False))
    return _of_batches(file.schema, map(file.get_batch, range(file.num_record_batches)))


def first_feather_file(path: Path) -> StoredTable:
    """Version 1 of Feather has no batches and no compression, so it is mapped into memory."""
    import pyarrow.feather

    with warnings.catch_warnings(action="ignore"):  # That version is deprecated.
        table = pyarrow.feather.read_table(str(path), memory_map=True)
    return _of_batches(table.schema, iter(table.to_batches()))


def ipc_stream(chunks: Iterator[bytes], has_more_at_hand: Callable[[], bool]) -> StoredTable:
    chunks, spare_chunks = itertools.tee(chunks)
    file = io.BufferedReader(ChunkReader(chunks))
    try:
        reader = pa.ipc.open_stream(file)
    except pa.ArrowNotImplementedError as error:
        if _WIDE_INTEGERS not in str(error):
            raise
        return _stream_with_wide_integers(io.BufferedReader(ChunkReader(spare_chunks)))
    del spare_chunks  # Or it would hold all that is read.

    def batches() -> Iterator[pa.RecordBatch]:
        yield from reader
        while file.peek(1):  # Streams may have been joined end to end.
            if not (later := pa.ipc.open_stream(file)).schema.equals(reader.schema):
                raise ValueError("a second stream follows, with other columns")
            yield from later

    return _of_batches(reader.schema, batches(), has_more_at_hand)


def _of_batches(
    schema: pa.Schema, batches: Iterator[pa.RecordBatch], has_more_at_hand: Callable[[], bool] = lambda: True
) -> StoredTable:
    """The table whose batches can be read only once."""
    first: list[pa.RecordBatch] = []
    row_count = 0
    for batch in batches:
        first.append(batch)
        row_count += len(batch)
        # A full sample is better, but not worth waiting for on a slow pipe.
        if row_count >= SAMPLE_ROWS or (row_count and not has_more_at_hand()):
            break

    def frames_in(
        batches: Iterable[pa.RecordBatch], places: Sequence[int], rows: int
    ) -> Iterator[pl.DataFrame]:
        for batch in batches:
            batch.validate()
            for start in range(0, len(batch), rows):
                yield frame_of(batch.select(places).slice(start, rows), places)

    def frames(places: Sequence[int]) -> Iterator[pl.DataFrame]:
        return frames_in(itertools.chain(first, batches), places, CHUNK_ROWS)

    everything = range(len(schema))
    sample = _first_rows(frames_in(first, everything, SAMPLE_ROWS), frame_of(_no_rows(schema), everything))
    return StoredTable(schema.names, sample, frames, _pandas_metadata(schema))


def _stream_with_wide_integers(file: io.BufferedReader) -> StoredTable:
    """polars reads only whole streams, so each batch is made into one, with the schema and the dictionaries."""
    messages = pa.ipc.MessageReader.open_stream(file)
    start = messages.read_next_message().serialize().to_pybytes()

    def read(stream: bytes) -> pl.DataFrame:
        return pl.read_ipc_stream(stream + b"\xff\xff\xff\xff\0\0\0\0")

    def all_frames(start: bytes) -> Iterator[pl.DataFrame]:
        for message in messages:
            if message.type == "dictionary":
                start += message.serialize().to_pybytes()
            elif len(frame := read(start + message.serialize().to_pybytes())):
                yield from frame.rename(places).iter_slices(CHUNK_ROWS)
        if file.peek(1):
            raise ValueError("more follows the end of its stream")

    empty = read(start)
    places = {name: str(place) for place, name in enumerate(empty.columns)}
    sampled, frames = itertools.tee(all_frames(start))
    return StoredTable(empty.columns, _first_rows(sampled, empty.rename(places)), lambda _: frames)


def _first_rows(frames: Iterable[pl.DataFrame], empty: pl.DataFrame) -> pl.DataFrame:
    first, row_count = [], 0
    for frame in frames:
        first.append(frame)
        if (row_count := row_count + len(frame)) >= SAMPLE_ROWS:
            break
    return pl.concat(first).head(SAMPLE_ROWS) if first else empty


def _no_rows(schema: pa.Schema) -> pa.RecordBatch:
    return pa.RecordBatch.from_arrays([pa.nulls(0)] * len(schema), schema.names)


def _pandas_metadata(schema: pa.Schema) -> bytes | None:
    return (schema.metadata or {}).get(b"pandas")


def _storage(kind: pa.DataType) -> pa.DataType:
    return kind.storage_type if isinstance(kind, pa.BaseExtensionType) else kind


def _leaf_count(kind: pa.DataType) -> int:
    kind = _storage(kind)
    return sum(_leaf_count(kind.field(place).type) for place in range(kind.num_fields)) or 1
