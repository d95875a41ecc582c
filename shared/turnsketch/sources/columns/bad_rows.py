"""Says why a row is bad, and either stops the reading there or counts the row."""

import polars as pl

from turnsketch.base.errors import InputError
from turnsketch.data.times import show_time
from turnsketch.sources.columns.cells import whole_numbers
from turnsketch.sources.columns.plan import ColumnPlan
from turnsketch.sources.formats.common.table import SHOWN_LENGTH

_DOUBTFUL_WHOLE_NUMBER = r"^[-+]?\d+([.,]0+$|[.,]\d{3}$|(\.\d+)?[eE]\+?\d)"  # 1.0, 1,234 and 1.2E+15


class BadRows:
    """The bad rows of one file. The first stops the reading, unless they are to be skipped."""

    def __init__(self, *, skip: bool) -> None:
        self.where = ""
        self.skip = skip
        self.count = 0
        self.first = ""
        """Where the first bad row was, and why it was bad."""

    def add(self, line: int, cause: str, count: int) -> None:
        """Take note of `count` bad rows, of which the first is on `line`. Raise unless they are skipped."""
        if not self.skip:
            raise InputError(f"{self.where} {line}: {cause}. To pass over such rows, use --skip-bad-rows")
        self.count += count
        self.first = self.first or f"{self.where} {line}: {cause}"


def cause_of(row: pl.DataFrame, values: pl.DataFrame, plan: ColumnPlan) -> str:
    """Why a row is bad. `row` has its cells, and `values` what was read from them for each role."""
    if "fault" in row and (fault := row["fault"][0]):
        return str(fault)
    for role in plan.places_read:
        if values[role][0] is None:
            return _cause_in_cell(role, plan.roles.cells(row, role), plan)
    if "op" in values:
        return "its operation and the sign of its delta disagree"
    return "this is the total of the rows above, not an item"


def _cause_in_cell(role: str, stored: pl.Series, plan: ColumnPlan) -> str:
    """Why the one cell in `stored` cannot be read for its role."""
    if role == "time" and plan.time_format and (time := plan.time_format.read(stored)[0]) is not None:
        return (
            f"time is read as {show_time(time)}, which is over {plan.max_ahead} in the future. "
            "If that is right, raise --max-ahead; if it is misread, pass --time-format"
        )
    cell = stored.cast(pl.String)
    if not cell[0]:
        return f"{role} is missing"
    shown = cell[0][:SHOWN_LENGTH]
    start = f"{role} is {shown!r}"
    if role == "time" and plan.time_format:
        return (
            f"{start}, not a time from 1800 to 2150 in {plan.time_format.description}. "
            "--time-format sets the format"
        )
    if role == "op":
        return f"{start}, which is neither an insertion (add, insert, +) nor a deletion (remove, delete, -)"

    is_whole = whole_numbers(cell, plan.thousands_mark)[0] is not None
    if is_whole and role == "delta" and plan.roles.signs_guessed:
        return (
            f"column {plan.roles.places[role] + 1} was taken for deltas since it held only +1 and -1, but here it is "
            f"{shown}. Say what it is with --columns u,v,delta or --columns u,v,_"
        )
    if is_whole and plan.bipartite:
        return f"{start}, but the vertices of this format are numbered from 1"
    if is_whole or cell[0].isdecimal():
        cause = "does not fit in 64 bits"
    elif cell.str.contains(_DOUBTFUL_WHOLE_NUMBER)[0]:
        cause = "is not plainly one whole number: save it with all its digits and no separators"
    else:
        cause = "is not a whole number"
    advice = "" if role == "delta" else ". If ids are names, pass --ids text"
    return f"{start}, which {cause}{advice}"
