"""Folders such as `date=2024-01-01`, in which Hive and Spark keep a column that the files themselves lack."""

import re
from collections.abc import Sequence
from urllib.parse import unquote

from turnsketch.base.errors import InputError
from turnsketch.sources.combining.reshaping import folded, with_constant_column
from turnsketch.sources.files.parts import Part, shown
from turnsketch.sources.formats.common import vocabulary
from turnsketch.sources.formats.common.table import CellTable
from turnsketch.sources.options import ReadOptions

MAX_PARTITION_COLUMNS = 32

_PARTITION = re.compile(r"(\w[\w%. -]*)=(.*)", re.DOTALL)
_NULLS = "", "__HIVE_DEFAULT_PARTITION__"
_ABOUT_DELETION = re.compile(r"(?i)delet|remov")


def partitions_of(part: Part) -> dict[str, str | None]:
    """The cell that each of the part's folders stands for, by the name of its column."""
    found = filter(None, map(_PARTITION.fullmatch, part.route.split("/")[:-1]))
    cells = {shown(unquote(folder[1])): unquote(folder[2]) for folder in found}
    if len(cells) > MAX_PARTITION_COLUMNS:
        raise InputError(f"{part.name} is in more than the limit of {MAX_PARTITION_COLUMNS} partitions")
    return {name: None if cell in _NULLS else _as_text(cell) for name, cell in cells.items()}


def _as_text(cell: str) -> str:
    """A path may hold bytes that are no text, and a cell may not."""
    return cell.encode(errors="backslashreplace").decode()


def with_partitions(table: CellTable, part: Part, options: ReadOptions) -> CellTable:
    """The table with a column for each of its folders, after its own."""
    for name, cell in partitions_of(part).items():
        if name.casefold() in folded(table.header or ()):
            continue
        is_unnamed = not (table.header or options.columns)
        changes_rows = vocabulary.meaning(name) in ("op", "delta")
        if (is_unnamed and _ABOUT_DELETION.search(name)) or (table.stated_columns and changes_rows):
            raise InputError(
                f"{part.name} is in a folder that gives its {name}, but has no header to which that column can be "
                "added. Name the columns with --columns, or choose the folders to read with --files"
            )
        if not table.stated_columns:
            is_in_sample = bool(options.columns) or not _could_mislead(name, cell, table.header)
            table = with_constant_column(table, name, cell, is_in_sample=is_in_sample)
    return table


def _could_mislead(name: str, cell: str | None, header: Sequence[str] | None) -> bool:
    """Whether a column could be taken for deltas or times by mistake, as `bucket=1` and `day=7` could."""
    meaning = vocabulary.meaning(name)
    if cell is None or meaning in ("op", "delta") or _ABOUT_DELETION.search(name):
        return False
    is_number = re.fullmatch(r"[0-9.]{1,20}", cell) is not None
    if meaning == "time":
        has_own_time = "time" in map(vocabulary.meaning, header or ())
        return has_own_time or (is_number and len(cell) < len("20240101"))
    if not header:
        return True
    is_end = len(header) in (vocabulary.edge_columns([*header, name]) or ())
    return is_number and not (is_end or meaning in ("index", "amount") or vocabulary.names_id(name))
