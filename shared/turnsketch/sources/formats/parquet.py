"""Parquet, which is read a slice of rows at a time."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from turnsketch.base.errors import InputError
from turnsketch.sources.formats.common.file_format import FileFormat
from turnsketch.sources.formats.common.head import FileHead
from turnsketch.sources.formats.common.table import (
    CellTable,
    CellUse,
    Chunk,
    OptionalPlaces,
    WantedColumns,
    with_line_numbers,
)

_MAGIC = re.compile(rb"PAR1[\x00-\x08\x0e-\x1f]")
"""The control character tells Parquet from text that happens to start with PAR1."""
_SAMPLE_ROWS = 20_000
_SLICE_ROWS = 1 << 20
"""How many rows are read at once. Each slice reads whole row groups, so a short one would repeat that work."""
_CHUNK_ROWS = 1 << 16
_FLOAT32_EXACT_BELOW = 2**24


def _recognises(head: FileHead) -> bool:
    return bool(_MAGIC.match(head.first_bytes))


def _open(head: FileHead) -> CellTable:
    name, path, folder = head.name, head.path, None
    if path is None:  # The index of a Parquet file is at its end, so all of it must be on disk first.
        folder = tempfile.TemporaryDirectory(prefix="turnsketch-")
        path = Path(folder.name) / "input.parquet"
        with path.open("wb") as copy:
            copy.writelines(head.chunks)
    with _refusing_damage(name):
        scan = pl.scan_parquet(path.resolve(), glob=False, hive_partitioning=False)
        header = scan.collect_schema().names()
        sample = scan.head(_SAMPLE_ROWS).select(map(_column_at, range(len(header)))).collect()

    def chunks(wanted: WantedColumns, optional: OptionalPlaces) -> Iterator[Chunk]:
        yield from _slices(scan, wanted, optional, name)
        if folder:
            folder.cleanup()

    # pandas calls columns that have no names 0, 1 and so on, and polars column_0, column_1.
    is_unnamed = all(column.removeprefix("column_").isdigit() for column in header)
    return CellTable(
        name=name,
        description="Parquet",
        header=None if is_unnamed else header,
        sample=with_line_numbers(pl.DataFrame([_as_text(column) for column in sample]), 1),
        chunks=chunks,
        line_word="row",
    )


def _slices(
    scan: pl.LazyFrame, wanted: WantedColumns, optional: OptionalPlaces, name: str
) -> Iterator[Chunk]:
    start = 0
    with _refusing_damage(name):
        while len(rows := scan.slice(start, _SLICE_ROWS).select(map(_column_at, wanted)).collect()):
            spoilt = [column.name for column in rows if _has_lost_digits(column)]
            if not optional >= set(map(int, spoilt)):
                raise InputError(
                    f"{name} has 32-bit floats from 2²⁴ on, which have lost digits: store integers"
                )
            rows = rows.with_columns(pl.lit(None, pl.String).alias(place) for place in spoilt)
            for part in rows.iter_slices(_CHUNK_ROWS):
                columns = [_as_wanted(column, wanted[int(column.name)]) for column in part]
                yield Chunk(with_line_numbers(pl.DataFrame(columns), start + 1))
                start += len(part)
            del rows  # Or it would be held while the next slice is read.


def _column_at(place: int) -> pl.Expr:
    return pl.nth(place).alias(str(place))


def _has_lost_digits(column: pl.Series) -> bool:
    return column.dtype == pl.Float32 and (column.abs() >= _FLOAT32_EXACT_BELOW).any()


def _as_wanted(column: pl.Series, use: CellUse) -> pl.Series:
    """Integers and dates keep their type where it suits their use. All else is read as text would be."""
    if use in ("integer", "survey") and column.dtype.is_integer():
        return column
    if use == "text" and column.dtype in (pl.Datetime, pl.Date):
        return column
    return _as_text(column)


def _as_text(column: pl.Series) -> pl.Series:
    """The cells as a text file would have them. Those that it could not have, such as lists, become null."""
    if column.dtype.is_nested() or column.dtype == pl.Duration:
        return pl.repeat(None, len(column), dtype=pl.String, eager=True).alias(column.name)
    if column.dtype == pl.Binary:
        cells = [cell and cell.decode(errors="backslashreplace") for cell in column]
        return pl.Series(column.name, cells, pl.String)
    if column.dtype.is_decimal():
        return column.cast(pl.String).str.replace(r"\.0+$", "")
    return column.cast(pl.String).replace("", None)


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(f"{name} is a Parquet file that is damaged or cut off: {error!s:.200}") from error


FORMAT = FileFormat(name=None, recognises=_recognises, open=_open)
