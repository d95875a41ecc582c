"""Results go to standard output, notes to standard error. Users' text is never read as markup or escapes."""

import io
import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from statistics import median_low

from rich.cells import cell_len
from rich.console import Console

from turnsketch_services.cli.output.values import readable
from turnsketch_services.runtime.printable import printable

results = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
notes = Console(markup=False, emoji=False, highlight=False, soft_wrap=True, stderr=True)

_GAP = 2
_USUAL_WIDTH = 40
"""A cell that is wider than this, and over twice as wide as most, does not widen its column."""


def escape_what_cannot_be_shown() -> None:
    """Have standard output spell out a character that its encoding lacks, as standard error always does."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def say(message: str, style: str = "dim") -> None:
    """Write a note to standard error."""
    notes.print(printable(message), style=style)


def show(line: str = "", style: str | None = None) -> None:
    """Write a line of the result to standard output."""
    results.print(printable(line), style=style)


def show_json(document: object) -> None:
    print(json.dumps(document, indent=2))


def show_table(headers: Sequence[str], rows: Iterable[Sequence[object]], numbers: Sequence[str] = ()) -> None:
    """`numbers` names the columns that are aligned right. Cells are never cut: a long one shifts only its own row."""
    head, *body = _aligned([headers, *rows], [header in numbers for header in headers])
    show(head, style="bold")
    for line in body:
        show(line)


def show_facts(facts: Mapping[str, str], indent: str = "") -> None:
    for line in _aligned(facts.items(), [False, False]):
        show(indent + line)


def _aligned(rows: Iterable[Sequence[object]], to_right: Sequence[bool]) -> list[str]:
    cells = [[_as_written(printable(readable(cell))) for cell in row] for row in rows]
    widths = [_width_of([row[place] for row in cells if place < len(row)]) for place in range(len(to_right))]
    lines = []
    for row in cells:
        line, end = "", 0
        for cell, width, is_right in zip(row, widths, to_right, strict=False):
            start = end + (width - cell_len(cell) if is_right else 0)
            line += " " * max(start - cell_len(line), _GAP if end else 0) + cell
            end += width + _GAP
        lines.append(line.rstrip(" "))
    return lines


def _width_of(column: Sequence[str]) -> int:
    """In the terminal's cells, of which a wide character takes two."""
    widths = [cell_len(cell) for cell in column]
    usual = median_low(widths[1:]) if len(widths) > 1 else 0
    return max((width for width in widths if width <= max(_USUAL_WIDTH, 2 * usual)), default=0)


def _as_written(text: str) -> str:
    """The text with the escapes that standard output would give it, so that a table can measure it."""
    return text.encode(results.encoding, "backslashreplace").decode(results.encoding)
