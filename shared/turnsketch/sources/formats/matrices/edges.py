"""Reads the rows of a matrix as edges: one for each cell that is neither zero nor empty."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from turnsketch.base.errors import InputError
from turnsketch.sources.formats.common.edge_table import EdgeRow, edge_frames, edge_table
from turnsketch.sources.formats.common.table import CellTable
from turnsketch.sources.formats.matrices.cells import is_edge, is_number, is_total, label_key, no_value
from turnsketch.sources.formats.matrices.layout import MatrixLayout, matrix_layout, picked
from turnsketch.sources.formats.matrices.patterns import Row
from turnsketch.sources.options import ReadOptions

NumberedRow = tuple[int, Row, str | None]
"""The line, the trimmed cells, and the fault if the row could not be split."""


def edges_if_matrix(table: CellTable, options: ReadOptions) -> CellTable:
    """The table's edges if it is a matrix, and otherwise the table itself."""
    if table.is_empty or not table.columns or table.stated_columns:
        return table
    places = list(range(len(table.columns)))
    cells = [pl.col(str(place)).cast(pl.String).fill_null("") for place in places]
    above = [table.header] if table.header else []
    if not (layout := matrix_layout([*above, *table.sample.select(cells).rows()], table.name, options)):
        return table

    def rows() -> Iterator[NumberedRow]:
        yield from ((0, row, None) for row in above)
        for chunk, _ in table.chunks(dict.fromkeys(places, "text"), frozenset()):
            faults = chunk["fault"] if "fault" in chunk else itertools.repeat(None)
            yield from zip(chunk["line"], chunk.select(cells).iter_rows(), faults, strict=False)

    edges = matrix_table(rows(), layout, table.name, table.description, options)
    return replace(edges, notes=(*table.notes, *edges.notes), line_word=table.line_word)


def matrix_table(
    rows: Iterator[NumberedRow], layout: MatrixLayout, name: str, description: str, options: ReadOptions
) -> CellTable:
    """The edges of a matrix. `rows` are all that are not empty, from the top of the file."""
    if places := layout.places:
        rows = ((line, picked(row, places), fault) for line, row, fault in rows)
    matrix = _Matrix(layout, name, checks_shape=options.bipartite is None)
    edges = edge_frames(matrix.edges(itertools.islice(rows, layout.rows_above, None)))
    notes = ["each cell that is neither zero nor empty is an edge"]
    if layout.has_row_labels and not layout.has_two_sides and (layout.goes_by_position or not layout.labels):
        names = "" if layout.labels else ", and the vertices are numbered from 1"
        notes.append(f"each row is the vertex of the column at its position{names}")
    if matrix.has_totals:
        notes.append("passed over the totals of the matrix")
    return replace(
        edge_table(name, f"a matrix, in {description}", edges, "text" if layout.labels else "integer"),
        notes=tuple(notes),
        stated_sides=("row", "column") if layout.has_two_sides else None,
        declared_vertices=matrix.vertex_count,
    )


class _Matrix:
    def __init__(self, layout: MatrixLayout, name: str, *, checks_shape: bool) -> None:
        self._layout, self._name, self._checks_shape = layout, name, checks_shape
        self._labels = list(layout.labels or ())
        self._across = set(self._labels)
        if len(self._across) < len(self._labels):
            raise InputError(f"{name} has two columns with one label, so their vertices cannot be told apart")
        self._column_of_key = {label_key(label): label for label in self._labels}
        self.has_totals = bool(self._labels) and is_total(self._labels[-1])
        self._width = len(self._labels) - self.has_totals
        self._height = 0
        self._rows_without_column = 0

    def vertex_count(self) -> int:
        if self._layout.has_two_sides:
            return self._width + self._height
        return self._width + self._rows_without_column if self._labels else max(self._width, self._height)

    def edges(self, rows: Iterator[NumberedRow]) -> Iterator[EdgeRow]:
        first_two = list(itertools.islice(rows, 2))
        lengths = [len(cells) - self._layout.has_row_labels for _, cells, _ in first_two]
        # The rows of a triangle grow or shrink by one cell each.
        growth = lengths[1] - lengths[0] if len(lengths) == 2 and abs(lengths[1] - lengths[0]) == 1 else 0
        for line, row, fault in itertools.chain(first_two, rows):
            if fault:
                yield line, None, None, fault
                continue
            cells = row[self._layout.has_row_labels :]
            if self._labels and self._layout.has_row_labels and is_total(row[0]):
                continue
            full = len(self._labels) or lengths[0]
            expected = lengths[0] + growth * self._height if growth else full
            label = self._row_label(row)
            if len(cells) < expected or any(cells[expected:]) or (self._labels and expected > full):
                yield (
                    line,
                    None,
                    None,
                    f"expected {min(expected, full)} cells of the matrix, found {len(cells)}",
                )
            elif not label:
                yield line, None, None, "this row of the matrix has no label"
            else:
                yield from self._row_edges(
                    line, label, cells[:expected], full - expected if growth < 0 else 0
                )
        self._require_square()

    def _row_label(self, row: Row) -> str:
        self._height += 1
        if not self._labels:
            return str(self._height)
        is_in_square = self._height <= self._width and not self._layout.has_two_sides
        if is_in_square and (self._layout.goes_by_position or not self._layout.has_row_labels):
            return self._labels[self._height - 1]
        if not self._layout.has_row_labels:
            return str(self._height)
        label = row[0]
        if self._layout.has_two_sides or label in self._across:
            return label
        if column := self._column_of_key.get(label_key(label)):
            return column
        self._rows_without_column += 1
        return label

    def _row_edges(self, line: int, label: str, cells: Row, first_column: int) -> Iterator[EdgeRow]:
        if not self._labels:
            self._width = max(self._width, first_column + len(cells))
        for column, cell in enumerate(cells[: self._width - first_column], first_column):
            if (edge := is_edge(cell)) is None:
                yield line, None, None, no_value(cell)
            elif edge:
                yield line, label, self._labels[column] if self._labels else str(column + 1), None

    def _require_square(self) -> None:
        """Rows that are named unlike any column are more vertices. Numbered ones may be of another set."""
        if self._layout.has_two_sides or not self._checks_shape or self._height == self._width:
            return
        has_names = self._layout.has_row_labels and not all(map(is_number, self._labels))
        if not (has_names and self._rows_without_column):
            raise InputError(
                f"{self._name} is a matrix of {self._height:,} rows and {self._width:,} columns: is it cut off? "
                "If not, pass --bipartite for two sets of ids, or --no-bipartite for one"
            )
