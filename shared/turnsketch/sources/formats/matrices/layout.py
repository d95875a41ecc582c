"""Tells from its first rows whether a table is a matrix, and where its labels are."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from turnsketch.base.errors import InputError
from turnsketch.sources.formats.common import vocabulary
from turnsketch.sources.formats.matrices import squares
from turnsketch.sources.formats.matrices.cells import is_edge, is_number, is_total, label_key
from turnsketch.sources.formats.matrices.patterns import (
    Row,
    are_values,
    are_zeros_and_ones,
    cell_in,
    has_empty_diagonal,
    is_symmetric,
)
from turnsketch.sources.options import ReadOptions

_MAX_TITLE_ROWS = 5
_ROWS_GLANCED = 20
_LEAST_SIZE = 3
_WIDER_THAN_EDGES = 5
"""A list of edges seldom has this many columns of numbers."""
_SPARSE_SHARE = 0.3
"""Where this share of the cells is zero, they are hardly ids."""


@dataclass(frozen=True, kw_only=True)
class MatrixLayout:
    rows_above: int
    """How many rows come before the first of values: any titles, and the labels of the columns."""
    labels: Row | None
    """Those of the columns. With None, both columns and rows are numbered from 1."""
    has_row_labels: bool
    has_two_sides: bool = False
    is_certain: bool = True
    goes_by_position: bool = False
    """Whether, with one set of ids, each row is the vertex of the column at its position, whatever its label."""
    doubts_sides: bool = False
    places: Sequence[int] | None = None
    """Where the row's label and then its values are, if they are not simply all its cells in their order."""


def matrix_layout(rows: Sequence[Row], name: str, options: ReadOptions) -> MatrixLayout | None:
    """The layout if these are the first rows of a matrix, and None if not. A doubtful table is refused."""
    is_asked = options.format == "matrix"
    if not rows or (not is_asked and (options.format or options.columns or options.kind == "vector")):
        return None
    layout = None if options.bipartite else _labelled_one_way(rows, options.header, is_asked=is_asked)
    if not layout and options.header is not False:
        layout = _numbered_from_corner(rows)
        layout = layout or _rearranged(rows, is_asked=is_asked) or _labelled(rows, is_asked=is_asked)
    if not is_asked and (not layout.is_certain if layout else _is_bare_matrix(rows)):
        raise InputError(
            f"{name} may be a matrix, in which each cell that is not zero is an edge. "
            "If it is, pass --format matrix. If each row is one update, name its columns with --columns"
        )
    if layout and layout.doubts_sides and options.bipartite is None:
        raise InputError(
            f"{name} is a square matrix with other labels down than across. Pass --no-bipartite if its rows are "
            "the vertices of its columns, in the same order, or --bipartite if they are two sets of ids"
        )
    if is_asked and not layout:
        has_row_labels = is_edge(rows[0][0]) is None
        is_tall = len(rows) > max(map(len, rows)) - has_row_labels
        layout = MatrixLayout(rows_above=0, labels=None, has_row_labels=has_row_labels, has_two_sides=is_tall)
    return (
        layout
        if not layout or options.bipartite is None
        else replace(layout, has_two_sides=options.bipartite)
    )


def picked(row: Row, places: Sequence[int]) -> Row:
    return [row[place] if place < len(row) else "" for place in places]


def _labelled_one_way(rows: Sequence[Row], has_header: bool | None, *, is_asked: bool) -> MatrixLayout | None:
    """A square of values with labels only above it or only beside it. The labels may be numbers too."""
    first, down = rows[0], [row[0] for row in rows[: len(rows[0])]]
    if len(rows) > len(first) + 1:
        return None
    if (
        has_header is not False
        and any(map(is_number, first))
        and squares.is_labelled_by(first, rows[1:], len(first), is_asked=is_asked)
    ):
        is_certain = len(first) >= squares.TELLING_SIZE or list(first) == list(map(str, range(len(first))))
        return MatrixLayout(rows_above=1, labels=first, has_row_labels=False, is_certain=is_certain)
    size = len(first) - 1
    if not has_header and squares.is_labelled_by(down, [row[1:] for row in rows], size, is_asked=is_asked):
        labels = down if len(down) == size else None
        return MatrixLayout(
            rows_above=0, labels=labels, has_row_labels=True, is_certain=size >= squares.TELLING_SIZE
        )
    return None


