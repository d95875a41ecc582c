"""Tells lists of neighbours from a table of edges, where neither a name nor a comment does."""

import itertools
import re
from collections.abc import Mapping, Sequence

from turnsketch.base.errors import InputError
from turnsketch.sources.formats.common import vocabulary
from turnsketch.sources.options import ReadOptions

_Row = Sequence[str]

_TELLING_LENGTHS = 3
"""Rows of this many different lengths are hardly edges with an optional column."""
_CERTAIN_LENGTHS = 6
_LEAST_REGULAR_ROWS = 4
_SIGNS_AND_FLAGS = {"0", "1", "+1", "-1"}
_WORD_FOR_NEIGHBOURS = re.compile(
    r"(?i)(out\W?_?)?(neighbou?r(?!hood)|nbrs|adjacen|adj(_?list)?$|targets|friend(s|_?ids|_?list)|connections|follow(s|ing$|ers$)|links$)"
)


def are_neighbour_lists(rows: Sequence[_Row], name: str, options: ReadOptions) -> bool:
    """Whether each of these first rows is surely a vertex and its neighbours. If they may be, they are refused."""
    if options.format or options.columns or options.kind == "vector" or len(rows) < 2:
        return False
    lists: dict[str, _Row] = {}
    has_numbers = rows[-1][0].isdecimal()
    for row in itertools.dropwhile(lambda row: has_numbers and not row[0].isdecimal(), rows):
        if row[0] in lists or not all(row):
            return False
        lists[row[0]] = row[1:]
    lengths = {len(listed) for listed in lists.values()}
    later_cells = [cell for listed in lists.values() for cell in listed[1:]]
    if set(later_cells) <= _SIGNS_AND_FLAGS or _is_header_of_edges(rows[0]):
        return False
    neighbours = {cell for listed in lists.values() for cell in listed}
    if has_numbers and not all(map(str.isdecimal, neighbours)):
        return False
    if len(lengths) == 1:
        may_be = len(lists) >= _LEAST_REGULAR_ROWS and neighbours <= lists.keys() and is_mutual(lists)
    else:
        is_telling = len(lengths) >= _TELLING_LENGTHS
        is_closed = is_telling and neighbours <= lists.keys()
        if is_closed and len(lists) == len(rows):
            return True
        ends = lists.keys() | {cell for listed in lists.values() for cell in listed[:1]}
        are_ends = 2 * sum(cell in ends for cell in later_cells) >= len(later_cells)
        may_be = are_ends or (is_telling and has_numbers) or len(lengths) >= _CERTAIN_LENGTHS
    if may_be:
        raise InputError(
            f"each row of {name} may be a vertex and all its neighbours. If so, pass --format adjlist. "
            "If only its first two cells are an edge, pass --columns u,v"
        )
    return False


def _is_header_of_edges(row: _Row) -> bool:
    """Single letters such as `a b` are as likely to be vertices."""
    return len(row) > 2 and bool(vocabulary.edge_columns([cell for cell in row[:3] if len(cell) > 1]))


def names_neighbours(name: str) -> bool:
    return bool(_WORD_FOR_NEIGHBOURS.match(name))


def is_mutual(lists: Mapping[str, _Row]) -> bool:
    arcs = {(vertex, other) for vertex, listed in lists.items() for other in listed}
    return all(u != v and (v, u) in arcs for u, v in arcs)
