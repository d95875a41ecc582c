"""Results go to standard output, notes to standard error. Users' text is never read as markup or escapes."""

import io
import json
import re
import sys
from collections.abc import Iterable, Mapping, Sequence

from rich.console import Console
from rich.table import Table

from turnsketch_services.cli.output.values import readable

results = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
notes = Console(markup=False, emoji=False, highlight=False, soft_wrap=True, stderr=True)

_UNLIMITED_WIDTH = 10_000


def escape_what_cannot_be_shown() -> None:
    """Have standard output spell out a character that its encoding lacks, as standard error always does."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def printable(text: str) -> str:
    """The text with its control characters spelt out, so that it cannot steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", lambda found: ascii(found[0])[1:-1], text)


def say(message: str, style: str = "dim") -> None:
    """Write a note to standard error."""
    notes.print(printable(message), style=style)


def show(line: str = "", style: str | None = None) -> None:
    """Write a line of the result to standard output."""
    results.print(printable(line), style=style)


def show_json(document: object) -> None:
    print(json.dumps(document, indent=2))


def show_table(headers: Sequence[str], rows: Iterable[Sequence[object]], numbers: Sequence[str] = ()) -> None:
    """`numbers` names the columns that are aligned right. Cells are never cut short."""
    table = Table(box=None, pad_edge=False, header_style="bold")
    for header in headers:
        table.add_column(header, justify="right" if header in numbers else "left")
    for row in rows:
        table.add_row(*(_as_written(printable(readable(cell))) for cell in row))
    wide = Console(markup=False, emoji=False, highlight=False, width=_UNLIMITED_WIDTH)
    with wide.capture() as captured:
        wide.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def show_facts(facts: Mapping[str, str], indent: str = "") -> None:
    width = max(map(len, facts))
    for name, value in facts.items():
        show(f"{indent}{name:<{width}}  {value}")


def _as_written(text: str) -> str:
    """The text with the escapes that standard output would give it, so that a table can measure it."""
    return text.encode(results.encoding, "backslashreplace").decode(results.encoding)