def _labelled(rows: Sequence[Row], *, is_asked: bool) -> MatrixLayout | None:
    for top in range(min(_MAX_TITLE_ROWS + 1, len(rows) - 1)):
        layout = _labelled_across(rows, top, is_asked=is_asked) or _labelled_both_ways(
            rows, top, is_asked=is_asked
        )
        if layout or not _may_be_title(rows[top], rows[top + 1 :]):
            return layout
    return None


def _rearranged(rows: Sequence[Row], *, is_asked: bool) -> MatrixLayout | None:
    """A matrix with empty columns or remarks, or whose labels are in a later column, where Parquet has them."""
    header, first_rows = rows[0], rows[1:_ROWS_GLANCED]
    width = len(header) + 1  # A last column of labels may have no name.
    if len(header) < _LEAST_SIZE or len(first_rows) < 2:
        return None
    names, all_places = picked(header, range(width)), range(width)
    columns = list(zip(*(picked(row, all_places) for row in first_rows), strict=True))
    worded = [place for place in all_places if all(is_edge(cell) is None for cell in columns[place])]
    if not worded:
        return None
    named = set(header)
    labels = max(worded, key=lambda place: len(named.intersection(columns[place])))
    places = [
        labels,
        *(place for place in all_places if place not in worded and (names[place] or any(columns[place]))),
    ]
    if places == list(range(len(places))) and len(worded) == 1:
        return None
    layout = _labelled_both_ways([picked(row, places) for row in rows], 0, is_asked=is_asked)
    if not layout:
        return None
    if layout.has_two_sides and (len(worded) > 1 or places != sorted(places)):
        # Nothing but zeros and ones sets this apart from an ordinary table with a column of words.
        if not (is_asked or layout.is_certain):
            return None
        layout = replace(layout, is_certain=False)
    return replace(layout, places=places)


def _numbered_from_corner(rows: Sequence[Row]) -> MatrixLayout | None:
    """A matrix whose labels are 1, 2, 3 and so on, with a 0 in its corner."""
    numbers = list(map(str, range(len(rows[0]))))
    if (
        len(numbers) <= _LEAST_SIZE
        or list(rows[0]) != numbers
        or [row[0] for row in rows] != numbers[: len(rows)]
    ):
        return None
    if len(rows) <= _LEAST_SIZE or not are_zeros_and_ones([row[1:] for row in rows[1:]]):
        return None
    return MatrixLayout(rows_above=1, labels=numbers[1:], has_row_labels=True, is_certain=False)


def _is_bare_matrix(rows: Sequence[Row]) -> bool:
    """Whether these are weights with no labels. Bare zeros and ones are doubted when the columns are recognised."""
    is_square = len(rows) >= _LEAST_SIZE and all(len(row) == len(rows) for row in rows)
    return (
        is_square
        and are_values(rows)
        and is_symmetric(rows)
        and has_empty_diagonal(rows)
        and not are_zeros_and_ones(rows)
    )


def _may_be_title(row: Row, below: Sequence[Row]) -> bool:
    return (
        not any(map(is_number, row[:1])) and sum(map(bool, row)) < max(map(len, below[:_MAX_TITLE_ROWS])) - 1
    )


def _labelled_across(rows: Sequence[Row], top: int, *, is_asked: bool) -> MatrixLayout | None:
    """A matrix whose rows have no labels, since they are in the order of the columns."""
    labels, body = rows[top], rows[top + 1 :]
    size = len(labels)
    is_numbered = list(labels) == list(map(str, range(size))) and size >= _LEAST_SIZE
    if len(body) > size or not all(labels) or len(set(labels)) < size:
        return None
    if not is_numbered and any(map(is_number, labels)):
        return None
    if any(len(row) > size for row in body) or not are_values(body):
        return None
    layout = MatrixLayout(rows_above=top + 1, labels=labels, has_row_labels=False)
    if is_asked:
        return layout
    if size < _LEAST_SIZE or _names_roles(labels):
        return None
    if len(body) < size:
        return layout if size > 2 * _WIDER_THAN_EDGES and are_zeros_and_ones(body) else None
    if are_zeros_and_ones(body) or (has_empty_diagonal(body) and (size > _LEAST_SIZE or is_symmetric(body))):
        return layout
    return replace(layout, is_certain=False) if is_symmetric(body) else None


