"""Parses a workbook with calamine, as a program of its own.

calamine holds a sheet as a full rectangle, and aborts when memory runs out. So a small file with one far cell could
take gigabytes or end the process. Here it has a limit, and ends only this one. To start quickly, it imports nothing
from turnsketch.

Its arguments are the path, the most bytes of memory, and perhaps a sheet. It writes one JSON object on each line:

    {"names": [...]}                       all sheets
    {"sheet": name, "is_hidden": false}    before each sheet is parsed
    {"rows": [[number, cells], ...]}       some filled rows of that sheet, numbered from 1, with cells from column A
    {"error": cause}                       at the end, if the workbook cannot be read
"""

import contextlib
import datetime
import itertools
import json
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import python_calamine as calamine

_ROWS_ON_A_LINE = 1 << 14
_MOST_CELLS = 25_000_000
_KEPT_DIGITS = 15
"""A spreadsheet keeps this many digits of a number. Any more are noise from its arithmetic."""
_OUT_OF_MEMORY = 3


def main(path: str, memory: str, chosen: str | None = None) -> None:
    _limit_memory(int(memory))
    try:
        with Path(path).open("rb") as file:  # Given a path, calamine would trust its suffix.
            workbook = calamine.CalamineWorkbook.from_filelike(file)
        names = workbook.sheet_names
        _write(names=names)
        for number, sheet in enumerate(workbook.sheets_metadata):
            is_wanted = chosen is None or number == _number_of(chosen, names)
            if is_wanted and sheet.typ == calamine.SheetTypeEnum.WorkSheet:
                _write(sheet=sheet.name, is_hidden=sheet.visible != calamine.SheetVisibleEnum.Visible)
                rows = _filled_rows(workbook.get_sheet_by_index(number))
                while some := list(itertools.islice(rows, _ROWS_ON_A_LINE)):
                    _write(rows=some)
    except MemoryError:
        sys.exit(_OUT_OF_MEMORY)
    except BaseException as error:  # A panic in calamine is no Exception.
        if "limit exceeded" in str(error):
            sys.exit(_OUT_OF_MEMORY)
        _write(error=str(error)[:200])


def _limit_memory(size: int) -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(ValueError, OSError):  # The limit is lower already, or the system has none.
            resource.setrlimit(resource.RLIMIT_DATA, (size, size))


def _number_of(chosen: str, names: Sequence[str]) -> int | None:
    """A name comes before a number, since a sheet may be called 2024."""
    if chosen in names:
        return names.index(chosen)
    if (folded := chosen.strip().casefold()) in (plain := [name.strip().casefold() for name in names]):
        return plain.index(folded)
    return int(chosen) - 1 if chosen.isdecimal() else None


def _filled_rows(sheet: calamine.CalamineSheet) -> Iterator[tuple[int, list[str]]]:
    if sheet.start is None:
        return
    if sheet.height * sheet.width > _MOST_CELLS:
        raise MemoryError
    margin = [""] * sheet.start[1]
    # Cells that are merged downwards, as pandas writes an index, all have the value of the first.
    merged: dict[int, list[tuple[int, int]]] = {}
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left == right:
            merged.setdefault(top, []).append((left, bottom))
    carried: dict[int, tuple[str, int]] = {}
    for number, values in enumerate(sheet.iter_rows()):
        if values.count("") == len(values):
            continue
        cells = margin + [value if isinstance(value, str) else _as_text(value) for value in values]
        for place, bottom in merged.get(number, ()):
            if place < len(cells):
                carried[place] = cells[place], bottom
        for place, (cell, bottom) in carried.items():
            if number <= bottom:
                cells[place] = cell
        while cells and not cells[-1]:
            cells.pop()
        yield number + 1, cells


def _as_text(value: object) -> str:
    if isinstance(value, float):
        if abs(value) < 10**_KEPT_DIGITS:
            return str(int(value)) if value.is_integer() else f"{value:.{_KEPT_DIGITS}g}"
        # A longer number may have been cut short. It is spelt as a spreadsheet would, which shows that.
        digits, _, exponent = f"{value:.{_KEPT_DIGITS}E}".partition("E")
        return f"{digits.rstrip('0').rstrip('.')}E{exponent}"
    if isinstance(value, datetime.date) and not isinstance(value, datetime.datetime):
        return value.isoformat()
    return str(value).lower() if isinstance(value, bool) else str(value)


def _write(**message: object) -> None:
    print(json.dumps(message), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
