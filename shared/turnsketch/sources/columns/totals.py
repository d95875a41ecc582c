"""Finds the row of totals with which a report or a spreadsheet ends."""

import re
from fractions import Fraction

import polars as pl

from turnsketch.data.names import Names
from turnsketch.sources.columns.plan import ColumnPlan
from turnsketch.sources.report import Report

_WORDS = "totals?|totaal|totale|totalt|sum|summa|suma|razem|celkem|итого|всего"
TOTAL = rf"\b(sub-?)?({_WORDS})\b|summe\b|gesamt|[合总總小][计計]"
"""What the label of a row of totals has in it, as `Total (2 items)` and `Gesamtergebnis` do."""
_ONLY_TOTAL = rf"^(grand )?({TOTAL})$"
_COMMON_WORDS = {"all"}
"""This is a total only if it is the exact sum of several rows."""
_ROWS_LOOKED_AT = 4
"""A footer of a few bad rows may follow the totals."""
_ROUNDING = Fraction(1, 200)
"""A total of amounts that were rounded may be off by this share."""


class Totals:
    """Follows the amounts of one table. A row is its total if it is called so, and is their sum or else no update."""

    def __init__(self, plan: ColumnPlan, where: str, report: Report) -> None:
        self._plan, self._where, self._report = plan, where, report
        self._sum, self._rows = Fraction(0), 0

    def row_in(
        self,
        cells: pl.DataFrame,
        names: Names | None,
        values: pl.DataFrame,
        is_bad: pl.Series | None,
        decimals: int,
    ) -> int | None:
        """The place of the row of totals at the end of the table's next chunk, if it has one."""
        amounts = values["delta"] if "delta" in values else pl.Series(dtype=pl.Int64)
        sum_before, rows_before = self._sum, self._rows
        self._sum += Fraction(int(amounts.sum()), 10**decimals)
        self._rows += len(values)
        for row in reversed(range(len(values))[-_ROWS_LOOKED_AT:]):
            is_good = is_bad is None or not is_bad[row]
            if not rows_before + row:
                return None
            if len(amounts) and amounts[row] is not None:
                amount = Fraction(amounts[row], 10**decimals)
                above = sum_before + Fraction(int(amounts[:row].sum()), 10**decimals)
                # Looking a name up is slow, so it is done only for an amount that stands out.
                if (not is_good or 2 * abs(amount) >= abs(above)) and self._is_total(
                    cells[row], names, amount, above, is_good=is_good, rows_above=rows_before + row
                ):
                    return self._passed_over(cells, row)
            elif not is_good and _says(_ONLY_TOTAL, self._labels(cells[row], names)):
                return self._passed_over(cells, row)
            if is_good:
                break
        return None

    def _is_total(
        self,
        row: pl.DataFrame,
        names: Names | None,
        amount: Fraction,
        above: Fraction,
        *,
        is_good: bool,
        rows_above: int,
    ) -> bool:
        labels = self._labels(row, names)
        if labels <= _COMMON_WORDS:  # That includes a row with no label.
            return amount == above and rows_above > 1
        if not _says(_ONLY_TOTAL, labels):
            return _says(TOTAL, labels) and amount == above and (rows_above > 1 or not is_good)
        if not is_good or abs(amount - above) <= _ROUNDING * abs(above):
            return True
        if rows_above > 1 and self._plan.roles.stream.condition.adds_up:
            self._report.warn(
                f"{self._where} {row['line'][0]} is called a total, but is not the sum of the rows above it. "
                "It is counted as an item"
            )
        return False

    def _labels(self, row: pl.DataFrame, names: Names | None) -> set[str]:
        """The text in the cells of a row's ids."""
        ids = (self._plan.roles.cells(row, role)[0] for role in self._plan.id_roles)
        return {
            str(cell if names is None else names.get(cell, cell)).lower().rstrip(": ")
            for cell in ids
            if cell is not None
        }

    def _passed_over(self, cells: pl.DataFrame, row: int) -> int:
        self._report.note(f"passed over the row of totals at {self._where} {cells['line'][row]}")
        return row


def _says(pattern: str, labels: set[str]) -> bool:
    return any(re.search(pattern, label) for label in labels)
