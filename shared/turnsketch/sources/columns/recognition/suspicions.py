"""Signs that a table may mean something other than its plan says, which are too weak to refuse it for."""

from collections.abc import Iterator

from turnsketch.base.conditions import SET
from turnsketch.sources.columns.plan import ColumnPlan
from turnsketch.sources.columns.recognition import evidence
from turnsketch.sources.columns.recognition.columns_flag import spelt_columns
from turnsketch.sources.columns.recognition.directions import leaves_one_direction
from turnsketch.sources.columns.recognition.sides import type_columns
from turnsketch.sources.formats.common import vocabulary
from turnsketch.sources.formats.common.table import SHOWN_LENGTH, CellTable
from turnsketch.sources.options import ReadOptions

_SYMMETRIC_NAMES = {"u", "a", "i", "x", "1", "0", "one", "first", "left"}


def warnings_on(table: CellTable, plan: ColumnPlan, options: ReadOptions) -> Iterator[str]:
    if not (options.columns or table.stated_columns or plan.roles.has_deletions_besides_amounts):
        yield from _unused_marks(table, plan)
    if options.separator is None and _commas_may_be_decimal(table):
        yield (
            f"{table.name} is split at its commas, so its first item is {table.columns[0][0][:SHOWN_LENGTH]!r}. "
            "If the commas are decimal, pass --separator space"
        )
    if plan.roles.stream.kind != "graph":
        return
    if options.bipartite is None and not plan.sides and _has_id_of_two_types(table, plan):
        yield (
            f"some ids in {table.name} have more than one type, and each is still read as one vertex. "
            "To keep them apart, make the type a part of the id"
        )
    may_be_directed = options.directed is None and not plan.directed and plan.roles.stream.condition == SET
    if (
        may_be_directed
        and _names_directions(table, plan)
        and leaves_one_direction(table, plan.roles, plan.operations)
    ):
        yield (
            f"{table.name} inserts both directions of an edge and deletes one, which here removes the edge. "
            "Pass --directed if the other direction should keep it, or --no-directed if not"
        )


def _unused_marks(table: CellTable, plan: ColumnPlan) -> Iterator[str]:
    """The columns that were left out, though they may say that a row is deleted."""
    places = plan.roles.places
    ids = [table.columns[places[role]] for role in plan.id_roles]
    for place, cells in enumerate(table.columns):
        name = table.header[place] if table.header else ""
        if place in places.values():
            continue
        start = f"column {name[:SHOWN_LENGTH] or place + 1} of {table.name} is left out, so every row counts"
        if (role := vocabulary.possible_mark(name)) and evidence.marks_some_rows(cells, role):
            yield f"{start}. If it marks deleted rows, pass {spelt_columns({**places, role: place}, table)}"
        elif plan.roles.stream.condition == SET and (words := evidence.undoing_words(ids, cells)):
            yield (
                f"{start}. But its rows with {words[1]} only repeat those with {words[0]}. If they delete, pass "
                f"{spelt_columns({**places, 'op': place}, table)} --operations {words[0]}=insert,{words[1]}=delete"
            )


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
    first, second = (table.header[plan.roles.places[end]] for end in "uv")
    return bool(vocabulary.edge_columns([first, second])) and _SYMMETRIC_NAMES.isdisjoint(
        vocabulary.stems(first)
    )
