"""What a user can say about a file, where its contents leave something open."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from turnsketch.base.conditions import Kind

FormatName = Literal[
    "delimited", "metis", "jsonl", "graphml", "gexf", "gml", "pajek", "dimacs", "adjlist", "matrix", "mtx"
]
"""The choices of --format. They repeat the names in `formats.known`, which cannot be imported without polars."""


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a file. Each field is the flag of the same name, as docs/inputs.md describes it.

    A field that is None is left to be recognised from the file.
    """

    kind: Kind | None = None
    condition: str | None = None
    columns: str | None = None
    by: str | None = None
    window: str | int | None = None
    max_ahead: str | None = None
    skip_bad_rows: bool = False
    names: bool = True
    ids: Literal["integer", "text"] | None = None
    header: bool | None = None
    separator: str | None = None
    comments: str | None = None
    time_format: str | None = None
    encoding: str | None = None
    format: FormatName | None = None
    bipartite: bool | None = None
    directed: bool | None = None
    operations: str | None = None
    decimals: int | None = None
    decimal_mark: Literal["point", "comma"] | None = None
    sheet: str | None = None
    files: str | None = None

    @property
    def has_groups(self) -> bool:
        roles = (entry.partition("=")[0].strip().casefold() for entry in (self.columns or "").split(","))
        return self.by is not None or "group" in roles

    def header_in(self, rows: Sequence[Sequence[str]]) -> bool | None:
        """What the user says of a header. To name a column by a cell of the first row is to say that there is one."""
        if self.header is not None or not rows:
            return self.header
        given = [str(self.by or ""), *(entry.partition("=")[2] for entry in (self.columns or "").split(","))]
        names = {name.strip().casefold() for name in given if not name.strip().isdecimal()} - {""}
        return True if names & {cell.casefold() for cell in rows[0]} else None
