"""Settles the header of each file in the light of the others, since a part may have none, or too few rows to tell."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from turnsketch.sources.combining.file_names import are_alike, topic_of
from turnsketch.sources.combining.reshaping import first_row, folded, in_order_of, with_first_row_as_header
from turnsketch.sources.files.parts import Part
from turnsketch.sources.formats.common.spelling import DATE, SPELT_NUMBER
from turnsketch.sources.formats.common.table import CellTable


@dataclass(frozen=True)
class _Model:
    """The first file, which those without a header follow."""

    part: Part
    table: CellTable


class Headers:
    def __init__(self, *, is_forced: bool) -> None:
        """`is_forced` says that each file was opened with a header, whatever its first row looks like."""
        self._is_forced = is_forced
        self._known: dict[tuple[str, ...], Sequence[str]] = {}
        """The first header that had each set of names."""
        self._model: _Model | None = None

    def learn(self, table: CellTable) -> None:
        """Take note of a header, before earlier files are settled: theirs may have been taken for a row."""
        if table.header and not any(map(_is_value, table.header)):
            self._known.setdefault(_name_set(table.header), table.header)

    def withdraw_if_a_row(self, part: Part, table: CellTable) -> bool:
        """Whether the table's header is really a row, so that it must be opened again."""
        if not (table.header and self._model and _could_be_a_row(table, self._model.table)):
            return False
        # --header is meant for the first part of a file that was split, since only that has one.
        is_forced = self._is_forced and are_alike(part, self._model.part)
        if not (is_forced or _has_cells_of_rows(table.header, self._model.table)):
            return False
        self._known.pop(_name_set(table.header), None)
        return True

    def settled(self, part: Part, table: CellTable) -> tuple[CellTable, str | None]:
        """The table with its true header and its columns in the usual order, and the file that lent it a header."""
        if not (table.header or table.stated_columns) and self._is_a_header(first_row(table)):
            table = with_first_row_as_header(table)
        if self._model is None:
            if table.header or not table.is_empty:
                self._model = _Model(part, table)
                self._known.update({_name_set(table.header): table.header} if table.header else {})
            return table, None
        model = self._model
        if table.header:
            return in_order_of(self._known.setdefault(_name_set(table.header), table.header), table), None
        if table.is_empty or part is model.part or not _follows(part, table, model):
            return table, None
        return _like(model.table, table), model.part.name if model.table.header else None

    def _is_a_header(self, row: Sequence[str]) -> bool:
        """Whether a row is a known header, or is all words and has one of the model's names in its place."""
        if _name_set(row) in self._known:
            return True
        names = folded((self._model and self._model.table.header) or ())
        has_a_name = any(
            cell == name and len(name) > 1 for cell, name in zip(folded(row), names, strict=False)
        )
        return has_a_name and not any(map(_is_value, row))


def _name_set(header: Sequence[str]) -> tuple[str, ...]:
    return tuple(sorted(folded(header)))


def _is_value(cell: str) -> bool:
    return bool(re.match(SPELT_NUMBER, cell) or re.match(DATE, cell))


def _could_be_a_row(table: CellTable, model: CellTable) -> bool:
    """Whether what was taken for a header is as wide as the model, and has none of its names."""
    header = table.header or ()
    is_delimited = table.description.startswith(
        ("text separated", "one name")
    )  # Other formats leave no doubt.
    if not is_delimited or table.name == model.name or len(header) != len(model.columns):
        return False
    return set(folded(header)).isdisjoint(folded(model.header or ()))


def _has_cells_of_rows(header: Sequence[str], model: CellTable) -> bool:
    return any(map(_is_value, header)) or any(cells.is_in(list(header[:2])).any() for cells in model.columns)


def _follows(part: Part, table: CellTable, model: _Model) -> bool:
    """Whether a file with no header goes on from the model."""
    if table.stated_columns or len(table.columns) != len(model.table.columns):
        return False
    if len(table.columns) > 1 and topic_of(part) != topic_of(model.part):
        return False
    if are_alike(part, model.part) or part.is_pipe:
        return True
    return not model.table.stated_columns and not (
        model.table.header and _is_another_table(table, model.table)
    )


def _is_another_table(table: CellTable, model: CellTable) -> bool:
    """Whether the table seems to have a header of its own, or to list the model's ids with a fact about each."""
    known = {cell for column in model.columns for cell in column}
    later = {cell for column in table.columns for cell in column.slice(1)}
    row = first_row(table)
    if known and not any(map(_is_value, row)) and (known | later).isdisjoint(row):
        return True
    if len(table.columns) < 2 or len(table.sample) < 3:
        return False
    ids, facts = table.columns[:2]
    return ids.n_unique() == len(ids) and not known.isdisjoint(ids) and known.union(ids).isdisjoint(facts)


def _like(model: CellTable, table: CellTable) -> CellTable:
    """The table with the model's header, and with what the model's first lines state."""
    if model.stated_columns or model.stated_type:
        return replace(model, name=table.name, sample=table.sample, chunks=table.chunks, notes=table.notes)
    return replace(table, header=model.header)
