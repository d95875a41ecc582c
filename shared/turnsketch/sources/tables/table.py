"""What every format is read as, before its columns are given a meaning."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import polars as pl

from turnsketch.base.conditions import StreamType
from turnsketch.data.batch import COLUMN_NAMES

SAMPLE_BYTES = 1 << 18
SAMPLE_ROWS = 20_000

Wanted = Mapping[int, Literal["integer", "name", "text", "survey"]]
"""The columns to read, by position. An integer column may still come as text, where it is not plain.
A survey is of one integer column, and need not check the rest of each row."""


@dataclass
class Table:
    format: str
    """As the user is told of it."""
    header: Sequence[str] | None
    sample: pl.DataFrame
    """The first rows as text: the columns "0", "1" and so on, null where empty, and their `line`."""
    chunks: Callable[[Wanted], Iterator[pl.DataFrame]]
    """All rows, once: the wanted columns, `line`, and perhaps `fault`, which says why a row cannot be read."""
    notes: list[str] = field(default_factory=list)
    place: str = "line"
    columns: str | None = None
    """The roles that the format itself gives its columns, as --columns spells them."""
    stated: StreamType | None = None
    bipartite: bool = False
    """The two ends of an edge are numbered apart, each from 1."""

    @property
    def cells(self) -> list[pl.Series]:
        return [column for column in self.sample if column.name.isdigit()]


@dataclass
class Roles:
    """What the columns of a table mean."""

    stream: StreamType
    places: dict[str, int] = field(default_factory=dict)
    signs_guessed: bool = False
    """The deltas are taken for that only because they are all +1 and −1."""
    time_named: bool = False
    time_parts: list[int] = field(default_factory=list)
    """The columns in which a time goes on: its clock, AM or PM, and zone."""

    @property
    def ids(self) -> list[int]:
        return [self.places[role] for role in COLUMN_NAMES[self.stream.kind][:-1]]


def time_cells(rows: pl.DataFrame, roles: Roles) -> pl.Series:
    columns = [str(place) for place in (roles.places["time"], *roles.time_parts)]
    return (
        rows.select(pl.concat_str(columns, separator=" ")).to_series()
        if roles.time_parts
        else rows[columns[0]]
    )


def with_lines(rows: pl.DataFrame, first_line: int) -> pl.DataFrame:
    return rows.with_columns(pl.int_range(first_line, first_line + len(rows), eager=True).alias("line"))


def lines_of(text: bytes, first_line: int) -> pl.DataFrame:
    """The `text` and `line` number of each line."""
    lines = pl.Series("text", [text.decode()]).str.split("\n").explode()
    return with_lines(lines.head(-1).to_frame(), first_line)
