"""Stored edges that can be found by their endpoints, and walked at each vertex from oldest to newest.

An edge takes one *row* of eight words, which is one cache line. The first two words hold its vertices, and
the places of those words stand for its two *ends*. Either end may be linked into its vertex's list, which is
circular; a vertex with an empty list takes no memory. The last four words are free for the owner's fields.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnsketch.base.column import Column
from turnsketch.base.errors import TurnsketchError
from turnsketch.kernels import inline
from turnsketch.kernels.table import (
    ABSENT,
    find_id,
    find_pair,
    id_tag,
    new_table,
    pair_tag,
    place_at,
    point,
    vacate,
)

OLDER, NEWER = 0, 1
MAX_ROWS = 1 << 28

WORDS = 8
_ROW_BYTES = 8 * WORDS
_OWN_FIELDS = [
    ("u", "i8"),
    ("v", "i8"),
    ("older_u", "i4"),
    ("newer_u", "i4"),
    ("older_v", "i4"),
    ("newer_v", "i4"),
]


class EdgeLists(NamedTuple):
    """`rows`, `vertices` and `links` are views of the same memory."""

    rows: NDArray[Any]
    vertices: Column
    """The vertex at each end."""
    links: NDArray[np.int32]
    """The OLDER and NEWER neighbours of each end. NEWER is ABSENT if it is in no list."""
    by_edge: Column
    by_vertex: Column
    """Finds the newest end at a vertex."""
    spare: NDArray[np.int32]
    """A stack whose entries from `used[0]` on are the free rows."""
    used: Column


def row_type(*fields: tuple[str, str]) -> np.dtype[Any]:
    """The type of a row with the owner's `fields`, which start as zero."""
    names, formats = zip(*_OWN_FIELDS, *fields, strict=True)
    return np.dtype({"names": names, "formats": formats, "itemsize": _ROW_BYTES}, align=True)


def no_edges(row: np.dtype[Any]) -> EdgeLists:
    words, spare = np.zeros(0, np.int64), np.zeros(0, np.int32)
    return EdgeLists(words.view(row), words, spare, new_table(0), new_table(0), spare, np.zeros(1, np.int64))


def grown(lists: EdgeLists, capacity: int) -> EdgeLists:
    """The same edges in the same rows, with room for `capacity`."""
    if capacity > MAX_ROWS:
        raise TurnsketchError(f"one shard cannot store more than {MAX_ROWS:,} edges")
    memory = np.zeros(WORDS * (capacity + 1), np.int64)
    words = memory[-memory.ctypes.data % _ROW_BYTES // 8 :][: WORDS * capacity]
    words[: len(lists.vertices)] = lists.vertices
    return EdgeLists(
        words.view(lists.rows.dtype),
        words,
        words.view(np.int32).reshape(-1, 2)[2:],
        new_table(capacity, lists.by_edge),
        new_table(2 * capacity, lists.by_vertex),
        np.concatenate([lists.spare, np.arange(len(lists.spare), capacity, dtype=np.int32)]),
        lists.used,
    )


def memory_of(lists: EdgeLists) -> int:
    return lists.rows.nbytes + lists.by_edge.nbytes + lists.by_vertex.nbytes + lists.spare.nbytes


@inline
def first_end(row: int) -> int:
    return WORDS * row


@inline
def ends_of(row: int) -> range:
    return range(first_end(row), first_end(row) + 2)


@inline
def row_of(end: int) -> int:
    """ABSENT stays ABSENT."""
    return end // WORDS


@inline
def room(lists: EdgeLists) -> int:
    free: int = len(lists.spare) - lists.used[0]
    return free


@inline
def find_edge(lists: EdgeLists, first: int, second: int) -> int:
    """The row last added for this ordered pair, or ABSENT."""
    return row_of(place_at(lists.by_edge, find_pair(lists.by_edge, lists.vertices, first, second)))


@inline
def newest_end(lists: EdgeLists, vertex: int) -> int:
    return place_at(lists.by_vertex, find_id(lists.by_vertex, lists.vertices, vertex))


@inline
def add(lists: EdgeLists, first: int, second: int) -> int:
    """Give a pair a new row, in no list yet. There must be room."""
    row: int = lists.spare[lists.used[0]]
    lists.used[0] += 1
    edge = lists.rows[row]
    edge["u"], edge["v"], edge["newer_u"], edge["newer_v"] = first, second, ABSENT, ABSENT
    redirect(lists, row, row)
    return row


@inline
def redirect(lists: EdgeLists, row: int, target: int) -> None:
    """Make `find_edge` give `target`, which may be ABSENT, for the pair in `row`."""
    first, second = lists.rows[row]["u"], lists.rows[row]["v"]
    slot = find_pair(lists.by_edge, lists.vertices, first, second)
    if target == ABSENT:
        vacate(lists.by_edge, slot)
    else:
        point(lists.by_edge, slot, pair_tag(first, second), first_end(target))


@inline
def release(lists: EdgeLists, row: int) -> None:
    """Free a row that is in no list and that `find_edge` no longer gives."""
    lists.used[0] -= 1
    lists.spare[lists.used[0]] = row


@inline
def link(lists: EdgeLists, end: int, start_list: bool) -> None:
    """Make `end` the newest at its vertex, unless the vertex has no list and `start_list` is false."""
    vertex, links = lists.vertices[end], lists.links
    slot = find_id(lists.by_vertex, lists.vertices, vertex)
    newest = place_at(lists.by_vertex, slot)
    if newest != ABSENT:
        oldest = links[newest, NEWER]
        links[end, OLDER], links[end, NEWER] = newest, oldest
        links[newest, NEWER] = links[oldest, OLDER] = end
    elif start_list:
        links[end, OLDER] = links[end, NEWER] = end
    else:
        return
    point(lists.by_vertex, slot, id_tag(vertex), end)


@inline
def is_linked(lists: EdgeLists, end: int) -> bool:
    linked: bool = lists.links[end, NEWER] != ABSENT
    return linked


@inline
def unlink(lists: EdgeLists, end: int) -> int:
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
        point(lists.by_vertex, slot, id_tag(vertex), older)
    return newer