def _labelled_both_ways(rows: Sequence[Row], top: int, *, is_asked: bool) -> MatrixLayout | None:
    header, body = rows[top], rows[top + 1 :]
    if is_number(header[0]) and not is_asked and len(header) != len(body[0]) - 1:
        return None
    width = max(map(len, body))
    if width > len(header) + 1 or (len(header) < _LEAST_SIZE and width < _LEAST_SIZE and not is_asked):
        return None
    if len(body) > 1 and is_total(body[-1][0]):
        body = body[:-1]
    down = [row[0] for row in body]
    is_distinct = all(down) and len(set(down)) == len(down)
    if not (is_distinct or is_asked):
        return None
    lacks_corner = bool(header[0]) and (width > len(header) or _starts_triangle(header, down))
    corner, labels = ("", header) if lacks_corner else (header[0], header[1:])
    across, cells = set(labels), [row[1:] for row in body]
    if not labels or is_number(corner) or not all(labels):
        return None
    if lacks_corner and not is_distinct:
        return None
    keys = set(map(label_key, labels))
    shared = sum(label_key(label) in keys for label in down)
    is_numbered = all(map(is_number, labels))
    if is_asked and is_numbered and corner and len(across) < len(labels):
        return None  # These are values, after the label of their row.
    has_one_side = shared == len(down) if is_numbered else 2 * shared > len(down)
    layout = MatrixLayout(
        rows_above=top + 1, labels=labels, has_row_labels=True, has_two_sides=not has_one_side
    )
    if not has_one_side and squares.may_go_by_position(down, labels, cells):
        layout = replace(layout, goes_by_position=True)
        if squares.has_one_side(labels, cells) and (is_asked or not _names_roles([corner, *labels])):
            return replace(layout, has_two_sides=False, labels=squares.better_labels(down, labels))
        layout = replace(layout, doubts_sides=squares.may_have_one_side(labels, cells))
    if is_asked:
        return layout
    if len(across) < len(labels) or len(labels) < 2:
        return None
    if has_one_side and not is_numbered:
        # One cell that is no number is a bad row, but many show another sort of table.
        is_matrix = shared > 1 and 2 * sum(are_values([row]) for row in cells) > len(cells)
        return layout if is_matrix or (len(labels) >= _WIDER_THAN_EDGES and are_values(cells)) else None
    if _names_roles([corner, *labels]) or not are_values(cells):
        return None
    certainty = (
        _certainty_of_numbered(labels, cells) if has_one_side else _certainty_of_sides(corner, labels, body)
    )
    return None if certainty is None else replace(layout, is_certain=certainty)


def _starts_triangle(header: Row, down: Row) -> bool:
    """Where no row is longer than the header, only the first row's label can show that there is no corner."""
    return header[0] == down[0] and header[0] not in header[1:] and not any(map(is_number, header))


def _certainty_of_numbered(labels: Row, cells: Sequence[Row]) -> bool | None:
    """pandas numbers the rows and the columns of a short list of edges just as it does those of a matrix."""
    if len(labels) >= _WIDER_THAN_EDGES:
        return True
    if len(labels) < _LEAST_SIZE or len(cells) != len(labels):
        return None
    if are_zeros_and_ones(cells) or has_empty_diagonal(cells):
        return True
    has_signs = all(cell_in(cells, row, 2) in ("1", "-1") for row in range(len(cells)))
    return None if has_signs and not is_symmetric(cells) else False


def _certainty_of_sides(corner: str, labels: Row, body: Sequence[Row]) -> bool | None:
    """Whether a table with other labels down than across is surely a matrix. None if it is hardly one."""
    cells = [row[1:] for row in body]
    has_names = not any(is_number(row[0]) for row in body)
    if len(body) < 2 or (corner and any(map(is_number, labels)) and len(labels) < _WIDER_THAN_EDGES):
        return None
    if len(labels) < _LEAST_SIZE:
        return True if has_names and not corner and are_zeros_and_ones(cells) else None
    if are_zeros_and_ones(cells):
        return has_names or not corner
    filled = sum(bool(is_edge(cell)) for row in cells for cell in row)
    is_sparse = filled <= (1 - _SPARSE_SHARE) * len(cells) * len(labels)
    if has_names and not corner:
        return is_sparse
    return False if is_sparse and (has_names or len(labels) >= _WIDER_THAN_EDGES) else None


def _names_roles(header: Row) -> bool:
    """Whether a header has the words of an ordinary table. Single letters are as likely to be labels."""
    words = [cell for cell in header if len(cell) > 1]
    if list(header[:2]) == ["u", "v"] or list(header[1:3]) == ["u", "v"]:
        return True
    if len(header) > 4 * _WIDER_THAN_EDGES:
        return bool(vocabulary.edge_columns(words[:_WIDER_THAN_EDGES]))
    return bool(vocabulary.edge_columns(words)) or any(
        vocabulary.meaning(cell) for cell in header[1:] if len(cell) > 1
    )
