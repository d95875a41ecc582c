"""Runs `parser_process` on a workbook, and gives its sheets."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from turnsketch.base.errors import InputError, TooLargeError, TurnsketchError

MAX_MEMORY_BYTES = 1 << 30
MAX_SECONDS = 300

_PROGRAM = Path(__file__).with_name("parser_process.py")
_UNCAUGHT_EXCEPTION = 1
_SHEETS_SHOWN = 20

Row = tuple[int, list[str]]
"""The number of a row, and its cells from column A to the last that is filled."""


@dataclass
class Sheet:
    """A worksheet, whose rows wait in a temporary file."""

    name: str
    is_hidden: bool
    _output: IO[bytes]
    _offsets: list[int] = field(default_factory=list)

    @property
    def is_empty(self) -> bool:
        return not self._offsets

    def rows(self) -> Iterator[list[Row]]:
        """The filled rows, some thousands at a time."""
        for offset in self._offsets:
            self._output.seek(offset)
            yield json.loads(self._output.readline())["rows"]

    def close(self) -> None:
        """Discard the rows of all sheets of the workbook."""
        self._output.close()


def sheets_of(path: Path, name: str, chosen: str | None) -> list[Sheet]:
    """The worksheets, or only the one that is `chosen` by its name or its number."""
    output = tempfile.TemporaryFile(prefix="turnsketch-")  # noqa: SIM115 (The sheets read it later.)
    has_ended = _parse(path, chosen, output)
    output.seek(0)
    sheets: list[Sheet] = []
    names: list[str] = []
    offset = 0
    for line in output:
        if line.startswith(b'{"rows"'):
            sheets[-1]._offsets.append(offset)
        elif line.endswith(b"\n"):
            match json.loads(line):
                case {"names": names}:
                    pass
                case {"sheet": sheet, "is_hidden": is_hidden}:
                    sheets.append(Sheet(sheet, is_hidden, output))
                case {"error": cause}:
                    raise InputError(
                        f"{name} is a workbook that is damaged or has a password, or another kind of document: {cause}"
                    )
        offset += len(line)
    if not has_ended:
        where = f"{name}, sheet {sheets[-1].name!r}," if sheets else name
        raise TooLargeError(
            f"{where} takes more than the limit of {MAX_MEMORY_BYTES >> 20:,} MiB or {MAX_SECONDS} s to read. "
            "Delete any stray cell far from the table, or save the sheet as CSV"
            + (", or choose another with --sheet" if len(names) > 1 else "")
        )
    if chosen is not None and not sheets:
        raise InputError(
            f"{name} has no worksheet {chosen!r}. --sheet takes a number from 1, or {listed(names)}"
        )
    return sheets


def listed(names: list[str]) -> str:
    return ", ".join(f"{name!r:.60}" for name in names[:_SHEETS_SHOWN]) + ", ..." * (
        len(names) > _SHEETS_SHOWN
    )


def _parse(path: Path, chosen: str | None, output: IO[bytes]) -> bool:
    """Say whether the parser came to its end within the limits."""
    command = [sys.executable, "-P", str(_PROGRAM), str(path), str(MAX_MEMORY_BYTES)]
    command += [] if chosen is None else [str(chosen).replace("\0", "")]
    try:
        process = subprocess.run(
            command, stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.PIPE, timeout=MAX_SECONDS
        )
    except subprocess.TimeoutExpired:
        return False
    if process.returncode == _UNCAUGHT_EXCEPTION:
        raise TurnsketchError(
            f"the parser of workbooks failed: {process.stderr.decode(errors='replace')[-200:]}"
        )
    return not process.returncode
