"""A layout is what files have in common if one plan can read them all. It pools their first rows."""

import bisect
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import NamedTuple

import polars as pl

from turnsketch.base.errors import InputError
from turnsketch.sources.combining.file_names import topic_of
from turnsketch.sources.combining.partitions import partitions_of
from turnsketch.sources.combining.reshaping import folded
from turnsketch.sources.files.parts import Part
from turnsketch.sources.formats.common import vocabulary
from turnsketch.sources.formats.common.table import CellTable


class LayoutKey(NamedTuple):
    columns: Hashable
    """Files that agree in this have the same columns, so they pool their samples."""
    statements: Hashable
    """What the format says about the cells. Files that agree in this too share a plan."""

    @classmethod
    def of(cls, part: Part, table: CellTable) -> "LayoutKey":
        # Without a header, only the names of files can tell a list of labels from a list of edges.
        width = len(table.columns)
        unnamed = width, table.stated_columns, width > 1 and topic_of(part), tuple(partitions_of(part))
        stated = table.stated_columns, table.stated_type, table.stated_ids, table.stated_sides
        spelling = table.numbered_sides, table.directed, table.has_typed_numbers, table.thousands_marks
        return cls(tuple(folded(table.header)) if table.header else unnamed, (stated, spelling))


@dataclass(eq=False)
class Layout:
    key: LayoutKey
    part: Part
    table: CellTable
    """The first file that has this layout."""
    samples: list[CellTable] = field(default_factory=list)
    """The files whose first rows are pooled."""

    @property
    def names(self) -> list[str]:
        return folded(self.table.header or ())

    @property
    def named_ends(self) -> tuple[str, str] | None:
        ends = vocabulary.edge_columns(self.table.header or ())
        return (self.names[ends[0]], self.names[ends[1]]) if ends else None

    def is_akin_to(self, other: "Layout") -> bool:
        """Whether the two differ only by columns that one has and the other lacks."""
        names, other_names = set(self.names), set(other.names)
        if not (names and other_names) or self.named_ends != other.named_ends:
            return False
        return bool(self.named_ends) or names <= other_names or names >= other_names


class Pool:
    """The first rows of several files as one table, with the columns of one layout."""

    def __init__(self, layout: Layout, tables: Sequence[CellTable]) -> None:
        self._tables = tables
        # Each file's lines are numbered on from the last file's, so that a line tells its file.
        self._offsets = [0, *accumulate(table.sample["line"][-1] for table in tables[:-1])]
        samples = [
            _cells_for(layout, table).with_columns(pl.col("line").cast(pl.Int64) + offset)
            for table, offset in zip(tables, self._offsets, strict=True)
        ]
        name = layout.table.name + (" and the files like it" if len(tables) > 1 else "")
        self.table = replace(layout.table, name=name, sample=pl.concat(samples, rechunk=True))

    def located(self, error: InputError) -> InputError:
        """The error, with the very file and line in place of a line of the pool."""

        def place(found: re.Match[str]) -> str:
            index = max(bisect.bisect_left(self._offsets, int(found[1])) - 1, 0)
            table = self._tables[index]
            return f"{table.name}, {table.line_word} {int(found[1]) - self._offsets[index]}"

        if len(self._tables) == 1:
            return error
        pooled_line = rf"(?:{re.escape(self.table.name)}, |\b(?<=at )){self.table.line_word} (\d+)"
        return type(error)(re.sub(pooled_line, place, str(error)))


def _cells_for(layout: Layout, table: CellTable) -> pl.DataFrame:
    """The table's sample in the columns of the layout. Those that it lacks are empty."""
    names, width = folded(table.header or ()), len(layout.table.columns)
    if names == layout.names:
        return table.sample.select("line", *map(str, range(width)))
    columns = (
        (pl.col(str(names.index(name))) if name in names else pl.lit(None, pl.String)).alias(str(place))
        for place, name in enumerate(layout.names)
    )
    return table.sample.select("line", *columns)
