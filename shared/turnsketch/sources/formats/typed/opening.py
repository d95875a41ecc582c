"""Opens a stored table as rows of cells."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import partial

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

_TEXT_TYPES = pl.String, pl.Categorical, pl.Enum, pl.Binary


def open_typed(head: FileHead, description: str, read: Callable[[FileHead], StoredTable]) -> CellTable:
    """Open the table that `read` finds in the file. `description` names its format."""
    guard = partial(refusing_damage, head.name, description)
    with guard():
        stored = read(head)
    # The head must live until the last row, since its copy on disk ends with it.
    return cell_table(stored, head.name, description, guard=guard, on_end=lambda: head.discard_copy())


def cell_table(
    stored: StoredTable,
    name: str,
    description: str,
    *,
    guard: Callable[[], AbstractContextManager[None]] = nullcontext,
    on_end: Callable[[], object] = lambda: None,
) -> CellTable:
    """`guard` surrounds all reading, and `on_end` is called after the last row."""
    with guard():
        stored = with_range_index(stored)
        places, header, notes = layout_of(stored)
        sample = [cells.as_text(stored.sample[str(at)]).alias(str(place)) for place, at in enumerate(places)]

    def cells_of(column: pl.Series, use: CellUse, *, is_optional: bool) -> pl.Series:
        is_readable = cells.is_readable(column.dtype)
        flaw = cells.loss_of_digits(column, use) if is_readable else "a type that is no id, number or date"
        if flaw and (use == "spelt name" or not is_optional):  # A group may be missing, but not misread.
            raise InputError(f"{name}: column {stored.names[int(column.name)]!r:.60} has {flaw}")
        return (
            pl.repeat(None, len(column), dtype=pl.String, eager=True)
            if flaw
            else cells.as_wanted(column, use)
        )

    def chunks(wanted: WantedColumns, optional: OptionalPlaces) -> Iterator[Chunk]:
        first_row = 1
        with guard():
            for frame in stored.frames([places[place] for place in wanted]):
                columns = {
                    str(place): cells_of(frame[str(places[place])], use, is_optional=place in optional)
                    for place, use in wanted.items()
                }
                yield Chunk(with_line_numbers(pl.DataFrame(columns), first_row))
                first_row += len(frame)
        on_end()

    return CellTable(
        name=name,
        description=description,
        header=header,
        sample=with_line_numbers(pl.DataFrame(sample), 1),
        chunks=chunks,
        notes=notes,
        line_word="row",
        has_typed_numbers=True,
        text_places=frozenset(
            place for place, at in enumerate(places) if stored.sample[str(at)].dtype in _TEXT_TYPES
        ),
    )
