"""Opens a stored table as rows of cells."""

from collections.abc import Callable, Iterator

import polars as pl

from turnsketch.base.errors import InputError
from turnsketch.sources.formats.common.head import FileHead
from turnsketch.sources.formats.common.table import (
    CellTable,
    CellUse,
    Chunk,
    OptionalPlaces,
    WantedColumns,
    with_line_numbers,
)
from turnsketch.sources.formats.typed import cells
from turnsketch.sources.formats.typed.pandas_index import layout_of, with_range_index
from turnsketch.sources.formats.typed.stored import StoredTable, refusing_damage


def open_typed(head: FileHead, description: str, read: Callable[[FileHead], StoredTable]) -> CellTable:
    """Open the table that `read` finds in the file. `description` names its format."""
    with refusing_damage(head.name, description):
        stored = with_range_index(read(head))
        places, header, notes = layout_of(stored)
        sample = [cells.as_text(stored.sample[str(at)]).alias(str(place)) for place, at in enumerate(places)]

    def cells_of(column: pl.Series, use: CellUse, *, is_optional: bool) -> pl.Series:
        is_readable = cells.is_readable(column.dtype)
        flaw = cells.loss_of_digits(column, use) if is_readable else "a type that is no id, number or date"
        if flaw and not is_optional:
            raise InputError(f"{head.name}: column {stored.names[int(column.name)]!r:.60} has {flaw}")
        return (
            pl.repeat(None, len(column), dtype=pl.String, eager=True)
            if flaw
            else cells.as_wanted(column, use)
        )

    def chunks(wanted: WantedColumns, optional: OptionalPlaces) -> Iterator[Chunk]:
        first_row = 1
        with refusing_damage(head.name, description):
            for frame in stored.frames([places[place] for place in wanted]):
                columns = {
                    str(place): cells_of(frame[str(places[place])], use, is_optional=place in optional)
                    for place, use in wanted.items()
                }
                yield Chunk(with_line_numbers(pl.DataFrame(columns), first_row))
                first_row += len(frame)
        head.discard_copy()

    return CellTable(
        name=head.name,
        description=description,
        header=header,
        sample=with_line_numbers(pl.DataFrame(sample), 1),
        chunks=chunks,
        notes=notes,
        line_word="row",
        has_typed_numbers=True,
    )
