"""Stored edges that can be found by their two vertices, and walked at each vertex from oldest to newest.

An edge takes one *row* of eight words, which is one cache line:

    word 0    word 1    word 2              word 3              words 4 to 7
    u         v         older_u, newer_u    older_v, newer_v    the owner's fields

An edge has two *ends*, one at u and one at v. An end is known by the place of its vertex among all the words, so the
ends of row r are 8r and 8r + 1. Either end may be linked into its vertex's list. A list is circular, so the end after
the newest is the oldest. A vertex with an empty list takes no memory.
"""

from functools import cache
from typing import Generic, NamedTuple, TypedDict, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from turnsketch.base.column import Column
from turnsketch.base.errors import TurnsketchError
from turnsketch.kernels import inline_helper
from turnsketch.kernels.records import Int32, Records, dtype_of
from turnsketch.kernels.table import (
    ABSENT,
    find_id,
    find_pair,
    id_tag,
    new_table,
    pair_tag,
    place_at,
    point_slot,
    vacate,
)

OLDER, NEWER = 0, 1
MAX_ROWS = 1 << 28
"""With more rows, the number of an end would not fit in a 32-bit link."""
ROW_WORDS = 8

_WORD_BYTES = 8
_ROW_BYTES = _WORD_BYTES * ROW_WORDS
_WORDS_TO_LINKS = 2
"""An end's links are this many words after its vertex."""


class EdgeRow(TypedDict):
    """The start of every row. An owner subclasses it to add up to four words of fields, which start as zero."""

    u: int
    v: int
    older_u: Int32
    newer_u: Int32
    older_v: Int32
    newer_v: Int32


Row = TypeVar("Row", bound=EdgeRow)


class EdgeLists(NamedTuple, Generic[Row]):
    """`rows`, `vertices` and `links` are three views of the same memory."""

    rows: Records[Row]
    vertices: Column
    """The vertex at each end."""
    links: NDArray[np.int32]
    """The OLDER and the NEWER end beside each end in its list. NEWER is ABSENT if the end is in no list."""
    by_edge: Column
    """The table that finds the first end of an edge."""
    by_vertex: Column
    """The table that finds the newest end at a vertex."""
    spare: NDArray[np.int32]
    """A stack whose entries from `used[0]` on are the free rows."""
    used: Column
    """Its one entry is the number of rows in use."""


def no_edges(row: type[Row]) -> EdgeLists[Row]:
    """Lists of this type of row, with no room yet."""
    words, spare = np.zeros(0, np.int64), np.zeros(0, np.int32)
    rows = cast(Records[Row], words.view(dtype_of(row, padded_to=_ROW_BYTES)))
    return EdgeLists(rows, words, spare, new_table(0), new_table(0), spare, np.zeros(1, np.int64))


def grown(lists: EdgeLists[Row], capacity: int) -> EdgeLists[Row]:
    """The same edges in the same rows, with room for `capacity`."""
    if capacity > MAX_ROWS:
        raise TurnsketchError(f"one shard cannot store more than {MAX_ROWS:,} edges")
    words = _aligned_words(capacity)
    words[: len(lists.vertices)] = lists.vertices
    return EdgeLists(
        rows=cast(Records[Row], words.view(lists.rows.dtype)),
        vertices=words,
        links=words.view(np.int32).reshape(-1, 2)[_WORDS_TO_LINKS:],
        by_edge=new_table(capacity, lists.by_edge),
        by_vertex=new_table(2 * capacity, lists.by_vertex),
        spare=np.concatenate([lists.spare, np.arange(len(lists.spare), capacity, dtype=np.int32)]),
        used=lists.used,
    )


def memory_of(lists: EdgeLists[Row]) -> int:
    return lists.rows.nbytes + lists.by_edge.nbytes + lists.by_vertex.nbytes + lists.spare.nbytes


@cache
def _memory_per_row() -> int:
    return memory_of(grown(no_edges(EdgeRow), 1))


def memory_for(capacity: int) -> int:
    """The `memory_of` lists with room for `capacity` edges, which is in proportion to it."""
    return capacity * _memory_per_row()


def _aligned_words(rows: int) -> Column:
    """Zeros for this many rows, starting at a cache line, so that no row straddles two."""
    memory = np.zeros(ROW_WORDS * (rows + 1), np.int64)
    skipped = (-memory.ctypes.data % _ROW_BYTES) // _WORD_BYTES
    return memory[skipped : skipped + ROW_WORDS * rows]


