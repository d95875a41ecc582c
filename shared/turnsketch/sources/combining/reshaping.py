"""Gives a table other columns or another header, without reading it again."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from turnsketch.data.names import Names
from turnsketch.sources.formats.common.table import CellTable, Chunk, OptionalPlaces, WantedColumns


def folded(names: Sequence[str | None]) -> list[str]:
    """Names of columns, as they are compared."""
    return [(name or "").strip().casefold() for name in names]


def first_row(table: CellTable) -> list[str]:
    return [] if table.is_empty else [column[0] or "" for column in table.columns]


def with_first_row_as_header(table: CellTable) -> CellTable:
    line = table.sample["line"][0]

    def chunks(wanted: WantedColumns, optional: OptionalPlaces) -> Iterator[Chunk]:
        for chunk in table.chunks(wanted, optional):
            has_header = len(chunk.rows) and chunk.rows["line"][0] <= line
            yield chunk._replace(rows=chunk.rows.filter(pl.col("line") != line)) if has_header else chunk

    return replace(table, header=first_row(table), sample=table.sample.slice(1), chunks=chunks)


def in_order_of(header: Sequence[str], table: CellTable) -> CellTable:
    """The table with its columns in the order of `header`, which has the same names."""
    places_of: dict[str, list[int]] = defaultdict(list)
    for place, name in enumerate(folded(table.header or ())):
        places_of[name].append(place)
    old_places = [places_of[name].pop(0) for name in folded(header)]
    if old_places == sorted(old_places):
        return replace(table, header=header)
    new_names = {str(old): str(new) for new, old in enumerate(old_places)}

    def chunks(wanted: WantedColumns, optional: OptionalPlaces) -> Iterator[Chunk]:
        old_wanted = {old_places[place]: use for place, use in wanted.items()}
        for chunk in table.chunks(old_wanted, {old_places[place] for place in optional}):
            yield chunk._replace(rows=chunk.rows.rename(lambda name: new_names.get(name, name)))

    sample = table.sample.select("line", *(pl.col(old).alias(new) for old, new in new_names.items()))
    return replace(table, header=header, sample=sample, chunks=chunks)


def with_constant_column(table: CellTable, name: str, cell: str | None) -> CellTable:
    """The table with one more column, which has `cell` in every row."""
    place = len(table.columns)

    def chunks(wanted: WantedColumns, optional: OptionalPlaces) -> Iterator[Chunk]:
        stored = {other: use for other, use in wanted.items() if other != place}
        required = stored.keys() - optional
        for chunk in table.chunks(stored if required else {**stored, 0: "text"}, optional - {place}):
            yield (
                _with_cell(chunk, place, cell, is_name=wanted[place] == "name") if place in wanted else chunk
            )

    sample = table.sample.with_columns(pl.lit(cell, pl.String).alias(str(place)))
    return replace(table, header=table.header and [*table.header, name], sample=sample, chunks=chunks)


def _with_cell(chunk: Chunk, place: int, cell: str | None, *, is_name: bool) -> Chunk:
    value = pl.lit(cell, pl.String)
    if is_name and chunk.names is not None and cell is not None:  # The other names are hashed already.
        hashes, names = Names.hashed(pl.Series([cell]))
        names.adopt(chunk.names)
        chunk, value = chunk._replace(names=names), pl.lit(int(hashes[0]), pl.Int64)
    return chunk._replace(rows=chunk.rows.with_columns(value.alias(str(place))))
