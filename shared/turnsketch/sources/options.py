"""What a user can say about a file, where its contents leave something open."""

from dataclasses import dataclass
from typing import Literal

from turnsketch.base.conditions import Kind

Format = Literal["delimited", "metis", "jsonl"]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Each is the flag of the same name. None leaves it to be recognised. See docs/inputs.md."""

    kind: Kind | None = None
    condition: str | None = None
    columns: str | None = None
    window: str | int | None = None
    skip_bad_rows: bool = False
    names: bool = True
    ids: Literal["integer", "text"] | None = None
    header: bool | None = None
    separator: str | None = None
    comments: str | None = None
    time_format: str | None = None
    encoding: str | None = None
    format: Format | None = None
