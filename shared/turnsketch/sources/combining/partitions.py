"""Folders such as `date=2024-01-01`, in which Hive and Spark keep a column that the files themselves lack."""

import re
from collections.abc import Callable, Sequence
from urllib.parse import unquote

from turnsketch.base.errors import InputError
from turnsketch.sources.combining.reshaping import folded, with_constant_column
from turnsketch.sources.files.parts import Part, shown
from turnsketch.sources.formats.common import vocabulary
from turnsketch.sources.formats.common.table import CellTable
from turnsketch.sources.options import ReadOptions

MAX_PARTITION_COLUMNS = 32

_PARTITION = re.compile(r"(\w[\w%. -]*)=(.*)", re.DOTALL)
_NUMBER = re.compile(r"[-+]?[0-9.]+")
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


def with_partitions(
    table: CellTable, part: Part, options: ReadOptions, note: Callable[[str], None]
) -> CellTable:
    """The table with a column for each of its folders, after its own."""
    own_header = table.header
    for name, cell in partitions_of(part).items():
        if name.casefold() in folded(own_header or ()):
            continue
        cannot_name_it = not (own_header or options.columns) and _ABOUT_DELETION.search(name)
        if cannot_name_it or (table.stated_columns and not options.columns and _changes_rows(name)):
            raise InputError(
                f"{part.name} is in a folder that gives its {name}, but has no header to which that column can be "
                "added. Name the columns with --columns, or choose the folders to read with --files"
            )
        if options.columns or not (table.stated_columns or _could_mislead(name, cell, own_header)):
            table = with_constant_column(table, name, cell)
            note(f"{name} is a column that the names of the folders give, and follows the files' own")
        else:
            note(f"{name}, which the names of the folders give, is left out unless --columns names it")
    return table


def _changes_rows(name: str) -> bool:
    return vocabulary.meaning(name) in ("op", "delta") or bool(_ABOUT_DELETION.search(name))


def _could_mislead(name: str, cell: str | None, header: Sequence[str] | None) -> bool:
    """Whether a column could be taken for deltas or times by mistake, as `bucket=1` and `day=7` could."""
    if _changes_rows(name):
        return False
    meaning, is_number = vocabulary.meaning(name), bool(_NUMBER.fullmatch(cell or ""))
    if meaning == "time":
        has_own_time = "time" in map(vocabulary.meaning, header or ())
        return has_own_time or (is_number and len(cell or "") < len("20240101"))
    if not header:
        return True
    is_end = len(header) in (vocabulary.edge_columns([*header, name]) or ())
    return is_number and not (is_end or meaning in ("index", "amount") or vocabulary.names_id(name))
