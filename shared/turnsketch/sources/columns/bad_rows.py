"""Says why a row is bad, and either stops the reading there or counts the row."""

from dataclasses import replace

import polars as pl

from turnsketch.base.conditions import MAX_DECIMALS
from turnsketch.base.errors import InputError
from turnsketch.data.facts import InputFacts
from turnsketch.data.times import show_time
from turnsketch.sources.columns.amounts import AmountFormat
from turnsketch.sources.columns.cells import MIN_INT64, SCALE, whole_numbers
from turnsketch.sources.columns.plan import ColumnPlan
from turnsketch.sources.formats.common.spelling import CURRENCY, NUMBER, SPELT_NUMBER
from turnsketch.sources.formats.common.table import SHOWN_LENGTH
from turnsketch.sources.report import Report

_DOUBTFUL_WHOLE_NUMBER = r"^[-+]?\d+([.,]0+$|[.,]\d{3}$|(\.\d+)?[eE]\+?\d)"  # 1.0, 1,234 and 1.2E+15
_FEW_ROWS, _FEW_SHARE = 3, 0.05
"""Bad rows are slips if they are at most this many, or this share. More show that the file is misread."""
_TELLING_ROWS = 100
_FLAGS_THAT_MEND = "--decimals", "--decimal-mark", "--columns"
"""A row whose cause names one of these is valid, and must not be skipped."""


class BadRows:
    """The bad rows of one input. The first stops the reading, unless they are to be skipped."""

    def __init__(self, *, skip: bool, is_pipe: bool) -> None:
        self._skip = skip
        # A file's first chunk is long, or all of it. That of a pipe may be a single row.
        self._telling_rows = _TELLING_ROWS if is_pipe else 0
        self._rows = self._bad = 0
        self._first = ""
        """Where the first bad row was, and why it was bad."""

    def count(self, rows: int, bad: int) -> None:
        self._rows += rows
        self._bad += bad

    def refusal_at(self, where: str, cause: str) -> InputError | None:
        """The error for the first bad row among those just counted, unless they are skipped. Too many raise one."""
        self._first = self._first or f"{where}: {cause}"
        if self._skip:
            if self._rows >= self._telling_rows:
                self._require_mostly_good()
            return None
        if any(flag in cause for flag in _FLAGS_THAT_MEND):
            return InputError(self._first)
        if 2 * self._bad <= self._rows and self._bad <= max(_FEW_ROWS, _FEW_SHARE * self._rows):
            return InputError(f"{self._first}. To pass over such rows, use --skip-bad-rows")
        if self._bad == 1:
            return InputError(self._first)
        return InputError(
            f"{self._first}. {self._share()}, so the file may be in another format than it was taken for"
        )

    def finish(self, report: Report) -> None:
        if self._bad:
            self._require_mostly_good()
            report.note(f"skipped {self._bad:,} bad row(s). The first was at {self._first}")
            for warning in InputFacts(self._bad).warnings():
                report.warn(warning)

    def _require_mostly_good(self) -> None:
        if 2 * self._bad > self._rows:
            raise InputError(f"{self._first}. {self._share()}, which is too many to skip")

    def _share(self) -> str:
        return f"{self._bad:,} of the first {self._rows:,} rows are bad"


def cause_of(row: pl.DataFrame, values: pl.DataFrame, plan: ColumnPlan, decimals: int) -> str:
    """Why a row is bad. `row` has its cells, and `values` what was read from them, with amounts of `decimals`."""
    if "fault" in row and (fault := row["fault"][0]):
        return str(fault)
    for role in plan.places_read:
        if values[role][0] is None:
            return _cause_in_cell(role, plan.roles.cells(row, role), plan, decimals)
    if values["delta"][0] == MIN_INT64:
        return "its delta cannot be taken back in 64 bits"
    return "its operation and the sign of its delta disagree"


def _cause_in_cell(role: str, stored: pl.Series, plan: ColumnPlan, decimals: int) -> str:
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
        return (
            f"{start}, which is neither an insertion (add, insert, +) nor a deletion (remove, delete, -). "
            "--operations can say what it is"
        )
    if role == "deleted":
        return f"{start}, which is neither true, false, a time nor empty"
    if role == "active":
        return f"{start}, which is neither true nor false"
    if role == "delta" and plan.amounts:
        return f"{start}, which {_fault_of_amount(cell, plan.amounts, decimals)}"

    whole = whole_numbers(cell, plan.thousands_mark)[0]
    is_whole = whole is not None
    if is_whole and role == "delta" and plan.roles.signs_guessed:
        flags = plan.flags_for_deltas
        as_changes = f"{flags['op']} if 0 deletes" if whole == 0 else f"{flags['delta']} if it has deltas"
        return (
            f"column {plan.roles.places[role] + 1} was taken for deltas since it held only +1 and -1, but here it is "
            f"{shown}. Pass {as_changes}, or {flags['_']} if it has weights"
        )
    if is_whole and plan.numbered_sides:
        return f"{start}, but the vertices of this format are numbered from 1"
    if is_whole or cell[0].isdecimal():
        cause = "does not fit in 64 bits"
    elif cell.str.contains(_DOUBTFUL_WHOLE_NUMBER)[0]:
        cause = "is not plainly one whole number: save it with all its digits and no separators"
    else:
        cause = "is not a whole number"
    if role != "delta":
        return f"{start}, which {cause}. If ids are names, pass --ids text"
    if cell.str.contains(NUMBER)[0] and not plan.roles.stream.condition.adds_up:
        return f"{start}, which {cause}. If the column has weights, pass {plan.flags_for_deltas['_']}"
    return f"{start}, which {cause}"


def _fault_of_amount(cell: pl.Series, amounts: AmountFormat, decimals: int) -> str:
    if (scaled := amounts.scaled(cell)[0]) is not None:
        if scaled % 10 ** (SCALE - MAX_DECIMALS) and amounts.rounded_to is None:
            return f"has more than {MAX_DECIMALS} decimals. To round amounts, pass --decimals 6 or another number"
        fewer = f" with {decimals} decimals. --decimals can round amounts to fewer" if decimals else ""
        return f"does not fit in 64 bits{fewer}"
    if not amounts.decimal_mark and replace(amounts, decimal_mark=".").scaled(cell)[0] is not None:
        return (
            "has a mark that may group thousands or start decimals. "
            "Pass --decimal-mark point or --decimal-mark comma"
        )
    if cell.str.contains(SPELT_NUMBER)[0] and cell.str.extract(CURRENCY, 0)[0] not in (
        None,
        amounts.currency,
    ):
        return "is not in the currency of the first rows"
    if cell[0].isdecimal():
        return "does not fit in 64 bits"
    if cell.str.contains(NUMBER)[0]:
        return "cannot be held exactly: save it with all its digits, and at most nine decimals"
    return "is not a number"