@inline_helper
def first_end(row: int) -> int:
    """The end at the row's u."""
    return ROW_WORDS * row


@inline_helper
def ends_of(row: int) -> range:
    return range(first_end(row), first_end(row) + 2)


@inline_helper
def is_first_end(end: int) -> bool:
    return (end & 1) == 0


@inline_helper
def other_end(end: int) -> int:
    return end ^ 1


@inline_helper
def row_of(end: int) -> int:
    """The row that an end belongs to. ABSENT stays ABSENT."""
    return end // ROW_WORDS


@inline_helper
def used_rows(lists: EdgeLists[Row]) -> int:
    used: int = lists.used[0]
    return used


@inline_helper
def free_rows(lists: EdgeLists[Row]) -> int:
    return len(lists.spare) - used_rows(lists)


@inline_helper
def find_edge(lists: EdgeLists[Row], first: int, second: int) -> int:
    """The row that was last added for this ordered pair, or ABSENT."""
    return row_of(place_at(lists.by_edge, find_pair(lists.by_edge, lists.vertices, first, second)))


@inline_helper
def newest_end(lists: EdgeLists[Row], vertex: int) -> int:
    """The newest end in a vertex's list, or ABSENT if the list is empty."""
    return place_at(lists.by_vertex, find_id(lists.by_vertex, lists.vertices, vertex))


@inline_helper
def add_row(lists: EdgeLists[Row], first: int, second: int) -> int:
    """Give a pair a new row, whose ends are in no list yet. A row must be free."""
    row: int = lists.spare[used_rows(lists)]
    lists.used[0] += 1
    edge = lists.rows[row]
    edge["u"], edge["v"], edge["newer_u"], edge["newer_v"] = first, second, ABSENT, ABSENT
    redirect_edge(lists, row, row)
    return row


@inline_helper
def redirect_edge(lists: EdgeLists[Row], row: int, target: int) -> None:
    """Make `find_edge` give `target`, which may be ABSENT, for the pair in `row`."""
    first, second = lists.rows[row]["u"], lists.rows[row]["v"]
    slot = find_pair(lists.by_edge, lists.vertices, first, second)
    if target == ABSENT:
        vacate(lists.by_edge, slot)
    else:
        point_slot(lists.by_edge, slot, pair_tag(first, second), first_end(target))


@inline_helper
def release_row(lists: EdgeLists[Row], row: int) -> None:
    """Free a row that is in no list and that `find_edge` no longer gives."""
    lists.used[0] -= 1
    lists.spare[used_rows(lists)] = row


@inline_helper
def link(lists: EdgeLists[Row], end: int, may_start_list: bool) -> None:
    """Make `end` the newest in its vertex's list. If that is empty, the end joins it only with `may_start_list`."""
    vertex, links = lists.vertices[end], lists.links
    slot = find_id(lists.by_vertex, lists.vertices, vertex)
    newest = place_at(lists.by_vertex, slot)
    if newest != ABSENT:
        oldest = links[newest, NEWER]
        links[end, OLDER], links[end, NEWER] = newest, oldest
        links[newest, NEWER] = links[oldest, OLDER] = end
    elif may_start_list:
        links[end, OLDER] = links[end, NEWER] = end
    else:
        return
    point_slot(lists.by_vertex, slot, id_tag(vertex), end)


@inline_helper
def is_linked(lists: EdgeLists[Row], end: int) -> bool:
    linked: bool = lists.links[end, NEWER] != ABSENT
    return linked


@inline_helper
def unlink(lists: EdgeLists[Row], end: int) -> int:
    """Take a linked end out of its list. Returns the end that followed it, or ABSENT if it was alone."""
    vertex, links = lists.vertices[end], lists.links
    older: int = links[end, OLDER]
    newer: int = links[end, NEWER]
    links[end, NEWER] = ABSENT
    slot = find_id(lists.by_vertex, lists.vertices, vertex)
    if newer == end:
        vacate(lists.by_vertex, slot)
        return ABSENT
    links[older, NEWER], links[newer, OLDER] = newer, older
    if place_at(lists.by_vertex, slot) == end:
        point_slot(lists.by_vertex, slot, id_tag(vertex), older)
    return newer
