"""Turns the columns of pyarrow into those of polars, which has fewer types. Importing this imports pyarrow."""

import json
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa

_UUID_GROUPS = r"^(.{8})(.{4})(.{4})(.{4})"
_PERIOD_UNITS = {"Y-DEC": "Y", "A-DEC": "Y", "Q-DEC": "3M", "M": "M", "D": "D", "h": "h", "H": "h"}
_PERIOD_UNITS |= {"min": "m", "T": "m", "s": "s", "S": "s", "ms": "ms", "us": "us", "ns": "ns"}
"""The periods of pandas that count from the start of 1970, each with the same unit in numpy."""
_FIRST_WEEK = np.datetime64("1969-12-22")
_MOST_DIGITS = 38
_PLAIN_TYPES = (
    pa.types.is_null,
    pa.types.is_boolean,
    pa.types.is_integer,
    pa.types.is_floating,
    pa.types.is_date32,
    pa.types.is_time,
    pa.types.is_string,
    pa.types.is_large_string,
    pa.types.is_string_view,
    pa.types.is_binary,
    pa.types.is_large_binary,
    pa.types.is_binary_view,
)


def frame_of(batch: pa.RecordBatch, places: Iterable[int]) -> pl.DataFrame:
    """The columns of `batch`, named after their `places` in the file."""
    columns = zip(places, batch.schema, batch.columns, strict=True)
    return pl.DataFrame({str(place): _column(field, array) for place, field, array in columns})


def _column(field: pa.Field, array: pa.Array) -> pl.Series:
    """An extension type that pyarrow does not know shows only in the field's metadata."""
    metadata = field.metadata or {}
    extension, details = metadata.get(b"ARROW:extension:name"), metadata.get(b"ARROW:extension:metadata")
    if isinstance(array.type, pa.BaseExtensionType):
        extension = array.type.extension_name.encode()
        details = array.type.__arrow_ext_serialize__() if isinstance(array.type, pa.ExtensionType) else None
        array = array.storage
    column = _stored_column(array)
    if extension == b"arrow.uuid" and column.dtype == pl.Binary:
        return column.bin.encode("hex").str.replace(_UUID_GROUPS, "$1-$2-$3-$4-")
    if extension == b"arrow.bool8" and column.dtype.is_integer():
        return column != 0
    if extension == b"pandas.period" and column.dtype == pl.Int64:
        return _starts_of_periods(column, json.loads(details or "{}")["freq"])
    return column


def _stored_column(array: pa.Array) -> pl.Series:
    kind = array.type
    if pa.types.is_dictionary(kind):
        values = _column(pa.field("", kind.value_type), array.dictionary)
        return values.gather(_stored_column(array.indices))
    if pa.types.is_run_end_encoded(kind):
        ends = _stored_column(array.run_ends).to_numpy()
        runs = np.searchsorted(ends, np.arange(array.offset, array.offset + len(array)), side="right")
        return _column(pa.field("", kind.value_type), array.values).gather(runs)
    if pa.types.is_timestamp(
        kind
    ):  # The stored number is in UTC whatever the zone, which polars may not know.
        return _imported(array.view(pa.timestamp(kind.unit, kind.tz and "UTC")))
    if pa.types.is_date64(kind):  # Some writers put a time of day in it.
        return _imported(array.view(pa.timestamp("ms")))
    if pa.types.is_decimal(kind):
        if pa.types.is_decimal128(kind) and 0 <= kind.scale <= _MOST_DIGITS:
            return _imported(array.view(pa.decimal128(_MOST_DIGITS, kind.scale)))
        return pl.Series(list(map(_decimal_text, array.to_pylist())), dtype=pl.String)
    if pa.types.is_fixed_size_binary(kind):
        return _imported(array.cast(pa.large_binary()))
    if any(is_plain(kind) for is_plain in _PLAIN_TYPES):
        return _imported(array)
    return _unreadable(len(array))


def _imported(array: pa.Array) -> pl.Series:
    array.validate(full=True)  # polars trusts the offsets, and would crash on damaged ones.
    return pl.Series(array)


def _unreadable(length: int) -> pl.Series:
    """Stands for a column of any type that is not readable."""
    return pl.repeat(None, length, dtype=pl.List(pl.Null), eager=True)


def _decimal_text(number: Decimal | None) -> str | None:
    if number is None:
        return None
    if abs(number.adjusted()) > 100:
        return str(number)
    text = f"{number:f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def _starts_of_periods(ordinals: pl.Series, frequency: str) -> pl.Series:
    numbers = ordinals.fill_null(np.iinfo(np.int64).min).to_numpy()  # That number is the NaT of numpy.
    starts: Any
    if frequency == "W-SUN":
        starts = _FIRST_WEEK + numbers.view("m8[W]")
    elif frequency in _PERIOD_UNITS:
        starts = numbers.view(f"M8[{_PERIOD_UNITS[frequency]}]")
    else:
        return _unreadable(len(ordinals))
    return pl.Series(starts.astype("M8[ns]" if frequency == "ns" else "M8[us]"))
