"""Decides what becomes of the index that pandas stores after a table's columns.

An index with no name mostly numbers the rows, and is left out. One with a name is data. Either comes first,
where pandas shows it, if the other columns cannot be the ids.
"""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from turnsketch.sources.formats.common import vocabulary
from turnsketch.sources.formats.typed.cells import as_text
from turnsketch.sources.formats.typed.stored import StoredTable

_UNNAMED_LEVEL = re.compile(r"__index_level_\d+__|__null_dask_index__")
_NUMBERED_COLUMN = re.compile(r"(column_)?\d+")
"""pandas calls columns that have no names 0, 1 and so on, and polars column_0, column_1."""


class Layout(NamedTuple):
    """The columns that hold data."""

    places: Sequence[int]
    """Their places in the file, in the order in which they are read."""
    header: Sequence[str] | None
    notes: tuple[str, ...] = ()


def layout_of(table: StoredTable) -> Layout:
    names = table.names
    unnamed, named = _index_levels(table)
    columns = [place for place in range(len(names)) if place not in unnamed + named]
    if unnamed and not named and _index_holds_ids(table, unnamed, columns):
        levels = ["index"] if len(unnamed) == 1 else [f"level_{level}" for level in range(len(unnamed))]
        header = [names[place] for place in columns]
        is_bare = len(header) < 2 and _are_numbered(header)
        note = "the index that pandas stored is read as the first column(s), since the others are no ids"
        return Layout(unnamed + columns, None if is_bare else levels + header, (note,))

    index_leads = len(_possible_ids(table, columns)) < 2 or _is_matrix(table, named, columns)
    places = named + columns if index_leads else sorted(named + columns)
    header = [names[place] for place in places]
    numbers_rows = all(table.sample[str(place)].dtype.is_integer() for place in unnamed)
    notes = () if numbers_rows else ("left out the index that pandas stored. To read it, give it a name",)
    return Layout(places, None if _are_numbered(header) else header, notes)


def with_range_index(table: StoredTable) -> StoredTable:
    """The table with its index as a last column, if that is evenly spaced ids. pandas stores only their range."""
    match _metadata(table):
        case {
            "index_columns": [{"name": name, "start": int(start), "stop": int(stop), "step": int(step)}]
        } if step:
            ids = range(start, stop, step)
        case _:
            return table
    counts_items = list(table.names) == ["count"] and (start, step) != (0, 1)
    # The range is out of date if rows were added after pandas wrote it.
    if (name is None and not counts_items) or name in table.names or len(ids) < len(table.sample):
        return table
    name, place = "__index_level_0__" if name is None else str(name), len(table.names)

    def with_ids(frame: pl.DataFrame, first_row: int) -> pl.DataFrame:
        some = ids[first_row : first_row + len(frame)]
        return frame.hstack([pl.Series(str(place), np.arange(len(some)) * step + some.start)])

    def frames(places: Sequence[int]) -> Iterator[pl.DataFrame]:
        row_count = 0
        for frame in table.frames([other for other in places if other != place] or [0]):
            row_count += len(frame)
            if place in places and row_count > len(ids):
                break
            yield with_ids(frame, row_count - len(frame)) if place in places else frame
        if place in places and row_count != len(ids):
            raise ValueError(f"its index, {name}, is for {len(ids):,} rows, which is not how many it has")

    metadata = json.dumps({"index_columns": [name]})
    return StoredTable([*table.names, name], with_ids(table.sample, 0), frames, metadata)


def _metadata(table: StoredTable) -> dict[str, Any]:
    try:
        metadata = json.loads(table.pandas_metadata or "")
    except (ValueError, RecursionError):
        return {}
    return metadata if isinstance(metadata, dict) else {}


def _index_levels(table: StoredTable) -> tuple[list[int], list[int]]:
    """The places of the levels that have no name, and of those that have one."""
    metadata = _metadata(table)
    levels = list(metadata.get("index_columns") or ())
    is_from_fastparquet = "fastparquet" in str(metadata.get("creator"))
    unnamed = [
        place
        for place, name in enumerate(table.names)
        if _UNNAMED_LEVEL.fullmatch(name) or (is_from_fastparquet and levels == [name] == ["index"])
    ]
    return unnamed, [
        place for place, name in enumerate(table.names) if name in levels and place not in unnamed
    ]


def _index_holds_ids(table: StoredTable, levels: Sequence[int], columns: Sequence[int]) -> bool:
    """Whether an index with no name is what the columns describe, as after `value_counts` or `stack`."""
    header = [table.names[place] for place in columns]
    dtypes = [table.sample[str(place)].dtype for place in levels]
    if not columns or _is_matrix(table, levels, columns):
        return True
    if any(dtype.is_temporal() for dtype in dtypes):
        return False
    if len(levels) == 1 and dtypes[0].is_numeric():
        return header == ["count"]
    if vocabulary.edge_columns(header) or "index" in map(vocabulary.meaning, header):
        return False
    rivals = _possible_ids(table, columns)
    if len(rivals) == 1 and table.sample[str(rivals[0])].dtype.is_numeric():
        return len(levels) == 1 or _are_numbered(header)
    return not rivals


def _possible_ids(table: StoredTable, columns: Sequence[int]) -> list[int]:
    def could_be_ids(name: str, cells: pl.Series) -> bool:
        has_fractions = cells.dtype.is_float() and (cells.cast(pl.Float64).fill_nan(None) % 1 != 0).any()
        is_measure = has_fractions or cells.dtype.is_temporal() or cells.dtype == pl.Boolean
        return vocabulary.meaning(name) in (None, "index") and not is_measure

    return [place for place in columns if could_be_ids(table.names[place], table.sample[str(place)])]


def _is_matrix(table: StoredTable, levels: Sequence[int], columns: Sequence[int]) -> bool:
    """Whether the rows have the same labels as the columns. Two of each could as well be two edges."""
    if len(levels) != 1 or not len(table.sample) == len(columns) > 2:
        return False
    header = [table.names[place] for place in columns]
    labels = as_text(table.sample[str(levels[0])])
    # Three rows of a filtered table can be labelled 0, 1 and 2 by chance.
    return set(labels) == set(header) and not (_are_numbered(header) and labels.len() == 3)


def _are_numbered(header: Sequence[str]) -> bool:
    return all(map(_NUMBERED_COLUMN.fullmatch, header))
