"""Reads Parquet, a slice of rows at a time."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from turnsketch.base.errors import InputError
from turnsketch.sources.tables.table import SAMPLE_ROWS, Table, Wanted, with_lines

MAGIC = rb"PAR1[\x00-\x08\x0e-\x1f]"

_SLICE_ROWS = 1 << 20


def read_parquet(chunks: Iterator[bytes], path: Path | None, name: str) -> Table:
    """The index of a Parquet file is at its end, so one that has no `path` of its own is copied to disk first."""
    folder = None
    if path is None:
        folder = tempfile.TemporaryDirectory(prefix="turnsketch-")
        path = Path(folder.name) / "input.parquet"
        with path.open("wb") as copy:
            copy.writelines(chunks)
    with _refusing_damage(name):
        scan = pl.scan_parquet(path.resolve(), glob=False, hive_partitioning=False)
        schema = scan.collect_schema()
        columns = [pl.nth(place).alias(str(place)) for place in range(len(schema))]
        sample = scan.head(SAMPLE_ROWS).select(columns).collect()

    def slices(wanted: Wanted) -> Iterator[pl.DataFrame]:
        start = 0
        with _refusing_damage(name):
            while len(
                rows := scan.slice(start, _SLICE_ROWS).select(columns[place] for place in wanted).collect()
            ):
                if any(column.dtype == pl.Float32 and (column.abs() >= 2**24).any() for column in rows):
                    raise InputError(
                        f"{name} has 32-bit floats from 2²⁴ on, which have lost digits: store integers"
                    )
                typed = [
                    column if _stays_typed(column, wanted[int(column.name)]) else _as_text(column)
                    for column in rows
                ]
                yield with_lines(pl.DataFrame(typed), start + 1)
                start += len(rows)
        if folder:
            folder.cleanup()

    unnamed = all(column.removeprefix("column_").isdigit() for column in schema)
    text = with_lines(pl.DataFrame([_as_text(column) for column in sample]), 1)
    return Table("Parquet", None if unnamed else schema.names(), text, slices, place="row")


def _stays_typed(column: pl.Series, use: str) -> bool:
    return (
        column.dtype.is_integer()
        if use in ("integer", "survey")
        else use == "text" and column.dtype in (pl.Datetime, pl.Date)
    )


def _as_text(column: pl.Series) -> pl.Series:
    if column.dtype.is_nested() or column.dtype == pl.Duration:
        return pl.repeat(None, len(column), dtype=pl.String, eager=True).alias(column.name)
    if column.dtype == pl.Binary:
        return pl.Series(
            column.name, [cell and cell.decode(errors="backslashreplace") for cell in column], pl.String
        )
    if column.dtype.is_decimal():
        return column.cast(pl.String).str.replace(r"\.0+$", "")
    return column.cast(pl.String).replace("", None)


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(f"{name} is a Parquet file that is damaged or cut off: {error!s:.200}") from error
