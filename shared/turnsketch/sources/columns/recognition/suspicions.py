"""Signs that a table may mean something other than its plan says, which are too weak to refuse it for."""

from collections.abc import Iterator

import polars as pl

from turnsketch.base.conditions import SET
from turnsketch.sources.columns.plan import ColumnPlan
from turnsketch.sources.columns.recognition import evidence
from turnsketch.sources.columns.recognition.directions import leaves_one_direction
from turnsketch.sources.columns.recognition.left_out import undoing_words
from turnsketch.sources.columns.recognition.operations import deletions_by_mark
from turnsketch.sources.columns.recognition.sides import type_columns
from turnsketch.sources.columns.totals import TOTAL
from turnsketch.sources.formats.common import vocabulary
from turnsketch.sources.formats.common.table import SHOWN_LENGTH, CellTable
from turnsketch.sources.options import ReadOptions

_SYMMETRIC_NAMES = {"u", "a", "i", "x", "1", "0", "one", "first", "left"}
_TELLING_AMOUNTS = 30
"""Among so many different amounts with decimals, some would have fewer than three, or start with 0."""


def warnings_on(table: CellTable, plan: ColumnPlan, options: ReadOptions) -> Iterator[str]:
    if not (options.columns or table.stated_columns):
        for _, word, subject, flags in undoing_words(table, plan.roles):
            yield f"{subject} is left out, so every row counts. If those with {word} take away, pass {flags}"
    if options.separator is None and _commas_may_be_decimal(table):
        yield (
            f"{table.name} is split at its commas, so its first item is {table.columns[0][0][:SHOWN_LENGTH]!r}. "
            "If the commas are decimal, pass --separator space"
        )
    if plan.amounts:
        yield from _on_amounts(table, plan)
    if plan.roles.stream.condition == SET and _marks_a_row_that_has_a_live_twin(table, plan):
        yield (
            f"{table.name} has a deleted row below a live one with the same ids, which here deletes both. If the live "
            "one is the newer, sort the rows from the oldest, or name their times with --columns"
        )
    if plan.roles.stream.kind == "graph":
        yield from _on_edges(table, plan, options)


def _on_amounts(table: CellTable, plan: ColumnPlan) -> Iterator[str]:
    if example := _amount_that_may_have_three_decimals(table, plan):
        mark = "comma" if "," in example else "point"
        yield (
            f"the mark in amounts such as {example} in {table.name} is taken to group thousands. "
            f"If it starts decimals, pass --decimal-mark {mark}"
        )
    for name, cells in zip(table.header or (), table.columns, strict=False):
        if vocabulary.names_currency(name) and cells.drop_nulls().str.to_uppercase().n_unique() > 1:
            yield f"{table.name} has several currencies in {name[:SHOWN_LENGTH]}, and their amounts are added up alike"
    if (line := _line_of_total_within(table, plan)) is not None:
        yield (
            f"{table.name}, {table.line_word} {line} seems to be a total of other rows, and is counted as an item. "
            "Only a last row of totals is passed over"
        )


def _on_edges(table: CellTable, plan: ColumnPlan, options: ReadOptions) -> Iterator[str]:
    if options.bipartite is None and not plan.sides and _has_id_of_two_types(table, plan):
        yield (
            f"some ids in {table.name} have more than one type, and each is still read as one vertex. "
            "To keep them apart, make the type a part of the id"
        )
    is_settled = options.directed is not None or plan.directed or plan.may_prove_directed or plan.sides
    if (
        not is_settled
        and plan.roles.stream.condition == SET
        and _names_directions(table, plan)
        and leaves_one_direction(table, plan.roles, plan.operations)
    ):
        yield (
            f"{table.name} inserts both directions of an edge and deletes one, which here removes the edge. "
            "Pass --directed if the other direction should keep it, or --no-directed if not"
        )


def _amount_that_may_have_three_decimals(table: CellTable, plan: ColumnPlan) -> str | None:
    mark = plan.thousands_mark
    if not (mark and plan.amounts) or plan.amounts.decimal_mark or mark == table.separator:
        return None
    cells = table.columns[plan.roles.places["delta"]]
    marks = cells.str.count_matches(mark, literal=True)
    grouped = cells.filter(marks > 0)
    return grouped[0] if marks.max() == 1 and grouped.n_unique() < _TELLING_AMOUNTS else None


def _line_of_total_within(table: CellTable, plan: ColumnPlan) -> int | None:
    """That of a row which is called a total, and is the sum of some rows right above it, or of all below."""
    labels = table.columns[plan.roles.places[plan.id_roles[0]]]
    is_called = labels.str.contains(f"(?i){TOTAL}").fill_null(False)
    if not (plan.amounts and is_called[:-1].any()):
        return None
    amounts = plan.amounts.read(table.columns[plan.roles.places["delta"]]).units.fill_null(0).to_list()
    if is_called[0] and len(amounts) > 2 and amounts[0] == sum(amounts[1:]):
        return int(table.sample["line"][0])
    start = 0
    for row in is_called[:-1].arg_true():
        has_group = row - start > 1 or (row > start and labels[row].startswith(f"{labels[start]} "))
        if has_group and amounts[row] == sum(amounts[start:row]):
            return int(table.sample["line"][row])
        start = row + 1
    return None


def _marks_a_row_that_has_a_live_twin(table: CellTable, plan: ColumnPlan) -> bool:
    """A table with times of deletion keeps a row for each time that a pair was added, in no particular order."""
    places = plan.roles.places
    if "deleted" not in places or "op" in places or plan.sorts:
        return False
    if not evidence.holds_dates(table.columns[places["deleted"]]):
        return False
    rows = table.sample.with_columns(is_marked=deletions_by_mark(table, plan.roles))
    is_marked, ids = pl.col("is_marked"), [str(places[role]) for role in plan.id_roles]
    return bool(rows.select((is_marked.last() & ~is_marked.all()).over(ids).any()).item())


def _commas_may_be_decimal(table: CellTable) -> bool:
    """Whether every row is as `tea 2,50`."""
    if table.separator != "," or table.header or table.is_empty or len(table.columns) != 2:
        return False
    names, numbers = (cells.fill_null("") for cells in table.columns)
    return names.str.contains(r"^\S+ +[-+]?\d+$").all() and numbers.str.contains(r"^\d+$").all()


def _has_id_of_two_types(table: CellTable, plan: ColumnPlan) -> bool:
    if not (types := type_columns(table, plan.roles)):
        return False
    typed_ids = {
        typed
        for end, place in zip("uv", types, strict=True)
        for typed in zip(table.columns[plan.roles.places[end]], table.columns[place], strict=True)
        if None not in typed
    }
    return len(typed_ids) > len(dict(typed_ids))


def _names_directions(table: CellTable, plan: ColumnPlan) -> bool:
    """Whether the header names the ends as `source` and `target` do, rather than as `u` and `v`."""
    if not table.header:
        return False
    return _SYMMETRIC_NAMES.isdisjoint(vocabulary.stems(table.header[plan.roles.places["u"]]))
